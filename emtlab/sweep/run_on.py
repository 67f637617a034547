"""Runs a study past its end, for as long as a question about it is open."""

from collections.abc import Callable
from typing import Any

from emtlab.common.errors import InputError
from emtlab.run.loop import Run, run_until
from emtlab.run.outcome import Outcome
from emtlab.study.study import StudyTables

Summary = dict[str, Any]
LEAST_STEP_S = 0.25
GROWTH = 0.5  # of the time so far, so that the summaries on the way cost little beside the steps


def run_on(study: StudyTables, is_open: Callable[[Summary], object], longest_s: float) -> Outcome:
    """Until `is_open` is false of the summary, or the run has lasted `longest_s`, or it would take too much memory.

    The outcome is that of the same study with the summary's `duration_s`.
    """
    run = run_until(study, None, progress=False)
    outcome = run.outcome()
    duration_s = study.duration_s
    while duration_s < longest_s and is_open(outcome.summary):
        duration_s = min(round(duration_s + max(GROWTH * duration_s, LEAST_STEP_S), 2), longest_s)
        if not (longer := _lengthened(run, duration_s)):
            break
        run = longer
        del outcome  # it holds the shorter record
        run.advance()
        outcome = run.outcome()
    return outcome


def _lengthened(run: Run, duration_s: float) -> Run | None:
    try:
        return run.fork(run.model.study.with_values({"duration_s": duration_s}))
    except InputError:  # its record would be too large
        return None
