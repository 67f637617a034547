"""Holds zone 1 while its phasors cannot be trusted."""

import numpy as np

from protection.blocks import Complexes, Delay, Flags, Floats, Latch
from protection.loops import PER_PHASE_V
from protection.settings import RelaySettings

ERROR_PER_MOVE = 1.0
MOST_ERROR_PU = 0.2
DIRECTION_PER_MOVE = 0.5


class Restraint:
    """A DFT is right only for a steady wave, and then it stands still.

    A fault's onset, a pole's opening, a CT's saturation and a CVT's transient all make it move, and how far it has
    moved in half a cycle bounds its error. So zone 1 counts once it is inside by more than that. A fault well inside
    does not wait, and one near the reach waits for as long as the transient lasts.
    """

    def __init__(self, settings: RelaySettings) -> None:
        self._most_v = MOST_ERROR_PU * settings.nominal_v * PER_PHASE_V
        self._earlier_v = Delay(settings.samples(0.5))
        self._earlier_a = Delay(settings.samples(0.5))
        self._proved = Latch()

    def process(
        self, inside: Flags, margin_v: Floats, operating_v: Complexes, ahead_a: Floats, current_a: Complexes
    ) -> Flags:
        """Whether zone 1 is held, by sample. Each argument is by (sample, loop)."""
        error_v = np.minimum(ERROR_PER_MOVE * np.abs(operating_v - self._earlier_v.process(operating_v)), self._most_v)
        error_a = DIRECTION_PER_MOVE * np.abs(current_a - self._earlier_a.process(current_a))
        sure = (inside & (margin_v > error_v) & (ahead_a > error_a)).any(axis=1)
        picked_up = np.any(inside, axis=1)
        return picked_up & ~self._proved.process(sure, resets=~picked_up)
