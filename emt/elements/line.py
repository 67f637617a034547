"""Adds a line to a circuit in the model that suits the step."""

import cmath

from emt.circuit import Circuit
from emt.elements.companion import Series
from emt.elements.coupled import CoupledBranch
from emt.elements.wave_line import Mode, WaveLine
from emt.phases import EARTH, Bus
from emt.timing import Timing


def mode_of_pi(series_ohm: complex, shunt_s: float, timing: Timing) -> Mode:
    """The distributed line that behaves at nominal frequency like this pi, whose total susceptance is `shunt_s`."""
    angle = cmath.acosh(1 + series_ohm * 1j * shunt_s / 2)
    series_factor, shunt_factor = _pi_factors(angle)
    total_ohm, total_s = series_ohm / series_factor, (shunt_s / shunt_factor).real
    return Mode(max(total_ohm.real, 0.0), total_ohm.imag / timing.omega_rad_s, total_s / timing.omega_rad_s)


def add_line(circuit: Circuit, name: str, start: Bus, end: Bus, positive: Mode, zero: Mode) -> bool:
    """Adds a travelling-wave line and returns True, or a coupled pi if a wave crosses it within one step."""
    timing = circuit.timing
    if min(positive.travel_s, zero.travel_s) >= timing.step_s:
        circuit.add(WaveLine(name, start, end, positive, zero))
        return True
    (series, shunt), (zero_series, zero_shunt) = _pi(positive, timing), _pi(zero, timing)
    circuit.add(CoupledBranch(name, start, end, series, zero_series))
    if shunt or zero_shunt:
        for bus in start, end:
            circuit.add(CoupledBranch(f"{name} (charging)", bus, EARTH, shunt, zero_shunt))
    return False


def _pi(mode: Mode, timing: Timing) -> tuple[Series, Series | None]:
    total_ohm = complex(mode.r_ohm, timing.omega_rad_s * mode.l_h)
    series_factor, shunt_factor = _pi_factors(cmath.sqrt(total_ohm * 1j * timing.omega_rad_s * mode.c_f))
    series_ohm = total_ohm * series_factor
    series = Series.of(complex(max(series_ohm.real, 0.0), series_ohm.imag), timing)
    return series, Series(c_f=mode.c_f * shunt_factor.real / 2) if mode.c_f > 0 else None


def _pi_factors(angle: complex) -> tuple[complex, complex]:
    """The exact pi's series impedance and shunt admittance over the line's totals, for propagation `angle` = γl."""
    return (cmath.sinh(angle) / angle, cmath.tanh(angle / 2) / (angle / 2)) if angle else (1, 1)
