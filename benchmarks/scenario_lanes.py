"""What it would gain to step four scenarios together, one in each vector lane. `make bench` leaves this out.

IEEE 39's lines, loads and solution are stepped both ways, in the best case of four scenarios with one matrix. Then it
works out what that could save in a tenth of the first release's standard suite.
"""

import math
import tempfile
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.sweep import release_suite
from emt.elements.coupled import _norton, step_shunts
from emt.elements.wave_line import ENTRY, Now, _arriving, _launch, step_lines
from emt.kernel import Floats, Kernel, Rows, compiled, inline
from emt.lanes import WIDTH, Lanes, aligned, lanes_of, load_at, store, store_at
from emt.phases import SQRT3
from emt.simulation import Simulation
from emt.solver import loop
from emtlab import Network, Study, Suite
from emtlab.model.builder import Builder
from emtlab.sweep.grids import Grids
from emtlab.sweep.scenarios import batches, scenarios

STEPS = 200
ROUNDS = 300
# Here every number of the state is four, so a slot is four times as far on.
CURRENTS = WIDTH * WIDTH  # from a port's voltages


@inline
def _three(state: Floats, first: int) -> tuple[Lanes, Lanes, Lanes]:
    return load_at(state, first), load_at(state, first + WIDTH), load_at(state, first + 2 * WIDTH)


@inline
def _put(state: Floats, first: int, values: tuple[Lanes, Lanes, Lanes]) -> None:
    store_at(state, first, values[0])
    store_at(state, first + WIDTH, values[1])
    store_at(state, first + 2 * WIDTH, values[2])


@inline
def _product(block: Any, state: Floats, first: int) -> tuple[Lanes, Lanes, Lanes]:
    a, b, c = _three(state, first)
    return (
        block[0, 0] * a + block[1, 0] * b + block[2, 0] * c,
        block[0, 1] * a + block[1, 1] * b + block[2, 1] * c,
        block[0, 2] * a + block[1, 2] * b + block[2, 2] * c,
    )


@inline
def _subtract(state: Floats, target: int, block: Any, source: int) -> None:
    a, b, c = _three(state, WIDTH * target)
    less = _product(block, state, WIDTH * source)
    _put(state, WIDTH * target, (a - less[0], b - less[1], c - less[2]))


@inline
def _solve(groups: Rows, couplings: Rows, state: Floats) -> None:
    nothing = lanes_of(0.0, 0.0, 0.0)
    for group in groups:
        alpha, beta, zero = _three(state, WIDTH * group.work)
        common = zero - 0.5 * alpha
        _put(state, WIDTH * group.work, (zero + alpha, common + SQRT3 / 2 * beta, common - SQRT3 / 2 * beta))
    for each in couplings:
        _subtract(state, each.row, each.block, each.column)
    for group in groups:
        _put(state, WIDTH * group.work, _product(group.inverse, state, WIDTH * group.work))
    for back in range(len(couplings)):
        each = couplings[np.uintp(len(couplings) - 1 - back)]
        _subtract(state, each.column, each.transposed, each.row)
    for group in groups:
        work = WIDTH * group.work
        a, b, c = _three(state, work)
        zero = (1 / 3) * (a + b + c)
        _put(state, WIDTH * group.first_node, (a, b, c))
        _put(state, work - CURRENTS, (a - zero, (1 / SQRT3) * (b - c), zero))
        _put(state, work, (nothing, nothing, nothing))


@inline
def _feed(state: Floats, port: int, current: Lanes) -> None:
    store_at(state, port + CURRENTS, load_at(state, port + CURRENTS) + current)


@compiled
def _advance_four(groups: Rows, couplings: Rows, lines: Rows, shunts: Rows, state: Floats, first_step: int) -> None:
    for step in range(first_step, first_step + STEPS):
        _solve(groups, couplings, state)
        for line in lines:
            start = line.ports[0]
            end = line.ports[1]
            _launch(line, load_at(state, start), load_at(state, end), step, state)
            start_a, end_a = _arriving(line, 0, Now(step, False, False), state)
            store(line.start_a, start_a)
            store(line.end_a, end_a)
            _feed(state, start, -1.0 * start_a)
            _feed(state, end, -1.0 * end_a)
        for b in shunts:
            port = b.ports[0]
            _feed(state, port, _norton(b, load_at(state, port), False))


def _by_mode(simulation: Simulation, kernel: Kernel) -> Rows:
    """A row for each mode of each device, the same in every lane."""
    rows = np.concatenate([simulation.rows(each) for each in simulation.circuit.devices if each.kernel is kernel])
    rows = rows.astype(kernel.row).repeat(3)
    modes = np.arange(len(rows)) % 3
    for name in kernel.row.names or ():
        if name == "ports":
            rows[name] = WIDTH * (rows[name] + modes[:, None])
        elif kernel.row[name].shape == (WIDTH,):
            rows[name] = rows[name][np.arange(len(rows)), modes, None]
    return aligned(rows)


def _four_of(simulation: Simulation) -> tuple[Rows, Rows, Floats]:
    """Its lines, its loads and its state."""
    lines = _by_mode(simulation, step_lines)
    state = aligned(simulation._state.repeat(WIDTH))
    for number, line in enumerate(lines):
        mode = number % 3
        size = ENTRY * (line["mask"] + 1)
        waves = simulation._state[line["ring"] + mode : line["ring"] + size : WIDTH]
        line["ring"] = WIDTH * line["ring"] + mode * size
        state[line["ring"] : line["ring"] + size] = waves.repeat(WIDTH)
    return lines, _by_mode(simulation, step_shunts), state


def kernels() -> float:
    """Returns how many times faster full lanes are."""
    study = Study(network=Network(source="case39", machines="ieee39"), step_us=50, duration_s=1)
    simulation = Builder(study).start().simulation
    simulation.advance(100)
    layout = simulation._layout
    tables = layout.tables[np.isin(layout.tables["address"], [step_lines.address, step_shunts.address])]
    groups, couplings = simulation._factors()
    first = simulation.steps_done
    probes = simulation._probes[:0]
    record = np.zeros((0, STEPS))
    start = _four_of(simulation)
    one_s = four_s = math.inf
    for _ in range(ROUNDS):
        one = simulation.fork()
        lines, shunts, state = map(aligned, start)
        shared = layout.loose, one._clock, one._state, one._injected
        started = time.perf_counter()
        loop.advance(tables, groups, couplings, *shared, np.inf, probes, record, first, first + STEPS)
        between = time.perf_counter()
        _advance_four(groups, couplings, lines, shunts, state, first)
        four_s = min(four_s, time.perf_counter() - between)
        one_s = min(one_s, between - started)
    voltages_v = one._state[1 : layout.node_count]
    np.testing.assert_allclose(state[WIDTH : WIDTH * layout.node_count], voltages_v.repeat(WIDTH), atol=1e-6)
    one_us = 1e6 * one_s / STEPS
    four_us = 1e6 * four_s / STEPS / WIDTH
    print(
        f"A scenario's step: {one_us:.2f} µs alone, and {four_us:.2f} µs as one of four. Ratio: {one_us / four_us:.2f}"
    )
    return one_us / four_us


def sharing(gain: float) -> None:
    """By the matrix at the start alone, as if no scenario ever switched."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "suite.toml"
        path.write_text(release_suite(0.1), encoding="utf-8")
        suite = Suite.load(path)
    grids = Grids()
    durations_s = defaultdict(list)
    for batch in batches(scenarios(suite)):
        study = max((scenario.study() for scenario in batch), key=lambda study: study.duration_s)
        matrix = Builder(study, grids.solved(study)).start(check_gains=False).simulation._matrix()
        durations_s[matrix.places.tobytes(), matrix.values.tobytes()].append(study.duration_s)
    circuits = sum(map(len, durations_s.values()))
    alone_s = sum(map(sum, durations_s.values()))
    by_length = [sorted(each, reverse=True) for each in durations_s.values()]
    fours = [each[first : first + WIDTH] for each in by_length for first in range(0, len(each), WIDTH)]
    best_s = sum(min(sum(four), WIDTH * four[0] / gain) for four in fours)
    print(
        f"{circuits} circuits have {len(durations_s)} matrices. "
        f"Going together wherever that pays would save {100 * (1 - best_s / alone_s):.0f} % of their steps' time"
    )


if __name__ == "__main__":
    sharing(kernels())
