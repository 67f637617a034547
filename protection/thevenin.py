"""Tracks the network's Thévenin equivalent from a generator's terminals, by complex recursive least squares.

After section 5 of Hosseini, Karrari and Askarian Abyaneh, "Modified Impedance-Based OOS Protection Based on On-Line
Thévenin Equivalent Estimation". The model is V = E + Z I, per unit.
"""

import math
from collections import deque

import numpy as np

from protection.blocks import Complexes

STEADY_COVARIANCE = 0.01  # a constant current cannot tell E from Z, so the known start is trusted
FRESH_COVARIANCE = 1e4  # after a change nothing is known
SETTLE_CYCLES = 1.5  # for the change to leave the DFT's window, and a breaker's last pole to open


class TheveninEstimator:
    """Starts from a known impedance, and the EMF that fits it to the first measurement."""

    def __init__(self, impedance_pu: complex, samples_per_cycle: int, memory_samples: float, change_pu: float) -> None:
        self._estimate = (0j, impedance_pu)
        self._cycle = samples_per_cycle
        self._change_pu = change_pu
        self._forgetting = math.exp(-1 / memory_samples)
        self._covariance = STEADY_COVARIANCE, 0j, STEADY_COVARIANCE
        self._earlier: deque[tuple[complex, complex]] = deque(maxlen=samples_per_cycle)
        self._since_change = math.inf

    def process(self, voltages_pu: Complexes, currents_pu: Complexes) -> tuple[Complexes, Complexes]:
        if not self._earlier:
            _, impedance_pu = self._estimate
            emf_pu = complex(voltages_pu[0] - impedance_pu * currents_pu[0])
            self._estimate = emf_pu, impedance_pu
            self._earlier.append(self._estimate)
        estimates = []
        for voltage_pu, current_pu in zip(voltages_pu.tolist(), currents_pu.tolist(), strict=True):
            # The estimate of a cycle ago has not yet been drawn toward a change that is entering the window.
            emf_pu, impedance_pu = self._earlier[0]
            self._since_change += 1
            settled = self._since_change > (SETTLE_CYCLES + 2) * self._cycle
            if settled and abs(voltage_pu - emf_pu - impedance_pu * current_pu) > self._change_pu:
                self._estimate = self._earlier[0]
                self._since_change = 0
                self._covariance = FRESH_COVARIANCE, 0j, FRESH_COVARIANCE
            if self._since_change > SETTLE_CYCLES * self._cycle:
                self._update(voltage_pu, current_pu)
            self._earlier.append(self._estimate)
            estimates.append(self._estimate)
        emfs_pu, impedances_pu = np.array(estimates).T
        return emfs_pu, impedances_pu

    def _update(self, voltage_pu: complex, current_pu: complex) -> None:
        emf_pu, impedance_pu = self._estimate
        ee, ez, zz = self._covariance  # the upper triangle of a Hermitian matrix over E and Z
        to_emf = ee + ez * current_pu.conjugate()
        to_impedance = ez.conjugate() + zz * current_pu.conjugate()
        # Forgetting with nothing new to learn would wind the covariance up, so it stops at what a fresh start has.
        ceiling = FRESH_COVARIANCE if math.isfinite(self._since_change) else STEADY_COVARIANCE
        forgetting = self._forgetting if ee + zz < 2 * ceiling else 1.0
        weight = forgetting + (to_emf + current_pu * to_impedance).real
        error_pu = (voltage_pu - emf_pu - impedance_pu * current_pu) / weight
        self._estimate = emf_pu + to_emf * error_pu, impedance_pu + to_impedance * error_pu
        self._covariance = (
            (ee - abs(to_emf) ** 2 / weight) / forgetting,
            (ez - to_emf * to_impedance.conjugate() / weight) / forgetting,
            (zz - abs(to_impedance) ** 2 / weight) / forgetting,
        )
