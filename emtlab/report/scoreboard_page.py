"""The report of a sweep: the ranking, and a map of where each scheme fails."""

from typing import Any

from emtlab.report.page import Explorer, Listing, Page

COLUMNS = {
    "Missed faults": ("missed", "faults"),
    "Late": ("late", "faults"),
    "Trips in swings": ("false_trips", "swings"),
    "Trips in disturbances": ("disturbance_trips", "disturbances"),
    "False releases": ("false_releases", "fault_free"),
    "Wrong phases": ("wrong_phases", "phases_named"),
}
METHOD = (
    "Failures are missed faults plus false trips. Brackets give the 95 % interval of each count's share. A fault is "
    "missed if zone 1 does not trip within 150 ms, and late if the release takes more than 1.5 cycles. A disturbance "
    "is switching, a set-point step or a fault elsewhere."
)


def _in_full(summary: dict[str, Any], name: str, gap: str = " ") -> str:
    """A scheme that is named for its detector of faults owes its blocking to another."""
    blocking = summary["blocking"][name]
    return name if blocking in (name, "none") else f"{name},{gap}blocked by {blocking}"


def ranking(summary: dict[str, Any]) -> Listing:
    def share(scores: dict[str, Any], key: str, total: str) -> str:
        low, high = scores[f"{key}_interval"]
        return f"{scores[key]}\n({100 * low:.1f}–{100 * high:.1f} %)" if scores[total] else ""

    rows = []
    for name, scores in summary["detectors"].items():
        delays = []
        if scores["delay_ms_p50"] is not None:
            delays = [f"{scores[f'delay_ms_p{percent}']:.0f}" for percent in (50, 95, 99)]
        failures = str(scores["failures"])
        if scores["errors"]:
            failures += f", and {scores['errors']} errors"
        shares = [share(scores, *keys) for keys in COLUMNS.values()]
        rows.append([_in_full(summary, name, "\n"), failures, *shares, "/".join(delays)])
    return Listing("The ranking", METHOD, ["Scheme", "Failures", *COLUMNS, "Delay (ms): p50/p95/p99"], rows)


def census(summary: dict[str, Any]) -> str:
    kinds = summary["kinds"]
    return (
        f"Of {summary['scenarios']} scenarios on seed {summary['seed']}, {kinds['fault']} are faults in zone 1, "
        f"{kinds['swing']} swings and {kinds['disturbance']} disturbances. Counted apart are {kinds['unseen']} faults "
        f"that an unblocked relay cannot see, {kinds['beyond']} beyond zone 1, "
        f"and {kinds['failed']} simulations that failed."
    )


def _places(summary: dict[str, Any]) -> list[str]:
    told = []
    for place, (name, scores) in enumerate(summary["detectors"].items(), 1):
        if scores["errors"]:
            told.append(f"{name} broke in {scores['errors']} scenarios, first with {scores['error']}")
        elif place <= 3 or name in summary["plugins"]:
            trips = scores["false_trips"] + scores["disturbance_trips"]
            counts = f"{scores['missed']} missed, {scores['late']} late, {trips} false trips"
            told.append(f"{place}. {_in_full(summary, name)}: {counts}.")
    return told


def scoreboard_page(summary: dict[str, Any], explored: dict[str, Any], notes: list[str]) -> Page:
    told = [census(summary)]
    sections: list[Listing | Explorer] = []
    if explored["places"]["scenario"]:
        told += _places(summary)
        sections += [ranking(summary), Explorer(explored)]
    else:
        told.append("No scenario could be scored, so there is no ranking.")
    told += [f"{name} was left out: {reason}" for name, reason in summary["refused"].items()]
    if failed := summary["failed"]:
        rows = [[name, why, explored["start"] + name + explored["endings"]["none"]] for name, why in failed.items()]
        columns = ["Scenario", "Cause", "To rerun it"]
        sections.append(Listing("Simulations that failed", "No scheme is scored on these.", columns, rows))
    subtitle = f"Every scheme saw the same samples. Scored by {summary['scored_by']}."
    return Page(summary["title"], subtitle, told + notes, sections)
