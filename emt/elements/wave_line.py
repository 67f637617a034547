"""The travelling-wave (Bergeron) model of a transposed line, with its resistance lumped at the ends and the middle."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from emt.device import Device
from emt.kernel import Clock, Complexes, Floats, Row, Rows, inline, step_kernel
from emt.lanes import LANES, WIDTH, Lanes, lanes_of, load, load_at, store, store_at
from emt.phases import CLARKE, Pair, Port, balanced, terminals
from emt.ports import feed, voltage
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing


@dataclass(frozen=True)
class Mode:
    """The distributed constants of one sequence, summed over the line's length.

    Args:
        r_ohm: The series resistance.
        l_h: The series inductance, in henries.
        c_f: The shunt capacitance, in farads.
    """

    r_ohm: float
    l_h: float
    c_f: float

    @property
    def travel_s(self) -> float:
        return math.sqrt(max(self.l_h * self.c_f, 0.0))

    def part(self, fraction: float) -> "Mode":
        return Mode(self.r_ohm * fraction, self.l_h * fraction, self.c_f * fraction)


AERIAL, EARTH = 0, 2  # lanes
OF_AERIAL = balanced(1, 0)
ENTRY = 2 * WIDTH  # of a ring: what the start and the end will see
ROW = np.dtype(
    [
        ("gain_s", *LANES),  # 1 / (Z + R/4), for surge impedance Z
        ("through", *LANES),  # Z / (Z + R/4): the share of a wave that passes the middle resistance
        ("start_a", *LANES),  # the history currents
        ("end_a", *LANES),
        ("fraction", *LANES),  # the travel time in steps, less ...
        ("delay", "i8", WIDTH),  # ... its whole part
        ("ring", "i8"),  # where its past waves lie in the state, an entry a step
        ("mask", "i8"),
        ("ports", "u4", 4),  # start and end, then the second start and end of a pair
        ("weights", "f8", 4),  # of a pair's two buses
    ],
    align=True,
)


class Now(NamedTuple):
    """The clock, read once. Left in memory, it would be read again after every write."""

    step: int
    midway: bool
    ends_early: bool  # the step to come does, by half a step


@inline
def _now(clock: Clock) -> Now:
    return Now(clock.step, clock.midway, clock.damping and not clock.midway)


@inline
def _slot(line: Row, step: int) -> int:
    return line.ring + ENTRY * (step & line.mask)


@inline
def _launch(line: Row, start_v: Lanes, end_v: Lanes, step: int, state: Floats) -> None:
    """Stores the history currents that the two ends will see one travel time from now."""
    through = load(line.through)
    loss = 2.0 * through - 1.0
    gain_s = 2.0 * through * load(line.gain_s)
    from_start = gain_s * start_v + loss * load(line.start_a)
    from_end = gain_s * end_v + loss * load(line.end_a)
    passed = through * (from_start - from_end)
    slot = _slot(line, step)
    store_at(state, slot, passed - from_start)
    store_at(state, slot + WIDTH, -1.0 * (passed + from_end))


@inline
def _arriving(line: Row, lane: int, now: Now, state: Floats) -> tuple[Lanes, Lanes]:
    """The history currents for the step to come, were every mode as fast as this lane's."""
    delay = line.delay[lane]
    fraction = line.fraction[lane]
    if now.ends_early:
        delay += fraction >= 0.5
        fraction += -0.5 if fraction >= 0.5 else 0.5
    newer = _slot(line, now.step + 1 - delay)
    older = _slot(line, now.step - delay)
    start_a = (1 - fraction) * load_at(state, newer) + fraction * load_at(state, older)
    end_a = (1 - fraction) * load_at(state, newer + WIDTH) + fraction * load_at(state, older + WIDTH)
    return start_a, end_a


@inline
def _propagate(line: Row, start_v: Lanes, end_v: Lanes, now: Now, state: Floats) -> tuple[Lanes, Lanes]:
    """Returns the history currents."""
    if not now.midway:
        _launch(line, start_v, end_v, now.step, state)
    aerial_start_a, aerial_end_a = _arriving(line, AERIAL, now, state)
    earth_start_a, earth_end_a = _arriving(line, EARTH, now, state)
    start_a = lanes_of(aerial_start_a[0], aerial_start_a[1], earth_start_a[EARTH])
    end_a = lanes_of(aerial_end_a[0], aerial_end_a[1], earth_end_a[EARTH])
    store(line.start_a, start_a)
    store(line.end_a, end_a)
    return start_a, end_a


@step_kernel(ROW)
def step_lines(lines: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    now = _now(clock)
    for line in lines:
        start = line.ports[0]
        end = line.ports[1]
        start_a, end_a = _propagate(line, voltage(state, start), voltage(state, end), now, state)
        feed(state, start, -1.0 * start_a)
        feed(state, end, -1.0 * end_a)


@step_kernel(ROW)
def step_paired_lines(lines: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    now = _now(clock)
    for line in lines:
        start_v = line.weights[0] * voltage(state, line.ports[0]) + line.weights[1] * voltage(state, line.ports[2])
        end_v = line.weights[0] * voltage(state, line.ports[1]) + line.weights[1] * voltage(state, line.ports[3])
        start_a, end_a = _propagate(line, start_v, end_v, now, state)
        for k in range(2):
            feed(state, line.ports[2 * k], -line.weights[k] * start_a)
            feed(state, line.ports[2 * k + 1], -line.weights[k] * end_a)


class WaveLine(Device):
    """Both travel times must be at least one step."""

    on_ports = True

    def __init__(self, name: str, start: Port, end: Port, positive: Mode, zero: Mode) -> None:
        nodes, self.weights = terminals(start, end)
        super().__init__(name, nodes)
        self.kernel = step_paired_lines if isinstance(start, Pair) else step_lines
        self.modes = positive, positive, zero  # by lane

    def scratch_size(self, timing: Timing) -> int:
        longest = max(int(mode.travel_s / timing.step_s) for mode in self.modes)
        return ENTRY << (longest + 2).bit_length()  # a power of two, so that a mask wraps it

    def setup(self, rows: Rows, layout: Layout) -> None:
        rows["ports"][0, : len(self.nodes) // 3] = layout.ports(self)
        rows["weights"][0, :2] = self.weights[0, ::6]
        rows["ring"] = layout.scratch(self).start
        rows["mask"] = self.scratch_size(layout.timing) // ENTRY - 1
        line = rows[0]
        for lane, mode in enumerate(self.modes):
            line["delay"][lane], line["fraction"][lane] = divmod(mode.travel_s / layout.timing.step_s, 1)
            if line["delay"][lane] < 1:
                raise ValueError(f"{self.name}: a wave crosses it in less than one step")
            surge_ohm = math.sqrt(mode.l_h / mode.c_f)
            line["gain_s"][lane] = 1 / (surge_ohm + mode.r_ohm / 4)
            line["through"][lane] = surge_ohm * line["gain_s"][lane]

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        gain_s = rows[0]["gain_s"]
        return self._stamp(gain_s[AERIAL] * np.eye(2), gain_s[EARTH] * np.eye(2))

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        return self._stamp(_two_port(rows[0], AERIAL, timing), _two_port(rows[0], EARTH, timing))

    def _stamp(self, aerial: NDArray[Any], earth: NDArray[Any]) -> NDArray[Any]:
        """From each mode's matrix over the two ends."""
        by_end_and_phase = aerial[:, None, :, None] * OF_AERIAL[:, None] + earth[:, None, :, None] / 3
        return self.weights.T @ by_end_and_phase.reshape(6, 6) @ self.weights

    def start(self, rows: Rows, steady: SteadyState) -> None:
        line = rows[0]
        modal_v = CLARKE @ (self.weights @ steady.voltages_v(self.nodes)).reshape(2, 3).T
        ring = steady.scratch(self).reshape(-1, 2, WIDTH)
        past = steady.timing.z ** np.arange(-len(ring), 0)
        for lane, ends_v in enumerate(modal_v):
            history_a = _two_port(line, lane, steady.timing) @ ends_v - line["gain_s"][lane] * ends_v
            line["start_a"][lane], line["end_a"][lane] = history_a.real
            ring[:, :, lane] = np.outer(past, history_a / _delay(line, lane, steady.timing)).real


def _delay(line: Row, lane: int, timing: Timing) -> complex:
    """What the travel time, interpolated between two steps, does to a phasor."""
    fraction = float(line["fraction"][lane])
    return (1 - fraction + fraction / timing.z) * timing.z ** -int(line["delay"][lane])


def _two_port(line: Row, lane: int, timing: Timing) -> Complexes:
    """From the admittances that the ends show when they are driven alike, and in opposition."""
    loss = 2 * float(line["through"][lane]) - 1
    delay = _delay(line, lane, timing)
    alike = (1 - delay) / (1 + loss * delay)
    opposed = (1 + loss * delay) / (1 - loss**2 * delay)
    return line["gain_s"][lane] / 2 * np.array([[alike + opposed, alike - opposed], [alike - opposed, alike + opposed]])
