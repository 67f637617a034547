"""Counts outcomes into scores. docs/guide/validation.md defines each."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from emtlab.sweep.store import Row

Z_95 = 1.959964
KINDS = "fault", "swing", "disturbance", "unseen", "beyond", "failed"
# Each count, and the count that it is a share of.
SHARES = {
    "missed": "faults",
    "late": "faults",
    "false_trips": "swings",
    "disturbance_trips": "disturbances",
    "false_releases": "fault_free",
    "wrong_phases": "phases_named",
    "missed_in_reach": "in_reach",
    "missed_backups": "backups",
    "missed_slips": "slips",
    "false_slip_trips": "stable_runs",
}
FAILURES = "missed", "missed_backups", "false_trips", "disturbance_trips"
NOT_RECORDED = "not recorded"  # the cause of an unseen fault, in a store of the first release


def wilson(count: int, total: int) -> tuple[float, float]:
    """The 95 % interval of a share."""
    if not total:
        return 0.0, 1.0
    middle = count + Z_95**2 / 2
    half = Z_95 * math.sqrt(count * (total - count) / total + Z_95**2 / 4)
    return max(middle - half, 0) / (total + Z_95**2), min((middle + half) / (total + Z_95**2), 1.0)


def is_a_tie(only_first: int, only_second: int) -> bool:
    """McNemar's test at 5 %, on the scenarios in which just one of two schemes fails."""
    return abs(only_first - only_second) - 1 < Z_95 * math.sqrt(only_first + only_second)


def counted(kind: str, outcome: dict[str, Any]) -> list[str]:
    """The counts that one scheme's outcome in one scenario adds to."""
    what = outcome["outcome"]
    if what == "error":
        return ["errors"]
    right = outcome.get("phases_right")
    slip = outcome.get("out_of_step")
    fault_free = kind in ("swing", "disturbance")
    adds = {
        "faults": kind == "fault",
        "missed": what == "missed",
        "late": what == "late",
        "swings": kind == "swing",
        "false_trips": kind == "swing" and what == "false trip",
        "disturbances": kind == "disturbance",
        "disturbance_trips": kind == "disturbance" and what == "false trip",
        "fault_free": fault_free,
        "false_releases": fault_free and outcome["false_release"],
        "phases_named": right is not None,
        "wrong_phases": right is False,
        "in_reach": kind == "fault" or "tripped" in outcome,
        "missed_in_reach": what == "missed" or outcome.get("tripped") is False,
        "backups": "backup" in outcome,
        "missed_backups": outcome.get("backup") == "missed",
        "slips": slip in ("made", "missed"),
        "missed_slips": slip == "missed",
        "stable_runs": slip in ("held", "false trip"),
        "false_slip_trips": slip == "false trip",
    }
    return [name for name, applies in adds.items() if applies]


class Tally:
    """One scheme's outcomes."""

    def __init__(self) -> None:
        self.failed_in: set[str] = set()
        self._counts = Counter[str]()
        self._delays_ms: list[float] = []
        self._error: str | None = None

    def add(self, scenario: str, outcome: dict[str, Any], counts: list[str]) -> None:
        self._counts.update(counts)
        self._error = self._error or outcome.get("error")
        if "delay_ms" in outcome:
            self._delays_ms.append(outcome["delay_ms"])
        if any(name in FAILURES for name in counts):
            self.failed_in.add(scenario)

    def scores(self) -> dict[str, Any]:
        counts = {key: int(self._counts[key]) for key in (*SHARES.values(), *SHARES, "errors")}
        delays = {
            f"delay_ms_p{p}": float(np.percentile(self._delays_ms, p)) if self._delays_ms else None
            for p in (50, 95, 99)
        }
        intervals = {f"{key}_interval": wilson(counts[key], counts[total]) for key, total in SHARES.items()}
        failures = sum(counts[key] for key in FAILURES)
        return {"failures": failures} | counts | delays | intervals | {"error": self._error}


class Standings:
    """Every scheme's tally over some of a sweep's scenarios."""

    def __init__(self, schemes: Iterable[str]) -> None:
        self._tallies = {name: Tally() for name in schemes}
        self._kinds = Counter[str]()
        self._causes = Counter[str]()

    def add(self, row: Row, counts: dict[str, list[str]]) -> None:
        truth = row["truth"]
        self._kinds[truth["kind"]] += 1
        if truth["kind"] == "unseen":
            self._causes[truth.get("unseen_cause", NOT_RECORDED)] += 1
        for name, outcome in row["outcomes"].items():
            self._tallies[name].add(row["scenario"], outcome, counts[name])

    def summary(self) -> dict[str, Any]:
        kinds = self._kinds
        return {
            "scenarios": kinds.total(),
            "kinds": {kind: kinds[kind] for kind in KINDS},
            "unseen": dict(self._causes.most_common()),
            "detectors": self._ranked() if kinds["failed"] < kinds.total() else {},
        }

    def _ranked(self) -> dict[str, dict[str, Any]]:
        """Fewest failures first, then fewest late. One that broke has not seen every scenario, so it comes last."""
        scores = {name: tally.scores() for name, tally in self._tallies.items()}
        if NOT_RECORDED in self._causes:  # nor was what each scheme did in them
            for own in scores.values():
                own |= {"in_reach": 0, "missed_in_reach": 0, "missed_in_reach_interval": wilson(0, 0)}
        merits = {name: (own["errors"] > 0, own["failures"]) for name, own in scores.items()}
        order = sorted(scores, key=lambda name: (merits[name], scores[name]["late"]))
        whole = {name: self._tallies[name].failed_in for name in order if not scores[name]["errors"]}
        for name in order:
            scores[name]["place"] = 1 + sum(other < merits[name] for other in merits.values())
            scores[name]["tied_with"] = [
                other
                for other, theirs in whole.items()
                if name in whole and other != name and is_a_tie(len(whole[name] - theirs), len(theirs - whole[name]))
            ]
        return {name: scores[name] for name in order}
