"""The travelling-wave model of a line that is untransposed, or whose losses vary with frequency.

Each mode is a lossless line, with its losses shared among lumps along it: half a lump at each end, and whole ones
between. Every part is passive, so the line is, and it is as right at DC as at nominal frequency. The lumps stand a
whole number of steps apart. A wave keeps its slot in a ring while it crosses the line, and lumps change it in place.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eigh

from emt.device import Device
from emt.elements.chain import LINKS_AT_ONCE, carry, held_per_ampere, links
from emt.elements.line_modes import MOST_POLES, LineModes
from emt.kernel import Clock, Complexes, Floats, Row, Rows, inline, step_kernel
from emt.lanes import WIDTH, lanes_of, load_at, store_at
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

LUMP_REFLECTS = 0.02  # of a wave front, at most, where the step allows that many lumps
MOST_SPANS = 128
TAPS = 4

WAVE = np.dtype(
    [
        ("surge_ohm", "f8"),
        ("lump_s", "f8"),  # 1 / (a lump's resistance + twice the surge impedance)
        ("delay", "i8"),  # travel time in whole steps ...
        ("taps", "f8", TAPS),  # ... and the weights that interpolate the rest
        ("spans", "i8"),  # between lumps
        ("ring", "i8"),  # where in the state: the waves from the start, and then those from the end
        ("mask", "i8"),
        ("lumps", "i8"),  # where in the state: for each, its place in steps, its history voltage and its held currents
        ("links", "i8"),
        ("gains_ohm", "f8", MOST_POLES),  # of one whole lump
        ("rates", "f8", MOST_POLES),
    ],
    align=True,
)


def _row(conductors: int) -> np.dtype[Any]:
    padded = conductors + -conductors % WIDTH  # for whole lanes
    at_ends = (2, padded)
    square = (conductors, padded)
    fields = [
        ("from_nodes_s", "f8", square),  # by conductor and mode: the mode's current, per volt on the conductor
        ("from_modes_s", "f8", square),  # and by mode and mode, per volt behind the first
        ("to_nodes_s", "f8", square),  # the first, transposed
        ("arriving_v", "f8", at_ends),
        ("behind_v", "f8", at_ends),  # each mode's Thévenin voltage
        ("current_a", "f8", at_ends),  # of each mode, into the line
        ("norton_a", "f8", at_ends),
        ("injected_a", "f8", at_ends),
        ("nodes", "u4", (2, conductors)),
        ("waves", WAVE, conductors),
    ]
    return np.dtype(fields, align=True)


@inline
def _slot(ring: int, mask: int, launched: int) -> Any:
    """Of the wave that entered this ring at that step."""
    return np.uintp(ring + (launched & mask))


@inline
def _travel(line: Row, mode: int, step: int, state: Floats) -> None:
    """Launches a mode's waves, scatters those that reach a lump, and takes those that arrive."""
    wave = line.waves[mode]
    # Read once: left in the row, each would be read again after every write.
    mask = wave.mask
    outward = wave.ring
    homeward = outward + mask + 1
    delay = wave.delay
    surge_ohm = wave.surge_ohm
    lump = wave.lumps
    lump_size = 2 + wave.links
    start_a = line.current_a[0, mode]
    end_a = line.current_a[1, mode]
    state[_slot(outward, mask, step)] = line.arriving_v[0, mode] + surge_ohm * start_a
    state[_slot(homeward, mask, step)] = line.arriving_v[1, mode] + surge_ohm * end_a
    start_history_v = carry(wave, lump + 2, start_a, state)
    for _ in range(1, wave.spans):
        lump += lump_size
        place = int(state[np.uintp(lump)])
        forward = _slot(outward, mask, step - place)
        backward = _slot(homeward, mask, step - delay + place)
        forward_v = state[forward]
        backward_v = state[backward]
        current_a = wave.lump_s * (2 * (forward_v - backward_v) + state[np.uintp(lump + 1)])
        state[forward] = backward_v + surge_ohm * current_a
        state[backward] = forward_v - surge_ohm * current_a
        state[np.uintp(lump + 1)] = carry(wave, lump + 2, current_a, state)
    end_history_v = carry(wave, lump + lump_size + 2, end_a, state)
    at_start_v = 0.0
    at_end_v = 0.0
    for tap in range(TAPS):
        at_start_v += wave.taps[tap] * state[_slot(homeward, mask, step + 1 - delay - tap)]
        at_end_v += wave.taps[tap] * state[_slot(outward, mask, step + 1 - delay - tap)]
    line.arriving_v[0, mode] = at_start_v
    line.arriving_v[1, mode] = at_end_v
    line.behind_v[0, mode] = 2 * at_start_v - start_history_v / 2
    line.behind_v[1, mode] = 2 * at_end_v - end_history_v / 2


@inline
def _find_currents(line: Row, end: int, state: Floats) -> None:
    count = line.nodes.shape[1]
    for first in range(0, count, WIDTH):
        current_a = lanes_of(0.0, 0.0, 0.0)
        for k in range(count):
            driven_a = state[line.nodes[end, k]] * load_at(line.from_nodes_s[k], first)
            current_a = current_a + (driven_a - line.behind_v[end, k] * load_at(line.from_modes_s[k], first))
        store_at(line.current_a[end], first, current_a)


@inline
def _inject(line: Row, end: int, lag: float, injected: Floats) -> None:
    count = line.nodes.shape[1]
    for first in range(0, count, WIDTH):
        norton_a = lanes_of(0.0, 0.0, 0.0)
        for mode in range(count):
            norton_a = norton_a + line.behind_v[end, mode] * load_at(line.to_nodes_s[mode], first)
        store_at(line.injected_a[end], first, norton_a + lag * (load_at(line.norton_a[end], first) - norton_a))
        store_at(line.norton_a[end], first, norton_a)
    for k in range(count):
        injected[line.nodes[end, k]] += line.injected_a[end, k]


@inline
def _step(lines: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    """The line itself takes only whole steps. A half step sees it halfway between two.

    Each stage goes through all the lines, so that the processor need not wait for the one before.
    """
    lag = 0.5 if clock.damping and not clock.midway else 0.0
    step = clock.step
    if not clock.midway:
        for line in lines:
            _find_currents(line, 0, state)
            _find_currents(line, 1, state)
        for line in lines:
            for mode in range(len(line.waves)):
                _travel(line, mode, step, state)
    for line in lines:
        _inject(line, 0, lag, injected)
        _inject(line, 1, lag, injected)


@step_kernel(_row(3))
def step_lossy_lines(lines: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    _step(lines, clock, state, injected)


@step_kernel(_row(6))
def step_lossy_double_lines(lines: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    _step(lines, clock, state, injected)


def _delay_and_taps(steps: float) -> tuple[int, list[float]]:
    """A cubic where there is room, since a straight line damps the ringing. Neither amplifies any frequency."""
    whole, f = divmod(steps, 1)
    if whole < 3:
        return int(whole), [1 - f, f, 0.0, 0.0]
    nodes = range(-1, 3)
    return int(whole) - 1, [
        math.prod((f - other) / (node - other) for other in nodes if other != node) for node in nodes
    ]


class _Guide:
    """One mode between its two end lumps."""

    def __init__(self, modes: LineModes, mode: int, r_ohm: float, timing: Timing) -> None:
        self.surge_ohm = math.sqrt(modes.l_h[mode] / modes.c_f[mode])
        self.delay, self.taps = _delay_and_taps(float(modes.travel_s[mode]) / timing.step_s)
        self.ring_size = 1 << (self.delay + TAPS).bit_length()  # a power of two, so that a mask wraps it
        gains_ohm, rates = links(modes, timing)
        idle = np.zeros(-len(rates) % LINKS_AT_ONCE)
        wanted = math.ceil((r_ohm + gains_ohm[mode].sum()) / (2 * self.surge_ohm) / LUMP_REFLECTS)
        self.spans = min(max(wanted, 2), MOST_SPANS, self.delay)
        self.places = [round(number * self.delay / self.spans) for number in range(self.spans + 1)]
        self.r_ohm = r_ohm / self.spans
        self.gains_ohm = np.append(gains_ohm[mode], idle) / self.spans
        self.rates = np.append(rates, idle)
        self.size = 2 * self.ring_size + (self.spans + 1) * (2 + len(self.rates))

    def lump_ohm(self, timing: Timing) -> complex:
        return complex(self.r_ohm + self.gains_ohm @ (1 - held_per_ampere(self.rates, timing)))

    def march(self, forward_v: complex, backward_v: complex, timing: Timing) -> list[tuple[complex, complex]]:
        """From the two waves' phasors at the start, those just before each later lump."""
        z = timing.z
        drop = self.lump_ohm(timing) / (2 * self.surge_ohm)
        waves_v = []
        for before, place in zip(self.places, self.places[1:], strict=False):
            forward_v *= z ** (before - place)
            backward_v *= z ** (place - before)
            waves_v.append((forward_v, backward_v))
            dropped_v = drop * (forward_v - backward_v)
            forward_v -= dropped_v
            backward_v -= dropped_v
        return waves_v

    def interpolation(self, timing: Timing) -> complex:
        return sum(weight * timing.z**-tap for tap, weight in enumerate(self.taps))

    def scattering(self, timing: Timing) -> tuple[complex, complex, complex]:
        """What arrives for each volt launched: back at the start, at the other end, and back at the end."""
        _, returned = self.march(1, 0, timing)[-1]
        passed, grown = self.march(0, 1, timing)[-1]
        through = self.interpolation(timing) / grown
        return -returned * through, through, passed * through

    def start(
        self, scratch: Floats, launched_v: complex, arriving_v: complex, ends_a: Complexes, timing: Timing
    ) -> None:
        rings = scratch[: 2 * self.ring_size].reshape(2, -1)
        lumps = scratch[2 * self.ring_size :].reshape(self.spans + 1, -1)
        returned_v = arriving_v / self.interpolation(timing)
        waves_v = np.array(self.march(launched_v, returned_v, timing))
        spans = np.diff(self.places)
        forward_v, backward_v = np.repeat(waves_v, spans, axis=0).T
        to_lump = np.repeat(self.places[1:], spans) - np.arange(1, self.delay + 1)
        travelled = np.arange(1, self.delay + 1)
        rings[0, -travelled] = (forward_v * timing.z**to_lump).real
        rings[1, -travelled] = (backward_v * timing.z ** -(to_lump + 1)).real[::-1]
        beyond = np.arange(1, TAPS)  # the waves that the taps still reach
        rings[0, -self.delay - beyond] = (waves_v[-1, 0] * timing.z**-beyond).real
        rings[1, -self.delay - beyond] = (returned_v * timing.z**-beyond).real
        currents_a = np.r_[ends_a[0], (waves_v[:-1, 0] - waves_v[:-1, 1]) / self.surge_ohm, ends_a[1]]
        lumps[:, 0] = self.places
        lumps[:, 2:] = np.outer(currents_a, held_per_ampere(self.rates, timing)).real
        lumps[:, 1] = lumps[:, 2:] @ self.gains_ohm


class _Response(NamedTuple):
    """Phasors of the modes at the start and then at the end, for each volt on a node."""

    launched_v: Complexes
    arriving_v: Complexes
    current_a: Complexes


class LossyLine(Device):
    """One or two circuits. Every mode's travel time must be at least one step."""

    def __init__(
        self, name: str, start: tuple[int, ...], end: tuple[int, ...], modes: LineModes, timing: Timing
    ) -> None:
        super().__init__(name, start + end)
        if modes.travel_s.min() < timing.step_s:
            raise ValueError(f"{name}: a wave crosses it in less than one step")
        self.kernel = step_lossy_lines if len(start) == 3 else step_lossy_double_lines
        self._to_modes = modes.currents.T
        # The resistance that couples the modes stands at the ends, with enough of their own to keep it passive.
        spread_ohm = _uncoupled_ohm(modes.r_ohm)
        self._end_ohm = (modes.r_ohm - spread_ohm) / 2
        self._guides = [_Guide(modes, mode, r_ohm, timing) for mode, r_ohm in enumerate(np.diag(spread_ohm))]
        self._responses: dict[complex, _Response] = {}

    def scratch_size(self, timing: Timing) -> int:
        return sum(guide.size for guide in self._guides)

    def setup(self, rows: Rows, layout: Layout) -> None:
        line = rows[0]
        line["nodes"] = np.reshape(self.nodes, (2, -1))
        offset = layout.scratch(self).start
        own_ohm = []
        for wave, guide in zip(line["waves"], self._guides, strict=True):
            lump_ohm = guide.r_ohm + guide.gains_ohm.sum()
            own_ohm.append(guide.surge_ohm + lump_ohm / 2)
            wave["surge_ohm"] = guide.surge_ohm
            wave["lump_s"] = 1 / (lump_ohm + 2 * guide.surge_ohm)
            wave["delay"] = guide.delay
            wave["taps"] = guide.taps
            wave["spans"] = guide.spans
            wave["ring"] = offset
            wave["mask"] = guide.ring_size - 1
            wave["lumps"] = offset + 2 * guide.ring_size
            wave["links"] = len(guide.rates)
            wave["gains_ohm"][: len(guide.rates)] = guide.gains_ohm
            wave["rates"][: len(guide.rates)] = guide.rates
            offset += guide.size
        count = len(own_ohm)
        modal_s = np.linalg.inv(np.diag(own_ohm) + self._end_ohm)
        line["from_modes_s"][:, :count] = modal_s.T
        line["to_nodes_s"][:, :count] = modal_s @ self._to_modes
        line["from_nodes_s"][:, :count] = (modal_s @ self._to_modes).T

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        each_end = self._to_modes.T @ rows[0]["to_nodes_s"][:, : len(self._guides)]
        return _at_both_ends((each_end + each_end.T) / 2)

    def _response(self, timing: Timing) -> _Response:
        if timing.z not in self._responses:
            count = len(self._guides)
            scattering = np.zeros((2, count, 2, count), complex)
            for mode, guide in enumerate(self._guides):
                at_start, through, at_end = guide.scattering(timing)
                scattering[:, mode, :, mode] = [[at_start, through], [through, at_end]]
            arriving = scattering.reshape(2 * count, -1)
            launched = np.eye(2 * count)
            surge_ohm = np.array([guide.surge_ohm for guide in self._guides] * 2)
            current_s = (launched - arriving) / surge_ohm[:, None]
            end_ohm = self._end_ohm + np.diag([guide.lump_ohm(timing) / 2 for guide in self._guides])
            voltage = launched + arriving + _at_both_ends(end_ohm) @ current_s
            launched_v = np.linalg.solve(voltage, _at_both_ends(self._to_modes))
            self._responses[timing.z] = _Response(launched_v, arriving @ launched_v, current_s @ launched_v)
        return self._responses[timing.z]

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        return _at_both_ends(self._to_modes.T) @ self._response(timing).current_a

    def start(self, rows: Rows, steady: SteadyState) -> None:
        line = rows[0]
        nodes_v = steady.voltages_v(self.nodes)
        launched_v, arriving_v, current_a = ((each @ nodes_v).reshape(2, -1) for each in self._response(steady.timing))
        scratch = steady.scratch(self)
        count = len(self._guides)
        line["arriving_v"][:, :count] = arriving_v.real
        for mode, guide in enumerate(self._guides):
            own, scratch = np.split(scratch, [guide.size])
            guide.start(own, launched_v[0, mode], arriving_v[0, mode], current_a[:, mode], steady.timing)
            history_ohm = guide.gains_ohm @ held_per_ampere(guide.rates, steady.timing)
            line["behind_v"][:, mode] = (2 * arriving_v[:, mode] - history_ohm * current_a[:, mode] / 2).real
        line["norton_a"] = line["behind_v"][:, :count] @ line["to_nodes_s"]


def _uncoupled_ohm(r_ohm: Floats) -> Floats:
    """The largest share of a resistance matrix's diagonal that can be taken from it, and leave it passive."""
    own_ohm = np.diag(np.diag(r_ohm).clip(0))
    if not own_ohm.any():
        return own_ohm
    slack_ohm = 1e-9 * np.trace(own_ohm) * np.eye(len(r_ohm))
    return own_ohm / max(eigh(own_ohm, r_ohm + slack_ohm, eigvals_only=True)[-1], 1.0)


def _at_both_ends(matrix: NDArray[Any]) -> NDArray[Any]:
    count = len(matrix)
    both = np.zeros((2 * count, 2 * count), matrix.dtype)
    both[:count, :count] = both[count:, count:] = matrix
    return both
