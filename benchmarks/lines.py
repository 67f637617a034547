"""What untransposed and frequency-dependent lines cost on IEEE 39, each against plain lines beside it."""

from collections.abc import Callable
from typing import Any

from benchmarks.costs import compare, seconds, us_per_step
from emtlab import Network, Study
from emtlab.model.builder import Builder

TARGET = 4
MODELS: dict[str, dict[str, Any]] = {
    "untransposed": {"transposed": False},
    "frequency-dependent": {"line_model": "frequency-dependent"},
    "untransposed and frequency-dependent": {"transposed": False, "line_model": "frequency-dependent"},
}


def ieee39(**keys: Any) -> Study:
    return Study(network=Network(source="case39", machines="ieee39", **keys), duration_s=1)


def setup_s(study: Study) -> Callable[[], float]:
    return lambda: seconds(lambda: Builder(study).start())


if __name__ == "__main__":
    plain = us_per_step(ieee39())
    for name, keys in MODELS.items():
        compare(f"Lines that are {name}, and plain ones", "µs a step", us_per_step(ieee39(**keys)), plain, TARGET)
    compare("Setting up the last, and plain ones", "s", setup_s(ieee39(**keys)), setup_s(ieee39()), 2)
