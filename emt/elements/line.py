"""Adds a line to a circuit in the model that suits the step."""

import cmath
from dataclasses import replace

import numpy as np

from emt.circuit import Circuit
from emt.elements.companion import Series
from emt.elements.coupled import CoupledBranch
from emt.elements.line_modes import LineModes
from emt.elements.lossy_line import LossyLine
from emt.elements.lossy_pi import Charging, LossySeries
from emt.elements.wave_line import Mode, WaveLine
from emt.phases import EARTH, Pair, Port
from emt.timing import Timing


def mode_of_pi(series_ohm: complex, shunt_s: float, frequency_hz: float) -> Mode:
    """The distributed line that behaves at nominal frequency like this pi, whose total susceptance is `shunt_s`."""
    angle = cmath.acosh(1 + series_ohm * 1j * shunt_s / 2)
    series_factor, shunt_factor = _pi_factors(angle)
    total_ohm = series_ohm / series_factor
    total_s = (shunt_s / shunt_factor).real
    omega_rad_s = 2 * cmath.pi * frequency_hz
    return Mode(max(total_ohm.real, 0.0), total_ohm.imag / omega_rad_s, total_s / omega_rad_s)


def add_line(circuit: Circuit, name: str, start: Port, end: Port, positive: Mode, zero: Mode) -> bool:
    """Adds a travelling-wave line and returns True, or a coupled pi and False if a wave crosses it within one step.

    Args:
        circuit: Where to add it.
        name: What messages call it.
        start, end: Its buses.
        positive, zero: Each sequence's `Mode`, for the line's whole length.
    """
    timing = circuit.timing
    if min(positive.travel_s, zero.travel_s) >= timing.step_s:
        circuit.add(WaveLine(name, start, end, positive, zero))
        return True
    series, shunt = _branches(positive, timing)
    zero_series, zero_shunt = _branches(zero, timing)
    circuit.add(CoupledBranch(name, start, end, series, zero_series))
    if shunt or zero_shunt:
        for port in start, end:
            earth = Pair(EARTH, EARTH, port.sign) if isinstance(port, Pair) else EARTH
            circuit.add(CoupledBranch(f"{name} (charging)", port, earth, shunt, zero_shunt))
    return False


def add_modal_line(circuit: Circuit, name: str, start: tuple[int, ...], end: tuple[int, ...], modes: LineModes) -> bool:
    """As `add_line`, for one or two circuits that may be untransposed or frequency-dependent."""
    timing = circuit.timing
    if modes.travel_s.min() >= timing.step_s:
        circuit.add(LossyLine(name, start, end, modes, timing))
        return True
    pi = _pi_of_modes(modes, timing)
    circuit.add(LossySeries(name, start, end, pi, timing))
    if pi.c_f.any():
        for nodes in start, end:
            circuit.add(Charging(f"{name} (charging)", nodes, pi.currents * pi.c_f / 2 @ pi.currents.T))
    return False


def _pi_of_modes(modes: LineModes, timing: Timing) -> LineModes:
    """Scales each mode's constants to those of its exact pi at nominal frequency."""
    omega_rad_s = timing.omega_rad_s
    chain_ohm = modes.chain_at_ohm(omega_rad_s)
    total_ohm = np.diag(modes.r_ohm) + 1j * omega_rad_s * modes.l_h + chain_ohm
    totals = [Mode(ohm.real, ohm.imag / omega_rad_s, c_f) for ohm, c_f in zip(total_ohm, modes.c_f, strict=True)]
    series_ohm, shunt_s = map(np.array, zip(*(pi_of_mode(mode, timing.frequency_hz) for mode in totals), strict=True))
    losses = np.divide(series_ohm.real, total_ohm.real, out=np.ones(len(totals)), where=total_ohm.real > 0)
    return replace(
        modes,
        r_ohm=modes.r_ohm * np.sqrt(np.outer(losses, losses)),
        l_h=(series_ohm.imag - losses * chain_ohm.imag) / omega_rad_s,
        c_f=shunt_s / omega_rad_s,
        chain_ohm=modes.chain_ohm * losses[:, None],
    )


def pi_of_mode(mode: Mode, frequency_hz: float) -> tuple[complex, float]:
    """The series impedance and total shunt susceptance of the line's exact pi at nominal frequency."""
    omega_rad_s = 2 * cmath.pi * frequency_hz
    total_ohm = complex(mode.r_ohm, omega_rad_s * mode.l_h)
    total_s = omega_rad_s * mode.c_f
    series_factor, shunt_factor = _pi_factors(cmath.sqrt(total_ohm * 1j * total_s))
    series_ohm = total_ohm * series_factor
    return complex(max(series_ohm.real, 0.0), series_ohm.imag), total_s * shunt_factor.real


def _branches(mode: Mode, timing: Timing) -> tuple[Series, Series | None]:
    series_ohm, shunt_s = pi_of_mode(mode, timing.frequency_hz)
    series = Series.of(series_ohm, timing)
    shunt = Series(c_f=shunt_s / 2 / timing.omega_rad_s) if shunt_s > 0 else None
    return series, shunt


def _pi_factors(angle: complex) -> tuple[complex, complex]:
    """The exact pi's series impedance and shunt admittance over the line's totals, for propagation `angle` = γl."""
    return (cmath.sinh(angle) / angle, cmath.tanh(angle / 2) / (angle / 2)) if angle else (1, 1)
