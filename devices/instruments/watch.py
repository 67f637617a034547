"""Watches every bus and winding at a few samples a cycle, and keeps only what lasts.

It draws no current. All that it knows lies in the state array, so a fork or a block taken back carries it along.
"""

import math
from collections.abc import Sequence

import numpy as np

from emt.device import Device, Signal
from emt.kernel import Clock, Complexes, Floats, Row, Rows, inline, step_kernel
from emt.phases import SQRT3, Bus, scaled, space_vector, unit
from emt.solver.layout import Layout
from emt.timing import Timing

SAMPLES_PER_CYCLE = 8
WINDOW_CYCLES = 2  # each RMS value is taken over this many
KEPT_WINDOWS = 4096  # of the distortion's history
KEPT_CYCLES = 160  # of each bus's phasor. A run collects them after each block, which is shorter
BETWEEN_LEVELS = 3  # how many levels each quantity is held against
EARTH_LEVELS = 2
CURRENT_LEVELS = 2

SPELL = np.dtype([("from_s", "f8"), ("to_s", "f8"), ("peak_pu", "f8")], align=True)  # an unbroken time above a level
LEVEL = np.dtype([("level_pu", "f8"), ("latest", SPELL), ("longest", SPELL)], align=True)
PACE = np.dtype([("next_step", "i8"), ("stride", "i8"), ("window", "i8")], align=True)  # only the first row's is used
BUS = np.dtype(
    [
        ("bus", "u4", 3),
        ("history", "u4"),  # where the distortion's history begins in the state
        ("per_volt", "f8"),  # 1 over the nominal peak to earth
        ("sums", "f8", 3),
        ("squares", "f8", 3),
        ("between_squares", "f8", 3),
        ("vector", "c16"),
        ("rise", "c16"),  # of the space vector since the sample before, which is rid of any DC
        ("rise_before", "c16"),
        ("outer_outer", "f8"),  # the sums of a least-squares fit
        ("outer_middle", "f8"),
        ("middle_middle", "f8"),
        ("pace", PACE),
        ("between", LEVEL, BETWEEN_LEVELS),
        ("earth", LEVEL, EARTH_LEVELS),
        ("turned_sum", "c16"),  # of the space vector in the synchronous frame, over this cycle
        ("positive_pu", "c8", KEPT_CYCLES),  # a ring
    ],
    align=True,
)
WINDOW = np.dtype([("distortion_pu", "f8"), ("row", "f8")], align=True)  # the worst bus's
WINDING = np.dtype(
    [("slot", "u8"), ("per_unit", "f8"), ("squares", "f8"), ("pace", PACE), ("current", LEVEL, CURRENT_LEVELS)],
    align=True,
)


@inline
def _dot(first: complex, second: complex) -> float:
    return first.real * second.real + first.imag * second.imag


@inline
def _ends_window(pace: Row, clock: Clock) -> bool:
    return (clock.step // pace.stride + 1) % pace.window == 0


@inline
def _hold_against(levels: Rows, value_pu: float, pace: Row, clock: Clock) -> None:
    window_s = pace.window * pace.stride * clock.step_s
    for k in range(len(levels)):
        if value_pu <= levels[k].level_pu:
            continue
        latest = levels[k].latest
        longest = levels[k].longest
        if latest.peak_pu == 0 or clock.t_s - latest.to_s > 1.5 * window_s:
            latest.from_s = max(clock.t_s - window_s, 0.0)
            latest.peak_pu = 0.0
        latest.to_s = clock.t_s
        latest.peak_pu = max(latest.peak_pu, value_pu)
        if latest.to_s - latest.from_s > longest.to_s - longest.from_s:
            longest.from_s = latest.from_s
            longest.to_s = latest.to_s
            longest.peak_pu = latest.peak_pu


@inline
def _sample(b: Row, v: Floats) -> None:
    for k in range(3):
        phase_pu = b.per_volt * v[b.bus[k]]
        b.sums[k] += phase_pu
        b.squares[k] += phase_pu**2
        b.between_squares[k] += (phase_pu - b.per_volt * v[b.bus[(k + 1) % 3]]) ** 2
    # Three evenly spaced samples of a sine obey outer = 2 cos(ωT) × middle, whatever its frequency and unbalance.
    vector = scaled(b.per_volt, space_vector(v, b.bus))
    rise = vector - b.vector
    outer = rise + b.rise_before
    b.outer_outer += _dot(outer, outer)
    b.outer_middle += _dot(outer, b.rise)
    b.middle_middle += _dot(b.rise, b.rise)
    b.vector = vector
    b.rise_before = b.rise
    b.rise = rise


@inline
def _ac_pu(total: float, squares: float, count: int) -> float:
    """The RMS about the mean, over that of a sine of 1. So a trapped charge counts for nothing."""
    return math.sqrt(2 * max(squares / count - (total / count) ** 2, 0.0))


@inline
def _close_window(b: Row, pace: Row, clock: Clock) -> float:
    """Returns the distortion: what no single sine explains."""
    earth_pu = 0.0
    between_pu = 0.0
    for k in range(3):
        earth_pu = max(earth_pu, _ac_pu(b.sums[k], b.squares[k], pace.window))
        between_sum = b.sums[k] - b.sums[(k + 1) % 3]
        between_pu = max(between_pu, _ac_pu(between_sum, b.between_squares[k], pace.window) / SQRT3)
    _hold_against(b.earth, earth_pu, pace, clock)
    _hold_against(b.between, between_pu, pace, clock)
    unexplained = b.outer_outer - b.outer_middle**2 / (b.middle_middle + 1e-30)
    for k in range(3):
        b.sums[k] = b.squares[k] = b.between_squares[k] = 0.0
    b.outer_outer = b.outer_middle = b.middle_middle = 0.0
    return math.sqrt(max(unexplained, 0.0) / pace.window)


@inline
def _take_phasors(buses: Rows, pace: Row, clock: Clock) -> None:
    """A cycle's mean in the synchronous frame is rid of DC and of the negative sequence."""
    back = unit(-clock.omega_rad_s * clock.t_s)
    per_cycle = pace.window // WINDOW_CYCLES
    taken = clock.step // pace.stride + 1
    for b in buses:
        b.turned_sum += b.vector * back
        if taken % per_cycle == 0:
            b.positive_pu[(taken // per_cycle - 1) % KEPT_CYCLES] = scaled(1 / per_cycle, b.turned_sum)
            b.turned_sum = 0j


@step_kernel(BUS)
def step_bus_watch(buses: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    pace = buses[0].pace
    if clock.step < pace.next_step:
        return
    pace.next_step += pace.stride
    for b in buses:
        _sample(b, state)
    _take_phasors(buses, pace, clock)
    if not _ends_window(pace, clock):
        return
    entry = buses[0].history + 2 * (clock.step // (pace.stride * pace.window) % KEPT_WINDOWS)
    state[entry] = 0.0
    for number in range(len(buses)):
        distortion_pu = _close_window(buses[number], pace, clock)
        if distortion_pu > state[entry]:
            state[entry] = distortion_pu
            state[entry + 1] = number


@step_kernel(WINDING)
def step_winding_watch(windings: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    pace = windings[0].pace
    if clock.step < pace.next_step:
        return
    pace.next_step += pace.stride
    ends_window = _ends_window(pace, clock)
    for w in windings:
        w.squares += state[w.slot] ** 2 + state[w.slot + np.uint64(1)] ** 2
        if ends_window:
            _hold_against(w.current, w.per_unit * math.sqrt(w.squares / pace.window), pace, clock)
            w.squares = 0.0


def _set_pace(rows: Rows, timing: Timing) -> None:
    cycle_steps = 1 / (timing.frequency_hz * timing.step_s)
    stride = max(round(cycle_steps / SAMPLES_PER_CYCLE), 1)
    rows["pace"]["stride"] = stride
    rows["pace"]["window"] = round(WINDOW_CYCLES * cycle_steps / stride)


@step_kernel(WINDOW, slow=True)
def step_history(windows: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    """The watch on buses writes it."""


class History(Device):
    """A ring of the latest windows."""

    kernel = step_history


class BusWatch(Device):
    """A row for each bus, given with its nominal peak to earth. A circuit has one at most, and its `history` too."""

    kernel = step_bus_watch

    def __init__(
        self, buses: Sequence[Bus], peaks_v: Sequence[float], between_pu: Sequence[float], earth_pu: Sequence[float]
    ) -> None:
        super().__init__("the watch on buses", row_count=len(buses))
        self.history = History("the history of distortion", row_count=KEPT_WINDOWS)
        self._buses = buses
        self._peaks_v = peaks_v
        self._between_pu = between_pu
        self._earth_pu = earth_pu

    def setup(self, rows: Rows, layout: Layout) -> None:
        _set_pace(rows, layout.timing)
        rows["bus"] = self._buses
        rows["history"] = layout.slot(Signal(self.history, "distortion_pu"))
        rows["per_volt"] = 1 / np.array(self._peaks_v)
        rows["between"]["level_pu"] = self._between_pu
        rows["earth"]["level_pu"] = self._earth_pu


def distortion_history(rows: Rows, history: Rows, step_s: float) -> tuple[Floats, Floats, Floats]:
    """The end of each window that is kept, the largest distortion in it, and the row that had it."""
    next_step, stride, window = rows[0]["pace"].item()
    done = next_step // (stride * window)
    numbers = np.arange(max(done - KEPT_WINDOWS, 1), done)  # the first window's fit began with no past
    kept = history[numbers % KEPT_WINDOWS]
    return ((numbers + 1) * window - 1) * stride * step_s, kept["distortion_pu"], kept["row"]


def phasor_history(rows: Rows, after_s: float, step_s: float) -> tuple[Floats, Complexes]:
    """The middle of each cycle that is kept and lies after this time, and its positive-sequence voltages by row."""
    next_step, stride, window = rows[0]["pace"].item()
    per_cycle = window // WINDOW_CYCLES
    done = next_step // (stride * per_cycle)
    numbers = np.arange(max(done - KEPT_CYCLES, 0), done)
    t_s = (numbers * per_cycle + (per_cycle - 1) / 2) * stride * step_s
    new = t_s > after_s
    return t_s[new], rows["positive_pu"][:, numbers[new] % KEPT_CYCLES].T


class WindingWatch(Device):
    """A row for each current's space vector, given with its rated peak. A circuit has one at most."""

    kernel = step_winding_watch

    def __init__(self, currents: Sequence[Signal], rated: Sequence[float], levels_pu: Sequence[float]) -> None:
        super().__init__("the watch on windings", row_count=len(currents))
        self._currents = currents
        self._rated = rated
        self._levels_pu = levels_pu

    def setup(self, rows: Rows, layout: Layout) -> None:
        _set_pace(rows, layout.timing)
        rows["slot"] = [layout.slot(current) for current in self._currents]
        rows["per_unit"] = 1 / np.array(self._rated)
        rows["current"]["level_pu"] = self._levels_pu
