"""Switch-onto-fault: just after the line is closed, any fault on it trips at once."""

import numpy as np

from protection.blocks import Flags, RunLength, Stretch
from protection.phasor import Measurement
from protection.settings import RelaySettings

DEAD_S = 0.1
COLLAPSED_PU = 0.3
COLLAPSED_CYCLES = 1.0  # a sound line's voltage takes less to fill the DFT
FAULT_PER_MIN_CURRENT = 4.0


class SwitchOntoFault:
    """It trips on zone 2, or on current with no voltage: a VT on a dead line has left no memory to give a direction."""

    def __init__(self, window_s: float, settings: RelaySettings) -> None:
        self._settings = settings
        self._least_dead = round(DEAD_S * settings.rate_hz)
        self._dead_for = RunLength(before=self._least_dead)  # a line that is dead at first has long been so
        self._window = Stretch(round(window_s * settings.rate_hz))
        self._collapsed_for = RunLength()

    def process(self, measured: Measurement, dead: Flags, zone2: Flags) -> Flags:
        """`dead` is by (sample, phase). `zone2` is by sample, confirmed and not blocked."""
        settings = self._settings
        any_dead = np.any(dead, axis=1)
        just_closed = self._window.process(self._dead_for.process(any_dead) >= self._least_dead)
        collapsed = np.abs(measured.phasors_v) < COLLAPSED_PU * settings.nominal_v
        collapsed &= np.abs(measured.phasors_a) > FAULT_PER_MIN_CURRENT * settings.min_current_a
        lasting = self._collapsed_for.process(collapsed).max(axis=1) >= settings.samples(COLLAPSED_CYCLES)
        # One sound phase may still be open, or have no current yet.
        return just_closed & (lasting | (zone2 & ~any_dead))
