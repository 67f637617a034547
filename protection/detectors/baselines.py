"""Five fault detectors from Hashemi's table II. Each is our reading of a published principle, with our thresholds."""

import math
from abc import abstractmethod
from functools import lru_cache
from typing import ClassVar

import numpy as np

from protection.blocks import Floats
from protection.detectors.base import Decision, Defaults, Detector, surprise_taps
from protection.phasor import Measurement

DB4_DETAIL = np.array(
    [-0.23037781, 0.71484657, -0.63088077, -0.02798377, 0.18703481, 0.03084138, -0.03288301, -0.01059740]
)


class Thresholded(Detector):
    """An index, per unit of nominal voltage and the heaviest load, against one threshold."""

    finds = ("fault",)
    plotted = ("fault_above_pu",)
    confirm_cycles: ClassVar[float] = 0.0

    @abstractmethod
    def index_pu(self, voltages_pu: Floats, currents_pu: Floats) -> Floats:
        """By sample."""

    def once_full(self, values: Floats, samples: int) -> Floats:
        """Writes zeros over `values`, until the window of `samples` that they come from is full."""
        values[~self.started(self._measured, samples / self.relay.samples_per_cycle)] = 0
        return values

    def process(self, measured: Measurement) -> Decision:
        relay = self.relay
        self._measured = measured
        index = self.index_pu(measured.samples_v / relay.nominal_v, measured.samples_a / relay.max_load_a)
        index = index * self.started(measured, self.settings["silent_cycles"])
        above = index > self.settings["fault_above_pu"]
        return Decision(index, fault=self.lasted("above", above, self.confirm_cycles))


class MovingAverage(Thresholded):
    """After Rao and Pradhan, 2015: a DC offset keeps a current's one-cycle mean on one side, and a swing does not."""

    name = "moving-average"
    index_label = "Lasting mean current (pu)"
    defaults: ClassVar[Defaults] = {"fault_above_pu": 0.05, "silent_cycles": 0}

    def index_pu(self, voltages_pu: Floats, currents_pu: Floats) -> Floats:
        offsets_pu = self.once_full(self.mean("cycle", currents_pu, 1), self.relay.samples(1))
        return np.abs(self.mean("again", offsets_pu, 1)).max(axis=1)


class DifferentialPower(Thresholded):
    """After Rao and Pradhan, 2012: the product of the errors in predicting each voltage and current."""

    name = "differential-power"
    index_label = "Product of the prediction errors (pu)"
    defaults: ClassVar[Defaults] = {"fault_above_pu": 0.04, "silent_cycles": 0}
    confirm_cycles = 0.1

    def index_pu(self, voltages_pu: Floats, currents_pu: Floats) -> Floats:
        taps = surprise_taps(self.relay)
        errors_pu = self.once_full(self.filtered("errors", np.hstack([voltages_pu, currents_pu]), taps), len(taps))
        return self.mean("smooth", np.abs(errors_pu[:, :3] * errors_pu[:, 3:]).max(axis=1), 0.25)


@lru_cache(4)
def _fit_errors(samples_per_cycle: int) -> Floats:
    """The matrix from two cycles of samples to what a least-squares fit leaves of each."""
    cycles = np.arange(2 * samples_per_cycle) / samples_per_cycle
    waves = np.c_[np.cos(math.tau * cycles), np.sin(math.tau * cycles)]
    basis = np.hstack([waves * (cycles[:, None] - 1) ** power for power in range(3)])
    return np.eye(len(cycles)) - basis @ np.linalg.pinv(basis)


class TransientMonitor(Thresholded):
    """After Khodaparast and Khederzadeh, 2015: how far the currents stray from a second-order dynamic phasor."""

    name = "transient-monitor"
    index_label = "Mean error of the fitted current (pu)"
    defaults: ClassVar[Defaults] = {"fault_above_pu": 0.02, "silent_cycles": 0}

    def start(self) -> None:
        self._error_taps = _fit_errors(self.relay.samples_per_cycle)[-self.relay.samples(0.25)]

    def index_pu(self, voltages_pu: Floats, currents_pu: Floats) -> Floats:
        errors_pu = self.once_full(self.filtered("errors", currents_pu, self._error_taps), len(self._error_taps))
        return self.mean("cycle", np.abs(errors_pu), 1).max(axis=1)


class PowerFundamental(Thresholded):
    """After Mahamedi and Zhu, 2012: a fault's DC offset puts the nominal frequency into the three-phase power."""

    name = "power-fundamental"
    index_label = "Fundamental of the power (pu)"
    defaults: ClassVar[Defaults] = {"fault_above_pu": 0.1, "silent_cycles": 0}

    def index_pu(self, voltages_pu: Floats, currents_pu: Floats) -> Floats:
        power_pu = (voltages_pu * currents_pu).mean(axis=1)
        # Half a cycle's second difference passes the fundamental and drops a swing's slope, which a DFT would leak.
        bend_pu = (power_pu - 2 * self.earlier("half", power_pu, 0.5) + self.earlier("whole", power_pu, 1)) / 4
        turn = np.exp(-1j * math.tau * self.relay.frequency_hz * self._measured.t_s)
        return 2 * np.abs(self.mean("dft", self.once_full(bend_pu, self.relay.samples(1) + 1) * turn, 1))


class Wavelet(Thresholded):
    """After Brahma, 2007: the energy in the finest db4 detail of the currents, here at the relay's own rate."""

    name = "wavelet"
    index_label = "RMS of the finest detail (pu)"
    defaults: ClassVar[Defaults] = {"fault_above_pu": 0.03, "silent_cycles": 0}

    def index_pu(self, voltages_pu: Floats, currents_pu: Floats) -> Floats:
        detail_pu = self.once_full(self.filtered("detail", currents_pu, DB4_DETAIL), len(DB4_DETAIL))
        energy = self.mean("energy", detail_pu**2, 0.25)
        return np.sqrt(np.maximum(energy, 0).max(axis=1))
