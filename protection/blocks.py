"""Small causal block processors. Each gives the same answer however its input is cut into blocks.

An array has a row a sample, but lies in memory column by column. NumPy's inner loops then run along the samples, which
is several times quicker than across three phases. Arithmetic between blocks keeps that order.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from protection.compiled import compiled

Floats: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Flags: TypeAlias = NDArray[np.bool_]
Counts: TypeAlias = NDArray[np.int64]


def joined(first: NDArray[Any], second: NDArray[Any]) -> NDArray[Any]:
    """The samples of one, and then of the other."""
    both = np.empty((len(first) + len(second), *second.shape[1:]), np.result_type(first, second), order="F")
    both[: len(first)] = first
    both[len(first) :] = second
    return both


def times(first: ArrayLike, second: ArrayLike) -> NDArray[Any]:
    """A product that adds an axis, such as a block's with a constant for each zone."""
    return np.multiply(first, second, order="F")


def _flat(flags: Flags) -> Flags:
    """One column after another."""
    return np.asarray(flags, bool).ravel("F")


class Delay:
    """Each sample's value `samples` earlier. Until there is one it gives `before`, or else the first value."""

    def __init__(self, samples: int = 1, before: ArrayLike | None = None) -> None:
        self._samples = samples
        self._tail = None if before is None else np.array([before]).repeat(samples, axis=0)

    def process(self, values: NDArray[Any]) -> NDArray[Any]:
        values = np.asarray(values)
        if self._tail is None:
            self._tail = values[:1].repeat(self._samples, axis=0)
        known = joined(self._tail, values)
        self._tail = known[len(values) :].copy()
        return known[: len(values)]


class MovingSum:
    """The sum of the last `samples` values, with zeros before the first."""

    def __init__(self, samples: int, zero: ArrayLike = 0.0) -> None:
        self._delay = Delay(samples, zero)
        self._sum = np.array([zero])

    def process(self, values: NDArray[Any]) -> NDArray[Any]:
        sums = joined(self._sum, values - self._delay.process(values)).cumsum(axis=0)
        self._sum = sums[-1:].copy()
        return sums[1:]


@compiled
def _weigh(known: NDArray[Any], taps: NDArray[Any], sums: NDArray[Any]) -> None:
    """Both arrays of samples are by (column, sample)."""
    for column in range(len(sums)):
        for number, tap in enumerate(taps):
            for n in range(sums.shape[1] if tap else 0):
                sums[column, n] += tap * known[column, np.uintp(number + n)]


class Fir:
    """Each column through a filter whose last tap weighs the present sample, with zeros before the first."""

    def __init__(self, length: int, columns: int) -> None:
        self._tail = np.zeros((length - 1, columns))

    def process(self, values: NDArray[Any], taps: NDArray[Any]) -> NDArray[Any]:
        if np.shape(taps) != (len(self._tail) + 1,) or values.ndim != 2:
            raise ValueError("a filter needs 2-D values, and one row of taps that keeps its length")
        known = joined(self._tail, values)
        self._tail = known[len(values) :].copy()
        kind = np.result_type(known, np.asarray(taps))
        sums = np.zeros(values.shape[::-1], kind)
        _weigh(np.ascontiguousarray(known.T, kind), np.ascontiguousarray(taps, kind), sums)
        return sums.T


@compiled
def _count_runs(flags: Flags, counted: bool, running: Counts, counts: Counts) -> None:
    samples = len(flags) // len(running)
    for column in range(len(running)):
        count = running[column]
        for n in range(column * samples, (column + 1) * samples):
            count = count + 1 if flags[np.uintp(n)] == counted else 0
            counts[np.uintp(n)] = count
        running[column] = count


class RunLength:
    """For how many samples a flag, or each column of flags, has been true without a break. Or false, if so told."""

    def __init__(self, before: int = 0, counted: bool = True) -> None:
        self._before = before
        self._counted = counted
        self._running: Counts | None = None

    def process(self, flags: Flags) -> Counts:
        flat = _flat(flags)
        columns = len(flat) // len(flags)
        if self._running is None:
            self._running = np.full(columns, self._before, np.int64)
        if len(self._running) != columns:
            raise ValueError(f"flags that had {len(self._running)} columns now have {columns}")
        counts = np.empty(len(flat), np.int64)
        _count_runs(flat, self._counted, self._running, counts)
        return counts.reshape(np.shape(flags), order="F")


class Stretch:
    """Keeps a flag true for `samples` after it falls."""

    def __init__(self, samples: int) -> None:
        self._samples = samples
        self._quiet = RunLength(before=samples, counted=False)

    def process(self, flags: Flags) -> Flags:
        return self._quiet.process(flags) <= self._samples


@compiled
def _latch(sets: Flags, resets: Flags, is_set: bool, held: Flags) -> bool:
    for n in range(len(held)):
        is_set = held[n] = (is_set | sets[n]) & ~resets[n]
    return is_set


class Latch:
    """Set and reset flags, of which reset wins."""

    def __init__(self) -> None:
        self._is_set = False

    def process(self, sets: Flags, resets: Flags) -> Flags:
        held = np.empty(len(sets), bool)
        sets = _flat(sets)
        resets = _flat(resets)
        if not len(sets) == len(resets) == len(held):  # the compiled loop does not check its indices
            raise ValueError("sets and resets must each have one flag a sample")
        self._is_set = _latch(sets, resets, self._is_set, held)
        return held


class Hold:
    """Follows its values while a flag is true, and otherwise keeps the last one that it took."""

    def __init__(self, before: ArrayLike) -> None:
        self._last = np.array([before])
        self._waiting = RunLength(counted=False)

    def process(self, values: NDArray[Any], follows: Flags) -> NDArray[Any]:
        latest = np.maximum(np.arange(1, len(values) + 1) - self._waiting.process(follows), 0)
        held = np.concatenate([self._last, values])[latest]
        self._last = held[-1:].copy()
        return held
