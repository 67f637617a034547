"""Holds zone 1 while its phasors cannot be trusted."""

import numpy as np

from protection.blocks import Complexes, Delay, Flags, Floats, Latch, RunLength, chosen
from protection.characteristics import Loops, along
from protection.loops import PER_PHASE_V
from protection.settings import RelaySettings

ONSET_ERROR_PU = 0.2  # the most that a CVT and the DFT err by as a fault begins
ONSET_CYCLES = 1.25
DIRECTION_PER_MOVE = 0.5
YOUNG = 0.03  # a change whose earlier half is less than this share began within the last half cycle


class Restraint:
    """A DFT is right only for a steady wave, and then it stands still.

    A fault's onset, a pole's opening, a CT's saturation and a CVT's transient all make it move, and how far it has
    moved in half a cycle bounds its error. So zone 1 counts once it is inside by more than that. A fault well inside
    waits only until it fills half the window, and one near the reach for as long as the transient lasts.
    """

    def __init__(self, settings: RelaySettings) -> None:
        half = settings.samples(0.5)
        self._tilts = settings.resistive_reach_ohm is not None
        self._onset_v = ONSET_ERROR_PU * settings.nominal_v * PER_PHASE_V
        self._earlier_v = Delay(half)
        self._earlier_a = Delay(half)
        self._earlier_reference_a = Delay(half)
        self._earlier_move_v = Delay(half)
        self._in_zone2_before = Delay(settings.samples(ONSET_CYCLES), False)
        self._in_zone2_for = RunLength()
        self._onset = settings.samples(ONSET_CYCLES)
        self._proved = Latch()

    def process(
        self, inside: Flags, loops: Loops, conducting: Flags, operating_v: Complexes, margin_v: Floats, ahead_a: Floats
    ) -> Flags:
        """Whether zone 1 is held, by sample. `inside` is by (sample, zone, loop), and the rest by (sample, loop)."""
        move_v = np.abs(operating_v - self._earlier_v.process(operating_v))
        young = (self._earlier_move_v.process(move_v) < YOUNG * move_v) & (move_v > self._onset_v)
        in_zone2 = np.any(inside[:, :2], axis=1)
        established = self._in_zone2_before.process(np.any(in_zone2, axis=1))[:, None]
        # As the poles clear a fault one by one, the selection passes to loops that never measured it.
        young |= established & (self._in_zone2_for.process(in_zone2) <= self._onset)
        error_v = chosen(established, move_v, np.minimum(move_v, self._onset_v))
        if self._tilts:
            error_v += self._tilt_error_v(loops.reference_a, operating_v)
        error_a = DIRECTION_PER_MOVE * np.abs(loops.current_a - self._earlier_a.process(loops.current_a))

        sure = np.any(inside[:, 0] & conducting & ~young & (margin_v > error_v) & (ahead_a > error_a), axis=1)
        picked_up = np.any(inside[:, 0], axis=1)
        return picked_up & ~self._proved.process(sure, resets=~picked_up)

    def _tilt_error_v(self, reference_a: Complexes, operating_v: Complexes) -> Floats:
        """A quadrilateral's top line turns with its reference, which matters the more, the further off the axis."""
        move_a = np.abs(reference_a - self._earlier_reference_a.process(reference_a))
        doubt_rad = np.minimum(move_a / np.maximum(np.abs(reference_a), 1e-300), 1)
        return doubt_rad * np.abs(along(operating_v, reference_a))
