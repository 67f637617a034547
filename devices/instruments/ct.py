"""A saturating current transformer, on the model of the IEEE PSRC's CT saturation calculator."""

import math
from dataclasses import dataclass

import numpy as np

from emt.kernel import Complexes, Floats, Rows, compiled, inline
from emt.timing import Timing

SATURATION_RMS_A = 10.0  # the exciting current that defines the saturation voltage
NEGLIGIBLE_A = 1e-12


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
def _flux(target: float, weight: float, exponent: int) -> float:
    """Solves x + weight·x^exponent = target ≥ 0. From above, Newton's method cannot overshoot."""
    flux = target if target < 1 else min(target, (target / weight) ** (1 / exponent))
    for _ in range(50):
        power = weight * flux ** (exponent - 1)
        correction = (flux + power * flux - target) / (1 + exponent * power)
        flux -= correction
        if correction < 1e-9:
            break
    return flux


@compiled
def _transform(cores: Rows, primary_a: Floats, measured_a: Floats) -> None:
    for n in range(len(primary_a)):
        for phase in range(len(cores)):
            core = cores[phase]
            burden = core.r_per_a + core.l_per_a
            ideal_a = primary_a[n, phase] / core.turns
            target = core.history + burden * ideal_a
            secondary_a = ideal_a
            if abs(target) > core.idle_flux:
                flux = _flux(abs(target), burden * core.exciting_a, core.exponent)
                secondary_a -= math.copysign(core.exciting_a * flux**core.exponent, target)
            core.history += 2 * core.r_per_a * secondary_a
            measured_a[n, phase] = secondary_a * core.turns


class CurrentTransformer:
    """One core a phase, in the steady state of `phasors_a` at its first sample. Its output is in primary amperes."""

    def __init__(self, data: CtData, timing: Timing, phasors_a: Complexes) -> None:
        base_wb = math.sqrt(2) * data.saturation_v / timing.omega_rad_s
        rms_of_sine_power = math.sqrt(math.comb(2 * data.exponent, data.exponent) / 4**data.exponent)
        cores = self._cores = np.zeros(len(phasors_a), CORE)
        cores["turns"] = data.turns
        cores["exponent"] = data.exponent
        cores["exciting_a"] = SATURATION_RMS_A / rms_of_sine_power
        cores["idle_flux"] = (NEGLIGIBLE_A / cores["exciting_a"]) ** (1 / data.exponent)
        cores["r_per_a"] = data.burden_ohm.real * timing.step_s / 2 / base_wb
        cores["l_per_a"] = data.burden_ohm.imag / timing.omega_rad_s / base_wb
        resistive_flux = data.burden_ohm.real / timing.s / base_wb
        cores["history"] = data.remanence_pu + (phasors_a / data.turns * (resistive_flux - cores["r_per_a"])).real

    def process(self, primary_a: Floats) -> Floats:
        measured_a = np.empty(primary_a.shape)
        _transform(self._cores, np.ascontiguousarray(primary_a), measured_a)
        return measured_a
