"""A study's switch table."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from emtlab.study.base import Label, NotNegative, Number, Phases, Table


class Switch(Table):
    """Opens or closes an element of the network, or a new load or capacitor bank at `bus`.

    Args:
        line, transformer, load, shunt: The element. Give one of these, `coupler` or `bus`. A branch has two breakers.
        coupler: A bus-bus switch of the network, by its name, its two buses or its index.
        bus: Where a new load goes.
        p_mw, q_mvar: The new load, at nominal voltage. A negative `q_mvar` is a capacitor bank.
        open_at_s, close_at_s: Give one or both. An element that closes first starts open, and out of the load flow.
        phases: The poles that act: "A", "B", "C", "AB", "BC", "CA" or "ABC".
    """

    line: Label | None = None
    transformer: Label | None = None
    load: Label | None = None
    shunt: Label | None = None
    coupler: Label | None = None
    bus: Label | None = None
    p_mw: NotNegative = 0.0
    q_mvar: Number = 0.0
    open_at_s: NotNegative | None = None
    close_at_s: NotNegative | None = None
    phases: Annotated[Literal["A", "B", "C", "AB", "BC", "CA", "ABC"], Phases] = "ABC"

    @property
    def kind(self) -> str:
        return self.one_of("line", "transformer", "load", "shunt", "coupler", "bus")

    @property
    def first_s(self) -> float:
        return min(at_s for at_s in (self.open_at_s, self.close_at_s) if at_s is not None)

    @property
    def starts_open(self) -> bool:
        return self.close_at_s is not None and (self.open_at_s is None or self.close_at_s < self.open_at_s)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.only_with("bus", "p_mw", "q_mvar")
        if self.open_at_s == self.close_at_s:
            raise ValueError("needs open_at_s, close_at_s, or both at different times")
        if self.kind == "bus" and not (self.starts_open and (self.p_mw or self.q_mvar)):
            raise ValueError("a new load at a bus needs p_mw or q_mvar, and close_at_s before any open_at_s")
        return self
