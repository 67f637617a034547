"""Finds the faults in evenly spaced samples, with no settings."""

from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter1d

from protection.blocks import Complexes, Floats

PAIRS = "AB", "BC", "CA"
ONSET = 0.03  # a sudden departure from the cycle before, of the peak
ONSET_RATIO = 3.0  # and of the recent departures
DIP = 0.97  # a faulted voltage, of what it was
RISE = 1.1  # a faulted current, of what it was
RISE_ALONE = 2.0  # the same, when there are no voltages


def find_faults(t_s: Floats, samples: Floats, cycle: int) -> list[dict[str, Any]]:
    """A fault is a sudden departure from the cycle before, after which a current is higher and its voltage lower."""
    peaks = np.repeat([np.abs(part).max() or 1.0 for part in np.hsplit(samples, 2)], 3)
    departure = np.r_[np.zeros(cycle), (np.abs(samples[cycle:] - samples[:-cycle]) / peaks).max(axis=1)]
    lag = max(cycle // 4, 2)
    cycle_peak = maximum_filter1d(departure, cycle, origin=(cycle - 1) // 2, mode="nearest")
    usual = np.r_[np.zeros(lag), cycle_peak[:-lag]]
    faults: list[dict[str, Any]] = []
    free = cycle + lag + 1
    fault_pu = np.inf
    for first in np.flatnonzero(departure > ONSET + ONSET_RATIO * usual).tolist():
        if first < free or first + cycle + lag > len(t_s):
            continue
        onset = first
        while onset > first - lag and departure[onset - 1] > ONSET / 3 + 1.5 * usual[first]:
            onset -= 1
        turn = np.exp(-2j * np.pi * np.arange(2 * cycle + lag) / cycle)[:, None]
        turned = samples[onset - cycle : onset + cycle + lag] * turn * 2 / cycle / peaks
        before = turned[:cycle].sum(axis=0)
        after = turned[-cycle:].sum(axis=0)
        # When the far end opens, the same fault draws more from this one.
        goes_on = np.abs(before[3:]).max() > 0.5 * fault_pu
        kind = _kind(before, after)
        if kind and not (goes_on and kind == faults[-1]["type"]):
            faults.append({"type": kind, "inception_s": round(float(t_s[onset]), 6)})
            fault_pu = np.abs(after[3:]).max()
        free = first + (cycle + lag if kind else lag)
    return faults


def _kind(before: Complexes, after: Complexes) -> str | None:
    was_v, was_a = np.abs(before).reshape(2, 3)
    now_v, now_a = np.abs(after).reshape(2, 3)
    change_v, change_a = (after - before).reshape(2, 3)
    has_v = was_v.any() or now_v.any()
    rose = (np.abs(change_a) > 0.1) & (now_a > (RISE if has_v else RISE_ALONE) * was_a)
    if not rose.any() or (has_v and not (now_v < DIP * was_v).any()):
        return None
    # Between phases the zero sequence drops out: an earth fault leaves one pair unchanged, and a fault of two
    # phases changes its own pair twice as much as the others.
    pairs = np.abs(change_v - np.roll(change_v, -1)) + np.abs(change_a - np.roll(change_a, -1))
    low, middle, high = np.argsort(pairs)
    if pairs[low] > 0.8 * pairs[high]:
        return "ABC"
    if pairs[low] < 0.3 * pairs[high] and pairs[middle] > 0.8 * pairs[high]:
        return "CAB"[low] + "G"
    earthed = any(abs(change.sum()) > 0.2 * np.abs(change).max() > 0.002 for change in (change_v, change_a))
    return f"{PAIRS[high]}G" if earthed else PAIRS[high]
