"""The UPFC's protection: it blocks both converters, bypasses the series one, and starts them again in order.

The order is that of Ye, Tang, Liu, Song, Li and Wu, "Research on MMC-UPFC Electromagnetic-electromechanical Hybrid
Simulation Technology", section 1. Like a real one, it sees only its own instruments and the line's breakers.
"""

from dataclasses import asdict, dataclass, fields, replace

import numpy as np

from devices.blocks import complex_at
from devices.facts.controller import Controller
from devices.facts.converters import BLOCKED, FIRING, ISOLATED, SHORTED
from devices.facts.winding import Winding
from emt.device import Device, Signal
from emt.elements.switch import Switch
from emt.kernel import Clock, Floats, Row, Rows, inline, step_kernel
from emt.phases import length, phases_of, zero_sequence
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState

# Its stages, in their order.
RUNNING = 0
STOPPED = 1  # both converters are blocked
SHUNT_RUNNING = 2
INSERTING = 3  # the bypass opens, a pole at each current zero

# Why it stopped. The waveform `block_cause` holds these numbers.
LINE_OPEN = 1
SHUNT_CURRENT = 2
DIP = 3
DC_HIGH = 4
DC_LOW = 5
SERIES_CURRENT = 6
WINDING_VOLTAGE = 7
RESIDUAL_VOLTAGE = 8
CURRENT_JUMP = 9

JUMP_PER_LOOP = 0.4  # by default, of the current that nominal voltage would drive round the series converter's loop
SOUND_DISTORTION_PU = 0.1  # the most that a sound voltage departs from its own positive sequence
SOUND_HIGHEST_PU = 1.2
INSERTING_S = 0.025  # over a cycle, so that every pole has met a current zero


@dataclass(frozen=True)
class Settings:
    """docs/reference/upfc-protection.md describes each."""

    block_current_pu: float
    block_voltage_pu: float
    block_dc_high_pu: float
    block_dc_low_pu: float
    bypass_current_pu: float
    bypass_voltage_pu: float
    bypass_residual_pu: float
    bypass_jump_pu: float | None
    thyristor_delay_s: float
    mechanical_delay_s: float
    restart_voltage_pu: float
    restart_s: float
    restarts: int
    bypass_reset_pu: float
    bypass_reinsert_s: float


OF_CONTROLLER = {
    "mean_v": "io.v_pu",
    "mean_line": "sensors.current_pu",
    "distortion": "sensors.distortion_pu",
    "jump": "sensors.jump_pu",
    "blocked": "io.blocked",
    "bypassed": "io.bypassed",
}
OF_CONVERTERS = {
    "shunt_current": "shunt.branch.current_a",
    "series_current": "series.branch.current_a",
    "dc": "dc_v",
    "shunt_order": "shunt.order",
    "series_order": "series.order",
}
ROW = np.dtype(
    [
        *((wire, "u4") for wire in (*OF_CONTROLLER, *OF_CONVERTERS)),
        ("bus", "u4", 3),
        ("line", "u4", 3),
        ("line_currents", "u4", 3),
        ("breakers", "u4", 6),
        ("bypass", "u4", 3),
        ("core", "u4", 3),
        ("has_series", "?"),
        *((field.name, "f8") for field in fields(Settings)),
        *((base, "f8") for base in ("base_v", "base_a", "base_dc_v", "winding_v", "winding_a")),
        ("heaviest_pu", "f8"),  # a line current above this is taken for a fault's
        ("stage", "i8"),
        ("stage_s", "f8"),  # how long it has been in this stage
        ("sound_s", "f8"),  # and for how much of that the grid has been sound
        ("stops", "f8"),
        ("cause", "f8"),
        ("mechanical", "f8"),
    ],
    align=True,
)


@inline
def _highest(vector: complex) -> float:
    a, b, c = phases_of(vector, 0.0)
    return max(abs(a), abs(b), abs(c))


@inline
def _line_current_pu(p: Row, state: Floats) -> float:
    """Of the highest phase, on the winding's rating."""
    slots = p.line_currents
    return max(abs(state[slots[0]]), abs(state[slots[1]]), abs(state[slots[2]])) / p.winding_a


@inline
def _line_is_open(p: Row, state: Floats) -> bool:
    closed = 0.0
    for pole in p.breakers:
        closed += state[pole]
    return closed < len(p.breakers)


@inline
def _series_cause(p: Row, state: Floats) -> int:
    if (
        max(_line_current_pu(p, state), _highest(complex_at(state, p.series_current)) / p.winding_a)
        > p.bypass_current_pu
    ):
        return SERIES_CURRENT
    for phase in range(3):
        if abs(state[p.bus[phase]] - state[p.line[phase]]) > p.bypass_voltage_pu * p.winding_v:
            return WINDING_VOLTAGE
    residual_v = zero_sequence(state, p.bus) - zero_sequence(state, p.line)
    if abs(residual_v) > p.bypass_residual_pu * p.winding_v and p.stage != INSERTING:  # poles open one by one
        return RESIDUAL_VOLTAGE
    return CURRENT_JUMP if state[p.jump] > p.bypass_jump_pu else 0


@inline
def _cause(p: Row, state: Floats) -> int:
    """Why it must stop, or 0."""
    if _line_is_open(p, state):
        return LINE_OPEN
    if _highest(complex_at(state, p.shunt_current)) > p.block_current_pu * p.base_a:
        return SHUNT_CURRENT
    if state[p.mean_v] < p.block_voltage_pu:
        return DIP
    if state[p.dc] > p.block_dc_high_pu * p.base_dc_v:
        return DC_HIGH
    if state[p.dc] < p.block_dc_low_pu * p.base_dc_v:
        return DC_LOW
    return _series_cause(p, state) if p.has_series else 0


@inline
def _grid_is_sound(p: Row, state: Floats) -> bool:
    distortion_pu = state[p.distortion] + abs(zero_sequence(state, p.bus)) / p.base_v
    if _line_is_open(p, state) or distortion_pu > SOUND_DISTORTION_PU:
        return False
    if not p.restart_voltage_pu < state[p.mean_v] < SOUND_HIGHEST_PU:
        return False
    if not p.has_series:
        return True
    steady = state[p.jump] < p.bypass_jump_pu / 2 and length(complex_at(state, p.mean_line)) < p.heaviest_pu
    return steady and _line_current_pu(p, state) < p.bypass_reset_pu


@inline
def _next_stage(p: Row, clock: Clock, state: Floats) -> int:
    if p.stage != STOPPED:
        cause = _cause(p, state)
        if cause:
            p.cause = cause
            p.stops += 1
            return STOPPED
    if p.stage == RUNNING:
        return RUNNING
    if p.stage == INSERTING:
        return RUNNING if p.stage_s >= INSERTING_S else INSERTING
    p.sound_s = p.sound_s + clock.behind_s if _grid_is_sound(p, state) else 0.0
    if p.stage == SHUNT_RUNNING:
        return INSERTING if p.sound_s >= p.bypass_reinsert_s else SHUNT_RUNNING
    bypass_is_done = p.mechanical > 0 or not p.has_series
    if p.sound_s >= p.restart_s and p.stops <= p.restarts and bypass_is_done:
        p.cause = 0
        return SHUNT_RUNNING
    return STOPPED


@inline
def _work_bypasses(p: Row, state: Floats) -> None:
    if p.stage == STOPPED and p.stage_s >= p.thyristor_delay_s:
        state[p.bypassed] = 1.0
        p.mechanical = p.mechanical > 0 or p.stage_s >= p.mechanical_delay_s
    elif p.stage == INSERTING or p.stage == RUNNING:
        state[p.bypassed] = 0.0
        p.mechanical = 0.0
    if p.mechanical:
        state[p.series_order] = ISOLATED
    elif state[p.bypassed]:
        state[p.series_order] = SHORTED
    else:
        state[p.series_order] = BLOCKED if p.stage == STOPPED else FIRING
    for phase in range(3):
        state[p.bypass[phase]] = p.mechanical
        state[p.core[phase]] = p.mechanical


@step_kernel(ROW)
def step_protections(protections: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for p in protections:
        p.stage_s += clock.behind_s
        stage = _next_stage(p, clock, state)
        if stage == RUNNING and p.stage == RUNNING:
            continue
        if stage != p.stage:
            p.stage = stage
            p.stage_s = p.sound_s = 0.0
        state[p.blocked] = stage == STOPPED
        state[p.shunt_order] = BLOCKED if stage == STOPPED else FIRING
        if p.has_series:
            _work_bypasses(p, state)


class Protection(Device):
    """Add it to the circuit before the firing. `breakers` are those at the line's two ends, once they exist."""

    kernel = step_protections

    def __init__(
        self, name: str, controller: Controller, winding: Winding | None, breakers: list[Switch], settings: Settings
    ) -> None:
        super().__init__(name)
        self.controller = controller
        self.winding = winding
        self.breakers = breakers
        self.settings = settings

    def setup(self, rows: Rows, layout: Layout) -> None:
        def poles(device: Device, field: str) -> list[int]:
            return [layout.slot(Signal(device, field, pole)) for pole in range(3)]

        p = rows[0]
        converters = self.controller.converters
        for device, wires in (self.controller, OF_CONTROLLER), (converters, OF_CONVERTERS):
            for wire, field in wires.items():
                p[wire] = layout.slot(Signal(device, field))
        p["bus"] = converters.bus
        p["line"] = converters.line
        p["line_currents"] = [layout.slot(Signal(converters, f"series.i{phase}_a")) for phase in "abc"]
        p["breakers"] = [slot for breaker in self.breakers for slot in poles(breaker, "wanted")]
        if self.winding:
            p["has_series"] = True
            p["bypass"] = poles(self.winding.bypass, "wanted")
            p["core"] = poles(self.winding.core, "taken_out")
        ratings = converters.ratings
        p["base_v"] = ratings.base_v
        p["base_a"] = ratings.base_a
        p["base_dc_v"] = ratings.base_dc_v
        p["winding_v"] = ratings.winding_v
        p["winding_a"] = ratings.winding_a

    def start(self, rows: Rows, steady: SteadyState) -> None:
        p = rows[0]
        for name, value in asdict(self.settings_in(steady)).items():
            p[name] = value or 0.0
        converters = self.controller.converters
        load_pu = abs(steady.currents_a(converters)[3]) / converters.ratings.base_a
        p["heaviest_pu"] = max(load_pu, p["bypass_jump_pu"]) + p["bypass_jump_pu"]

    def settings_in(self, steady: SteadyState) -> Settings:
        """Its settings, with an open `bypass_jump_pu` set for this network to three figures."""
        if self.settings.bypass_jump_pu is not None or not self.winding:
            return self.settings
        jump_pu = JUMP_PER_LOOP / abs(self.controller.converters.loop_pu(steady))
        return replace(self.settings, bypass_jump_pu=float(f"{jump_pu:.3g}"))
