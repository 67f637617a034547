"""A study's inverter table."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from emtlab.study.base import AnyCase, Label, NotNegative, Number, Positive, Table

InverterModel = Annotated[Literal["grid-following", "grid-forming", "source"], AnyCase]
MOST_STAGES = 4
HIGHEST_LIMIT_PU = 20


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Levels = Annotated[list[Positive], BeforeValidator(_listed), Field(max_length=MOST_STAGES)]
VoltageLevels = Annotated[
    list[Annotated[Positive, Field(le=3)]], BeforeValidator(_listed), Field(max_length=MOST_STAGES)
]
Delays = Annotated[list[NotNegative], BeforeValidator(_listed), Field(max_length=MOST_STAGES)]
TRIP_KEYS = {  # each cause's levels and delays
    "undervoltage": ("undervoltage_pu", "undervoltage_s"),
    "overvoltage": ("overvoltage_pu", "overvoltage_s"),
    "underfrequency": ("underfrequency_hz", "underfrequency_s"),
    "overfrequency": ("overfrequency_hz", "overfrequency_s"),
}


class Inverter(Table):
    """The settings of one inverter plant. Per unit is of its rating, and of its bus's nominal voltage.

    Args:
        sgen, storage, load: The plant, by its name or index. Give one of them. A load must be negative.
        model: "grid-following", "grid-forming" or "source". By default it is `network.inverter_model`.
        sn_mva: Its rating. By default it is the network's, or what its starting current needs.
        current_limit_pu: In every phase. By default it is the network's `k`, or 1.1, or 1.2 if it forms the grid.
        pll_hz: Grid-following: the natural frequency of its PLL.
        reactive_gain_pu: Grid-following: its reactive current for each pu of voltage beyond a dead band of 0.1 pu.
        negative_gain_pu: Grid-following: I2 over V2. With 0 it gives no negative sequence.
        recovery_pu_per_s: Grid-following: how fast its active current may rise.
        droop_pu, voltage_droop_pu: Grid-forming: the fall of its frequency with P, and of its EMF with Q.
        undervoltage_pu, undervoltage_s, overvoltage_pu, overvoltage_s: It trips once a voltage between phases has been
            beyond a level for that level's time. Each is a number, or a list of up to four. Empty levels never trip.
        underfrequency_hz, underfrequency_s, overfrequency_hz, overfrequency_s: The same for its frequency.
        trip_at_s: When it trips in any case.
    """

    sgen: Label | None = None
    storage: Label | None = None
    load: Label | None = None
    model: InverterModel | None = None
    sn_mva: Positive | None = None
    current_limit_pu: Annotated[Number, Field(ge=1, le=HIGHEST_LIMIT_PU)] | None = None
    pll_hz: Annotated[Number, Field(ge=0.1, le=20)] = 5.0
    reactive_gain_pu: Annotated[Number, Field(ge=0, le=10)] = 2.0
    negative_gain_pu: Annotated[Number, Field(ge=0, le=10)] = 2.0
    recovery_pu_per_s: Positive = 10.0
    droop_pu: Annotated[Number, Field(gt=0, le=0.1)] = 0.05
    voltage_droop_pu: Annotated[Number, Field(ge=0, le=0.2)] = 0.05
    undervoltage_pu: VoltageLevels | None = None
    undervoltage_s: Delays | None = None
    overvoltage_pu: VoltageLevels | None = None
    overvoltage_s: Delays | None = None
    underfrequency_hz: Levels | None = None
    underfrequency_s: Delays | None = None
    overfrequency_hz: Levels | None = None
    overfrequency_s: Delays | None = None
    trip_at_s: NotNegative | None = None

    @property
    def kind(self) -> str:
        return self.one_of("sgen", "storage", "load")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.one_of("sgen", "storage", "load")
        if self.model == "source" and self.trip_at_s is not None:
            raise ValueError('trip_at_s has no meaning with model = "source"')
        return self
