"""A series capacitor with a metal-oxide varistor across it, and the protection that works its bypass."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emt.circuit import Circuit
from emt.device import Device, Signal
from emt.elements.branch import ENDS, Branch, Resistors
from emt.elements.companion import Series
from emt.elements.switch import Switch
from emt.kernel import Clock, Floats, Row, Rows, inline, step_kernel
from emt.phases import Bus, between
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

EXPONENT = 33.0  # of the varistor: i = level_a (v / level_v)^EXPONENT
LEAKING_PU = 0.6  # of the level. Below it the varistor's current is left out
CONDUCTING_PU = 0.8  # of the level. Above it the varistor counts as conducting
REACTOR_PER_CAPACITOR = 0.005  # the bypass's reactance, over the capacitor's
REACTOR_X_PER_R = 30.0
DISCHARGE_QUALITY = 2.0  # of the capacitor's ringing with that reactor


@dataclass(frozen=True)
class Protection:
    """Of one phase, in peak values. Infinite limits never act.

    Args:
        level_v, level_a: The protective level, and the varistor's current at it.
        bypass_j, bypass_a: The varistor's energy and current, either of which calls for the bypass.
        bypass_after_s: From that call until the bypass conducts.
        reinsert_after_s: How long the bypass's current must stay too low to make the varistor conduct, before it opens.
    """

    level_v: float = math.inf
    level_a: float = 1.0
    bypass_j: float = math.inf
    bypass_a: float = math.inf
    bypass_after_s: float = 0.0
    reinsert_after_s: float = math.inf


ROW = np.dtype(
    [
        *ENDS,
        ("wanted_slot", "u4"),  # the bypass's
        ("current_slot", "u4"),
        ("c_f", "f8"),
        ("gain_s", "f8"),
        ("level_v", "f8"),
        ("level_a", "f8"),
        ("bypass_j", "f8"),
        ("bypass_a", "f8"),
        ("bypass_after_s", "f8"),
        ("reinsert_after_s", "f8"),
        ("quiet_a", "f8"),
        ("history_v", "f8"),
        ("across_v", "f8"),
        ("peak_v", "f8"),
        ("varistor_a", "f8"),  # its mean over the step to come
        ("energy_j", "f8"),  # the varistor does not cool within a run
        ("conducted_s", "f8"),  # when it first did
        ("called_s", "f8"),  # when the bypass was called for
        ("quiet_s", "f8"),
    ],
    align=True,
)


@inline
def _varistor_a(c: Row, open_v: float, behind_ohm: float) -> float:
    """Its current from a source of `open_v` behind a resistance. Newton's method comes down on it from above."""
    open_pu = abs(open_v) / c.level_v
    if open_pu < LEAKING_PU:
        return 0.0
    drop_pu = behind_ohm * c.level_a / c.level_v
    v_pu = min(open_pu, (open_pu / drop_pu) ** (1 / EXPONENT))
    for _ in range(30):
        i_pu = v_pu**EXPONENT
        change_pu = (v_pu + drop_pu * i_pu - open_pu) / (1 + EXPONENT * drop_pu * i_pu / v_pu)
        v_pu -= change_pu
        if change_pu < 1e-9:
            break
    return math.copysign(c.level_a * v_pu**EXPONENT, open_v)


@inline
def _work_bypass(c: Row, clock: Clock, state: Floats) -> None:
    conducting = abs(c.across_v) > CONDUCTING_PU * c.level_v
    if conducting:
        c.conducted_s = min(c.conducted_s, clock.t_s)
        if c.energy_j > c.bypass_j or abs(c.varistor_a) > c.bypass_a:
            c.called_s = min(c.called_s, clock.t_s)
    if clock.t_s >= c.called_s + c.bypass_after_s:
        c.quiet_s = c.quiet_s + clock.behind_s if abs(state[c.current_slot]) < c.quiet_a else 0.0
        closes = c.quiet_s < c.reinsert_after_s
        state[c.wanted_slot] = closes
        if not closes:
            c.called_s = np.inf
            c.quiet_s = 0.0


@step_kernel(ROW)
def step_capacitors(phases: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    for c in phases:
        c.across_v = v[c.start] - v[c.end]
        c.peak_v = max(c.peak_v, abs(c.across_v))
        c.energy_j += c.across_v * c.varistor_a * clock.behind_s
        line_a = c.gain_s * (c.across_v - c.history_v)
        # The varistor is solved together with the capacitor, for a line current that holds over the step to come.
        # So the conductance is constant, and the voltage does not overshoot at a long step.
        step_ohm = clock.ahead_s / c.c_f
        c.varistor_a = _varistor_a(c, c.across_v + step_ohm * line_a, step_ohm)
        c.history_v = c.across_v - step_ohm * c.varistor_a + (0.0 if clock.damping else line_a / c.gain_s)
        injected[c.start] += c.gain_s * c.history_v
        injected[c.end] -= c.gain_s * c.history_v
        _work_bypass(c, clock, v)


class SeriesCapacitor(Device):
    """A row for each phase. `add_series_capacitor` makes it, with its `bypass` if the protection can call for one."""

    kernel = step_capacitors

    def __init__(
        self, name: str, start: Bus, end: Bus, c_f: float, protection: Protection, bypass: Switch | None
    ) -> None:
        super().__init__(name, start + end, 3)
        self.c_f = c_f
        self.protection = protection
        self.bypass = bypass

    def setup(self, rows: Rows, layout: Layout) -> None:
        protection = self.protection
        timing = layout.timing
        rows["start"], rows["end"] = np.reshape(self.nodes, (2, -1))
        if self.bypass:
            rows["wanted_slot"] = [layout.slot(Signal(self.bypass, "wanted", pole)) for pole in range(3)]
            rows["current_slot"] = [layout.slot(Signal(self.bypass, "current_a", pole)) for pole in range(3)]
        rows["c_f"] = self.c_f
        rows["gain_s"] = 2 * self.c_f / timing.step_s
        rows["level_v"] = protection.level_v
        rows["level_a"] = protection.level_a
        rows["bypass_j"] = protection.bypass_j
        rows["bypass_a"] = protection.bypass_a
        rows["bypass_after_s"] = protection.bypass_after_s
        # In less than a cycle, a fault's current would seem low at each of its zeros.
        rows["reinsert_after_s"] = max(protection.reinsert_after_s, 1 / timing.frequency_hz)
        rows["quiet_a"] = CONDUCTING_PU * protection.level_v * timing.omega_rad_s * self.c_f
        rows["conducted_s"] = np.inf
        rows["called_s"] = np.inf

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return between(2 * self.c_f / timing.step_s * np.eye(3))

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        return between(timing.s * self.c_f * np.eye(3))

    def start(self, rows: Rows, steady: SteadyState) -> None:
        start_v, end_v = steady.voltages_v(self.nodes).reshape(2, -1)
        rows["history_v"] = ((start_v - end_v) * (1 - steady.timing.s * steady.timing.step_s / 2)).real


def add_series_capacitor(
    circuit: Circuit, name: str, start: Bus, end: Bus, reactance_ohm: float, protection: Protection
) -> SeriesCapacitor:
    """`reactance_ohm` is positive. The bypass closes through a damped reactor, and each phase acts by itself."""
    timing = circuit.timing
    bypass = None
    if min(protection.bypass_j, protection.bypass_a) < math.inf:
        inner = circuit.bus(f"{name} (bypass)")
        reactor_ohm = REACTOR_PER_CAPACITOR * reactance_ohm
        damping_ohm = DISCHARGE_QUALITY * math.sqrt(reactor_ohm * reactance_ohm)
        reactor = Series.of(complex(reactor_ohm / REACTOR_X_PER_R, reactor_ohm), timing)
        bypass = circuit.add(Switch(f"{name} (bypass)", start, inner, 1e-3 * reactor_ohm, closed=False))
        circuit.add(Branch(f"{name} (bypass reactor)", inner, end, reactor))
        circuit.add(Resistors(f"{name} (bypass damping)", inner + end, between(np.eye(3) / damping_ohm)))
    c_f = 1 / (timing.omega_rad_s * reactance_ohm)
    return circuit.add(SeriesCapacitor(name, start, end, c_f, protection, bypass))
