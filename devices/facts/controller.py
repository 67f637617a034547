"""The UPFC's control loops, after Zhou's figures 3 and 4. devices/facts/linear.py holds the same equations.

Shunt: V_ref → I_q → α, at a fixed dead angle, so that the DC voltage sets the converter's magnitude.
Series: P and Q → V_q and V_d. Alone, it holds P with a voltage across the line current and V_dc with one along it.
Quantities are per unit on the UPFC's rating and the line's nominal voltage.
"""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from devices.blocks import PI, clamp, regulate
from devices.facts.converters import Converters
from devices.facts.sensors import SENSORS, measure, ring_size, setup_sensors, start_sensors
from emt.device import Device, Order
from emt.kernel import Clock, Floats, Row, Rows, inline, step_kernel
from emt.phases import length, scaled, unit
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

# Gains left open are set from the network's impedance, to give the outer loops these gains.
LOOP_GAINS = {"voltage_kp_pu": 0.5, "voltage_ki_per_s": 60.0, "power_kp_pu": 0.1, "power_ki_per_s": 35.0}
STIFFEST_PU = 0.005  # a stiffer bus cannot be moved, and would ask for gains without bound
SSSC_FLOOR_PU = 0.05  # a smaller line current is too weak to carry power to the DC link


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
    dc_kp_pu: float  # an SSSC's charging power for each per unit of error in V_dc
    dc_ki_per_s: float
    droop_pu: float


@dataclass(frozen=True)
class Limits:
    pll_range_hz: float
    alpha_limit_deg: float
    current_limit_pu: float
    series_limit_pu: float


MEASURED = "t_s", "step_s", "v_pu", "iq_pu", "p_mw", "q_mvar", "vdc_pu", "blocked", "bypassed"
SET_POINTS = "v_ref_pu", "p_ref_mw", "q_ref_mvar", "series_v_pu", "series_angle_deg"
COMMANDS = "alpha_rad", "series_d_pu", "series_q_pu"  # against the bus voltage, as the PLL sees it
IO = np.dtype([(name, "f8") for name in (*MEASURED, *SET_POINTS, *COMMANDS)], align=True)
RAMP = np.dtype([("target", "f8"), ("arrive_s", "f8")], align=True)
ROW = np.dtype(
    [
        ("io", IO),
        ("sensors", SENSORS),
        ("ramps", np.dtype([(name, RAMP) for name in SET_POINTS], align=True)),
        ("by_hand", "?"),
        ("alone", "?"),  # an SSSC
        ("voltage", PI),
        ("current", PI),
        ("dc", PI),
        ("sssc", PI),
        *((name, "f8") for name in ("droop_pu", "power_kp", "power_ki_per_s", "series_limit_pu", "series_per_dc_pu")),
        ("power_integral", "c16"),
        *((flag, "f8") for flag in ("current_limited", "voltage_limited")),
    ],
    align=True,
)


@inline
def _ramp(ramp: Row, value: float, clock: Clock) -> float:
    left_s = ramp.arrive_s - clock.t_s
    return ramp.target if left_s <= 0 else value + (ramp.target - value) * clock.behind_s / (left_s + clock.behind_s)


@inline
def _limited(series: complex, limit_pu: float, current: complex, power_limit_pu: float) -> complex:
    """A series voltage within its limit, and exchanging no more real power than the shunt converter can make good."""
    if series.real**2 + series.imag**2 > limit_pu**2:
        series = scaled(limit_pu / length(series), series)
    power_pu = (series * current.conjugate()).real
    excess_pu = power_pu - clamp(power_pu, -power_limit_pu, power_limit_pu)
    return series - scaled(excess_pu / length(current) ** 2, current) if excess_pu else series


@inline
def _control_shunt(c: Row, io: Row) -> None:
    iq_ref_pu = regulate(c.voltage, io.v_ref_pu - io.v_pu - c.droop_pu * c.voltage.integral, io.step_s)
    c.current_limited = abs(iq_ref_pu) >= c.voltage.limit
    # Lagging the bus charges the capacitor, which raises the converter's voltage and so I_q.
    io.alpha_rad = regulate(c.current, io.iq_pu - iq_ref_pu, io.step_s)


@inline
def _control_series(c: Row, io: Row, limit_pu: float) -> complex:
    current = c.sensors.current_pu
    power_limit_pu = c.voltage.limit * io.v_pu
    if c.by_hand:
        wanted = scaled(io.series_v_pu, unit(math.radians(io.series_angle_deg)))
    else:
        # In an inductive line V_d moves Q, and V_q moves P.
        error = scaled(1 / c.sensors.rating_mva, complex(io.q_ref_mvar - io.q_mvar, io.p_ref_mw - io.p_mw))
        integral = c.power_integral + scaled(c.power_ki_per_s * io.step_s, error)
        c.power_integral = _limited(integral, limit_pu, current, power_limit_pu)
        wanted = c.power_integral + scaled(c.power_kp, error)
        c.voltage_limited = c.power_integral != integral
    series = _limited(wanted, limit_pu, current, power_limit_pu)
    c.voltage_limited = c.voltage_limited or series != wanted
    return series


@inline
def _control_sssc(c: Row, io: Row, limit_pu: float) -> complex:
    current_pu = max(length(c.sensors.current_pu), SSSC_FLOOR_PU)
    c.dc.limit = c.series_limit_pu * current_pu / 2
    c.sssc.limit = limit_pu
    along_pu = -regulate(c.dc, 1 - io.vdc_pu, io.step_s) / current_pu
    # A voltage that leads the current acts as a capacitor, and raises the flow whichever way it runs.
    shortfall_pu = (io.p_ref_mw - io.p_mw) * math.copysign(1 / c.sensors.rating_mva, io.p_ref_mw)
    across_pu = regulate(c.sssc, shortfall_pu, io.step_s)
    c.voltage_limited = abs(across_pu) >= limit_pu
    return complex(along_pu, across_pu) * scaled(1 / current_pu, c.sensors.current_pu)


@step_kernel(ROW)
def step_controllers(controllers: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for c in controllers:
        io = c.io
        ramps = c.ramps
        io.t_s = clock.t_s
        io.step_s = clock.ahead_s
        io.v_ref_pu = _ramp(ramps.v_ref_pu, io.v_ref_pu, clock)
        io.p_ref_mw = _ramp(ramps.p_ref_mw, io.p_ref_mw, clock)
        io.q_ref_mvar = _ramp(ramps.q_ref_mvar, io.q_ref_mvar, clock)
        io.series_v_pu = _ramp(ramps.series_v_pu, io.series_v_pu, clock)
        io.series_angle_deg = _ramp(ramps.series_angle_deg, io.series_angle_deg, clock)
        measure(c.sensors, io, clock, state)

        if io.blocked:  # it comes back from zero
            c.voltage.integral = c.current.integral = io.alpha_rad = 0.0
            c.current_limited = False
        elif not c.alone:
            _control_shunt(c, io)
        series = 0j
        c.voltage_limited = False
        if io.bypassed or io.blocked:  # it comes back from zero
            c.power_integral = 0j
            c.sssc.integral = 0.0
            c.dc.integral = 0.0
        elif c.series_limit_pu:
            limit_pu = min(c.series_limit_pu, c.series_per_dc_pu * max(io.vdc_pu, 0.0))
            series = _control_sssc(c, io, limit_pu) if c.alone else _control_series(c, io, limit_pu)
        io.series_d_pu = series.real
        io.series_q_pu = series.imag


class Controller(Device):
    """P and Q are those into the line beyond the series transformer. `set_points` are by name in SET_POINTS."""

    kernel = step_controllers

    def __init__(
        self, name: str, converters: Converters, gains: Gains, limits: Limits, set_points: dict[str, float]
    ) -> None:
        super().__init__(name)
        self.converters = converters
        self.gains = gains
        self.limits = limits
        self.set_points = set_points

    def change(self, set_point: str, value: float, at_s: float, ramp_s: float) -> list[Order]:
        arrive_s = at_s + ramp_s if ramp_s else 0.0
        return [
            Order(at_s, self, f"ramps.{set_point}.{key}", each)
            for key, each in (("target", value), ("arrive_s", arrive_s))
        ]

    def scratch_size(self, timing: Timing) -> int:
        return ring_size(timing)

    def setup(self, rows: Rows, layout: Layout) -> None:
        c = rows[0]
        ratings = self.converters.ratings
        setup_sensors(c["sensors"], self, self.converters, layout)
        c["by_hand"] = ratings.mode == "injection"
        c["alone"] = ratings.mode == "sssc"
        c["series_limit_pu"] = ratings.has_series * self.limits.series_limit_pu
        c["series_per_dc_pu"] = ratings.series_per_dc_pu
        for name, value in self.set_points.items():
            c["io"][name] = c["ramps"][name]["target"] = value

    def start(self, rows: Rows, steady: SteadyState) -> None:
        c = rows[0]
        u = steady.rows(self.converters)[0]
        ratings = self.converters.ratings
        to_dq = start_sensors(c["sensors"], self, self.converters, steady)
        series = c["power_integral"] = u["series"]["next_emf_v"] * to_dq / ratings.base_v
        alpha_rad = cmath.phase(u["shunt"]["next_emf_v"] * to_dq) if ratings.has_shunt else 0.0
        c["io"]["series_d_pu"] = series.real
        c["io"]["series_q_pu"] = series.imag
        c["io"]["alpha_rad"] = alpha_rad
        c["io"]["v_pu"] = c["sensors"]["means"][0]
        c["io"]["vdc_pu"] = u["dc_v"] / ratings.base_dc_v

        gains = self.gains_in(steady)
        limits = self.limits
        current = c["sensors"]["current_pu"]
        iq_pu = -(u["shunt"]["total_a"] * to_dq).imag / ratings.base_a
        c["sensors"]["pll"] = gains.pll_kp_per_s, gains.pll_ki_per_s2, math.tau * limits.pll_range_hz, 0.0
        c["voltage"] = gains.voltage_kp_pu, gains.voltage_ki_per_s, limits.current_limit_pu, iq_pu
        c["current"] = (
            *np.radians([gains.current_kp_deg, gains.current_ki_deg_per_s, limits.alpha_limit_deg]),
            alpha_rad,
        )
        c["power_kp"] = gains.power_kp_pu
        c["power_ki_per_s"] = gains.power_ki_per_s
        c["droop_pu"] = gains.droop_pu
        exchanged = series * current.conjugate()
        c["dc"] = gains.dc_kp_pu, gains.dc_ki_per_s, 0.0, -exchanged.real
        c["sssc"] = gains.power_kp_pu, gains.power_ki_per_s, 0.0, exchanged.imag / max(abs(current), SSSC_FLOOR_PU)

    def gains_in(self, steady: SteadyState, gains: Gains | None = None) -> Gains:
        """Its gains, or the given ones, with those left open set for this network to three figures."""
        ratings = self.converters.ratings
        gains = gains or self.gains
        (grid_pu, shared_pu), _ = self.converters.network_pu(steady)
        loop_pu = self.converters.loop_pu(steady) if ratings.has_series else 0j
        if ratings.mode == "injection":  # the line's current is not held, so it too answers the bus voltage
            grid_pu -= shared_pu**2 / loop_pu
        scales = {
            "voltage": 1 / max(abs(grid_pu) + gains.droop_pu, STIFFEST_PU) if ratings.has_shunt else 0.0,
            "power": abs(loop_pu),
        }
        derived = {key: gain * scales[key.partition("_")[0]] for key, gain in LOOP_GAINS.items()}
        return replace(
            gains, **{key: float(f"{gain:.3g}") for key, gain in derived.items() if getattr(gains, key) is None}
        )
