"""The single-blinder out-of-step element: in a pole slip the impedance enters on one side and leaves on the other."""

from dataclasses import dataclass

import numpy as np

from protection.blocks import Complexes, Delay, Floats


@dataclass(frozen=True)
class Blinders:
    """A rectangle about `axis`, the direction of the impedance between the two sources."""

    axis: complex
    reverse_ohm: float
    forward_ohm: float
    width_ohm: float  # on each side
    least_s: float  # a fault and its clearing can cross faster than any swing

    def outline_ohm(self) -> Complexes:
        along = np.array([-self.reverse_ohm, self.forward_ohm])[[0, 1, 1, 0, 0]]
        return self.axis * (along + 1j * self.width_ohm * np.array([1, 1, -1, -1, 1]))


@dataclass(frozen=True)
class Passage:
    sample: int
    stage: str  # "in", "centre", "out" (on the other side) or "back"
    along_ohm: float  # where it last crossed the axis


class SingleBlinder:
    def __init__(self, blinders: Blinders) -> None:
        self.blinders = blinders
        self._last = Delay(before=0)
        self._side = 0
        self._entered_s = 0.0
        self._along_ohm = 0.0

    def process(self, t_s: Floats, impedance_ohm: Complexes) -> list[Passage]:
        """NaN is nowhere, and abandons a passage."""
        blinders = self.blinders
        turned_ohm = impedance_ohm / self.blinders.axis
        level = (turned_ohm.real > -blinders.reverse_ohm) & (turned_ohm.real < blinders.forward_ohm)
        beyond = np.abs(turned_ohm.imag) >= blinders.width_ohm
        side = np.where(turned_ohm.imag < 0, 1, -1)
        # ±1 inside and ±2 beyond a blinder, by side; 0 above, below or unknown.
        region = side * np.where(beyond, 2, level)
        before = self._last.process(region)
        passages = []
        for n in np.flatnonzero(region != before).tolist():
            stage = None
            if abs(before[n]) == 2 and region[n] * 2 == before[n]:
                stage = "in"
                self._side = region[n]
                self._entered_s = t_s[n]
            elif self._side and abs(region[n]) == 1:
                stage = "centre"
                self._along_ohm = float(turned_ohm[n].real)
            elif self._side:
                slipped = region[n] == -2 * self._side and t_s[n] - self._entered_s >= blinders.least_s
                stage = "out" if slipped else "back"
                self._side = 0
            if stage:
                passages.append(Passage(n, stage, self._along_ohm))
        return passages
