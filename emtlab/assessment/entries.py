"""An assessment's entries in summary.json."""

from collections.abc import Sequence
from typing import Any

from emtlab.assessment import reach, screen, swings
from emtlab.assessment.bench import Bench
from emtlab.assessment.checks import Check
from emtlab.assessment.scenario import arc_ohm
from emtlab.assessment.subject import End, Subject
from emtlab.assessment.verdict import Problem
from emtlab.assessment.written import Written
from emtlab.study.base import known

PASSED = {"passed": True, "failed": False}  # and None for a check that could not be made


def check_entry(bench: Bench, check: Check, written: Written) -> dict[str, Any]:
    subject = bench.subject
    verdict = check.judge(bench)
    return {
        "check": check.name,
        "passed": PASSED.get(verdict.result),
        "result": verdict.result,
        "group": check.group,
        "title": check.title,
        "line": subject.label,
        "relays": [end.name for end in subject.given],
        "finding": verdict.finding,
        "scenarios": verdict.scenarios,
        "failures": [_problem(bench, check, problem, written) for problem in verdict.failures],
        "doubts": [_problem(bench, check, problem, written) for problem in verdict.doubts],
    }


def _problem(bench: Bench, check: Check, problem: Problem, written: Written) -> dict[str, Any]:
    cause = problem.cause
    trial = problem.trial
    end = cause.end
    if end and end.is_assumed:  # it has the given relay's setting
        end = bench.subject.opposite(end)
    value = getattr(end.table, cause.key) if end and cause.key else None
    return {
        "why": f"{problem.what}: {cause.words.removesuffix('.')}.",
        "setting": f"relay.{end.name}.{cause.key}" if end and cause.key else None,
        "value": list(value) if isinstance(value, tuple) else value,
        "secondary_value": _secondary_ohm(bench.subject, end, cause.key) if end and cause.key else None,
        "scenario": trial.name if trial else None,
        "rerun": written.rerun(bench, trial) if trial else written.recheck(bench, check.name),
        "doubt": trial.doubt(bench.subject.warnings) if trial and cause.end else None,
    }


def _secondary_ohm(subject: Subject, end: End, key: str) -> float | None:
    """That setting as the study would give it, if the study's ohms are secondary."""
    given = subject.as_given.relay.get(end.name)
    table = end.table
    is_converted = key.endswith("_ohm") and key != "ct_burden_ohm"
    if not (given and given.ohms == "secondary" and is_converted and getattr(table, key)):
        return None
    return float(getattr(table, key) * known(table.ct_primary_a) / table.ct_secondary_a / known(given.vt_ratio))


def line_entry(bench: Bench, checks: Sequence[Check], only: Sequence[str]) -> dict[str, Any]:
    """The maps come with the whole of their group, and not with one check of it."""
    subject = bench.subject
    has_swings = any(check.group == "swings" and check.judge is not screen.prc026 for check in checks)
    return {
        "line": subject.label,
        "name": subject.name,
        "nominal_kv": subject.kv,
        "line_ohm": [subject.line_ohm.real, subject.line_ohm.imag],
        "arc_ohm": arc_ohm(subject),
        "pilot": subject.pilot,
        "relays": {end.name: _relay(subject, end) for end in subject.ends},
        "reach": reach.maps(bench) if not only or "reach" in only else [],
        "swings": swings.traces(bench) if has_swings else [],
        "scenarios": len(bench.trials),
    }


def _relay(subject: Subject, end: End) -> dict[str, Any]:
    return {
        "bus": end.bus,
        "assumed": end.is_assumed,
        "has_infeed": end.has_infeed,
        "reach_shares": [end.share(zone) for zone in (1, 2, 3)],
        "settings": end.table.model_dump(mode="json", exclude_none=True),
    } | screen.drawn(subject, end)
