"""Finds the value of one key at which an outcome changes."""

import itertools
import math
import numbers
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, get_args

from emtlab.common.errors import InputError, SimulationError
from emtlab.common.result_folder import OF_A_REPORT, check_writable
from emtlab.extend.detectors import PLUGINS
from emtlab.report.limit_page import limit_page
from emtlab.report.report import Report
from emtlab.study.study import StudyTables, given_keys
from emtlab.sweep.digest import Digest, as_studied
from emtlab.sweep.origin import Origin
from emtlab.sweep.rounds import Rounds, open_rounds
from emtlab.sweep.search import Span, changes, to_try
from emtlab.sweep.store import Row
from emtlab.sweep.trials import TrialTask
from emtlab.sweep.until import Answer, until_for

DEFAULT_WITHIN = 1e-3  # of the range
MOST_POINTS = 1000
Rerun = Callable[[dict[str, float]], str]  # what to type to run the study with these values


def find_limit(
    study: StudyTables,
    vary: Mapping[str, Sequence[float]],
    outcome: str,
    folder: Path | None,
    *,
    relay: str | None,
    zone: int | None,
    within: float | None,
    points: int,
    run_on_s: float,
    workers: int | None,
    progress: bool | None,
    rerun: Rerun = lambda values: f"study.with_values({values!r}).run()",
) -> Report:
    """The folder takes the store. The caller saves the report."""
    key, span = _span(study, vary, within, points)
    until = until_for(study, outcome, relay, zone, key)
    if not 0 <= run_on_s < math.inf:
        raise InputError(f"run_on_s: should be a time of 0 s or more, not {run_on_s:g}")
    if folder:
        check_writable(folder, "limit", OF_A_REPORT)
    digest = Digest()
    plugins = list(PLUGINS.values())
    question = digest.of([*as_studied(study, plugins), {"key": key}, asdict(until), float(run_on_s)])
    task = TrialTask(study, key, until, run_on_s, Origin(plugins, digest.files))
    workers = min(os.cpu_count() or 1, points) if workers is None else workers
    with open_rounds(folder, "limit", workers, None, progress) as rounds:
        rows = _search(rounds, task, question, span)
        notes = rounds.notes()
    _check_any_ran(key, span, rows)

    trials = [_trial(study, key, value, rows[value], rerun) for value in span.in_order(rows)]
    decided = {value: row["answer"] for value, row in rows.items() if row["answer"] in ("yes", "no")}
    pairs = changes(span, decided)
    limit = next((value for pair in pairs for value in pair if decided[value] == "no"), None)
    summary: dict[str, Any] = {
        "title": study.title,
        "key": key,
        "range": [span.start, span.end],
        "until": until.outcome,
        "relay": until.relay,
        "zone": until.zone,
        "within": span.within,
        "points": len(span.scan()),
        "run_on_s": run_on_s,
        "limit": limit,
        "changes": [list(pair) for pair in pairs],
        "answers": {answer: until.words(answer) for answer in get_args(Answer)},
        "trials": trials,
    }
    ran = [rows[value] for value in (limit, *span.in_order(rows)) if value is not None and "assumptions" in rows[value]]
    page = limit_page(summary, ran[0]["assumptions"], notes)
    summary["warnings"] = [line.removeprefix("Warning: ") for line in page.verdicts if line.startswith("Warning: ")]
    summary["assumptions"] = page.assumptions
    return Report(page, summary, trials)


def _search(rounds: Rounds, task: TrialTask, question: str, span: Span) -> dict[float, Row]:
    """Wherever a limit rests on a run in which an event may yet come, that value is run again and watched for longer.

    Once that has changed an answer, every further run is watched too.
    """
    rows: dict[float, Row] = {}
    is_wary = False

    def run(values: list[float], watched: bool, stage: str) -> None:
        names = {value: Digest().of([question, value, watched]) for value in values}
        done = rounds.run(task, [{name: (value, watched)} for value, name in names.items()], stage)
        rows.update({value: done[name] for value, name in names.items()})

    run(span.scan(), False, "Scanning")
    while True:
        answers = {value: row["answer"] for value, row in rows.items()}
        values = to_try(span, answers)
        edges = dict.fromkeys(itertools.chain(*(changes(span, answers) or [(span.start, span.end)])))
        unwatched = [value for value in edges if rows[value].get("may_come_late")]
        if unwatched and (is_wary or not values):
            run(unwatched, True, "Watching for longer")
            is_wary |= any(rows[value]["answer"] != answers[value] for value in unwatched)
        elif values:
            run(values, is_wary, f"Narrowing near {values[0]:g}")
        else:
            return rows


def _trial(study: StudyTables, key: str, value: float, row: Row, rerun: Rerun) -> dict[str, Any]:
    values = {key: value}
    if row.get("duration_s", study.duration_s) != study.duration_s:
        values["duration_s"] = row["duration_s"]
    names = "answer", "verdict", "undecided_because", "event_s", "duration_s", "watched_s"
    told = {name: row.get(name) for name in names}
    return {"value": value, **told, "warnings": row.get("warnings", []), "rerun": rerun(values)}


def _check_any_ran(key: str, span: Span, rows: dict[float, Row]) -> None:
    if all(row["answer"] == "failed" for row in rows.values()):
        row = rows[span.start]
        error = SimulationError if row["diverged"] else InputError
        raise error(f"none of {len(rows)} values could be run. With {key} = {span.start:g}: {row['verdict']}")


def _span(
    study: StudyTables, vary: Mapping[str, Sequence[float]], within: float | None, points: int
) -> tuple[str, Span]:
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise InputError('vary: a limit lies along one key, as in {"fault.main.clear_after_s": (0.05, 0.3)}')
    ((key, ends),) = vary.items()
    if key == "duration_s":
        raise InputError("duration_s has no limit, since a run goes on for as long as its outcome is open")
    if not hasattr(ends, "__len__") or len(ends) != 2 or not all(map(_is_number, ends)):
        raise InputError(f"{key}: its range should be two finite numbers, not {ends!r:.80}")
    start, end = map(float, ends)
    if not 0 < abs(end - start) < math.inf:
        raise InputError(f"{key}: from {start:g} to {end:g} is no range")
    if within is not None and not (_is_number(within) and within > 0):
        raise InputError(f"within: should be above 0, in the key's own unit, not {within!r}")
    if not isinstance(points, numbers.Integral) or not 2 <= points <= MOST_POINTS:
        raise InputError(f"points: should be a whole number from 2 to {MOST_POINTS}, not {points!r}")
    span = Span(start, end, within or float(f"{DEFAULT_WITHIN * abs(end - start):.2g}"), int(points))
    if not _takes_whole_numbers(study, key, span):
        return key, span
    if not (start.is_integer() and end.is_integer()):
        raise InputError(f"{key}: it takes whole numbers, and so must its range, which is {start:g} to {end:g}")
    return key, Span(int(start), int(end), max(within or 1, 1), int(points), whole=True)


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def _takes_whole_numbers(study: StudyTables, key: str, span: Span) -> bool:
    """By what the study makes of a value. A key that takes none of the scan's is refused before any run."""
    refusals = []
    for value in [*span.scan(), *map(round, span.scan())]:
        try:
            taken: Any = given_keys(study.with_values({key: value}))
        except InputError as error:
            refusals.append(error)
            continue
        for part in key.split("."):
            taken = taken[part if part in taken else part.strip().lower()]  # a detector's name is in any case
        if not _is_number(taken):
            raise InputError(f"{key}: it is a name or a choice, not a quantity; compare tries such values")
        return isinstance(taken, int)
    raise refusals[0]
