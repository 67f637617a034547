"""Small causal block processors. Each gives the same answer however its input is cut into blocks."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Flags: TypeAlias = NDArray[np.bool_]


class Delay:
    """Each sample's value `samples` earlier, and `before` until there is one."""

    def __init__(self, samples: int = 1, before: Any = 0.0) -> None:
        self._tail = np.repeat(np.array([before]), samples, axis=0)

    def process(self, values: NDArray[Any]) -> NDArray[Any]:
        known = np.concatenate([self._tail, values])
        self._tail = known[len(values) :]
        return known[: len(values)]


class MovingSum:
    """The sum of the last `samples` values, with zeros before the first."""

    def __init__(self, samples: int, zero: Any = 0.0) -> None:
        self._delay, self._sum = Delay(samples, zero), np.array([zero])

    def process(self, values: NDArray[Any]) -> NDArray[Any]:
        sums = np.cumsum(np.concatenate([self._sum, values - self._delay.process(values)]), axis=0)
        self._sum = sums[-1:]
        return sums[1:]


class RunLength:
    """For how many samples each column of flags has been true without a break."""

    def __init__(self, columns: int) -> None:
        self._count = np.zeros(columns, int)

    def process(self, flags: Flags) -> NDArray[np.int_]:
        number = np.arange(1, len(flags) + 1)[:, None]
        counts = number - np.maximum.accumulate(np.where(flags, -self._count, number))
        self._count = counts[-1] if len(counts) else self._count
        return counts


class Latch:
    """Set and reset flags, of which reset wins."""

    def __init__(self) -> None:
        self._held = False

    def process(self, sets: Flags, resets: Flags) -> Flags:
        latest = np.maximum.accumulate(np.where(sets | resets, np.arange(len(sets)), -1))
        held = np.where(latest < 0, self._held, ~resets[latest])
        self._held = held[-1] if len(held) else self._held
        return held
