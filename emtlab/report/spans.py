"""When a recorded flag was up."""

import numpy as np

from protection.blocks import Flags, Floats


def spans(t_s: Floats, flags: Flags | Floats, join_s: float = 0.0) -> list[tuple[float, float]]:
    """From each rise to the next fall, or to the end. Gaps shorter than `join_s` are bridged."""
    edges = np.flatnonzero(np.diff(flags > 0, prepend=False, append=False))
    rises_s, falls_s = t_s[np.minimum(edges, len(t_s) - 1)].reshape(-1, 2).T
    apart = rises_s[1:] - falls_s[:-1] >= join_s
    rises_s = np.r_[rises_s[:1], rises_s[1:][apart]]
    falls_s = np.r_[falls_s[:-1][apart], falls_s[-1:]]
    return list(zip(rises_s.tolist(), falls_s.tolist(), strict=True))
