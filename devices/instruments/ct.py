"""A saturating current transformer, on the model of the IEEE PSRC's CT saturation calculator."""

import math
from dataclasses import dataclass

import numpy as np

from emt.kernel import Complexes, Floats, Row, Rows, compiled, inline
from emt.timing import Timing

SATURATION_RMS_A = 10.0  # the exciting current that defines the saturation voltage
NEGLIGIBLE_A = 1e-9
SETTLED = 1e-9  # of the saturation flux


@dataclass(frozen=True)
class CtData:
    turns: float
    saturation_v: float  # RMS secondary voltage that draws 10 A
    burden_ohm: complex  # winding, leads and relay
    exponent: int = 22  # of the magnetising curve
    remanence_pu: float = 0.0  # of the saturation flux


# Flux is per unit of its peak at the saturation voltage, and currents are secondary.
CORE = np.dtype(
    [
        ("turns", "f8"),
        ("per_turn", "f8"),
        ("exponent", "i8"),
        ("exciting_a", "f8"),  # at unit flux
        ("idle_flux", "f8"),  # below it the exciting current is negligible
        ("r_per_a", "f8"),  # flux that an ampere adds through the burden's resistance in half a step
        ("l_per_a", "f8"),  # flux that an ampere links in the burden's inductance
        ("history", "f8"),
    ],
    align=True,
)


@inline
def _power(base: float, exponent: int) -> float:
    """By squaring, without the guards that numba's own has."""
    result = 1.0
    while exponent > 0:
        if exponent & 1:
            result *= base
        base *= base
        exponent >>= 1
    return result


@inline
def _exciting_pu(target: float, weight: float, exponent: int) -> float:
    """x^exponent, where x + weight·x^exponent = target ≥ 0. From above, Newton's method cannot overshoot."""
    flux = target if target < 1 else min(target, (target / weight) ** (1 / exponent))
    for _ in range(50):
        per_flux = _power(flux, exponent - 1)
        excess = flux + weight * per_flux * flux - target
        if excess < SETTLED:
            break
        flux -= excess / (1 + exponent * weight * per_flux)
    return per_flux * flux


@inline
def transformed_a(core: Row, primary_a: float) -> float:
    """One step, from the primary current to the measured one."""
    burden = core.r_per_a + core.l_per_a
    secondary_a = primary_a * core.per_turn
    target = core.history + burden * secondary_a
    if abs(target) > core.idle_flux:
        exciting_pu = _exciting_pu(abs(target), burden * core.exciting_a, core.exponent)
        secondary_a -= math.copysign(core.exciting_a * exciting_pu, target)
        primary_a = secondary_a * core.turns
    core.history += 2 * core.r_per_a * secondary_a
    return primary_a


@compiled
def _transform(cores: Rows, currents_a: Floats) -> None:
    """In place, by (step, phase)."""
    for n in range(len(currents_a)):
        for phase in range(len(cores)):
            currents_a[n, phase] = transformed_a(cores[phase], currents_a[n, phase])


class CurrentTransformer:
    """One core a phase, in the steady state of `phasors_a` at its first sample. Its output is in primary amperes."""

    def __init__(self, data: CtData, timing: Timing, phasors_a: Complexes) -> None:
        base_wb = math.sqrt(2) * data.saturation_v / timing.omega_rad_s
        rms_of_sine_power = math.sqrt(math.comb(2 * data.exponent, data.exponent) / 4**data.exponent)
        cores = self.cores = np.zeros(len(phasors_a), CORE)
        cores["turns"] = data.turns
        cores["per_turn"] = 1 / data.turns
        cores["exponent"] = data.exponent
        cores["exciting_a"] = SATURATION_RMS_A / rms_of_sine_power
        cores["idle_flux"] = (NEGLIGIBLE_A / cores["exciting_a"]) ** (1 / data.exponent)
        cores["r_per_a"] = data.burden_ohm.real * timing.step_s / 2 / base_wb
        cores["l_per_a"] = data.burden_ohm.imag / timing.omega_rad_s / base_wb
        resistive_flux = data.burden_ohm.real / timing.s / base_wb
        cores["history"] = data.remanence_pu + (phasors_a / data.turns * (resistive_flux - cores["r_per_a"])).real

    def process(self, primary_a: Floats) -> Floats:
        """By (step, phase), when it is used alone."""
        measured_a = np.array(primary_a, float, order="C")
        _transform(self.cores, measured_a)
        return measured_a
