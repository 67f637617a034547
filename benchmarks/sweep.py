"""A sweep's speed against the first release's, on two workers against one, and its memory at ten times the size."""

import compileall
import contextlib
import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from emtlab import Suite
from emtlab.sweep.scenarios import count_checked

ROOT = Path(__file__).parents[1]
RELEASE = "8ced12b"
PACKAGES = "cases", "devices", "emt", "emtlab", "protection"
ROUNDS = 5  # against that release, taking turns
SMALL, LARGE = 0.02, 0.2  # of that release's standard suite
# The kind of suite that a user writes to test one setting. Only the position changes the circuit.
FAULT_GRID = """
[study.s]
duration_s = 1
network = { source = "zhou-138kv" }
source.s = { bus = "S", slip_hz = 1 }
upfc.main = { line = "line1" }
relay.main = { line = "line1" }

[group.faults]
study = "s"
after_fault_s = 0.16
values.fault.main = { line = "line1", at_s = 1.0 }
axes.fault.main.position = [0.1, 0.3, 0.5, 0.7]
axes.fault.main.type = ["AG", "BC", "BCG", "ABC"]
axes.fault.main.resistance_ohm = [0, 5, 20]
axes.relay.main.cvt = ["active", "passive"]
axes.relay.main.ct_saturation_v = [200, 800]
"""


class Cost(NamedTuple):
    """Of the command and its workers together, start-up included."""

    scenarios: int
    elapsed_s: float
    processor_s: float
    peak_mb: float


def measure(suite_text: str, workers: int, code: Path = ROOT) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        suite = Path(folder) / "suite.toml"
        suite.write_text(suite_text, encoding="utf-8")
        command = [sys.executable, "-m", "emtlab", "validate", suite, "--workers", str(workers)]
        environment = os.environ | {"PYTHONPATH": str(code)}
        before = os.times()
        peak = 0
        with psutil.Popen(command, stdout=subprocess.DEVNULL, cwd=folder, env=environment) as sweep:
            while sweep.poll() is None:
                with contextlib.suppress(psutil.NoSuchProcess):
                    peak = max(peak, sum(each.memory_info().rss for each in [sweep, *sweep.children(True)]))
                time.sleep(0.25)
        if sweep.returncode:
            sys.exit("The sweep failed.")
        after = os.times()
        processor_s = after.children_user + after.children_system - before.children_user - before.children_system
        return Cost(count_checked(Suite.load(suite)), after.elapsed - before.elapsed, processor_s, peak / 1e6)


def release_suite(scale: float) -> str:
    """The standard suite as that release had it, with its 17 schemes. So these benchmarks do not grow with today's."""
    text = subprocess.check_output(["git", "show", f"{RELEASE}:emtlab/data/standard.toml"], cwd=ROOT, encoding="utf-8")
    return f"scale = {scale}\n{text}"


def against_the_release() -> None:
    with tempfile.TemporaryDirectory() as folder:
        old = Path(folder)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(old, filter="data")
        for code in old, ROOT:
            for package in PACKAGES:  # as pip would. Python may have been told not to keep bytecode itself
                compileall.compile_dir(code / package, quiet=1)
            measure(release_suite(0.001), 1, code)  # compiles the kernels
        suites = {"A tenth of that release's standard suite": release_suite(0.1), "A fault grid": FAULT_GRID}
        for name, text in suites.items():
            rounds = [[measure(text, 1, code) for code in (old, ROOT)] for _ in range(ROUNDS)]
            then_s, now_s = np.array([[cost.processor_s for cost in pair] for pair in rounds]).T
            print(
                f"{name}, {rounds[0][0].scenarios} scenarios: {np.median(then_s):.1f} s of processor time at "
                f"{RELEASE}, and {np.median(now_s):.1f} s now. Ratio: {np.median(then_s / now_s):.2f}, "
                f"from {min(then_s / now_s):.2f} to {max(then_s / now_s):.2f}",
                flush=True,
            )


def scaling() -> None:
    few, many, alone = (
        measure(release_suite(scale), workers) for scale, workers in [(SMALL, 2), (LARGE, 2), (LARGE, 1)]
    )
    print(
        f"{many.scenarios} scenarios: {alone.elapsed_s:.0f} s on one worker and {many.elapsed_s:.0f} s on two. "
        f"Ratio: {alone.elapsed_s / many.elapsed_s:.2f}"
    )
    print(
        f"Peak MB: {few.peak_mb:.0f} for {few.scenarios} scenarios and {many.peak_mb:.0f} for {many.scenarios}. "
        f"Ratio: {many.peak_mb / few.peak_mb:.2f}"
    )


if __name__ == "__main__":
    against_the_release()
    scaling()
