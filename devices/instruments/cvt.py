"""A capacitor voltage transformer, from its linear equivalent circuit.

The divider's capacitance, the tuning reactor and its resistance are in series with the step-down transformer, which
feeds the burden and a ferroresonance suppressor. The values are assumed, not those of any product.
"""

from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.polynomial import Polynomial

from devices.instruments.filters import AnalogFilter

Suppression = Literal["active", "passive"]

REACTOR_QUALITY = 20.0
STEP_DOWN = 200.0  # 13.3 kV to 66.4 V
BURDEN_OHM = 44.1  # 100 VA
PASSIVE_OHM = 200.0  # a suppressor whose saturable branch is not conducting
ACTIVE_OHM, ACTIVE_F = 40.0, 9.6e-6  # a resistor behind a tank tuned to nominal frequency


@lru_cache
def cvt_filter(suppression: Suppression, capacitance_f: float, omega_rad_s: float) -> AnalogFilter:
    """Secondary over primary voltage, at nominal ratio. `capacitance_f` is C1 + C2."""
    p = Polynomial([0, 1])  # s/ω, which keeps the coefficients near 1
    tuned_ohm = 1 / (omega_rad_s * capacitance_f) / STEP_DOWN**2
    series_times_p = tuned_ohm * (p**2 + p / REACTOR_QUALITY + 1)
    if suppression == "active":
        tank = p**2 + 1
        top = tank
        bottom = ACTIVE_OHM * tank + p / (omega_rad_s * ACTIVE_F)
    else:
        top = p**0
        bottom = PASSIVE_OHM * p**0
    # The suppressor's admittance is top/bottom, and the ratio is 1 / (1 + series × total admittance).
    numerator = p * bottom
    denominator = numerator + series_times_p * (top + bottom / BURDEN_OHM)
    gain = numerator.coef[-1] / denominator.coef[-1] * omega_rad_s
    zeros, poles = (np.asarray(part.roots(), complex) * omega_rad_s for part in (numerator, denominator))
    return tuple(zeros), tuple(poles), float(gain)
