"""Where a step's time goes, in the main case and in its bare network.

Each kernel runs alone for a few hundred steps, and all take turns. The rest is the whole run less the compiled loop.
"""

import time
from collections.abc import Callable

import numpy as np

from benchmarks.costs import MAIN, us_per_step
from emt.simulation import Simulation
from emt.solver import loop
from emtlab import Study
from emtlab.model.builder import Builder

ROUNDS = 15
STEPS = 200
REPEATS = 10


def _timer(simulation: Simulation, kernels: slice, solves: bool) -> Callable[[], float]:
    """In µs a step."""
    groups, couplings = (each if solves else each[:0] for each in simulation._factors())
    tables = simulation._layout.tables[kernels]
    loose = simulation._layout.loose[: None if solves else 0]
    probes = simulation._probes[:0]
    record = np.zeros((0, STEPS))

    def once() -> float:
        twin = simulation.fork()
        first = twin.steps_done
        shared = twin._clock, twin._state, twin._injected
        started = time.perf_counter()
        loop.advance(tables, groups, couplings, loose, *shared, np.inf, probes, record, first, first + STEPS)
        return 1e6 * (time.perf_counter() - started) / (twin.steps_done - first)

    return lambda: min(once() for _ in range(REPEATS))


def _timers(study: Study) -> dict[str, Callable[[], float]]:
    simulation = Builder(study).start().simulation
    simulation.advance(100)
    kernels = {device.kernel.address: device.kernel for device in simulation.circuit.devices}
    timers = {
        "whole run": us_per_step(study),
        "compiled loop": _timer(simulation, slice(None), True),
        "empty loop": _timer(simulation, slice(0), False),
        "solving": _timer(simulation, slice(0), True),
    }
    for number, table in enumerate(simulation._layout.tables):
        kernel = kernels[table["address"]]
        if not kernel.switching:  # alone, one would switch at once
            timers[kernel.function.__name__] = _timer(simulation, slice(number, number + 1), False)
    return timers


if __name__ == "__main__":
    studies = {"Bare network": MAIN.with_values({"upfc.main": None, "relay.main": None}), "Main case": MAIN}
    timers = {(title, name): timer for title, study in studies.items() for name, timer in _timers(study).items()}
    rounds = [[timer() for timer in timers.values()] for _ in range(ROUNDS)]
    medians_us = dict(zip(timers, np.median(rounds, axis=0), strict=True))
    for (title, name), us in medians_us.items():
        alone = name == "solving" or name.startswith("step_")
        print(f"{title}, {name}: {us - alone * medians_us[title, 'empty loop']:.2f} µs")
