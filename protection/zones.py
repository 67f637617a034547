"""The zones' timers."""

import math

import numpy as np

from protection.blocks import Flags, RunLength, Stretch
from protection.phasor import Measurement
from protection.settings import RelaySettings

CONFIRM_CYCLES = 0.25  # a zone must pick up for this long to count, which rides through the DFT's transient
GAP_CYCLES = 0.5  # a secure zone's timer runs through a gap this long, as when the far breaker's poles part
SLOW_CYCLES = 3.0  # unless its delay is shorter than this


def confirming_samples(settings: RelaySettings) -> int:
    return math.ceil(CONFIRM_CYCLES * settings.samples_per_cycle)


class ZoneTimers:
    """A blocked zone's timer is held at zero. With `prompt`, no zone has more delay than its confirmation."""

    def __init__(self, settings: RelaySettings, prompt: bool = False) -> None:
        zones = settings.all_zones
        delays = [0 if prompt else round(zone.delay_s * settings.rate_hz) for zone in zones]
        self.delays = np.maximum(delays, confirming_samples(settings))
        self._slow = settings.secure & (self.delays > settings.samples(SLOW_CYCLES))
        self._lately = Stretch(settings.samples(GAP_CYCLES))
        self._running = RunLength()
        self.counts = np.zeros(len(zones), int)  # the samples that each has run, by the last one

    def process(self, measured: Measurement, blocked: Flags | None = None) -> Flags:
        """Which zones have timed out. That and `blocked` are by (sample, zone)."""
        picked_up = measured.zones
        running = picked_up | (self._slow & self._lately.process(picked_up)) if self._slow.any() else picked_up
        counts = self._running.process(running if blocked is None else running & ~blocked)
        self.counts = counts[-1].copy()
        timed_out = picked_up & (counts >= self.delays)
        timed_out[:, 0] &= ~measured.zone1_held
        return timed_out
