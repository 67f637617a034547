"""The report of a sweep: the ranking, and a map of where each scheme fails."""

from typing import Any

from emtlab.common.errors import listing
from emtlab.report.page import Explorer, Listing, Page

Summary = dict[str, Any]  # of the whole sweep, or of a part, which has its own `kinds`, `unseen` and `detectors`

RANKED = {
    "Missed faults": ("missed", "faults"),
    "Late": ("late", "faults"),
    "Missed backups": ("missed_backups", "backups"),
    "Trips in swings": ("false_trips", "swings"),
    "Trips in disturbances": ("disturbance_trips", "disturbances"),
    "Missed, of all in reach": ("missed_in_reach", "in_reach"),
}
FURTHER = {
    "Missed slips": ("missed_slips", "slips"),
    "Out-of-step trips when stable": ("false_slip_trips", "stable_runs"),
    "False releases": ("false_releases", "fault_free"),
    "Wrong phases": ("wrong_phases", "phases_named"),
}
METHOD = (
    "Failures are missed faults, missed backups and false trips. Brackets give the 95 % interval of each count's "
    "share. A fault is missed if zone 1 does not trip within 150 ms, and late if the release takes more than 1.5 "
    "cycles. A disturbance is switching, a set-point step or a fault elsewhere."
)
NAMED_PLACES = 3


def _in_full(summary: Summary, name: str, gap: str = " ") -> str:
    """A scheme that is named for its detector of faults owes its blocking to another."""
    blocking = summary["blocking"][name]
    return name if blocking in (name, "none") else f"{name},{gap}blocked by {blocking}"


def _share(scores: dict[str, Any], key: str, total: str) -> str:
    low, high = scores[f"{key}_interval"]
    return f"{scores[key]}\n({100 * low:.1f}–{100 * high:.1f} %)" if scores[total] else ""


def ranking(summary: Summary, part: Summary, title: str) -> Listing:
    rows = []
    for name, scores in part["detectors"].items():
        failures = str(scores["failures"])
        if scores["errors"]:
            failures += f", and {scores['errors']} errors"
        shares = [_share(scores, *keys) for keys in RANKED.values()]
        rows.append([str(scores["place"]), _in_full(summary, name, "\n"), failures, *shares])
    return Listing(title, METHOD, ["Place", "Scheme", "Failures", *RANKED], rows)


def further_scores(part: Summary) -> Listing:
    rows = []
    for name, scores in part["detectors"].items():
        delays_ms = [scores[f"delay_ms_p{percent}"] for percent in (50, 95, 99)]
        delays = "/".join(f"{delay_ms:.0f}" for delay_ms in delays_ms if delay_ms is not None)
        rows.append([name, *(_share(scores, *keys) for keys in FURTHER.values()), delays])
    caption = (
        "These do not count as failures. Out-of-step tripping is on the way in, while the scheme blocks, unless the "
        "study's relay trips on the way out. A slip counts if its electrical centre is on the line."
    )
    return Listing("Further scores", caption, ["Scheme", *FURTHER, "Delay (ms): p50/p95/p99"], rows)


def by_system(summary: Summary, schemes: list[str]) -> Listing:
    systems = sorted(summary["systems"].items(), key=lambda each: each[1]["split"] != "test")
    held_out = any(part["split"] == "test" for _, part in systems)
    columns = [f"{name}\n({part['split']})" if held_out else name for name, part in systems]

    def cell(scores: dict[str, Any] | None) -> str:
        return "" if scores is None else f"{scores['failures']}{'*' * (scores['place'] == 1)}"

    rows = [[name, *(cell(part["detectors"].get(name)) for _, part in systems)] for name in schemes]
    return Listing("Failures on each system", "A star marks the fewest.", ["Scheme", *columns], rows)


def unseen_causes(part: Summary) -> Listing:
    in_reach = part["kinds"]["fault"] + part["kinds"]["unseen"]
    rows = [[cause, str(count), f"{100 * count / in_reach:.1f} %"] for cause, count in part["unseen"].items()]
    caption = "Faults within zone 1's reach that an unblocked relay does not see in two cycles, by the likeliest cause."
    return Listing("Unseen faults", caption, ["Cause", "Faults", "Of all in reach"], rows)


def census(part: Summary, whose: str) -> str:
    kinds = part["kinds"]
    backups = max((scores["backups"] for scores in part["detectors"].values()), default=0)
    return (
        f"Of {part['scenarios']} scenarios {whose}, {kinds['fault']} are faults in zone 1, "
        f"{kinds['swing']} swings and {kinds['disturbance']} disturbances. Counted apart are {kinds['unseen']} faults "
        f"that an unblocked relay cannot see, {kinds['beyond']} beyond zone 1, "
        f"and {kinds['failed']} simulations that failed. {backups} call for backup by zone 2 or 3."
    )


def places(summary: Summary, part: Summary) -> list[str]:
    told = []
    for number, (name, scores) in enumerate(part["detectors"].items()):
        if scores["errors"] or not (number < NAMED_PLACES or name in summary["plugins"]):
            continue
        trips = scores["false_trips"] + scores["disturbance_trips"]
        counts = f"{scores['missed']} missed, {scores['late']} late, {trips} false trips"
        if scores["backups"]:
            counts += f", {scores['missed_backups']} missed backups"
        tie = f" Tied, within chance, with {listing(scores['tied_with'])}." if scores["tied_with"] else ""
        told.append(f"{scores['place']}. {_in_full(summary, name)}: {counts}.{tie}")
    return told


def scoreboard_page(summary: Summary, explored: dict[str, Any], notes: list[str]) -> Page:
    told = [census(summary, f"on seed {summary['seed']}")]
    sections: list[Listing | Explorer] = []
    if explored["places"]["scenario"]:
        splits = summary["splits"]
        is_split = len(splits) > 1 and all(part["detectors"] for part in splits.values())
        main = splits["test"] if is_split else summary
        if is_split:
            told.append(f"On the {main['scenarios']} scenarios of the test systems:")
        told += places(summary, main)
        sections.append(ranking(summary, main, "The ranking on the test systems" if is_split else "The ranking"))
        if len(summary["systems"]) > 1:
            sections.append(by_system(summary, list(main["detectors"])))
        sections.append(further_scores(main))
        if main["unseen"]:
            sections.append(unseen_causes(main))
        if is_split:
            sections.append(ranking(summary, splits["design"], "The ranking on the design systems"))
        sections.append(Explorer(explored))
    else:
        told.append("No scenario could be scored, so there is no ranking.")
    for name, scores in summary["detectors"].items():
        if scores["errors"]:
            told.append(f"{name} broke in {scores['errors']} scenarios, first with {scores['error']}")
    told += [f"{name} was left out: {reason}" for name, reason in summary["refused"].items()]
    if failed := summary["failed"]:
        rows = [[name, why, explored["start"] + name + explored["endings"]["none"]] for name, why in failed.items()]
        columns = ["Scenario", "Cause", "To rerun it"]
        sections.append(Listing("Simulations that failed", "No scheme is scored on these.", columns, rows))
    subtitle = f"Every scheme saw the same samples. Scored by {summary['scored_by']}."
    return Page(summary["title"], subtitle, told + notes, sections)
