"""What `limit` says and shows, from its summary."""

import itertools
import re
from typing import Any

from emtlab.report.chart import AXIS, BLUE, GREY, ORANGE, RED, Chart, text
from emtlab.report.page import Listing, Page

Trial = dict[str, Any]
COLOURS = {"no": BLUE, "yes": RED, "undecided": ORANGE, "failed": GREY}
MOST_STRETCHES = 8  # that are printed


def limit_page(summary: dict[str, Any], assumptions: list[str], notes: list[str]) -> Page:
    """`assumptions` are those of one of its runs, and `notes` say where its runs came from."""
    trials = summary["trials"]
    stretches = [list(alike) for _, alike in itertools.groupby(trials, lambda trial: trial["answer"])]
    by_value = {trial["value"]: trial for trial in trials}
    sides = [by_value[value] for value in (summary["changes"] or [[]])[0]]
    passed_on, others = _passed_on(stretches, sides)
    told = [f"Warning: {warning}" for warning in _doubts(summary, stretches) + passed_on]
    told.append(_finding(summary, sides, stretches))
    warned_of = "failed", "undecided"
    answered = [stretch for stretch in stretches[:MOST_STRETCHES] if stretch[0]["answer"] not in warned_of]
    told += [_stretch(summary, stretch) for stretch in answered if stretches[1:]]
    if len(stretches) > MOST_STRETCHES:
        told.append(f"The report has {len(stretches) - MOST_STRETCHES} more stretches.")
    ran = [trial for trial in trials if trial["answer"] != "failed"]
    for trial in sides or ran[:1] + ran[1:][-1:]:
        told += [f"At {_shown(trial['value'])}: {trial['verdict']}", f"  To rerun it: {trial['rerun']}"]
    if others:
        told.append(f"The report lists other warnings, from {others} of the runs that lie away from any change.")
    told += [_method(summary), *notes]
    start, end = map(_shown, summary["range"])
    return Page(
        summary["title"] or "emtlab limit",
        f"{summary['key']} from {start} to {end}, until {summary['answers']['yes']}.",
        told,
        [_chart(summary), _runs(summary, sides), *_all_warnings(summary)],
        assumptions,
    )


def _shown(value: float) -> str:
    return f"{value:.12g}"


def _finding(summary: dict[str, Any], sides: list[Trial], stretches: list[list[Trial]]) -> str:
    words = summary["answers"]
    if sides:
        safe, beyond = sorted(sides, key=lambda trial: trial["answer"] == "yes")
        return (
            f"The limit is {summary['key']} = {_shown(safe['value'])}. There {words['no']}, and at "
            f"{_shown(beyond['value'])} {words['yes']}."
        )
    start, end = map(_shown, summary["range"])
    found = f"No limit was found for {summary['key']} from {start} to {end}"
    answers = {stretch[0]["answer"] for stretch in stretches}
    if len(answers) == 1:
        return f"{found}: at every value tried, {words[answers.pop()]}."
    if decided := answers & {"yes", "no"}:
        return f"{found}: wherever there is an answer, {words[decided.pop()]}."
    return f"{found}: no value gave an answer."


def _where(stretch: list[Trial]) -> str:
    first, last = (_shown(stretch[number]["value"]) for number in (0, -1))
    return f"At {first}" if len(stretch) == 1 else f"From {first} to {last}"


def _stretch(summary: dict[str, Any], stretch: list[Trial]) -> str:
    return f"{_where(stretch)} {summary['answers'][stretch[0]['answer']]}."


def _doubts(summary: dict[str, Any], stretches: list[list[Trial]]) -> list[str]:
    doubts = []
    if len(summary["changes"]) > 1:
        doubts.append(
            f"The outcome changes {len(summary['changes'])} times, so no one value divides the range. The limit given "
            f"is the first change from {_shown(summary['range'][0])}."
        )
    for number, stretch in enumerate(stretches[:MOST_STRETCHES]):
        nearest = stretch[0 if number else -1]  # to the values that have an answer
        at = f" at {_shown(nearest['value'])}" if stretch[1:] else ""
        if nearest["answer"] == "failed":
            cause = nearest["verdict"].replace("\n", "; ").rstrip(".")
            doubts.append(f"{_where(stretch)} the study cannot be run. The cause{at}: {cause}.")
        elif nearest["answer"] == "undecided":
            doubts.append(
                f"{_where(stretch)} the outcome is still undecided after {nearest['duration_s']:g} s, so a limit may "
                f"lie there. The cause{at}: {nearest['undecided_because']}. A larger run_on_s may decide it."
            )
    return doubts


def _kind(warning: str) -> str:
    return re.sub(r"[-+]?\d[\d.]*(e[-+]?\d+)?", "#", warning)


def _passed_on(stretches: list[list[Trial]], sides: list[Trial]) -> tuple[list[str], int]:
    """The warnings of the runs that bound a stretch, each kind once; and how many runs have other kinds."""
    ran = [trial for stretch in stretches for trial in stretch if trial["answer"] != "failed"]
    edges = [trial for one, other in itertools.pairwise(stretches) for trial in (one[-1], other[0])]
    told: dict[str, list[str]] = {}
    for trial in sorted(edges or [ran[0], ran[-1]], key=lambda trial: (trial not in sides, trial["answer"] != "no")):
        found: dict[str, list[str]] = {}
        for warning in trial["warnings"]:
            everywhere = all(warning in each["warnings"] for each in ran)
            alike = sum(_kind(warning) in map(_kind, each["warnings"]) for each in ran if each is not trial)
            where = f"At {_shown(trial['value'])}" + (f", and likewise in {alike} more of the runs" if alike else "")
            words = warning if everywhere else f"{where}: {warning}"
            found.setdefault(_kind(warning), []).append(words)
        told |= {kind: lines for kind, lines in found.items() if kind not in told}
    others = sum(any(_kind(warning) not in told for warning in trial["warnings"]) for trial in ran)
    return list(itertools.chain(*told.values())), others


def _method(summary: dict[str, Any]) -> str:
    start, end = summary["range"]
    step = abs(end - start) / (summary["points"] - 1)
    watched_s = {trial["value"]: trial["watched_s"] for trial in summary["trials"]}.get(summary["limit"])
    is_watched = summary["until"] == "lost-synchronism" and watched_s
    return (
        f"It tried {len(summary['trials'])} values, and may miss a stretch narrower than {step:.3g}. "
        f"A run went on for up to {summary['run_on_s']:g} s past the study's end while its outcome was open."
    ) + (f" At the limit no pole slipped in {watched_s:g} s." if is_watched else "")


def _chart(summary: dict[str, Any]) -> Chart:
    trials = summary["trials"]
    answers = [answer for answer in COLOURS if any(trial["answer"] == answer for trial in trials)]
    labels = [text(summary["answers"][answer]) for answer in answers]
    data = []
    for lane, answer in enumerate(answers):
        values = [trial["value"] for trial in trials if trial["answer"] == answer]
        marker = {"color": COLOURS[answer], "size": 11, "opacity": 0.75}
        points = {"x": values, "y": [lane] * len(values), "marker": marker, "hovertemplate": "%{x}<extra></extra>"}
        data.append({"type": "scatter", "mode": "markers", **points})
    lanes = {"tickvals": list(range(len(answers))), "ticktext": labels, "range": [-0.6, len(answers) - 0.4]}
    dashed = {"type": "line", "yref": "paper", "y0": 0, "y1": 1, "line": {"color": GREY, "width": 1, "dash": "dash"}}
    layout = {
        "height": 110 + 45 * len(answers),
        "showlegend": False,
        "xaxis": AXIS | {"title": {"text": text(summary["key"])}, "zeroline": False},
        "yaxis": AXIS | lanes | {"fixedrange": True, "zeroline": False},
        "shapes": [dashed | {"x0": sum(pair) / 2, "x1": sum(pair) / 2} for pair in summary["changes"]],
    }
    return Chart("The outcome at each value", "A dashed line marks a change.", data, layout, timed=False)


def _runs(summary: dict[str, Any], sides: list[Trial]) -> Listing:
    rows = []
    for trial in summary["trials"]:
        length = "–" if trial["duration_s"] is None else f"{trial['duration_s']:g}"
        verdict = trial["verdict"].replace("\n", "; ")
        rows.append([_shown(trial["value"]), summary["answers"][trial["answer"]], length, verdict])
    marked = [number for number, trial in enumerate(summary["trials"]) if trial in sides]
    columns = [summary["key"].rpartition(".")[2], "Outcome", "Run (s)", "What happened"]
    caption = "Shaded rows lie on either side of the limit. summary.json has the command that reruns each."
    return Listing("The runs", caption, columns, rows, marked)


def _all_warnings(summary: dict[str, Any]) -> list[Listing]:
    rows = [[_shown(trial["value"]), warning] for trial in summary["trials"] for warning in trial["warnings"]]
    return [Listing("Every run's warnings", "", ["At", "Warning"], rows, folded=True)] if rows else []
