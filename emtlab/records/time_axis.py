"""A COMTRADE record's times. Neither its rates nor its stamps can be trusted alone."""

import numpy as np

from emtlab.common.errors import InputError
from protection.blocks import Flags, Floats


def time_axis(rates_hz: Floats, stamps: Floats, stamp_s: float, notes: list[str]) -> tuple[Floats, Flags | bool]:
    """Each sample's time, and the intervals whose length is unknown. Rates rule, and stamps add the gaps."""
    steps = np.diff(stamps)
    for period in 2**16, 2**32:  # a counter that wraps
        if np.abs(np.nan_to_num(stamps)).max() < period:
            steps = np.where(steps < -period / 2, steps + period, steps)
            break
    stamped_s = steps * stamp_s
    if not (rates_hz > 1e-9).all():
        if not (stamped_s > 0).all():
            raise InputError("it gives no sampling rate, and its time stamps are missing or do not rise")
        return np.r_[0, np.cumsum(stamped_s)], False

    rated_s = 1 / rates_hz[1:]
    agree = np.abs(stamped_s - rated_s) <= np.maximum(1.5 * stamp_s, 0.05 * rated_s)
    if agree.sum() < 0.9 * len(agree):
        if np.nan_to_num(steps).any():
            notes.append("The time stamps disagree with the sampling rate, and are ignored")
        return np.r_[0, np.cumsum(rated_s)], False
    forward = ~agree & (stamped_s > 0)
    backward = ~agree & (stamped_s <= 0)
    slower_s = np.maximum(rated_s, 1 / rates_hz[:-1])  # a change of rate is not a gap
    gaps_s = stamped_s[forward & (stamped_s > 1.5 * slower_s)]
    if gaps_s.size:
        notes.append(f"The time stamps show {len(gaps_s)} gaps, of up to {gaps_s.max():.3g} s")
    if backward.any():
        notes.append(f"The time stamps run backward {backward.sum()} times, so later times are uncertain")
    return np.r_[0, np.cumsum(np.where(forward, stamped_s, rated_s))], backward
