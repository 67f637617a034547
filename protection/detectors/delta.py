"""In a swing a phase's voltage and current move in opposite directions, and in a fault together.

After section III.A of Hashemi, Sanaye-Pasand and Shahidehpour, "Fault Detection During Power Swings Using the
Properties of Fundamental Frequency Phasors".
"""

from typing import ClassVar

import numpy as np

from protection.blocks import Delay, MovingSum, RunLength, Stretch
from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Measurement

CONFIRM_CYCLES = 0.25  # the paper's five samples, of its twenty a cycle
FLOOR_PU = 0.01
LOOK_BACK_CYCLES, ARMED_CYCLES = 15, 120


class Delta(Detector):
    """The index is the smaller of the two relative changes, positive when they have the same sign.

    The paper runs it only during a swing. Here that means: for a while after any phase's current has changed much.
    """

    name, finds = "delta", ("fault",)
    index_label = "Common change of V and I (% a cycle)"
    defaults: ClassVar[Defaults] = {"together_percent": 0.05, "armed_percent": 10.0}  # the paper has neither
    plotted = ("together_percent",)

    def start(self) -> None:
        cycle = self.relay.samples_per_cycle
        self._last, self._mean, self._together = Delay(cycle), MovingSum(cycle, np.zeros(6)), RunLength()
        self._earlier, self._armed = Delay(LOOK_BACK_CYCLES * cycle), Stretch(ARMED_CYCLES * cycle)
        self._floors = np.repeat([FLOOR_PU * self.relay.nominal_v, self.relay.min_current_a], 3)

    def process(self, measured: Measurement) -> Decision:
        sizes = np.abs(np.hstack([measured.phasors_v, measured.phasors_a]))
        changes = self._mean.process(sizes - self._last.process(sizes)) / self.relay.samples_per_cycle
        voltage, current = np.split(np.clip(100 * changes / np.maximum(sizes, self._floors), -100, 100), 2, axis=1)
        index = np.sign(voltage * current) * np.minimum(np.abs(voltage), np.abs(current))
        moved = np.abs(sizes - self._earlier.process(sizes)) / np.maximum(sizes, self._floors)
        armed = self._armed.process(100 * moved[:, 3:].max(axis=1) > self.settings["armed_percent"])
        lasted = self._together.process(index > self.settings["together_percent"])
        return Decision(index, fault=armed[:, None] & (lasted >= self.relay.samples(CONFIRM_CYCLES)))
