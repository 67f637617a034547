"""Small causal block processors. Each gives the same answer however its input is cut into blocks."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Flags: TypeAlias = NDArray[np.bool_]


class Delay:
    """Each sample's value `samples` earlier. Until there is one it gives `before`, or else the first value."""

    def __init__(self, samples: int = 1, before: ArrayLike | None = None) -> None:
        self._samples = samples
        self._tail = None if before is None else np.repeat(np.array([before]), samples, axis=0)

    def process(self, values: NDArray[Any]) -> NDArray[Any]:
        if self._tail is None:
            self._tail = np.repeat(values[:1], self._samples, axis=0)
        known = np.concatenate([self._tail, values])
        self._tail = known[len(values) :]
        return known[: len(values)]


class MovingSum:
    """The sum of the last `samples` values, with zeros before the first."""

    def __init__(self, samples: int, zero: ArrayLike = 0.0) -> None:
        self._delay = Delay(samples, zero)
        self._sum = np.array([zero])

    def process(self, values: NDArray[Any]) -> NDArray[Any]:
        sums = np.cumsum(np.concatenate([self._sum, values - self._delay.process(values)]), axis=0)
        self._sum = sums[-1:]
        return sums[1:]


class RunLength:
    """For how many samples a flag, or each column of flags, has been true without a break."""

    def __init__(self, before: int = 0) -> None:
        self._count: int | NDArray[np.int_] = before

    def process(self, flags: Flags) -> NDArray[np.int_]:
        number = np.arange(1, len(flags) + 1).reshape(-1, *[1] * (flags.ndim - 1))
        # A run that came in from the block before began that many samples before this one.
        last_false = np.maximum.accumulate(np.where(flags, -self._count, number))
        counts = number - last_false
        self._count = counts[-1]
        return counts


class Stretch:
    """Keeps a flag true for `samples` after it falls."""

    def __init__(self, samples: int) -> None:
        self._samples = samples
        self._quiet = RunLength(before=samples)

    def process(self, flags: Flags) -> Flags:
        return self._quiet.process(~flags) <= self._samples


class Latch:
    """Set and reset flags, of which reset wins."""

    def __init__(self) -> None:
        self._held = False

    def process(self, sets: Flags, resets: Flags) -> Flags:
        latest = np.maximum.accumulate(np.where(sets | resets, np.arange(len(sets)), -1))
        held = np.where(latest < 0, self._held, ~resets[latest])
        self._held = held[-1]
        return held


class Hold:
    """Follows its values while a flag is true, and otherwise keeps the last one that it took."""

    def __init__(self, before: ArrayLike) -> None:
        self._last = np.array([before])

    def process(self, values: NDArray[Any], follows: Flags) -> NDArray[Any]:
        latest = np.maximum.accumulate(np.where(follows, np.arange(1, len(values) + 1), 0))
        held = np.concatenate([self._last, values])[latest]
        self._last = held[-1:]
        return held
