"""Where a sweep's processor time goes: a tenth of the first release's suite on one worker, sampled from the start."""

import signal
import tempfile
import time
from collections import Counter
from pathlib import Path
from types import FrameType

SAMPLE_S = 0.004
# A sample goes to the first of these whose function is running.
STAGES = {
    "Imports": "_find_and_load",
    "Making the bundled networks": "_named",
    "Checking and solving grids": "Grids.solved",
    "Factorising after a switching": "Simulation._factors",
    "Building circuits": "_Shared.__init__",
    "The compiled step loop": "Simulation._run",
    "Instruments": "_Fed.catch_up",
    "Labelling": "History.__init__",
    "The relay's measuring": "Judge.__init__",
    "The schemes": "Judge.outcomes",
}


class Sampler:
    def __init__(self) -> None:
        self.spent_s = Counter[str]()
        self._last_s = 0.0

    def sample(self, number: int, frame: FrameType | None) -> None:
        """Compiled code holds a signal back, so a sample stands for all the time since the last."""
        running = set()
        while frame:
            running.add(frame.f_code.co_qualname)
            frame = frame.f_back
        stage = next((stage for stage, function in STAGES.items() if function in running), "The rest")
        now_s = time.process_time()
        self.spent_s.update({stage: now_s - self._last_s})
        self._last_s = now_s


if __name__ == "__main__":
    sampler = Sampler()
    signal.signal(signal.SIGPROF, sampler.sample)
    signal.setitimer(signal.ITIMER_PROF, SAMPLE_S, SAMPLE_S)
    from benchmarks.sweep import release_suite
    from emtlab import validate

    with tempfile.TemporaryDirectory() as folder:
        suite = Path(folder) / "suite.toml"
        suite.write_text(release_suite(0.1), encoding="utf-8")
        validate(suite, Path(folder) / "out", workers=1)
    signal.setitimer(signal.ITIMER_PROF, 0)
    for stage, seconds in sampler.spent_s.most_common():
        print(f"{stage}: {seconds:.1f} s, {100 * seconds / sampler.spent_s.total():.0f} %")
