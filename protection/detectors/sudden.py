"""Two more fault detectors from Hashemi's table II, which look for a sudden rise in what a smooth wave lacks.

Each is our reading of a published principle, with our thresholds.
"""

import math
from abc import abstractmethod
from functools import lru_cache
from typing import ClassVar

import numpy as np

from protection.blocks import Flags, Floats, Stretch
from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Measurement
from protection.settings import RelaySettings

ENERGY_CYCLES = 0.25
USUAL_CYCLES = 2.0  # the level that a jump is measured against is the mean of these,
GAP_CYCLES = 0.5  # ending this long ago, so that the jump itself is not in it
HOLD_CYCLES = 1.5  # a jump is brief, and a zone takes this long to pick up
NAMED_SHARE = 0.5  # of the largest phase's index
HIGHEST_ORDER = 8
OVERHEAD_SURGE_OHM = 350.0
MOST_NATURAL_LOADS = 4.0  # in a line's heaviest load
AERIAL = np.array([[2, -1, -1], [0, math.sqrt(3), -math.sqrt(3)]]).T / 3  # Clarke's α and β


class Sudden(Detector):
    """The RMS of a residue, against a floor and against its own recent level, which follows noise and harmonics."""

    finds = ("fault",)
    plotted = ("fault_above_pu",)

    @abstractmethod
    def taps(self) -> Floats:
        """Of the filter that leaves the residue, a step apart, with the present sample's last."""

    def start(self) -> None:
        if not 0 < self.settings["step_cycles"] <= 0.25:
            raise ValueError("step_cycles must be above 0, and at most 0.25")
        self._step = max(int(self.settings["step_cycles"] * self.relay.samples_per_cycle), 1)
        taps = self.taps()
        # Each tap takes the mean of a step's samples, so a faster relay has the same band and less noise.
        self._taps = np.repeat(taps / np.linalg.norm(taps), self._step) / self._step
        self._held = Stretch(self.relay.samples(HOLD_CYCLES))

    def energy(self, measured: Measurement, waves_pu: Floats) -> Floats:
        """The square of each column's residue, and nothing until the filter is full."""
        return self._is_full(measured)[:, None] * self.filtered("residue", waves_pu, self._taps) ** 2

    def jumps(self, measured: Measurement, energy: Floats, noise_gain: float = 1.0) -> tuple[Floats, Flags]:
        """Each column's RMS, and where it has jumped. `noise_gain` is from the samples' noise to the waves'."""
        index = np.sqrt(np.maximum(self.mean("energy", energy, ENERGY_CYCLES), 0))
        assumed = (noise_gain * self.settings["first_noise_pu"]) ** 2 / self._step  # until the filter is full
        # All columns together, since a narrow band of noise gives few independent samples in each.
        excess = self._is_full(measured) * (energy.mean(axis=1) - assumed)
        usual = self.earlier("gap", assumed + self.mean("usual", excess, USUAL_CYCLES), GAP_CYCLES)
        above_usual = index**2 > self.settings["jump_ratio"] ** 2 * usual[:, None]
        return index, above_usual & (index > self.settings["fault_above_pu"])

    def _is_full(self, measured: Measurement) -> Flags:
        return self.started(measured, len(self._taps) / self.relay.samples_per_cycle)


@lru_cache(1)
def daubechies_detail(moments: int) -> Floats:
    """The high-pass filter of Daubechies' wavelet, by spectral factorisation, with its weight at the late end."""
    halfband = [math.comb(moments - 1 + power, power) for power in reversed(range(moments))]
    middles = 1 - 2 * np.roots(halfband).astype(complex)
    zeros = middles - np.sqrt(middles**2 - 1)
    zeros = np.where(np.abs(zeros) < 1, zeros, 1 / zeros)
    taps = np.poly(np.r_[np.ones(moments), -zeros]).real[::-1]
    return taps / np.linalg.norm(taps)


def _surge_ohm(relay: RelaySettings) -> float:
    """A relay is not told its line's capacitance. A line that carries much current for its voltage has a lower one."""
    return min(OVERHEAD_SURGE_OHM, MOST_NATURAL_LOADS * relay.nominal_v / relay.max_load_a)


class TravellingWave(Sudden):
    """After Pang and Kezunovic, 2010: the energy in the finest db8 detail of the forward and backward waves."""

    name = "travelling-wave"
    index_label = "RMS of the waves' detail (pu)"
    defaults: ClassVar[Defaults] = {
        "fault_above_pu": 0.01,
        "jump_ratio": 4.0,
        "first_noise_pu": 0.007,
        "step_cycles": 1 / 16,
        "surge_ohm": _surge_ohm,
    }

    def taps(self) -> Floats:
        return daubechies_detail(8)

    def process(self, measured: Measurement) -> Decision:
        voltages_v = measured.samples_v @ AERIAL
        drops_v = self.settings["surge_ohm"] * measured.samples_a @ AERIAL
        waves_pu = np.hstack([voltages_v + drops_v, voltages_v - drops_v]) / (2 * self.relay.nominal_v)
        # Both aerial modes together, so that no fault type lies in a blind one.
        energy = self.energy(measured, waves_pu).reshape(-1, 2, 2).sum(axis=2)
        drop_pu = self.settings["surge_ohm"] * self.relay.max_load_a / self.relay.nominal_v
        index, jumped = self.jumps(measured, energy, noise_gain=math.hypot(1, drop_pu) / math.sqrt(3))
        return Decision(index.max(axis=1), fault=self._held.process(np.any(jumped, axis=1)))


class TaylorSeries(Sudden):
    """After Tekdemir and Alboyaci, 2017: the error of a sample that is extrapolated from those before it."""

    name = "taylor-series"
    index_label = "RMS error of the extrapolation (pu)"
    defaults: ClassVar[Defaults] = {
        "fault_above_pu": 0.01,
        "jump_ratio": 4.0,
        "first_noise_pu": 0.007,
        "step_cycles": 1 / 8,
        "order": 6,
    }

    def taps(self) -> Floats:
        """A series in backward differences, up to some order, errs by the difference of the next."""
        if self.settings["order"] not in range(1, HIGHEST_ORDER + 1):
            raise ValueError(f"order must be a whole number from 1 to {HIGHEST_ORDER}")
        return np.poly(np.ones(int(self.settings["order"]) + 1)).astype(float)[::-1]

    def process(self, measured: Measurement) -> Decision:
        index, jumped = self.jumps(measured, self.energy(measured, measured.samples_a / self.relay.max_load_a))
        named = index >= NAMED_SHARE * index.max(axis=1, keepdims=True)
        return Decision(index, fault=self._held.process(jumped & named))
