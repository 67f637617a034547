"""No zone may trip in a swing, and every fault on the line during one must still be tripped for."""

import math
from dataclasses import replace
from typing import Any

from emtlab.assessment.bench import Bench
from emtlab.assessment.causes import OUT_OF_STEP, first_to_trip, in_a_swing, missed
from emtlab.assessment.reach import SURE_SHARE
from emtlab.assessment.scenario import Scenario, fault_values, fault_words, percent, stages_s
from emtlab.assessment.screen import ONE_SIDED
from emtlab.assessment.subject import LONGEST_TIMER_S, End, Subject
from emtlab.assessment.swing_search import NO_ZONE, Swings, begins_s, centre, find_swings, innermost_zone
from emtlab.assessment.trial import Trial
from emtlab.assessment.verdict import Cause, Problem, Verdict, concluded, ms, not_applicable

KINDS = "AG", "BC", "ABC"
POSITIONS = 0.4, 0.9
RELEASE_S = 0.15  # beyond a zone's own delay
INSIDE_S = 0.01  # after a slip enters the zones
BEFORE_S = 0.03  # a trip, or the crossing


def _found(bench: Bench) -> Swings | Verdict:
    """Or why there are none."""
    subject = bench.subject
    if not subject.can_swing:
        return not_applicable(ONE_SIDED)
    swings = find_swings(bench)
    if not swings.unstable:
        return _none_found(subject, swings, "no swing across this line was found")
    return swings


def _none_found(subject: Subject, swings: Swings, words: str) -> Verdict:
    doubt = Problem(f"{swings.disturbances} disturbances were tried", Cause(words))
    return concluded(subject, swings.untried, [], "", [doubt])


def _excuse(subject: Subject, trial: Trial | None) -> str | None:
    """Why a problem there leaves the check open, and does not fail it."""
    facts = trial.scenario.facts if trial else {}
    if facts.get("at_centre"):  # where a fault changes least, and the system is lost already
        return "only as a slip crosses the line"
    if "forced" in facts and any(each.transient_mva for each in subject.generation):  # which may never happen
        return "only in a forced swing"
    return None


def _judged(subject: Subject, trials: list[Trial], problems: list[Problem], finding: str) -> Verdict:
    failures = []
    doubts = []
    for problem in problems:
        if excuse := _excuse(subject, problem.trial):
            doubts.append(replace(problem, cause=replace(problem.cause, words=f"{excuse}, {problem.cause.words}")))
        else:
            failures.append(problem)
    doubts.sort(key=lambda problem: bool(problem.trial and problem.trial.scenario.facts.get("at_centre")))
    return concluded(subject, trials, failures, finding, doubts)


def _trips(subject: Subject, trials: list[Trial], may_slip: bool) -> list[Problem]:
    problems = []
    for trial in trials:
        if not trial.ran or not (end := first_to_trip(subject.acting, trial)):
            continue
        if end.is_assumed and trial.seen(end).zone and trial.seen(subject.opposite(end)).zone:
            end = subject.opposite(end)  # the user's own relay trips too
        seen = trial.seen(end)
        if not (may_slip and seen.cause.startswith(OUT_OF_STEP)):
            what = f"Relay {end.name} tripped by {seen.element} at {seen.trip_s:.2f} s in {trial.scenario.words}"
            problems.append(Problem(what + _centre_words(subject, end, trial), in_a_swing(end, seen), trial))
    return problems


def _centre_words(subject: Subject, end: End, trial: Trial) -> str:
    crossing = centre(subject, end, trial)
    on_line = crossing and 0 <= crossing[1] <= 1
    return f", whose electrical centre is at {percent(crossing[1])} of the line" if crossing and on_line else ""


def _how_far(subject: Subject, trials: list[Trial]) -> str:
    trial = min((each for each in trials if each.ran), key=lambda each: innermost_zone(subject, each), default=None)
    if trial is None:
        return ""
    zone = innermost_zone(subject, trial)
    kind = trial.scenario.words if "forced" in trial.scenario.facts else "the swing found"
    return f"{kind}, which {'stays outside the zones' if zone == NO_ZONE else f'enters zone {zone}'}"


def _unless_idle(subject: Subject, swings: Swings, verdict: Verdict) -> Verdict:
    """A pass says nothing if no swing, however hard, came into a zone."""
    reached = any(trial.ran and innermost_zone(subject, trial) < NO_ZONE for trial in swings.unstable)
    if verdict.result != "passed" or reached:
        return verdict
    return _none_found(subject, swings, "no swing was found that enters a zone, not even a forced slip")


def stable_swing(bench: Bench) -> Verdict:
    subject = bench.subject
    swings = _found(bench)
    if isinstance(swings, Verdict):
        return swings
    if not swings.stable:
        return _none_found(subject, swings, "no stable swing across this line was found")
    problems = _trips(subject, swings.stable, may_slip=False)
    finding = f"no trip in {_how_far(subject, swings.stable)}"
    return _unless_idle(subject, swings, _judged(subject, swings.stable, problems, finding))


def unstable_swing(bench: Bench) -> Verdict:
    subject = bench.subject
    swings = _found(bench)
    if isinstance(swings, Verdict):
        return swings
    problems = _trips(subject, swings.unstable, may_slip=True)
    finding = f"no zone trips in {_how_far(subject, swings.unstable)}"
    return _unless_idle(subject, swings, _judged(subject, swings.unstable, problems, finding))


def _moments_s(subject: Subject, trial: Trial, slips: bool) -> dict[float, bool]:
    """When to try faults, and whether each time is at the slip's very centre. None is after a relay has tripped.

    A stable swing is tried at its widest. A slip is tried once it has entered the zones, and as it crosses the line.
    """
    end = subject.acting[0]
    start_s = begins_s(trial)
    locus = [row for row in trial.seen(end).locus if row[0] > start_s]
    if not locus:
        return {}
    nearest_s = min(locus, key=lambda row: abs(complex(*row[1:]) - subject.line_ohm / 2))[0]
    moments_s = {nearest_s: False}
    if slips:
        crossing_s, _ = centre(subject, end, trial) or (nearest_s, None)
        entries_s = [on_s for each in subject.acting for on_s, _ in trial.seen(each).zones_s[2] if on_s > start_s]
        entry_s = min(entries_s, default=crossing_s)
        moments_s = {crossing_s: True, min(entry_s + INSIDE_S, crossing_s - BEFORE_S): False}
    last_s = min(trial.seen(each).trip_s or math.inf for each in subject.acting) - BEFORE_S
    allowed = {round(min(at_s, last_s), 3): at_centre and at_s < last_s for at_s, at_centre in moments_s.items()}
    return {at_s: allowed[at_s] for at_s in sorted(allowed) if at_s > start_s}


def _during(subject: Subject, swing: Trial, kind: str, position: float, at_s: float, at_centre: bool) -> Scenario:
    first = subject.ends[0]
    fault = fault_values(kind, 0, line=subject.label, from_bus=first.bus, position=position, at_s=at_s)
    zone2_s = min(max(end.table.zone2_delay_s for end in subject.acting), LONGEST_TIMER_S)
    place = f"at {percent(position)} from bus {first.bus}"
    return Scenario(
        kind="swing-fault",
        words=f"{fault_words(kind, 0)} {place}, at {at_s:.2f} s in {swing.scenario.words}",
        values=swing.scenario.values | fault,
        relays=swing.scenario.relays,
        stages_s=stages_s(at_s + RELEASE_S + BEFORE_S, 0.0, zone2_s),
        until="tripped",
        facts=swing.scenario.facts | {"position": position, "at_centre": at_centre},
    )


def fault_in_swing(bench: Bench) -> Verdict:
    subject = bench.subject
    swings = _found(bench)
    if isinstance(swings, Verdict):
        return swings
    hosts = [(trial, False) for trial in swings.stable[:1]] + [(swings.unstable[0], True)]
    scenarios = [
        _during(subject, swing, kind, position, at_s, at_centre)
        for swing, slips in hosts
        if swing.ran
        for at_s, at_centre in _moments_s(subject, swing, slips).items()
        for position in POSITIONS
        for kind in KINDS
    ]
    if not scenarios:
        return _none_found(subject, swings, "the swings found leave no moment for a fault before a relay trips")
    trials = bench.run(scenarios, "faults in a swing")
    problems = []
    times_s = [0.0]
    for trial in (each for each in trials if each.ran):
        for end in subject.given:
            distance = subject.distance(end, trial.scenario.facts["position"])
            zone = 1 if distance <= SURE_SHARE * min(end.share(1), end.share(1, earth=True)) else 2
            after_s = trial.tripped_after_s(end)
            allowed_s = end.settings.zones[zone - 1].delay_s + RELEASE_S
            if after_s is None and trial.cleared_after_s is not None:
                continue  # the other end alone cleared it: this one has no source, or lost it as the swing began
            if after_s is None or not 0 <= after_s <= allowed_s:
                problems.append(missed(subject, end, trial, zone, distance))
            times_s.append(after_s or 0.0)
    finding = f"trips for all {len(trials)} faults, within {ms(max(times_s))}"
    return _judged(subject, trials + [swing for swing, _ in hosts], problems, finding)


def traces(bench: Bench) -> list[dict[str, Any]]:
    """The swings that were judged, for the summary."""
    swings = _found(bench)
    if isinstance(swings, Verdict):
        return []
    judged = [(trial, True) for trial in swings.stable] + [(trial, False) for trial in swings.unstable]
    return [_traced(bench.subject, trial, is_stable) for trial, is_stable in judged if trial.ran]


def _traced(subject: Subject, trial: Trial, is_stable: bool) -> dict[str, Any]:
    def of(end: End) -> dict[str, Any]:
        seen = trial.seen(end)
        crossing = centre(subject, end, trial)
        return {
            "trip_s": seen.trip_s,
            "centre": crossing[1] if crossing and not is_stable else None,
            "locus": [row for row in seen.locus if row[0] >= begins_s(trial)],
        }

    return {
        "scenario": trial.name,
        "words": trial.scenario.words,
        "stable": is_stable,
        "forced": "forced" in trial.scenario.facts,
        "synchronism": trial.row["synchronism"],
        "relays": {end.name: of(end) for end in subject.acting},
    }
