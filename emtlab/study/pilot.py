"""The keys that join a relay to the one at its line's other end. docs/reference/pilot.md describes each."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from emtlab.study.base import AnyCase, Label, NotNegative, Number, Positive, Table

Timer = Annotated[NotNegative, Field(le=1e9)]

PilotScheme = Annotated[Literal["none", "putt", "pott", "dcb", "differential"], AnyCase]


class PilotKeys(Table):
    """But for `pilot_with`, they belong to the pair: one given at either end holds for both."""

    pilot: PilotScheme = "none"
    pilot_with: Label | None = None
    channel_delay_s: Timer = 0.01
    channel_fails_at_s: NotNegative | None = None
    channel_returns_at_s: Positive | None = None
    pilot_earth_fault: bool = True
    pilot_echo: bool = True
    pilot_intertrip: bool = True
    pilot_guard_s: Timer | None = None
    pilot_wait_s: Timer | None = None
    differential_pickup_a: Positive | None = None
    differential_earth_pickup_a: Positive | None = None
    differential_slope: Annotated[Number, Field(ge=0, lt=1)] = 0.3
    differential_charging: bool = True
    differential_shunt_ct: bool = True

    @model_validator(mode="after")
    def _returns_after_it_fails(self) -> Self:
        self.only_with("channel_fails_at_s", "channel_returns_at_s")
        if self.channel_returns_at_s is not None and self.channel_returns_at_s <= (self.channel_fails_at_s or 0):
            raise ValueError("channel_returns_at_s must be after channel_fails_at_s")
        return self
