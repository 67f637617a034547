"""Cuts samples into windows in per unit, alike for any network and sampling rate. Training and scoring both use it."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from protection.blocks import Floats

FEWEST_PER_CYCLE = 8
LONGEST_CYCLES = 60
DEGREE = 5  # of the polynomial that a window's point is read from


def per_unit(samples: Floats, nominal_v: float, line_ohm: float) -> Floats:
    """Three voltages over the nominal peak, and three currents over that peak's current through the line alone."""
    return samples * np.repeat([1, line_ohm], 3) / (math.sqrt(2) * nominal_v)


class Windows:
    """Windows of `cycles` with `points_per_cycle`, from a relay's `samples_per_cycle`. One ends every `step_cycles`."""

    def __init__(self, cycles: float, points_per_cycle: int, step_cycles: float, samples_per_cycle: int) -> None:
        if not FEWEST_PER_CYCLE <= points_per_cycle <= 128:
            raise ValueError(f"a window needs from {FEWEST_PER_CYCLE} to 128 points a cycle")
        if not 2 / points_per_cycle <= cycles <= LONGEST_CYCLES:
            raise ValueError(f"a window must have at least two points, and at most {LONGEST_CYCLES} cycles")
        if not 0 < step_cycles <= LONGEST_CYCLES:
            raise ValueError(f"step_cycles must be above 0, and at most {LONGEST_CYCLES}")
        self._weights = _resampling(round(cycles * points_per_cycle), samples_per_cycle / points_per_cycle)
        self.points, self.span = self._weights.shape  # the second in the relay's samples
        self._step = max(round(step_cycles * samples_per_cycle), 1)

    def ends(self, first_number: int, count: int) -> NDArray[np.int_]:
        """Which of `count` samples end a whole window. The first is number `first_number` since time 0."""
        first_end = self.span - 1
        return np.arange(first_end + -(first_number + first_end) % self._step, count, self._step)

    def cut(self, samples: Floats, ends: NDArray[np.int_]) -> Floats:
        """By (window, point, column)."""
        return self._weights @ samples[ends[:, None] + np.arange(1 - self.span, 1)]


@lru_cache(32)
def _resampling(points: int, samples_per_point: float) -> Floats:
    """By (point, sample). The last point falls on the last sample, so no later one is needed.

    Each is read from a polynomial fitted to the samples round it, which smooths what a faster relay has in excess.
    """
    span = math.ceil((points - 1) * samples_per_point - 1e-9) + 1
    count = min(max(round((DEGREE + 1) * samples_per_point), DEGREE + 1), span)
    weights = np.zeros((points, span))
    for row, place in zip(weights, span - 1 - samples_per_point * np.arange(points)[::-1], strict=True):
        first = min(max(round(place - (count - 1) / 2), 0), span - count)
        offsets = (np.arange(first, first + count) - place) / count
        row[first : first + count] = np.linalg.pinv(np.vander(offsets, min(DEGREE + 1, count), increasing=True))[0]
    return weights
