"""Which poles are open, as far as currents and voltages show it."""

import numpy as np

from protection.blocks import Delay, Flags, Floats, Latch, RunLength
from protection.phasor import Measurement
from protection.settings import RelaySettings

DEAD_PU = 0.7
CUT = 0.15  # of the RMS current that the DFT still holds


class Conducting:
    """Sees a current end within a quarter cycle, where the DFT takes a whole one."""

    def __init__(self, settings: RelaySettings) -> None:
        self._quarter = settings.samples(0.25)
        self._quiet_for = RunLength()

    def process(self, samples_a: Floats, sizes_a: Floats) -> Flags:
        """By (sample, phase)."""
        return self._quiet_for.process(np.abs(samples_a) < CUT * sizes_a) <= self._quarter


class DeadPhases:
    """A phase with no current and little voltage. It stays dead until current flows, or its voltage is back for good.

    A VT on the line's side shows this. One on the bus's side does not, and then an open pole misleads no loop.
    """

    def __init__(self, settings: RelaySettings) -> None:
        self._settings = settings
        self._live_for = RunLength()
        self._latches = [Latch() for _ in range(3)]

    def process(self, sizes_v: Floats, flowing: Flags) -> Flags:
        """By (sample, phase)."""
        settings = self._settings
        low = sizes_v < DEAD_PU * settings.nominal_v
        back = flowing | (self._live_for.process(~low) > settings.samples(6))  # a line with reactors beats as it dies
        return np.array([latch.process(low[:, n], back[:, n]) for n, latch in enumerate(self._latches)]).T


class OpenPole:
    """A pole whose current has ended while another's goes on. That unbalance would look like a fault ahead."""

    def __init__(self, relay: RelaySettings, least_a: float) -> None:
        self._least_a = least_a
        self._earlier = Delay(relay.samples(1))
        self._latches = [Latch() for _ in range(3)]

    def process(self, measured: Measurement) -> Flags:
        idle = np.abs(measured.phasors_a) < self._least_a
        ended = idle & ~self._earlier.process(idle)
        resets = ~idle | idle.all(axis=1, keepdims=True)
        return np.any([latch.process(ended[:, n], resets[:, n]) for n, latch in enumerate(self._latches)], axis=0)
