"""What a check is, and what checks share."""

import importlib.util
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

REPOSITORY = Path(__file__).resolve().parent.parent
SHARED = REPOSITORY.parent / "shared"  # other simulators' results, kept beside the repository
A = np.exp(2j * np.pi / 3)
TO_PHASES = np.array([[1, 1, 1], [1, A**2, A], [1, A, A**2]])  # from zero, positive and negative sequence
POSITIVE = TO_PHASES[:, 1]


@dataclass(frozen=True)
class Figure:
    """A measured value, and the range that it must lie in."""

    what: str
    value: float
    unit: str
    low: float = -np.inf
    high: float = np.inf

    @classmethod
    def near(cls, what: str, value: float, unit: str, expected: float, within: float) -> "Figure":
        return cls(what, value, unit, expected - within, expected + within)

    @property
    def holds(self) -> bool:
        return bool(self.low <= self.value <= self.high)


@dataclass(frozen=True)
class Check:
    """Checks with the same title share a table, whose method is the first one's docstring."""

    title: str
    measure: Callable[..., Iterator[Figure]]
    arguments: tuple[Any, ...] = ()
    quick: bool = True
    needs: str | None = None  # a program on the path
    reads: Path | None = None  # a file or folder in SHARED, without which the check is skipped
    imports: str | None = None  # a package, likewise

    @property
    def lacks(self) -> str | None:
        """What the check reads, as a path from the repository, if that is absent."""
        if self.imports and not importlib.util.find_spec(self.imports):
            return self.imports
        if self.reads is None or self.reads.exists():
            return None
        return Path(os.path.relpath(self.reads, REPOSITORY)).as_posix()

    def figures(self) -> list[Figure]:
        return list(self.measure(*self.arguments))


def fit_phasors(t_s: Any, samples: Any, frequency_hz: float = 60) -> Any:
    """Peak phasors over the last cycle, by least squares with an offset and a drift."""
    t_s = np.asarray(t_s)
    samples = np.asarray(samples)
    last = t_s > t_s[-1] - 1 / frequency_hz
    t_s, angle = t_s[last], 2 * np.pi * frequency_hz * t_s[last]
    fit = np.linalg.lstsq(np.c_[np.cos(angle), -np.sin(angle), np.ones(len(t_s)), t_s - t_s.mean()], samples[last])[0]
    return fit[0] + 1j * fit[1]


def metered(waveforms: Any, meter: str, quantity: str, frequency_hz: float = 60) -> Any:
    """A meter's three phasors over the last cycle. `quantity` is "v{}_kv" or "i{}_ka"."""
    return fit_phasors(
        waveforms.index, waveforms[[f"{meter}.{quantity.format(phase)}" for phase in "abc"]], frequency_hz
    )
