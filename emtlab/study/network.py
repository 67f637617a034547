"""A study's network table."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from emtlab.study.base import AnyCase, Label, Name, NotNegative, Number, PathText, Positive, Table
from emtlab.study.inverters import InverterModel
from emtlab.study.lines import LineKeys

CapacitorProtection = Annotated[Literal["bypass", "varistor", "none"], AnyCase]


class Capacitor(Table):
    """The protection of one series capacitor, which is a branch of negative reactance.

    Args:
        line, impedance, transformer: The branch. Give one of them.
        protection: "bypass" (a varistor and a bypass), "varistor" or "none". By default it is the network's.
        rated_ka: Its rated current, RMS. By default it is the branch's own, or is assumed if that is a placeholder.
        level_pu: The varistor's protective level, over the capacitor's peak voltage at rated current.
        bypass_mj: The varistor's energy in one phase that calls for the bypass. By default 1 MJ for each Mvar.
        bypass_ka: Its instantaneous current that does so. By default it is 4 × √2 × level_pu × rated_ka.
        bypass_after_s: From that call until the phase is bypassed.
        reinsert_after_s: How long the current must be back to normal before the bypass opens.
    """

    line: Label | None = None
    impedance: Label | None = None
    transformer: Label | None = None
    protection: CapacitorProtection | None = None
    rated_ka: Positive | None = None
    level_pu: Annotated[Number, Field(ge=1.3, le=10)] = 2.3
    bypass_mj: Positive | None = None
    bypass_ka: Positive | None = None
    bypass_after_s: NotNegative = 0.001
    reinsert_after_s: Positive = 0.3

    @model_validator(mode="after")
    def _has_one_branch(self) -> Self:
        self.one_of("line", "impedance", "transformer")
        return self


class Network(LineKeys):
    """The grid, and what to assume where its data are silent.

    Args:
        source: A `pandapower.networks` name or a paper's test system; a .json, .xlsx, .m, .mat or .raw file; or a live
            net, which is never changed.
        machines: "ieee39", "ieee39-lossless", "kundur", a CSV file, or a RAW case's .dyr file. By default machines get
            typical data.
        frequency_hz: For MATPOWER cases, which have none. By default it is 60.
        enforce_q_limits: Whether the load flow holds generators within their reactive limits.
        machine_model: "detailed" or "classical".
        exciter: "type1", "static" (with its stabiliser) or "none".
        governors: Whether machines have them.
        machines_earthed, loads_earthed: Whether their star points are solidly earthed, or open.
        load_shares: How every load divides among phases A, B and C, as in [1.1, 1, 0.9]. By default it does so evenly.
        line_r0_per_r1, line_x0_per_x1, line_c0_per_c1: Zero over positive sequence, for lines without such data.
        transposed: Whether overhead lines are. If not, each takes its asymmetry from a tower.
        line_model: "constant", or "frequency-dependent" for overhead lines whose losses rise with frequency.
        tower: Named tables, each with the geometry and conductors of one tower.
        line: Named tables, each with the settings of one line or double circuit.
        inverter_model: Of static generation: "grid-following", "grid-forming", or "source", which has no controls.
        inverter_reactance_pu: Of such a source, on its own rating.
        saturation_knee_pu: The knee of all two-winding transformers, such as 1.2. By default none saturates.
        saturation_air_core_pu: Their cores' reactance beyond the knee.
        unrated_transformer_mva: The rating of cores whose own is a placeholder. By default it makes the leakage 10 %.
        saturation_at: Where the core is: "middle", between the two leakages, or "terminal", behind the whole leakage.
        transformer_zero_sequence: "full" takes all of pandapower's zero-sequence data. "leakage" takes only a
            two-winding transformer's vk0_percent, vkr0_percent and neutral impedance.
        capacitor_protection: Of series capacitors: "bypass" (a varistor and a bypass), "varistor" or "none".
        capacitor: Named tables, each with the settings of one series capacitor.
    """

    source: Annotated[Any, PathText]
    machines: Annotated[str, PathText] | None = None
    frequency_hz: Annotated[Number, Field(ge=10, le=1000)] | None = None
    enforce_q_limits: bool = False
    machine_model: Annotated[Literal["detailed", "classical"], AnyCase] = "detailed"
    exciter: Annotated[Literal["type1", "static", "none"], AnyCase] = "type1"
    governors: bool = True
    machines_earthed: bool = True
    loads_earthed: bool = True
    load_shares: tuple[NotNegative, NotNegative, NotNegative] | None = None
    line_r0_per_r1: NotNegative = 10.15
    line_x0_per_x1: Positive = 2.6
    line_c0_per_c1: Positive = 0.71
    inverter_model: InverterModel = "grid-following"
    inverter_reactance_pu: Positive = 1.0
    saturation_knee_pu: Annotated[Number, Field(gt=1)] | None = None
    saturation_air_core_pu: Positive = 0.2
    unrated_transformer_mva: Positive | None = None
    saturation_at: Annotated[Literal["middle", "terminal"], AnyCase] = "middle"
    transformer_zero_sequence: Annotated[Literal["full", "leakage"], AnyCase] = "full"
    capacitor_protection: CapacitorProtection = "bypass"
    capacitor: dict[Name, Capacitor] = Field(default_factory=dict)

    @field_validator("load_shares")
    @classmethod
    def _draws_something(cls, shares: tuple[float, float, float] | None) -> tuple[float, float, float] | None:
        if shares is not None and not any(shares):
            raise ValueError("at least one phase needs a share")
        return shares

    @field_validator("source")
    @classmethod
    def _is_a_network(cls, source: Any) -> Any:
        if not isinstance(source, str) and "pandapowerNet" not in (kind.__name__ for kind in type(source).__mro__):
            raise ValueError("should be a pandapower.networks name, a file's path or a pandapowerNet")
        return source
