"""Boils a finished run down to the row that the checks judge, and that the store keeps."""

import math
from typing import Any

import numpy as np

from emtlab.report.arrays import Arrays
from emtlab.report.lookup import first, first_s, first_trip_s, of_kind
from emtlab.report.spans import spans
from emtlab.run.outcome import Outcome
from emtlab.study.study import StudyTables
from emtlab.sweep.sharing import SCORED
from emtlab.sweep.store import Row

SETTLED_S = 0.1  # into a fault, when its impedance is read if no breaker has parted before
LATELY_S = 0.05  # before a trip
TRACE_S = 0.005


def observed(outcome: Outcome, study: StudyTables, relays: tuple[str, ...], fault: str, traced: bool) -> Row:
    """`fault` is the name that the scenario's own fault has in this run."""
    summary = outcome.summary
    on_line = {each["name"] for each in summary["relays"][relays[0]]["faults"]}
    faults = {
        SCORED if name == fault else name: {
            "on_s": entry["fed_s"][0][0],
            "off_s": entry["fed_s"][0][1],
            "on_line": name in on_line,
        }
        for name, entry in summary["faults"].items()
        if entry["fed_s"]
    }
    seen = {name: _relay(summary["relays"][name], outcome.relay_arrays[name]) for name in relays}
    if SCORED in faults:
        parts_s = [first_trip_s(summary["relays"][name]) + study.relay[name].breaker_time_s for name in study.relay]
        own = faults[SCORED]
        read_s = min(own["on_s"] + SETTLED_S, own["off_s"] or math.inf, *parts_s)
        for name in relays:
            loop_ohm = _loop_ohm(outcome.relay_arrays[name], summary["faults"][fault]["type"])
            t_s = outcome.relay_arrays[name]["t_s"]
            seen[name]["measured_ohm"] = _typical(
                loop_ohm[(t_s <= read_s) & (t_s > read_s - 0.5 / summary["frequency_hz"])]
            )
    if traced:
        for name in relays:
            seen[name]["locus"] = _locus(outcome.relay_arrays[name])
    slip_s = first_s(summary["events"], "pole_slip", math.inf)
    return {
        "duration_s": summary["duration_s"],
        "synchronism": summary["synchronism"],
        "slip_s": slip_s if slip_s < math.inf else None,
        "faults": faults,
        "relays": seen,
        "warnings": summary["warnings"],
    }


def _relay(entry: dict[str, Any], signals: Arrays) -> dict[str, Any]:
    t_s = signals["t_s"]
    trip = first(entry["events"], "trip")
    picked_up = [signals["zone1"] & ~signals.get("zone1_held", np.False_), signals["zone2"], signals["zone3"]]
    releases_s = [event["t_s"] for event in of_kind(entry["events"], "unblock") if event["detail"].startswith("fault")]
    if trip and any(flags[(t_s > trip["t_s"] - LATELY_S) & (t_s <= trip["t_s"])].any() for flags in _finding(signals)):
        releases_s.append(trip["t_s"])  # a detector of faults may keep a block from ever forming
    return {
        "trip_s": trip.get("t_s"),
        "cause": trip.get("detail", ""),
        "zones_s": [spans(t_s, flags) for flags in picked_up],
        "blocked_s": spans(t_s, signals["blocked"]),
        "releases_s": releases_s,
        "is_timing": bool(entry["timing"]),
        "load_a": 1e3 * float(np.abs(signals["ia_ka"][t_s < 0.02]).max()) / math.sqrt(2),
    }


def _finding(signals: Arrays) -> list[Any]:
    """Each detector's flags of a fault."""
    return [flags for name, flags in signals.items() if name.rpartition(".")[2].startswith("fault") and "." in name]


def _loop_ohm(signals: Arrays, kind: str) -> Any:
    phases = kind.removesuffix("G").lower()
    return signals[f"z_{phases}g_ohm" if len(phases) == 1 else f"z_{phases[-2:]}_ohm"]


def _typical(values_ohm: Any) -> list[float] | None:
    values_ohm = values_ohm[np.isfinite(values_ohm)]
    return [float(np.median(values_ohm.real)), float(np.median(values_ohm.imag))] if len(values_ohm) else None


def _locus(signals: Arrays) -> list[list[float]]:
    """Rows of time, R and X in the positive sequence."""
    t_s = signals["t_s"]
    stride = max(round(TRACE_S / (t_s[1] - t_s[0])), 1)
    rows = np.column_stack([t_s, signals["z1_ohm"].real, signals["z1_ohm"].imag])[::stride]
    return [[float(f"{value:.5g}") for value in row] for row in rows[np.isfinite(rows).all(axis=1)]]
