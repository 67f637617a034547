"""What a UPFC and relay, a large network, a command and a long run cost, each against a yardstick beside it."""

import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable

import pandapower.networks

from emtlab import Network, Study
from emtlab.model.builder import Builder
from emtlab.model.solved import solve_network
from emtlab.run.loop import Run

ROUNDS = 5
STEP_ROUNDS = 41  # each takes a tenth of a second, and the machine's speed varies
CLEARING_S = 0.18, 0.19, 0.2  # so that the trip falls at different places in a block
MAIN: Study = Study.load("ieee39-upfc")


def seconds(job: Callable[[], object]) -> float:
    started = time.perf_counter()
    job()
    return time.perf_counter() - started


def us_per_step(study: Study) -> Callable[[], float]:
    """With everything that a run does between its first step and its last."""
    solved = solve_network(study).with_upfcs(study)

    def measure() -> float:
        run = Run(Builder(study, solved).start())  # a fork would find every matrix factorised already
        return 1e6 * seconds(run.advance) / run.simulation.steps_done

    return measure


def us_per_step_and_bus(name: str, buses: int) -> Callable[[], float]:
    measure = us_per_step(Study(network=Network(source=name), duration_s=60 / buses))
    return lambda: measure() / buses


def set_up(name: str) -> Callable[[], object]:
    """From a network in memory to the first step."""
    study = Study(network=Network(source=getattr(pandapower.networks, name)()), duration_s=0.001)
    return lambda: Run(Builder(study).start())


def set_up_ms_a_bus(name: str, buses: int) -> Callable[[], float]:
    job = set_up(name)
    return lambda: 1e3 * seconds(job) / buses


def set_up_kb_a_bus(name: str, buses: int) -> float:
    job = set_up(name)
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e3 / buses


def command_s(*words: str) -> Callable[[], float]:
    return lambda: seconds(lambda: subprocess.run([sys.executable, *words], check=True, capture_output=True))


def compare(
    what: str, unit: str, ours: Callable[[], float], yardstick: Callable[[], float], target: float, count: int = ROUNDS
) -> None:
    """They take turns, after a round to warm up."""
    rounds = [(ours(), yardstick()) for _ in range(count + 1)][1:]
    first, second = (statistics.median(each) for each in zip(*rounds, strict=True))
    ratio = statistics.median(a / b for a, b in rounds)
    print(f"{what}: {first:.3g} against {second:.3g} {unit}. Ratio: {ratio:.2f}, target {target:g}", flush=True)


def memory_mb(duration_s: float) -> tuple[float, float]:
    """The peak of the run, and the size of what it returns."""
    tracemalloc.start()
    result = MAIN.with_values({"duration_s": duration_s, "fault.trigger.clear_after_s": 0.08}).run(progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6, sum(each.memory_usage().sum() for each in (result.waveforms, *result.relays.values())) / 1e6


if __name__ == "__main__":
    bare = MAIN.with_values({"upfc.main": None, "relay.main": None})
    compare("The main case and the bare network", "µs a step", us_per_step(MAIN), us_per_step(bare), 1.5, STEP_ROUNDS)
    for clearing_s in CLEARING_S:
        timed = {"fault.trigger.clear_after_s": clearing_s}
        tripping = us_per_step(MAIN.with_values(timed | {"relay.main.blocking": "none"}))
        what = f"The same when its relay trips, after a fault of {clearing_s} s"
        compare(what, "µs a step", tripping, us_per_step(bare.with_values(timed)), 1.5, STEP_ROUNDS)
    parting = us_per_step(MAIN.with_values({"relay.main.out_of_step": "way-out"}))
    compare("The same with an out-of-step trip", "µs a step", parting, us_per_step(bare), 1.5, STEP_ROUNDS)
    sizes = ("case2869pegase", 2869), ("case300", 300)
    compare("Set-up of 2,869 buses and of 300", "ms a bus", set_up_ms_a_bus(*sizes[0]), set_up_ms_a_bus(*sizes[1]), 1.5)
    large_kb, small_kb = (set_up_kb_a_bus(*size) for size in sizes)
    print(f"Its peak memory: {large_kb:.3g} against {small_kb:.3g} kB a bus. Ratio: {large_kb / small_kb:.2f}")
    large = us_per_step_and_bus("case1354pegase", 1354)
    small = us_per_step_and_bus("case118", 118)
    compare("case1354pegase and case118", "µs a step and bus", large, small, 2)
    with tempfile.TemporaryDirectory() as folder:
        for words, target in (["run", "ieee39-upfc", "--out", folder], 2), (["--help"], 0.2), (["cases"], 0.2):
            ours = command_s("-m", "emtlab", *words)
            imported = command_s("-c", "import pandapower")
            compare(f"emtlab {words[0]} and importing pandapower", "s", ours, imported, target)
    short_peak, short_kept = memory_mb(3)
    long_peak, long_kept = memory_mb(30)
    print(
        f"Ten times longer: {long_peak - short_peak:.0f} MB more at the peak, {long_kept - short_kept:.0f} MB recorded"
    )
