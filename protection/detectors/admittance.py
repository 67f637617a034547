"""A fault makes |I|/|V| jump, which shows in its fundamental-frequency DFT. Hashemi's section III.B."""

from typing import ClassVar

import numpy as np

from protection.blocks import Floats
from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Dft, Measurement

FLOOR_PU = 0.01
FAULTED_SHARE = 1 / 3  # of the largest phase's index: a fault jolts the healthy phases too, but less


class Admittance(Detector):
    name = "admittance"
    finds = ("fault",)
    index_label = "DFT of |I|/|V| (S)"
    # The paper's eq. 26.
    defaults: ClassVar[Defaults] = {
        "fault_above_siemens": lambda relay: (
            relay.max_load_a / (relay.nominal_v / 2) * relay.max_slip_hz / relay.frequency_hz
        )
    }
    plotted = tuple(defaults)

    def start(self) -> None:
        self._dft = Dft(self.relay.frequency_hz, self.relay.samples_per_cycle, 3)
        self._start_siemens: Floats | None = None

    def process(self, measured: Measurement) -> Decision:
        voltage_v = np.maximum(np.abs(measured.phasors_v), FLOOR_PU * self.relay.nominal_v)
        admittance_siemens = np.abs(measured.phasors_a) / voltage_v
        if self._start_siemens is None:  # so that the empty window does not look like a jump
            self._start_siemens = admittance_siemens[0]
        index = np.sqrt(2) * np.abs(self._dft.process(measured.t_s, admittance_siemens - self._start_siemens))
        leading = index >= FAULTED_SHARE * index.max(axis=1, keepdims=True)
        return Decision(index, fault=leading & (index > self.settings["fault_above_siemens"]))
