"""A sweep's throughput on two workers against one, and its memory at ten times the scenarios."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from emtlab import Suite
from emtlab.sweep.scenarios import count_checked

SMALL, LARGE = 0.02, 0.2  # of the standard suite


def measure(scale: float, workers: int) -> tuple[int, float, float]:
    """Scenarios, seconds, and the peak MB of the command and its workers together."""
    with tempfile.TemporaryDirectory() as folder:
        (suite := Path(folder) / "suite.toml").write_text(f'extends = "standard"\nscale = {scale}\n')
        command = [
            sys.executable,
            "-m",
            "emtlab",
            "validate",
            suite,
            "--workers",
            str(workers),
            "--out",
            f"{folder}/out",
        ]
        started = time.perf_counter()
        peak = 0
        with psutil.Popen(command, stdout=subprocess.DEVNULL) as sweep:
            while sweep.poll() is None:
                with contextlib.suppress(psutil.NoSuchProcess):
                    peak = max(peak, sum(each.memory_info().rss for each in [sweep, *sweep.children(True)]))
                time.sleep(0.25)
        if sweep.returncode:
            sys.exit("The sweep failed.")
        seconds = time.perf_counter() - started
        return count_checked(Suite.load(suite)), seconds, peak / 1e6


if __name__ == "__main__":
    few, _, few_mb = measure(SMALL, 2)
    many, two_s, many_mb = measure(LARGE, 2)
    _, one_s, _ = measure(LARGE, 1)
    print(f"{many} scenarios: {one_s:.0f} s on one worker and {two_s:.0f} s on two. Ratio: {one_s / two_s:.2f}")
    print(f"Peak MB: {few_mb:.0f} for {few} scenarios and {many_mb:.0f} for {many}. Ratio: {many_mb / few_mb:.2f}")
