"""What the UPFC's control measures: a PLL on the bus voltage, and one-cycle means in its frame."""

import cmath

import numpy as np

from devices.blocks import PI, complex_at, regulate
from devices.facts.converters import Converters
from emt.device import Device, Signal
from emt.kernel import Clock, Floats, Row, inline
from emt.phases import length, negative_sequence, positive_sequence, scaled, turned
from emt.ports import modal_voltage
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

PLL_FLOOR_PU = 0.2  # below this voltage the PLL's gain falls with it, and it coasts
MEANS = 7  # the d and q parts of bus voltage, line voltage and line current, and the DC voltage
WIRES = {"shunt_current": "shunt.total_a", "line_current": "series.total_a", "dc_voltage": "dc_v"}
SENSORS = np.dtype(
    [
        ("bus", "u4"),  # ports
        ("line", "u4"),
        *((wire, "u4") for wire in WIRES),
        ("ring", "i8"),  # where the last cycle's measurements lie in the state
        ("cycle_steps", "i8"),
        ("oldest", "i8"),  # its place in that ring, in steps
        ("means", "f8", MEANS),
        *((name, "f8") for name in ("per_cycle", "per_volt", "per_ampere", "per_dc_volt", "rating_mva")),
        ("pll", PI),
        ("pll_rad", "f8"),  # in the synchronous frame
        ("pll_turn", "c16"),  # exp(j pll_rad)
        ("current_pu", "c16"),  # the line's mean
        ("jump_pu", "f8"),  # how far the line's current is from that mean
        ("distortion_pu", "f8"),  # and the bus voltage from its own
    ],
    align=True,
)


@inline
def _average(s: Row, latest: tuple[float, ...], state: Floats) -> None:
    """In the PLL's frame a one-cycle mean is the positive sequence, free of negative sequence and DC offset."""
    oldest = s.ring + MEANS * s.oldest
    s.oldest = 0 if s.oldest + 1 == s.cycle_steps else s.oldest + 1
    share = s.per_cycle
    for k in range(MEANS):
        s.means[k] += share * (latest[k] - state[np.uintp(oldest + k)])
        state[np.uintp(oldest + k)] = latest[k]


@inline
def measure(s: Row, io: Row, clock: Clock, state: Floats) -> None:
    to_dq = (clock.turn * s.pll_turn).conjugate()
    bus = scaled(s.per_volt, modal_voltage(state, s.bus)[0] * to_dq)
    flow = scaled(s.per_ampere, complex_at(state, s.line_current) * to_dq)
    if not clock.midway:
        line = scaled(s.per_volt, modal_voltage(state, s.line)[0] * to_dq)
        dc_pu = state[s.dc_voltage] * s.per_dc_volt
        _average(s, (bus.real, bus.imag, line.real, line.imag, flow.real, flow.imag, dc_pu), state)
    bus_d, bus_q, line_d, line_q, flow_d, flow_q, io.vdc_pu = s.means
    s.current_pu = complex(flow_d, flow_q)
    s.jump_pu = length(flow - s.current_pu)
    s.distortion_pu = length(bus - complex(bus_d, bus_q))
    power = scaled(s.rating_mva, complex(line_d, line_q) * s.current_pu.conjugate())
    io.p_mw = power.real
    io.q_mvar = power.imag
    io.v_pu = length(complex(bus_d, bus_q))
    io.iq_pu = -(complex_at(state, s.shunt_current) * to_dq).imag * s.per_ampere
    gained_rad = clock.ahead_s * regulate(s.pll, bus.imag / max(length(bus), PLL_FLOOR_PU), clock.ahead_s)
    s.pll_rad += gained_rad
    s.pll_turn = turned(s.pll_turn, gained_rad, s.pll_rad, clock)


def ring_size(timing: Timing) -> int:
    return MEANS * round(1 / (timing.frequency_hz * timing.step_s))


def setup_sensors(s: Row, owner: Device, converters: Converters, layout: Layout) -> None:
    s["bus"], s["line"] = layout.ports(converters)
    for wire, field in WIRES.items():
        s[wire] = layout.slot(Signal(converters, field))
    s["ring"] = layout.scratch(owner).start
    s["cycle_steps"] = ring_size(layout.timing) // MEANS
    ratings = converters.ratings
    s["per_cycle"] = 1 / s["cycle_steps"]
    s["per_volt"] = 1 / ratings.base_v
    s["per_ampere"] = 1 / ratings.base_a
    s["per_dc_volt"] = 1 / ratings.base_dc_v
    s["rating_mva"] = ratings.rating_mva


def start_sensors(s: Row, owner: Device, converters: Converters, steady: SteadyState) -> complex:
    """Returns what turns a phasor into the PLL's frame."""
    u = steady.rows(converters)[0]
    bus_v, line_v = (positive_sequence(steady.voltages_v(nodes)) for nodes in (converters.bus, converters.line))
    s["pll_rad"] = cmath.phase(bus_v)
    s["pll_turn"] = bus_v / abs(bus_v)
    to_dq = abs(bus_v) / bus_v
    per_unit = np.array([s["per_volt"], s["per_volt"], s["per_ampere"]])
    measured = np.array([bus_v, line_v, u["series"]["total_a"]]) * per_unit * to_dq
    s["means"] = [*measured.view(float), u["dc_v"] * s["per_dc_volt"]]
    s["current_pu"] = measured[2]
    # Over the last cycle any negative sequence rippled round those means, at twice the frequency.
    sets = [steady.voltages_v(converters.bus), steady.voltages_v(converters.line), -steady.currents_a(converters)[3:]]
    backwards = np.conj([negative_sequence(phasors) for phasors in sets]) * per_unit * to_dq
    ring = steady.scratch(owner).reshape(-1, MEANS)
    ring[:] = s["means"]
    ring[:, :-1] += np.outer(steady.timing.z ** (-2 * np.arange(-len(ring), 0)), backwards).view(float)
    s["means"] = ring.mean(axis=0)
    return to_dq
