"""In a swing a phase's voltage and current move in opposite directions, and in a fault together.

After section III.A of Hashemi, Sanaye-Pasand and Shahidehpour, "Fault Detection During Power Swings Using the
Properties of Fundamental Frequency Phasors".
"""

from typing import ClassVar

import numpy as np

from protection.blocks import Stretch
from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Measurement

CONFIRM_CYCLES = 0.25  # the paper's five samples, of its twenty a cycle
FLOOR_PU = 0.01
LOOK_BACK_CYCLES = 15
ARMED_CYCLES = 120


class Delta(Detector):
    """The index is the smaller of the two relative changes, positive when they have the same sign.

    The paper runs it only during a swing. Here that means: for a while after any phase's current has changed much.
    """

    name = "delta"
    finds = ("fault",)
    index_label = "Common change of V and I (% a cycle)"
    defaults: ClassVar[Defaults] = {"together_percent": 0.05, "armed_percent": 10.0}  # the paper has neither
    plotted = ("together_percent",)

    def start(self) -> None:
        self._armed = Stretch(self.relay.samples(ARMED_CYCLES))

    def process(self, measured: Measurement) -> Decision:
        sizes = np.abs(np.hstack([measured.phasors_v, measured.phasors_a]))
        floors = np.repeat([FLOOR_PU * self.relay.nominal_v, self.relay.min_current_a], 3)
        per_cent = np.maximum(sizes, floors) / 100
        changes = self.mean("changes", sizes - self.earlier("cycle", sizes, 1), 1)
        voltage, current = np.split(np.clip(changes / per_cent, -100, 100), 2, axis=1)
        index = np.sign(voltage * current) * np.minimum(np.abs(voltage), np.abs(current))

        moved = np.abs(sizes - self.earlier("look back", sizes, LOOK_BACK_CYCLES)) / per_cent
        armed = self._armed.process(moved[:, 3:].max(axis=1) > self.settings["armed_percent"])
        together = self.lasted("together", index > self.settings["together_percent"], CONFIRM_CYCLES)
        return Decision(index, fault=armed[:, None] & together)
