"""No zone may trip in a swing, and every fault on the line during one must still be tripped for."""

import math
from dataclasses import replace
from typing import Any

from emtlab.assess.bench import Bench
from emtlab.assess.causes import first_to_trip, in_a_swing, missed
from emtlab.assess.reach import SURE_SHARE
from emtlab.assess.scenario import Scenario, fault_values, fault_words, percent, stages_s
from emtlab.assess.screen import ONE_SIDED
from emtlab.assess.subject import LONGEST_TIMER_S, End, Subject
from emtlab.assess.swing_search import NO_ZONE, Swings, begins_s, centre, find_swings, innermost_zone
from emtlab.assess.trial import Trial
from emtlab.assess.verdict import Cause, Problem, Verdict, concluded, ms, not_applicable

KINDS = "AG", "BC", "ABC"
POSITIONS = 0.4, 0.9
RELEASE_S = 0.15  # beyond a zone's own delay
BEFORE_A_TRIP_S = 0.02


def _found(bench: Bench) -> Swings | Verdict:
    """Or why there are none."""
    subject = bench.subject
    if any(end.source_ohm is None for end in subject.ends):
        return not_applicable(ONE_SIDED)
    swings = find_swings(bench)
    if not swings.unstable:
        return _none_found(subject, swings, "no swing across this line was found")
    return swings


def _none_found(subject: Subject, swings: Swings, words: str) -> Verdict:
    doubt = Problem(f"{swings.disturbances} disturbances were tried", Cause(words))
    return concluded(subject, swings.untried, [], "", [doubt])


def _is_only_forced(subject: Subject, trial: Trial) -> bool:
    """Whether the network has machines, which this swing does not leave to themselves."""
    return "forced" in trial.scenario.facts and any(each.transient_mva for each in subject.generation)


def _judged(subject: Subject, trials: list[Trial], problems: list[Problem], finding: str) -> Verdict:
    """What fails only in a forced swing of real machines may never happen, and is not a failure."""
    failures = [each for each in problems if each.trial and not _is_only_forced(subject, each.trial)]
    doubts = [
        replace(each, cause=replace(each.cause, words=f"only in a forced swing, {each.cause.words}"))
        for each in problems
        if each not in failures
    ]
    return concluded(subject, trials, failures, finding, doubts)


def _trips(subject: Subject, trials: list[Trial], may_slip: bool) -> list[Problem]:
    problems = []
    for trial in trials:
        if not trial.ran or not (end := first_to_trip(subject.acting, trial)):
            continue
        seen = trial.seen(end)
        if not (may_slip and seen.cause.startswith("out of step")):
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


def _moments_s(subject: Subject, trial: Trial, slips: bool) -> list[float]:
    """Where the swing is nearest the line and, in a slip, on the way there. None is after a relay has tripped."""
    end = subject.acting[0]
    start_s = begins_s(trial)
    locus = [row for row in trial.seen(end).locus if row[0] > start_s]
    if not locus:
        return []
    crossing = centre(subject, end, trial) if slips else None
    nearest_s = (
        crossing[0] if crossing else min(locus, key=lambda row: abs(complex(*row[1:]) - subject.line_ohm / 2))[0]
    )
    last_s = min(trial.seen(each).trip_s or math.inf for each in subject.acting) - BEFORE_A_TRIP_S
    moments_s = [nearest_s]
    if slips:
        entered_s = [trial.seen(each).picked_up_s(3, start_s) or nearest_s for each in subject.acting]
        moments_s.append((min(*entered_s, nearest_s) + nearest_s) / 2 - BEFORE_A_TRIP_S)
    return sorted({round(min(at_s, last_s), 3) for at_s in moments_s if min(at_s, last_s) > start_s})


def _during(subject: Subject, swing: Trial, kind: str, position: float, at_s: float) -> Scenario:
    first = subject.ends[0]
    fault = fault_values(kind, 0, line=subject.label, from_bus=first.bus, position=position, at_s=at_s)
    zone2_s = min(max(end.table.zone2_delay_s for end in subject.acting), LONGEST_TIMER_S)
    place = f"at {percent(position)} from bus {first.bus}"
    return Scenario(
        kind="swing-fault",
        words=f"{fault_words(kind, 0)} {place}, at {at_s:.2f} s in {swing.scenario.words}",
        values=swing.scenario.values | fault,
        relays=swing.scenario.relays,
        stages_s=stages_s(at_s + RELEASE_S + BEFORE_A_TRIP_S, 0.0, zone2_s),
        until="tripped",
        facts=swing.scenario.facts | {"position": position},
    )


def fault_in_swing(bench: Bench) -> Verdict:
    subject = bench.subject
    swings = _found(bench)
    if isinstance(swings, Verdict):
        return swings
    hosts = [(trial, False) for trial in swings.stable[:1]] + [(swings.unstable[0], True)]
    scenarios = [
        _during(subject, swing, kind, position, at_s)
        for swing, slips in hosts
        if swing.ran
        for at_s in _moments_s(subject, swing, slips)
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
            if after_s is None or not 0 <= after_s <= end.settings.zones[zone - 1].delay_s + RELEASE_S:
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
