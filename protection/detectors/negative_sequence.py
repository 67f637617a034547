"""A swing is balanced, so negative-sequence current means a fault."""

from typing import ClassVar

import numpy as np

from protection.blocks import RunLength
from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Measurement


class NegativeSequence(Detector):
    name = "negative-sequence"
    finds = ("fault",)
    index_label = "Negative over positive sequence"
    defaults: ClassVar[Defaults] = {"fault_above": 0.1, "time_s": lambda relay: 0.5 / relay.frequency_hz}
    plotted = ("fault_above",)

    def start(self) -> None:
        self._unbalanced = RunLength()

    def process(self, measured: Measurement) -> Decision:
        # As a swing's current passes through nothing, the DFT's leakage would be a large share of it.
        ratio = np.abs(measured.negative_a) / np.maximum(np.abs(measured.positive_a), self.relay.max_load_a)
        lasted = self._unbalanced.process(ratio > self.settings["fault_above"])
        return Decision(ratio, fault=lasted > self.settings["time_s"] * self.relay.rate_hz)
