"""What a check concludes. Nothing passes unless every one of its scenarios ran, and can be trusted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from emtlab.assessment.subject import End, Subject
from emtlab.assessment.trial import Trial

Result = Literal["passed", "failed", "undecided", "not applicable"]


@dataclass(frozen=True)
class Cause:
    words: str
    end: End | None = None
    key: str | None = None  # the setting of that end's relay that bears on it


@dataclass(frozen=True)
class Problem:
    """A failure, or a reason why a check cannot pass."""

    what: str  # a sentence without its full stop
    cause: Cause
    trial: Trial | None = None  # None if the settings alone show it


@dataclass(frozen=True)
class Verdict:
    result: Result
    finding: str
    scenarios: int = 0
    failures: Sequence[Problem] = ()
    doubts: Sequence[Problem] = ()


def not_applicable(reason: str) -> Verdict:
    return Verdict("not applicable", reason)


def concluded(
    subject: Subject,
    trials: Sequence[Trial],
    failures: Sequence[Problem],
    if_passed: str,
    doubts: Sequence[Problem] = (),
) -> Verdict:
    """The first failure, or else the first doubt, speaks for the check."""
    distinct = {trial.name: trial for trial in trials}
    untrusted = [
        Problem(f"Nothing is sure of {trial.scenario.words}", Cause(doubt), trial)
        for trial in distinct.values()
        if (doubt := trial.doubt(subject.warnings))
    ]
    assumed = [problem for problem in failures if _rests_on_a_guess(subject, problem.cause)]
    failures = [problem for problem in failures if problem not in assumed]
    doubts = [*untrusted, *doubts, *map(_as_assumed, assumed)]
    # What a relay was seen to do says more than a run's warning, and must not hide behind one.
    doubts.sort(key=lambda problem: problem in untrusted and problem.trial is not None and problem.trial.ran)
    if failures:
        return Verdict("failed", _finding(failures, len(distinct)), len(distinct), failures, doubts)
    if doubts:
        return Verdict("undecided", _finding(doubts, len(distinct)), len(distinct), (), doubts)
    return Verdict("passed", if_passed, len(distinct))


def _rests_on_a_guess(subject: Subject, cause: Cause) -> bool:
    """An assumed relay's reaches are guesses. In a pilot scheme its other settings are the given relay's."""
    if not (cause.end and cause.end.is_assumed):
        return False
    return subject.pilot == "none" or (cause.key or "").endswith(("_ohm", "min_current_a"))


def _as_assumed(problem: Problem) -> Problem:
    return replace(problem, cause=Cause(f"{problem.cause.words}. That relay is assumed, so give its real settings"))


def _finding(problems: Sequence[Problem], scenarios: int) -> str:
    count = len({problem.trial.name for problem in problems if problem.trial})
    words = problems[0].cause.words
    return f"{count} of {scenarios} scenarios: {words}" if count and scenarios > 1 else words


def ms(time_s: float) -> str:
    return f"{1e3 * time_s:.0f} ms"
