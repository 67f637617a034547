"""The dq0 synchronous machine: stator transients, a field winding, one d-axis and two q-axis dampers.

The rotor equations are those of Sauer and Pai, "Power System Dynamics and Stability". The stator is integrated in the
stationary frame, where it is the subtransient flux behind a constant inductance: a Norton equivalent that never
changes.

That inductance is the smaller of x''d and x''q, and the other axis's excess carries a predicted current. A prediction
lags, and a lagging inductance absorbs energy only if it is positive: about the mean of the axes, one of them would
feed every resonance of the network. See `_smoothing` and `_off_centre` for the two other conditions of stability.
"""

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq

from devices.machines.data import MachineData
from devices.machines.negative_sequence import negative_reactance_pu, rotor_ripples
from emt.device import Device
from emt.kernel import Clock, Complexes, Floats, Row, Rows, inline, step_kernel
from emt.phases import (
    PEAK_PER_LINE_RMS,
    POSITIVE_SEQUENCE,
    Bus,
    balanced,
    by_sequence,
    length,
    negative_sequence,
    positive_sequence,
    scaled,
    small_turn,
)
from emt.ports import feed_modal, modal_voltage
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

MOST_DIP = 0.5  # how far the prediction may lower an axis's reactance at half the sampling rate, as a share of x''

# Both axes obey the same equations when written in fluxes: on the q axis the transient flux is −E'd.
AXIS = np.dtype(
    [
        ("transient_drop", "f8"),  # x − x'
        ("damper_drop", "f8"),  # x' − xl
        ("damper_share", "f8"),  # (x' − x'') / (x' − xl)
        ("damper_gain", "f8"),  # (x' − x'') / (x' − xl)²
        ("transient_per_s", "f8"),  # 1 / T'o
        ("subtransient_per_s", "f8"),  # 1 / T''o
        ("excess_pu", "f8"),  # x'' less the stator's constant reactance
        ("transient_flux", "f8"),
        ("damper_flux", "f8"),
        ("subtransient_flux", "f8"),
    ],
    align=True,
)
ROW = np.dtype(
    [
        ("port", "u4"),
        ("per_volt", "f8"),  # constants are kept as the factors that they are used as, since to divide is slow
        ("base_a", "f8"),
        ("ra_pu", "f8"),
        ("new_rad", "f8"),  # the weights of a step's last and first voltage in the stator's flux: each near ω Δt / 2
        ("old_rad", "f8"),
        ("stator_gain", "f8"),  # 1 / (x'' + ra × new_rad), with x'' the smaller of the axes
        ("smoothing", "f8"),
        ("knee_pu", "f8"),
        ("saturation_gain", "f8"),
        ("q_saturation_share", "f8"),  # 0 for salient poles
        ("speed_per_s", "f8"),  # 1 / 2H
        ("d_pu", "f8"),
        ("d", AXIS),
        ("q", AXIS),
        ("field_pu", "f8"),  # inputs, which an exciter and a governor may write
        ("mechanical_pu", "f8"),
        ("stabiliser_pu", "f8"),  # a wire from its stabiliser to its exciter
        ("field_current_pu", "f8"),  # Xad Ifd, which in the steady state equals the field voltage
        ("torque_pu", "f8"),
        ("speed_pu", "f8"),
        ("angle_rad", "f8"),  # of the q axis, in the synchronous frame
        ("terminal_pu", "f8"),
        ("d_axis", "c16"),  # in the synchronous frame
        ("rotor", "c16"),  # the d axis, in the stationary frame
        ("flux_history", "c16"),
        ("norton_pu", "c16"),
        ("current_dq", "c16"),
        ("smoothed_dq", "c16"),
        ("predicted_dq", "c16"),
    ],
    align=True,
)


@inline
def _iron(m: Row) -> complex:
    """The further magnetising current that the iron takes on each axis, S(|ψ|) ψ.

    A round rotor saturates with the air gap's flux ψ''. Salient poles do so with their own, which is E'q.
    """
    if not m.saturation_gain:
        return 0j
    round_rotor = m.q_saturation_share > 0
    flux = complex(m.d.subtransient_flux, m.q.subtransient_flux) if round_rotor else complex(m.d.transient_flux, 0.0)
    flux_pu = length(flux)
    if flux_pu <= max(m.knee_pu, 0.0):
        return 0j
    saturation = m.saturation_gain * (flux_pu - m.knee_pu) ** 2 / flux_pu
    return complex(saturation * flux.real, saturation * m.q_saturation_share * flux.imag)


@inline
def _step_windings(axis: Row, current_pu: float, field_pu: float, iron_pu: float, step_s: float) -> float:
    """Steps one axis's two windings and the flux that they leave behind x''. Returns the outer one's current."""
    imbalance = axis.transient_flux - axis.damper_flux - axis.damper_drop * current_pu
    reaction = axis.transient_drop * (current_pu + axis.damper_gain * imbalance)
    winding_pu = axis.transient_flux + reaction + iron_pu
    axis.transient_flux += step_s * axis.transient_per_s * (field_pu - winding_pu)
    axis.damper_flux += step_s * axis.subtransient_per_s * imbalance
    axis.subtransient_flux = axis.transient_flux + axis.damper_share * (axis.damper_flux - axis.transient_flux)
    return winding_pu


@inline
def _predict(m: Row, ahead_per_behind: float) -> None:
    """The current at the end of the step to come, along the line through the last two smoothed values."""
    before = m.smoothed_dq
    m.smoothed_dq = m.current_dq + scaled(m.smoothing, m.predicted_dq - m.current_dq)
    m.predicted_dq = m.smoothed_dq + scaled(ahead_per_behind, m.smoothed_dq - before)


@step_kernel(ROW)
def step_machines(machines: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    """In stages, each short enough that the processor works on several machines at once."""
    ahead_s = clock.ahead_s
    ahead_per_behind = ahead_s / clock.behind_s
    for m in machines:
        terminal = scaled(m.per_volt, modal_voltage(state, m.port)[0])
        current = m.norton_pu - scaled(m.stator_gain * m.new_rad, terminal)
        emf = terminal + scaled(m.ra_pu, current)
        flux = m.flux_history + scaled(m.new_rad, emf)
        m.flux_history = flux if clock.damping else flux + scaled(m.old_rad, emf)
        m.terminal_pu = length(terminal)
        m.torque_pu = (flux.conjugate() * current).imag
        m.current_dq = current * m.rotor.conjugate()

    for m in machines:
        accelerating_pu = m.mechanical_pu / m.speed_pu - m.torque_pu - m.d_pu * (m.speed_pu - 1)
        m.speed_pu += ahead_s * m.speed_per_s * accelerating_pu
        gained_rad = ahead_s * clock.omega_rad_s * (m.speed_pu - 1)
        m.angle_rad += gained_rad
        m.d_axis = m.d_axis * small_turn(gained_rad)

    for m in machines:
        _predict(m, ahead_per_behind)
        iron = _iron(m)
        m.field_current_pu = _step_windings(m.d, m.current_dq.real, m.field_pu, iron.real, ahead_s)
        _step_windings(m.q, m.current_dq.imag, 0.0, iron.imag, ahead_s)

    for m in machines:
        behind = complex(
            m.d.subtransient_flux - m.d.excess_pu * m.predicted_dq.real,
            m.q.subtransient_flux - m.q.excess_pu * m.predicted_dq.imag,
        )
        m.rotor = clock.next_turn * m.d_axis
        m.norton_pu = scaled(m.stator_gain, behind * m.rotor - m.flux_history)
        feed_modal(state, m.port, scaled(m.base_a, m.norton_pu), 0.0)


def _smoothing(saliency: float) -> float:
    """The share of its last prediction that the smoothed current keeps. `saliency` is the excess over the smaller x''.

    A current that alternates at every step is predicted as −3 (1 − smoothing) / (1 + 3 smoothing) times itself. That
    dips the axis's reactance, which must stay positive. Up to a saliency of a sixth, no smoothing is needed.
    """
    return max(3 * saliency - MOST_DIP, 0.0) / (3 * saliency + 3 * MOST_DIP)


def _off_centre(data: MachineData, saliency: float, timing: Timing) -> float:
    """How far the stator's integration leans from the trapezoidal rule towards backward Euler.

    The rule folds all fast resonances to just under half the sampling rate. Within ω of that, the rotor sees them
    aliased, and can pump them by about ω Δt times the dip in its reactance at each step. This lean damps them by more.
    It is in proportion to the step, so the method stays of second order.
    """
    axes = data.slowed_for(timing.step_s).axes
    windings_per_s = max(((x - xp) / top_s + (xp - xpp) / topp_s) / xpp for x, xp, xpp, top_s, topp_s in axes)
    dip = min(3 * saliency, MOST_DIP) + windings_per_s * timing.step_s
    return dip * timing.omega_rad_s * timing.step_s


def _steady_rotor(data: MachineData, flux: complex, current: complex) -> tuple[complex, complex, float]:
    """The d axis, the flux behind x'' in dq, and the saturation that go with the stator's steady flux and current."""

    def placed(saturation: float) -> tuple[complex, complex]:
        xq_pu = data.xqpp_pu + (data.xq_pu - data.xqpp_pu) / (1 + saturation * data.q_saturation_share)
        d_axis = flux + xq_pu * current  # no rotor current flows on the q axis
        rotor = d_axis / abs(d_axis)
        current_dq = current / rotor
        return rotor, flux / rotor + complex(data.xdpp_pu * current_dq.real, data.xqpp_pu * current_dq.imag)

    knee_pu, gain = data.saturation()

    def saturation_at(flux_pu: float) -> float:
        return gain * max(flux_pu - knee_pu, 0.0) ** 2 / flux_pu

    most = saturation_at(abs(flux) + max(data.xdpp_pu, data.xqpp_pu) * abs(current)) + 1
    saturation = brentq(lambda guess: saturation_at(abs(placed(guess)[1])) - guess, 0, most, xtol=1e-15)
    return *placed(saturation), saturation


class SynchronousMachine(Device):
    """Starts at the given terminal voltage and output. Its star point is open: earth it with a zero-sequence branch."""

    kernel = step_machines
    on_ports = True

    def __init__(
        self, name: str, bus: Bus, data: MachineData, rated_kv: float, voltage_pu: complex, power_mva: complex
    ) -> None:
        super().__init__(name, bus)
        self.data = data
        self.voltage_pu = voltage_pu
        self.current_pu = (power_mva / data.sn_mva / voltage_pu).conjugate()
        self.base_ohm = rated_kv**2 / data.sn_mva
        self.base_v = rated_kv * 1e3 * PEAK_PER_LINE_RMS
        self.base_a = self.base_v / self.base_ohm
        self._stator_pu = min(data.xdpp_pu, data.xqpp_pu)
        self._saliency = abs(data.xdpp_pu - data.xqpp_pu) / self._stator_pu

    def _emf_per_flux(self, s: complex, timing: Timing) -> complex:
        """s / ω, as the stator's integration sees it."""
        return s / timing.omega_rad_s / (1 + _off_centre(self.data, self._saliency, timing) * s * timing.step_s / 2)

    def _impedance_pu(self, s: complex, timing: Timing) -> complex:
        return self.data.ra_pu + self._emf_per_flux(s, timing) * self._stator_pu

    def setup(self, rows: Rows, layout: Layout) -> None:
        timing = layout.timing
        data = self.data.slowed_for(timing.step_s)
        m = rows[0]
        (m["port"],) = layout.ports(self)
        m["per_volt"] = 1 / self.base_v
        m["base_a"] = self.base_a
        m["ra_pu"] = data.ra_pu
        m["speed_per_s"] = 1 / (2 * data.h_s)
        m["d_pu"] = data.d_pu
        m["new_rad"] = 1 / self._emf_per_flux(2 / timing.step_s, timing).real
        m["old_rad"] = timing.omega_rad_s * timing.step_s - m["new_rad"]
        m["stator_gain"] = 1 / (self._stator_pu + data.ra_pu * m["new_rad"])
        m["smoothing"] = _smoothing(self._saliency)
        m["knee_pu"], m["saturation_gain"] = data.saturation()
        m["q_saturation_share"] = data.q_saturation_share
        for row, axis in zip((m["d"], m["q"]), data.axes, strict=True):
            row["transient_drop"] = axis.x_pu - axis.xp_pu
            row["damper_drop"] = axis.xp_pu - data.xl_pu
            row["damper_share"] = (axis.xp_pu - axis.xpp_pu) / (axis.xp_pu - data.xl_pu)
            row["damper_gain"] = row["damper_share"] / row["damper_drop"]
            row["transient_per_s"] = 1 / axis.top_s
            row["subtransient_per_s"] = 1 / axis.topp_s
            row["excess_pu"] = axis.xpp_pu - self._stator_pu

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return balanced(1 / (self.base_ohm * self._impedance_pu(2 / timing.step_s, timing).real), 0)

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        x2_pu = negative_reactance_pu(self.data.slowed_for(timing.step_s), timing.omega_rad_s)
        negative_pu = self.data.ra_pu + self._emf_per_flux(timing.s, timing) * x2_pu
        return by_sequence(1 / self._impedance_pu(timing.s, timing), 1 / negative_pu, 0) / self.base_ohm

    def source(self, timing: Timing) -> Complexes:
        norton_pu = self.voltage_pu / self._impedance_pu(timing.s, timing) + self.current_pu
        return norton_pu * self.base_a * POSITIVE_SEQUENCE

    def start(self, rows: Rows, steady: SteadyState) -> None:
        data = self.data
        timing = steady.timing
        m = rows[0]
        terminal = positive_sequence(steady.voltages_v(self.nodes)) / self.base_v
        current = -positive_sequence(steady.currents_a(self)) / self.base_a
        emf = terminal + data.ra_pu * current
        flux = emf / self._emf_per_flux(timing.s, timing)
        m["flux_history"] = flux - m["new_rad"] * emf
        m["norton_pu"] = current + m["stator_gain"] * m["new_rad"] * terminal

        rotor, behind, saturation = _steady_rotor(data, flux, current)
        current_dq = current / rotor
        m["rotor"] = m["d_axis"] = rotor
        m["angle_rad"] = cmath.phase(terminal) + cmath.phase(1j * rotor / terminal)
        m["current_dq"] = m["smoothed_dq"] = m["predicted_dq"] = current_dq
        iron_pu = saturation * behind.real
        if data.salient_poles:
            knee_pu, gain = data.saturation()
            pole_flux_pu = behind.real + (data.xdp_pu - data.xdpp_pu) * current_dq.real
            iron_pu = math.copysign(gain * max(abs(pole_flux_pu) - knee_pu, 0.0) ** 2, pole_flux_pu)
        m["field_pu"] = m["field_current_pu"] = behind.real + iron_pu + (data.xd_pu - data.xdpp_pu) * current_dq.real
        for axis, flux_pu, current_pu in (m["d"], behind.real, current_dq.real), (m["q"], behind.imag, current_dq.imag):
            axis["subtransient_flux"] = flux_pu
            axis["transient_flux"] = flux_pu + axis["damper_share"] * axis["damper_drop"] * current_pu
            axis["damper_flux"] = axis["transient_flux"] - axis["damper_drop"] * current_pu
        m["speed_pu"] = 1.0
        m["terminal_pu"] = abs(terminal)
        m["mechanical_pu"] = m["torque_pu"] = (flux.conjugate() * current).imag
        self._add_negative_sequence(m, steady, flux, current)

    def _add_negative_sequence(self, m: Row, steady: SteadyState, flux: complex, current: complex) -> None:
        """To a balanced start with this flux and current. A salient rotor's third harmonic is left to build up."""
        data = self.data.slowed_for(steady.timing.step_s)
        omega_rad_s = steady.timing.omega_rad_s
        # As space vectors at t = 0, which turn backwards.
        back_terminal = negative_sequence(steady.voltages_v(self.nodes)).conjugate() / self.base_v
        back_current = -negative_sequence(steady.currents_a(self)).conjugate() / self.base_a
        back_dq = back_current / m["rotor"]
        fluxes = []
        phasors = back_dq.conjugate(), 1j * back_dq.conjugate()  # of its d and q parts
        for row, axis, ripple, phasor in zip(
            (m["d"], m["q"]), data.axes, rotor_ripples(data, omega_rad_s), phasors, strict=True
        ):
            row["transient_flux"] += (ripple.transient_flux * phasor).real
            row["damper_flux"] += (ripple.damper_flux * phasor).real
            row["subtransient_flux"] += (ripple.subtransient_flux * phasor).real
            fluxes.append(((ripple.subtransient_flux - axis.xpp_pu) * phasor).real)
        m["flux_history"] += complex(*fluxes) * m["rotor"] - m["new_rad"] * (back_terminal + data.ra_pu * back_current)
        m["norton_pu"] += back_current + m["stator_gain"] * m["new_rad"] * back_terminal
        turn_dq = steady.timing.z**2  # how much further on it was a step ago
        m["current_dq"] += back_dq * turn_dq
        m["smoothed_dq"] += back_dq * turn_dq
        m["predicted_dq"] += back_dq

        back_flux = -negative_reactance_pu(data, omega_rad_s).conjugate() * back_current
        m["mechanical_pu"] += (back_flux.conjugate() * back_current).imag
        pulsation = back_flux.conjugate() * current - flux.conjugate() * back_current
        m["speed_pu"] -= (pulsation / (2j * omega_rad_s)).imag / (2 * data.h_s)
        m["terminal_pu"] += abs(back_terminal) ** 2 / (4 * m["terminal_pu"])  # the mean of its ripple
