"""A study's fault and meter tables, which name their place in the same way."""

from typing import Annotated, Any, Literal, Self

from pydantic import (
    BeforeValidator,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from emtlab.study.base import AnyCase, Fraction, Label, NotNegative, Number, Phases, Positive, Table


def _several(labels: Any) -> Any:
    return [labels] if isinstance(labels, str | int) else labels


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
    """Records a bus's voltages, or the voltages and currents at a line's end.

    Args:
        bus: Records its three voltages. Give this or `line`.
        line: Also records the three currents into it. By its name, its two buses ("14-4") or its index.
        from_bus: The end that it sits at. By default it is the first-named bus.
    """


class Fault(Place):
    """A short circuit, and the protection that clears it.

    Args:
        line: By its name, its two buses ("14-4") or its index. Give this or `bus`.
        bus: By its name or its index.
        from_bus: The end that `position` counts from. By default it is the first-named bus.
        position: A fraction of the line, by default 0.5. At 0 and 1 it is on the line's side of the breaker.
        type: "AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC" or "ABCG".
        resistance_ohm: In each faulted phase, up to a common point that G earths. Left out, the fault is solid: a run
            fills in 0.01 from 100 kV up, and below that 1e-6 × kV². Until then the key reads 0.01.
        arc_length_m: Puts an arc of this length in each faulted phase, in series with the resistance.
        arc_v_per_m: The arc's voltage, which keeps its size and follows the current's sign.
        at_s: When it begins.
        point_on_wave_deg: Waits from `at_s` for this angle of the faulted voltage: 0 is its rising zero, 90 its crest.
        clear_after_s: From inception until a line's breakers part, or a bus fault goes out. By default it stays.
        also_opens: Other lines or transformers whose breakers part at that same time, and stay open.
        clear_poles: "all", or "faulted" to open only the faulted phases.
        reclose_after_s: The dead time from the parting. By default the breakers stay open.
        out_after_s: From inception until a line fault's arc goes out. By default it never does.
    """

    position: Fraction | None = None
    type: Annotated[Literal["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG"], Phases] = "ABC"
    resistance_ohm: NotNegative = 0.01
    arc_length_m: Positive | None = None
    arc_v_per_m: Positive = 1400.0
    at_s: NotNegative
    point_on_wave_deg: Number | None = None
    clear_after_s: Positive | None = None
    also_opens: Annotated[tuple[Label, ...], BeforeValidator(_several)] = ()
    clear_poles: Annotated[Literal["all", "faulted"], AnyCase] = "all"
    reclose_after_s: Positive | None = None
    out_after_s: Positive | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.only_with("line", "position", "clear_poles", "reclose_after_s", "out_after_s")
        self.only_with("clear_after_s", "also_opens", "clear_poles", "reclose_after_s")
        self.only_with("arc_length_m", "arc_v_per_m")
        return self

    @model_serializer(mode="wrap")
    def _keep_a_given_resistance(self, dump: SerializerFunctionWrapHandler, info: SerializationInfo) -> Any:
        """A given 0.01 is another fault than one left open, so it does not count as the default."""
        keys = dump(self)
        if info.exclude_defaults and "resistance_ohm" in self.model_fields_set:
            keys["resistance_ohm"] = self.resistance_ohm
        return keys
