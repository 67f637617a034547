"""Thins a long trace for plotting without losing its peaks."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from protection.blocks import Floats


def thin(t_s: Floats, values: Floats, most: int, whole_s: Sequence[tuple[float, float]] = ()) -> NDArray[np.intp]:
    """Which samples to draw: the lowest and highest of each stretch, about `most` in all, and all within `whole_s`."""
    width = math.ceil(2 * len(values) / most)
    if width <= 2:
        return np.arange(len(values))
    starts = np.arange(0, len(values), width)
    stretches = np.pad(values, (0, len(starts) * width - len(values)), "edge").reshape(-1, width)
    kept = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1), np.array([0, len(values) - 1])]
    kept += [np.arange(*np.searchsorted(t_s, span))[: most // 2] for span in whole_s]
    return np.unique(np.minimum(np.concatenate(kept), len(values) - 1))
