"""Counts outcomes into scores. docs/guide/validation.md defines each."""

import math
from collections import Counter
from typing import Any

import numpy as np

Z_95 = 1.959964
# Each count, and the count that it is a share of.
SHARES = {
    "missed": "faults",
    "late": "faults",
    "false_trips": "swings",
    "disturbance_trips": "disturbances",
    "false_releases": "fault_free",
    "wrong_phases": "phases_named",
}


def wilson(count: int, total: int) -> tuple[float, float]:
    """The 95 % interval of a share."""
    if not total:
        return 0.0, 1.0
    middle = count + Z_95**2 / 2
    half = Z_95 * math.sqrt(count * (total - count) / total + Z_95**2 / 4)
    return max(middle - half, 0) / (total + Z_95**2), min((middle + half) / (total + Z_95**2), 1.0)


class Tally:
    """One scheme's outcomes."""

    def __init__(self) -> None:
        self._counts = Counter[str]()
        self._delays_ms: list[float] = []
        self._error: str | None = None

    def add(self, kind: str, outcome: dict[str, Any]) -> None:
        what = outcome["outcome"]
        counts = self._counts
        if what == "error":
            counts["errors"] += 1
            self._error = self._error or outcome["error"]
        elif kind == "fault":
            right = outcome.get("phases_right")
            counts.update({"faults": 1, what: 1, "phases_named": right is not None, "wrong_phases": right is False})
            if "delay_ms" in outcome:
                self._delays_ms.append(outcome["delay_ms"])
        elif kind in ("swing", "disturbance"):
            trips = "false_trips" if kind == "swing" else "disturbance_trips"
            counts.update({f"{kind}s": 1, "fault_free": 1, trips: what == "false trip"})
            counts["false_releases"] += outcome["false_release"]

    def scores(self) -> dict[str, Any]:
        counts = {key: int(self._counts[key]) for key in (*SHARES.values(), *SHARES, "errors")}
        delays = {
            f"delay_ms_p{p}": float(np.percentile(self._delays_ms, p)) if self._delays_ms else None
            for p in (50, 95, 99)
        }
        intervals = {f"{key}_interval": wilson(counts[key], counts[total]) for key, total in SHARES.items()}
        failures = counts["missed"] + counts["false_trips"] + counts["disturbance_trips"]
        return {"failures": failures} | counts | delays | intervals | {"error": self._error}


def ranked(tallies: dict[str, Tally]) -> dict[str, dict[str, Any]]:
    """Fewest failures first, then fewest late. One that broke has not seen every scenario, so it comes last."""
    scores = {name: tally.scores() for name, tally in tallies.items()}

    def rank(name: str) -> tuple[bool, int, int]:
        own = scores[name]
        return own["errors"] > 0, own["failures"], own["late"]

    return {name: scores[name] for name in sorted(scores, key=rank)}
