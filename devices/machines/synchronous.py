"""The dq0 synchronous machine: stator transients, a field winding, one d-axis and two q-axis dampers.

The rotor equations are those of Sauer and Pai, "Power System Dynamics and Stability". The stator is integrated in the
stationary frame, where it is the subtransient flux behind a constant inductance: a Norton equivalent that never
changes.
"""

import cmath
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emt.device import Device
from emt.kernel import Clock, Complexes, Floats, Row, Rows, inline, step_kernel
from emt.phases import (
    PEAK_PER_LINE_RMS,
    POSITIVE_SEQUENCE,
    Bus,
    balanced,
    inject,
    length,
    nodes_of,
    positive_sequence,
    scaled,
    space_vector,
    unit,
)
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

# The step predicts the current that flows in the difference between the axes, which is stable up to a ratio of 2.
MAX_SUBTRANSIENT_RATIO = 1.8


@dataclass(frozen=True)
class MachineData:
    """Per unit on `sn_mva`. A trailing p marks a transient quantity, and pp a subtransient one."""

    sn_mva: float
    h_s: float
    d_pu: float
    ra_pu: float
    xl_pu: float
    xd_pu: float
    xq_pu: float
    xdp_pu: float
    xqp_pu: float
    xdpp_pu: float
    xqpp_pu: float
    tdop_s: float
    tqop_s: float
    tdopp_s: float
    tqopp_s: float

    def __post_init__(self) -> None:
        for name in "sn_mva", "h_s", "xl_pu", "tdop_s", "tqop_s", "tdopp_s", "tqopp_s":
            if not getattr(self, name) > 0:
                raise ValueError(f"{name} must be positive")
        if self.xd_pu > 20:
            raise ValueError("xd_pu is above 20: reactances are per unit on sn_mva, not per cent")
        if self.ra_pu < 0:
            raise ValueError("ra_pu must not be negative")
        for axis in "dq":
            x, xp, xpp = (getattr(self, f"x{axis}{primes}_pu") for primes in ("", "p", "pp"))
            if not x >= xp >= xpp > self.xl_pu:
                raise ValueError(f"the reactances must fall as x{axis}_pu ≥ x{axis}p_pu ≥ x{axis}pp_pu > xl_pu")
        if not 1 / MAX_SUBTRANSIENT_RATIO <= self.xqpp_pu / self.xdpp_pu <= MAX_SUBTRANSIENT_RATIO:
            raise ValueError(f"xdpp_pu and xqpp_pu must be within a factor of {MAX_SUBTRANSIENT_RATIO}")

    def classical(self) -> "MachineData":
        """A constant flux behind x'd on both axes."""
        return replace(self, **dict.fromkeys(("xd_pu", "xq_pu", "xqp_pu", "xdpp_pu", "xqpp_pu"), self.xdp_pu))


# Both axes obey the same equations when written in fluxes: on the q axis the transient flux is −E'd.
AXIS = np.dtype(
    [
        ("transient_drop", "f8"),  # x − x'
        ("damper_drop", "f8"),  # x' − xl
        ("damper_share", "f8"),  # (x' − x'') / (x' − xl)
        ("transient_s", "f8"),
        ("subtransient_s", "f8"),
        ("transient_flux", "f8"),
        ("damper_flux", "f8"),
    ],
    align=True,
)
ROW = np.dtype(
    [
        ("bus", "u4", 3),
        ("base_v", "f8"),
        ("base_a", "f8"),
        ("ra_pu", "f8"),
        ("half_step_rad", "f8"),  # ω Δt / 2
        ("stator_gain", "f8"),  # 1 / (x'' + ra ω Δt / 2), with x'' the mean of the axes
        ("saliency_pu", "f8"),  # (x''d − x''q) / 2
        ("h_s", "f8"),
        ("d_pu", "f8"),
        ("d", AXIS),
        ("q", AXIS),
        ("field_pu", "f8"),  # inputs, which an exciter and a governor may write
        ("mechanical_pu", "f8"),
        ("speed_pu", "f8"),
        ("angle_rad", "f8"),  # of the q axis, in the synchronous frame
        ("terminal_pu", "f8"),
        ("rotor", "c16"),  # the d axis, in the stationary frame
        ("flux_history", "c16"),
        ("norton_pu", "c16"),
        ("current_dq", "c16"),
    ],
    align=True,
)


@inline
def _subtransient_flux(axis: Row, current_pu: float, field_pu: float, step_s: float) -> float:
    """Steps one axis's two windings, and returns the flux that they leave behind x''."""
    imbalance = axis.transient_flux - axis.damper_flux - axis.damper_drop * current_pu
    reaction = axis.transient_drop * (current_pu + axis.damper_share / axis.damper_drop * imbalance)
    axis.transient_flux += step_s / axis.transient_s * (field_pu - axis.transient_flux - reaction)
    axis.damper_flux += step_s / axis.subtransient_s * imbalance
    return axis.transient_flux + axis.damper_share * (axis.damper_flux - axis.transient_flux)


@step_kernel(ROW)
def step_machines(machines: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    for m in machines:
        bus = nodes_of(m.bus)
        terminal = scaled(1 / m.base_v, space_vector(v, bus))
        current = m.norton_pu - scaled(m.stator_gain * m.half_step_rad, terminal)
        flux_gain = scaled(m.half_step_rad, terminal + scaled(m.ra_pu, current))
        flux = m.flux_history + flux_gain
        m.flux_history = flux if clock.damping else flux + flux_gain
        m.terminal_pu = length(terminal)

        torque = (flux.conjugate() * current).imag
        m.speed_pu += clock.ahead_s / (2 * m.h_s) * (m.mechanical_pu / m.speed_pu - torque - m.d_pu * (m.speed_pu - 1))
        m.angle_rad += clock.ahead_s * clock.omega_rad_s * (m.speed_pu - 1)

        current_dq = current * m.rotor.conjugate()
        predicted_dq = current_dq if clock.damping else current_dq + (current_dq - m.current_dq)
        m.current_dq = current_dq
        behind = complex(
            _subtransient_flux(m.d, current_dq.real, m.field_pu, clock.ahead_s) - m.saliency_pu * predicted_dq.real,
            _subtransient_flux(m.q, current_dq.imag, 0.0, clock.ahead_s) + m.saliency_pu * predicted_dq.imag,
        )
        m.rotor = clock.next_turn * unit(m.angle_rad - math.pi / 2)
        m.norton_pu = scaled(m.stator_gain, behind * m.rotor - m.flux_history)
        inject(injected, bus, scaled(m.base_a, m.norton_pu), 0.0)


class SynchronousMachine(Device):
    """Starts at the given terminal voltage and output. Its star point is open: earth it with a zero-sequence branch."""

    kernel = step_machines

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

    def _impedance_pu(self, s: complex, timing: Timing) -> complex:
        return self.data.ra_pu + s / timing.omega_rad_s * (self.data.xdpp_pu + self.data.xqpp_pu) / 2

    def setup(self, rows: Rows, layout: Layout) -> None:
        data = self.data
        timing = layout.timing
        m = rows[0]
        m["bus"] = self.nodes
        m["base_v"] = self.base_v
        m["base_a"] = self.base_a
        m["ra_pu"] = data.ra_pu
        m["h_s"] = data.h_s
        m["d_pu"] = data.d_pu
        m["half_step_rad"] = timing.omega_rad_s * timing.step_s / 2
        m["stator_gain"] = 1 / (m["half_step_rad"] * self._impedance_pu(2 / timing.step_s, timing).real)
        m["saliency_pu"] = (data.xdpp_pu - data.xqpp_pu) / 2
        for axis, x, xp, xpp, transient_s, subtransient_s in (
            (m["d"], data.xd_pu, data.xdp_pu, data.xdpp_pu, data.tdop_s, data.tdopp_s),
            (m["q"], data.xq_pu, data.xqp_pu, data.xqpp_pu, data.tqop_s, data.tqopp_s),
        ):
            axis["transient_drop"] = x - xp
            axis["damper_drop"] = xp - data.xl_pu
            axis["damper_share"] = (xp - xpp) / (xp - data.xl_pu)
            axis["transient_s"] = transient_s
            axis["subtransient_s"] = subtransient_s

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return balanced(1 / (self.base_ohm * self._impedance_pu(2 / timing.step_s, timing).real), 0)

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        return balanced(1 / (self.base_ohm * self._impedance_pu(timing.s, timing)), 0)

    def source(self, timing: Timing) -> Complexes:
        norton_pu = self.voltage_pu / self._impedance_pu(timing.s, timing) + self.current_pu
        return norton_pu * self.base_a * POSITIVE_SEQUENCE

    def start(self, rows: Rows, steady: SteadyState) -> None:
        data = self.data
        timing = steady.timing
        m = rows[0]
        terminal = positive_sequence(steady.voltages_v(self.nodes)) / self.base_v
        current = -positive_sequence(steady.currents_a(self)) / self.base_a
        flux = (terminal + data.ra_pu * current) * timing.omega_rad_s / timing.s
        m["flux_history"] = flux - m["half_step_rad"] * (terminal + data.ra_pu * current)
        m["norton_pu"] = current + m["stator_gain"] * m["half_step_rad"] * terminal

        d_axis = flux + data.xq_pu * current  # no rotor current flows on the q axis
        m["rotor"] = d_axis / abs(d_axis)
        m["angle_rad"] = cmath.phase(terminal) + cmath.phase(1j * d_axis / terminal)
        m["current_dq"] = current_dq = current / m["rotor"]
        m["field_pu"] = (flux / m["rotor"]).real + data.xd_pu * current_dq.real
        for axis, field_pu, current_pu in (m["d"], m["field_pu"], current_dq.real), (m["q"], 0.0, current_dq.imag):
            axis["transient_flux"] = field_pu - axis["transient_drop"] * current_pu
            axis["damper_flux"] = axis["transient_flux"] - axis["damper_drop"] * current_pu
        m["speed_pu"] = 1.0
        m["terminal_pu"] = abs(terminal)
        m["mechanical_pu"] = (flux.conjugate() * current).imag
