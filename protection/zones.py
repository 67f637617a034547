"""The zones' timers."""

import math

import numpy as np

from protection.blocks import Counts, Flags
from protection.compiled import compiled
from protection.phasor import Measurement
from protection.settings import RelaySettings

CONFIRM_CYCLES = 0.25  # a zone must pick up for this long to count, which rides through the DFT's transient
GAP_CYCLES = 0.5  # a secure zone's timer runs through a gap this long, as when the far breaker's poles part
SLOW_CYCLES = 3.0  # unless its delay is shorter than this


def confirming_samples(settings: RelaySettings) -> int:
    return math.ceil(CONFIRM_CYCLES * settings.samples_per_cycle)


@compiled
def _time(
    picked_up: Flags, blocked: Flags, delays: Counts, gaps: Counts, absent: Counts, counts: Counts, timed_out: Flags
) -> None:
    """The flags are by (zone, sample)."""
    for zone in range(len(delays)):
        delay = delays[zone]
        gap = gaps[zone]
        absent_for = absent[zone]
        count = counts[zone]
        for n in range(picked_up.shape[1]):
            absent_for = 0 if picked_up[zone, n] else absent_for + 1
            count = count + 1 if (absent_for <= gap) & ~blocked[zone, n] else 0
            timed_out[zone, n] = picked_up[zone, n] & (count >= delay)
        absent[zone] = absent_for
        counts[zone] = count


class ZoneTimers:
    """A blocked zone's timer is held at zero. With `prompt`, no zone has more delay than its confirmation."""

    def __init__(self, settings: RelaySettings, prompt: bool = False) -> None:
        least = confirming_samples(settings)
        delays = [max(0 if prompt else round(zone.delay_s * settings.rate_hz), least) for zone in settings.all_zones]
        slow = settings.samples(SLOW_CYCLES) if settings.secure else math.inf
        self.delays = np.array(delays)
        self._gaps = np.array([settings.samples(GAP_CYCLES) if delay > slow else 0 for delay in delays])
        self._absent = self._gaps.copy()  # the samples since each last picked up
        self.counts = np.zeros(len(delays), int)  # the samples that each has run, by the last one

    def process(self, measured: Measurement, blocked: Flags | None = None) -> Flags:
        """Which zones have timed out. That and `blocked` are by (sample, zone)."""
        picked_up, stopped, timed_out = np.zeros((3, len(self.delays), len(measured.t_s)), bool)
        picked_up[:] = measured.zones.T
        if blocked is not None:
            stopped[:] = blocked.T
        _time(picked_up, stopped, self.delays, self._gaps, self._absent, self.counts, timed_out)
        timed_out[0] &= ~measured.zone1_held
        return timed_out.T
