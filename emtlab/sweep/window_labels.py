"""Labels windows from a scenario's timeline. docs/reference/data-sets.md defines the words."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from protection.blocks import Flags, Floats

SWITCHING_CYCLES = 2.0  # a window that begins this soon after a switching still has its transient
Spans = list[tuple[float, float | None]]


def window_labels(timeline: dict[str, Any], first_s: Floats, last_s: Floats, cycle_s: float) -> dict[str, NDArray[Any]]:
    """For the windows whose first and last samples are at these times."""

    def faults_s(having: str | None = None) -> Spans:
        return [(fault["from_s"], fault["until_s"]) for fault in timeline["faults"] if not having or fault[having]]

    since_switching_s = _since_s(timeline["switchings_s"], last_s)
    in_swing = _overlaps(timeline["swings_s"], first_s, last_s)
    by_precedence = {
        "line fault": _overlaps(faults_s("on_line"), first_s, last_s),
        "outside fault": _overlaps(faults_s(), first_s, last_s),
        "switching": since_switching_s <= last_s - first_s + SWITCHING_CYCLES * cycle_s,
        "swing": in_swing,
    }
    inception_s = min((from_s for from_s, _ in faults_s("on_line")), default=np.nan)
    return {
        "t_s": last_s,
        "label": np.select(list(by_precedence.values()), list(by_precedence), "steady"),
        "in_swing": in_swing,
        "fault_ahead": _overlaps(faults_s("ahead"), first_s, last_s),
        "after_inception_cycles": (last_s - inception_s) / cycle_s,
        "after_any_fault_cycles": _since_s([from_s for from_s, _ in faults_s()], last_s) / cycle_s,
    }


def _overlaps(spans_s: Spans, first_s: Floats, last_s: Floats) -> Flags:
    overlaps = np.zeros(len(last_s), bool)
    for from_s, until_s in spans_s:
        overlaps |= (last_s > from_s) & (first_s < (np.inf if until_s is None else until_s))
    return overlaps


def _since_s(events_s: list[float], t_s: Floats) -> Floats:
    """Since the latest of these before each time. NaN if there was none."""
    ordered_s = np.sort(events_s)
    return t_s - np.r_[np.nan, ordered_s][np.searchsorted(ordered_s, t_s)]
