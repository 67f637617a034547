"""The travelling-wave (Bergeron) model of a transposed line, with its resistance lumped at the ends and the middle."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emt.device import Device
from emt.kernel import Clock, Complexes, Floats, Row, Rows, inline, step_kernel
from emt.phases import CLARKE, Modal, Pair, Port, balanced, inject, modal, nodes_of, scaled, terminals, weighted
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


WAVE = np.dtype(
    [
        ("gain_s", "f8"),  # 1 / (Z + R/4), for surge impedance Z
        ("through", "f8"),  # Z / (Z + R/4): the share of a wave that passes the middle resistance
        ("delay", "i8"),  # travel time in steps: the whole part ...
        ("fraction", "f8"),  # ... and the rest
    ],
    align=True,
)
ROW = np.dtype(
    [
        ("ring", "i8"),  # where its past waves lie in the state: for each step, a start and end pair for α, β and 0
        ("mask", "i8"),
        ("aerial", WAVE),
        ("earth", WAVE),
        ("history_a", "f8", 6),
        ("buses", "u4", (4, 3)),  # start and end, then the second start and end of a pair
        ("weights", "f8", 2),  # of a pair's two buses
    ],
    align=True,
)


@inline
def _launch(line: Row, wave: Row, pair: int, start_v: float, end_v: float, state: Floats, slot: int) -> None:
    """Stores the history currents that the two ends will see one travel time from now."""
    loss = 2 * wave.through - 1
    from_start = wave.gain_s * start_v * (1 + loss) + loss * line.history_a[pair]
    from_end = wave.gain_s * end_v * (1 + loss) + loss * line.history_a[pair + 1]
    passed = wave.through * (from_start - from_end)
    state[np.uintp(slot + pair)] = passed - from_start
    state[np.uintp(slot + pair + 1)] = -passed - from_end


@inline
def _arrive(line: Row, wave: Row, first: int, last: int, clock: Clock, state: Floats) -> None:
    """Looks up the history currents for the step to come."""
    delay = wave.delay
    fraction = wave.fraction
    if clock.damping and not clock.midway:  # the step to come ends half a step early
        delay += fraction >= 0.5
        fraction += -0.5 if fraction >= 0.5 else 0.5
    newer = line.ring + 6 * ((clock.step + 1 - delay) & line.mask)
    older = line.ring + 6 * ((clock.step - delay) & line.mask)
    for k in range(first, last):
        line.history_a[k] = (1 - fraction) * state[np.uintp(newer + k)] + fraction * state[np.uintp(older + k)]


@inline
def _propagate(line: Row, start_v: Modal, end_v: Modal, clock: Clock, state: Floats) -> None:
    if not clock.midway:
        slot = line.ring + 6 * (clock.step & line.mask)
        _launch(line, line.aerial, 0, start_v[0].real, end_v[0].real, state, slot)
        _launch(line, line.aerial, 2, start_v[0].imag, end_v[0].imag, state, slot)
        _launch(line, line.earth, 4, start_v[1], end_v[1], state, slot)
    _arrive(line, line.aerial, 0, 4, clock, state)
    _arrive(line, line.earth, 4, 6, clock, state)


@inline
def _draw(line: Row, start: Any, end: Any, weight: float, injected: Floats) -> None:
    start_alpha, end_alpha, start_beta, end_beta, start_zero, end_zero = line.history_a
    inject(injected, start, scaled(-weight, complex(start_alpha, start_beta)), -weight * start_zero)
    inject(injected, end, scaled(-weight, complex(end_alpha, end_beta)), -weight * end_zero)


@step_kernel(ROW)
def step_lines(lines: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for line in lines:
        start = nodes_of(line.buses[0])
        end = nodes_of(line.buses[1])
        _propagate(line, modal(state, start), modal(state, end), clock, state)
        _draw(line, start, end, 1.0, injected)


@step_kernel(ROW)
def step_paired_lines(lines: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for line in lines:
        start_v = weighted(line.weights, modal(state, line.buses[0]), modal(state, line.buses[2]))
        end_v = weighted(line.weights, modal(state, line.buses[1]), modal(state, line.buses[3]))
        _propagate(line, start_v, end_v, clock, state)
        _draw(line, line.buses[0], line.buses[1], line.weights[0], injected)
        _draw(line, line.buses[2], line.buses[3], line.weights[1], injected)


class WaveLine(Device):
    """Both travel times must be at least one step."""

    def __init__(self, name: str, start: Port, end: Port, positive: Mode, zero: Mode) -> None:
        nodes, self.weights = terminals(start, end)
        super().__init__(name, nodes)
        self.kernel = step_paired_lines if isinstance(start, Pair) else step_lines
        self.modes = {"aerial": positive, "earth": zero}

    def scratch_size(self, timing: Timing) -> int:
        longest = max(int(mode.travel_s / timing.step_s) for mode in self.modes.values())
        return 6 << (longest + 2).bit_length()  # a power of two, so that a mask wraps it

    def setup(self, rows: Rows, layout: Layout) -> None:
        rows["buses"].flat[: len(self.nodes)] = self.nodes
        rows["weights"] = self.weights[0, ::6]
        rows["ring"] = layout.scratch(self).start
        rows["mask"] = self.scratch_size(layout.timing) // 6 - 1
        for field, mode in self.modes.items():
            delay, fraction = divmod(mode.travel_s / layout.timing.step_s, 1)
            if delay < 1:
                raise ValueError(f"{self.name}: a wave crosses it in less than one step")
            surge_ohm = math.sqrt(mode.l_h / mode.c_f)
            gain_s = 1 / (surge_ohm + mode.r_ohm / 4)
            rows[field] = gain_s, surge_ohm * gain_s, delay, fraction

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        each_end = balanced(rows[0]["aerial"]["gain_s"], rows[0]["earth"]["gain_s"])
        return self.weights.T @ np.kron(np.eye(2), each_end) @ self.weights

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        aerial, earth = (_two_port(rows[0][field], timing) for field in self.modes)
        return self.weights.T @ (np.kron(aerial, balanced(1, 0)) + np.kron(earth, balanced(0, 1))) @ self.weights

    def start(self, rows: Rows, steady: SteadyState) -> None:
        modal_v = CLARKE @ (self.weights @ steady.voltages_v(self.nodes)).reshape(2, 3).T
        ring = steady.scratch(self).reshape(-1, 3, 2)
        past = steady.timing.z ** np.arange(-len(ring), 0)
        for index, field in enumerate(["aerial", "aerial", "earth"]):
            wave = rows[0][field]
            history_a = (_two_port(wave, steady.timing) - wave["gain_s"] * np.eye(2)) @ modal_v[index]
            rows["history_a"][0, 2 * index : 2 * index + 2] = history_a.real
            ring[:, index] = np.outer(past, history_a / _delay(wave, steady.timing)).real


def _delay(wave: Row, timing: Timing) -> complex:
    """What the travel time, interpolated between two steps, does to a phasor."""
    return (1 - wave["fraction"] + wave["fraction"] / timing.z) * timing.z ** -int(wave["delay"])


def _two_port(wave: Row, timing: Timing) -> Complexes:
    through = wave["through"]
    arriving = _delay(wave, timing) * np.array([[1 - through, through], [through, 1 - through]])
    return wave["gain_s"] * np.linalg.inv(np.eye(2) + (2 * through - 1) * arriving) @ (np.eye(2) - arriving)
