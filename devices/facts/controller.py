"""The UPFC's control, after Zhou's figures 3 and 4.

Shunt: V_ref → I_q → α, at a fixed dead angle, so that the DC voltage sets the converter's magnitude.
Series: P and Q → V_q and V_d → magnitude and angle → dead angle.
Quantities are per unit on the UPFC's rating and the line's nominal voltage.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from devices.blocks import PI, clamp, regulate
from devices.facts.converters import Converters
from emt.device import Device, Signal
from emt.kernel import Clock, Floats, Row, Rows, inline, step_kernel
from emt.phases import length, positive_sequence, scaled, space_vector, unit
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

PLL_RANGE_HZ = 15.0
PLL_FLOOR_PU = 0.2  # below this voltage the PLL's gain falls with it, and it coasts
ALPHA_LIMIT_DEG = 30.0
CURRENT_LIMIT_PU = 1.0
# Gains left open are set from the network's impedance, to give the outer loops these figures.
OUTER_CROSSOVER_RAD_S = 25.0
OUTER_PROPORTIONAL_GAIN = 0.1


@dataclass(frozen=True)
class Gains:
    pll_kp_per_s: float
    pll_ki_per_s2: float
    current_kp_deg: float  # α for each per unit of error in I_q
    current_ki_deg_per_s: float
    voltage_kp_pu: float | None  # I_q for each per unit of error in V
    voltage_ki_per_s: float | None
    power_kp_pu: float | None  # series voltage for each per unit of error in P or Q
    power_ki_per_s: float | None


MEANS = 7  # the d and q parts of bus voltage, line voltage and line current, and the DC voltage
# Where the converters' fields lie in the state. A complex field takes two slots.
WIRES = {
    "shunt_current": "shunt.current_a",
    "line_current": "series.current_a",
    "dc_voltage": "dc_v",
    "shunt_angle": "shunt.angle_rad",
    "series_angle": "series.angle_rad",
    "dead_angle": "series.dead_angle_rad",
}
OUTPUTS = ("p_mw", "q_mvar", "v_pu", "iq_pu", "series_pu")
ROW = np.dtype(
    [
        ("bus", "u4", 3),
        ("line", "u4", 3),
        *((wire, "u4") for wire in WIRES),
        ("ring", "i8"),  # where the last cycle's measurements lie in the state
        ("cycle_steps", "i8"),
        ("means", "f8", MEANS),
        ("base_v", "f8"),
        ("base_a", "f8"),
        ("rating_mva", "f8"),
        ("series_pu_per_dc_v", "f8"),
        ("series_limit_pu", "f8"),
        ("v_ref_pu", "f8"),
        ("power_ref_mva", "c16"),
        ("pll", PI),
        ("pll_rad", "f8"),  # in the synchronous frame
        ("voltage", PI),
        ("current", PI),
        ("power_kp", "f8"),
        ("power_ki_per_s", "f8"),
        ("power_integral", "c16"),
        *((output, "f8") for output in OUTPUTS),
    ],
    align=True,
)


@inline
def _within(vector: complex, limit: float) -> complex:
    size = length(vector)
    return scaled(limit / size, vector) if size > limit else vector


@inline
def _average(c: Row, latest: tuple[float, ...], clock: Clock, state: Floats) -> None:
    """One-cycle means in the PLL's frame: positive sequence, free of negative sequence and DC offset."""
    oldest = c.ring + MEANS * (clock.step % c.cycle_steps)
    for k in range(MEANS):
        c.means[k] += (latest[k] - state[oldest + k]) / c.cycle_steps
        state[oldest + k] = latest[k]


@inline
def _limited(series: complex, limit_pu: float, current: complex, power_limit_pu: float) -> complex:
    """A series voltage within its limit, and exchanging no more real power than the shunt converter can make good."""
    series = _within(series, limit_pu)
    power_pu = (series * current.conjugate()).real
    excess_pu = power_pu - clamp(power_pu, -power_limit_pu, power_limit_pu)
    return series - scaled(excess_pu / length(current) ** 2, current) if excess_pu else series


@inline
def _control_series(c: Row, current: complex, dc_v: float, clock: Clock, state: Floats) -> None:
    # In an inductive line V_d moves Q, and V_q moves P.
    error = scaled(1 / c.rating_mva, complex(c.power_ref_mva.imag - c.q_mvar, c.power_ref_mva.real - c.p_mw))
    # The mean DC voltage, not the present one: following its ripple would undamp the DC link.
    available_pu = c.series_pu_per_dc_v * max(dc_v, 1.0)
    limit_pu, power_limit_pu = min(c.series_limit_pu, available_pu), CURRENT_LIMIT_PU * c.v_pu
    integral = c.power_integral + scaled(c.power_ki_per_s * clock.ahead_s, error)
    c.power_integral = _limited(integral, limit_pu, current, power_limit_pu)
    wanted = _limited(c.power_integral + scaled(c.power_kp, error), limit_pu, current, power_limit_pu)
    c.series_pu = length(wanted)
    state[c.series_angle] = c.pll_rad + math.atan2(wanted.imag, wanted.real)
    state[c.dead_angle] = math.acos(min(c.series_pu / available_pu, 1.0))


@step_kernel(ROW)
def step_controllers(controllers: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for c in controllers:
        to_dq = (clock.turn * unit(c.pll_rad)).conjugate()
        bus = scaled(1 / c.base_v, space_vector(state, c.bus) * to_dq)
        if not clock.midway:
            line = scaled(1 / c.base_v, space_vector(state, c.line) * to_dq)
            flow = scaled(1 / c.base_a, complex(state[c.line_current], state[c.line_current + 1]) * to_dq)
            latest = bus.real, bus.imag, line.real, line.imag, flow.real, flow.imag, state[c.dc_voltage]
            _average(c, latest, clock, state)
        bus_d, bus_q, line_d, line_q, flow_d, flow_q, dc_v = c.means
        power = scaled(c.rating_mva, complex(line_d, line_q) * complex(flow_d, -flow_q))
        c.p_mw, c.q_mvar, c.v_pu = power.real, power.imag, length(complex(bus_d, bus_q))
        c.iq_pu = -(complex(state[c.shunt_current], state[c.shunt_current + 1]) * to_dq).imag / c.base_a

        c.pll_rad += clock.ahead_s * regulate(c.pll, bus.imag / max(length(bus), PLL_FLOOR_PU), clock.ahead_s)
        iq_ref_pu = regulate(c.voltage, c.v_ref_pu - c.v_pu, clock.ahead_s)
        # Lagging the bus charges the capacitor, which raises the converter's voltage and so I_q.
        state[c.shunt_angle] = c.pll_rad + regulate(c.current, c.iq_pu - iq_ref_pu, clock.ahead_s)
        _control_series(c, complex(flow_d, flow_q), dc_v, clock, state)


class Controller(Device):
    """Holds the bus at `v_ref_pu`, and the flow into the line beyond the series transformer at `power_ref_mva`."""

    kernel = step_controllers

    def __init__(
        self, name: str, converters: Converters, gains: Gains, v_ref_pu: float, power_ref_mva: complex
    ) -> None:
        super().__init__(name)
        self.converters, self.gains = converters, gains
        self.v_ref_pu, self.power_ref_mva = v_ref_pu, power_ref_mva

    def scratch_size(self, timing: Timing) -> int:
        return MEANS * round(1 / (timing.frequency_hz * timing.step_s))

    def setup(self, rows: Rows, layout: Layout) -> None:
        c, ratings = rows[0], self.converters.ratings
        c["bus"], c["line"] = self.converters.bus, self.converters.line
        for wire, field in WIRES.items():
            c[wire] = layout.slot(Signal(self.converters, field))
        c["ring"], c["cycle_steps"] = layout.scratch(self).start, self.scratch_size(layout.timing) // MEANS
        c["base_v"], c["base_a"], c["rating_mva"] = (
            ratings.base_v,
            ratings.base_v / ratings.base_ohm,
            ratings.rating_mva,
        )
        c["series_limit_pu"] = self.converters.has_series * ratings.series_kv / ratings.line_kv
        c["v_ref_pu"], c["power_ref_mva"] = self.v_ref_pu, self.power_ref_mva

    def start(self, rows: Rows, steady: SteadyState) -> None:
        c, converters, u = rows[0], self.converters, steady.rows(self.converters)[0]
        bus_v, line_v = (positive_sequence(steady.voltages_v(nodes)) for nodes in (converters.bus, converters.line))
        c["pll_rad"], to_dq = cmath.phase(bus_v), abs(bus_v) / bus_v
        measured = np.array([bus_v / c["base_v"], line_v / c["base_v"], u["series"]["current_a"] / c["base_a"]]) * to_dq
        c["means"] = [*measured.view(float), u["dc_v"]]
        steady.scratch(self).reshape(-1, MEANS)[:] = c["means"]
        c["series_pu_per_dc_v"] = u["series"]["ac_per_dc"] / c["base_v"]
        c["power_integral"] = u["series"]["emf_v"] * to_dq / c["base_v"]

        gains = self.gains_in(steady)
        iq_pu = -(u["shunt"]["current_a"] * to_dq).imag / c["base_a"]
        alpha_rad = cmath.phase(u["shunt"]["emf_v"] * to_dq)
        c["pll"] = gains.pll_kp_per_s, gains.pll_ki_per_s2, 2 * math.pi * PLL_RANGE_HZ, 0.0
        c["voltage"] = gains.voltage_kp_pu, gains.voltage_ki_per_s, CURRENT_LIMIT_PU, iq_pu
        c["current"] = *np.radians([gains.current_kp_deg, gains.current_ki_deg_per_s, ALPHA_LIMIT_DEG]), alpha_rad
        c["power_kp"], c["power_ki_per_s"] = gains.power_kp_pu, gains.power_ki_per_s

    def gains_in(self, steady: SteadyState) -> Gains:
        """Its gains, those left open being set for this network, to three figures."""
        converters, ratings = self.converters, self.converters.ratings
        grid_pu = abs(1 / (1 / steady.impedance_ohm(converters.bus) - 1 / ratings.shunt_ohm)) / ratings.base_ohm
        loop_pu = 0.0  # the impedance that the series converter drives its current round
        if converters.has_series:
            outside_ohm = 1 / (1 / steady.impedance_ohm(converters.bus, converters.line) - 1 / ratings.series_ohm)
            loop_pu = abs(outside_ohm + ratings.series_ohm) / ratings.base_ohm
        derived = {
            "voltage_kp_pu": OUTER_PROPORTIONAL_GAIN / grid_pu,
            "voltage_ki_per_s": OUTER_CROSSOVER_RAD_S / grid_pu,
            "power_kp_pu": OUTER_PROPORTIONAL_GAIN * loop_pu,
            "power_ki_per_s": OUTER_CROSSOVER_RAD_S * loop_pu,
        }
        given = vars(self.gains).items()
        return Gains(**{key: float(f"{derived[key]:.3g}") if gain is None else gain for key, gain in given})
