"""A distance relay's trip on a pole slip."""

import math
from typing import Literal

import numpy as np

from protection.blocks import Flags, RunLength
from protection.phasor import Measurement
from protection.settings import RelaySettings
from protection.slips import Blinders, Passage, SingleBlinder

OutOfStep = Literal["none", "way-in", "way-out"]

BEYOND_RECOVERY_DEG = 120.0


def slip_blinders(settings: RelaySettings) -> Blinders:
    """From one source to the other, and as wide as a swing of 120°."""
    width_ohm = settings.total_ohm / 2 / math.tan(math.radians(BEYOND_RECOVERY_DEG / 2))
    return Blinders(
        axis=settings.axis,
        reverse_ohm=settings.source_ohm,
        forward_ohm=settings.total_ohm - settings.source_ohm,
        width_ohm=width_ohm,
        least_s=1.5 / settings.frequency_hz,
    )


class SlipTrip:
    def __init__(self, settings: RelaySettings, way: OutOfStep) -> None:
        self.cause = f"out of step, on the {way.replace('-', ' ')}"
        self._way = way
        self._cycle = settings.samples(1)
        self._blinder = SingleBlinder(slip_blinders(settings))
        self._steady = RunLength()

    def process(self, measured: Measurement, blocked: Flags) -> Flags:
        return self.trips(self.passages(measured), blocked)

    def passages(self, measured: Measurement) -> list[Passage]:
        return self._blinder.process(measured.t_s, measured.positive_ohm)

    def trips(self, passages: list[Passage], blocked: Flags) -> Flags:
        """On the way in, only while it has been blocking for a cycle: a fault's jump crosses the blinder too."""
        slipped = np.zeros(len(blocked), bool)
        swinging = self._steady.process(blocked) >= self._cycle
        for passage in passages:
            if self._way == "way-in":
                slipped[passage.sample] = passage.stage in ("in", "centre") and swinging[passage.sample]
            else:
                slipped[passage.sample] = passage.stage == "out"
        return slipped
