"""The tables of a study. docs/reference/study.md describes each key. None means that the run works the value out."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from emtlab.study.base import AnyCase, Fraction, Label, NotNegative, Number, PathText, Positive, Table

Upper = BeforeValidator(lambda value: value.strip().upper().replace("AC", "CA") if isinstance(value, str) else value)


class Network(Table):
    """The grid, and what to assume where its data are silent."""

    source: Annotated[Any, PathText]
    machines: Annotated[str, PathText] | None = None
    frequency_hz: Annotated[Number, Field(ge=10, le=1000)] | None = None
    machine_model: Annotated[Literal["detailed", "classical"], AnyCase] = "detailed"
    exciter: Annotated[Literal["type1", "static", "none"], AnyCase] = "type1"
    governors: bool = True
    machines_earthed: bool = True
    loads_earthed: bool = True
    line_r0_per_r1: NotNegative = 10.15
    line_x0_per_x1: Positive = 2.6
    line_c0_per_c1: Positive = 0.71
    inverter_reactance_pu: Positive = 1.0
    saturation_knee_pu: Annotated[Number, Field(gt=1)] | None = None
    saturation_air_core_pu: Positive = 0.2

    @field_validator("source")
    @classmethod
    def _is_a_network(cls, source: Any) -> Any:
        if not isinstance(source, str) and "pandapowerNet" not in (kind.__name__ for kind in type(source).__mro__):
            raise ValueError("should be a pandapower.networks name, a file's path or a pandapowerNet")
        return source


class Place(Table):
    """A bus, or a line seen from one end."""

    line: Label | None = None
    bus: Label | None = None
    from_bus: Label | None = None

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        self.one_of("line", "bus")
        self.only_with("line", "from_bus")
        return self


class Meter(Place):
    """Records a bus's voltages, or the voltages and currents at a line's end."""


class Fault(Place):
    """A short circuit, and the protection that clears it."""

    position: Fraction | None = None
    type: Annotated[Literal["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG"], Upper] = "ABC"
    resistance_ohm: NotNegative = 0.01
    at_s: NotNegative
    point_on_wave_deg: Number | None = None
    clear_after_s: Positive | None = None
    clear_poles: Annotated[Literal["all", "faulted"], AnyCase] = "all"
    reclose_after_s: Positive | None = None
    out_after_s: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.only_with("line", "position", "clear_poles", "reclose_after_s", "out_after_s")
        self.only_with("clear_after_s", "clear_poles", "reclose_after_s")
        return self


class Switch(Table):
    """Opens or closes an element of the network, or a new load or capacitor bank at `bus`."""

    line: Label | None = None
    transformer: Label | None = None
    load: Label | None = None
    shunt: Label | None = None
    bus: Label | None = None
    p_mw: NotNegative = 0.0
    q_mvar: Number = 0.0
    open_at_s: NotNegative | None = None
    close_at_s: NotNegative | None = None
    phases: Annotated[Literal["A", "B", "C", "AB", "BC", "CA", "ABC"], Upper] = "ABC"

    @property
    def kind(self) -> str:
        return self.one_of("line", "transformer", "load", "shunt", "bus")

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


class Source(Table):
    """Makes the generation at a bus an ideal source behind an impedance, and prescribes its angle."""

    bus: Label
    short_circuit_mva: Positive | None = None
    x_per_r: Positive | None = None
    at_s: NotNegative = 0.0
    until_s: Positive | None = None
    slip_hz: Number = 0.0
    swing_deg: Number = 0.0
    swing_hz: Positive = 1.0


class Coupling(Table):
    """Makes two like lines a double circuit, with this mutual zero-sequence impedance over their whole length."""

    lines: tuple[Label, Label]
    r0m_ohm: NotNegative
    x0m_ohm: Positive
