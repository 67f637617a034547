"""The study as it was written: its relays may trip only for a fault on their line, or as backup."""

import math
from typing import Any

from emtlab.assessment.bench import Bench
from emtlab.assessment.causes import OUT_OF_STEP, first_to_trip, in_a_swing, other_element, reaches
from emtlab.assessment.events import has_events
from emtlab.assessment.reach import MARGIN_S
from emtlab.assessment.scenario import Scenario, names_of
from emtlab.assessment.security import unfinished
from emtlab.assessment.subject import End, Subject
from emtlab.assessment.trial import Trial
from emtlab.assessment.verdict import Cause, Problem, Verdict, concluded, ms, not_applicable

LINGERS_S = 0.05  # a fault stays in a relay's windows this long after it ends
Fault = dict[str, Any]


def own_events(bench: Bench) -> Verdict:
    subject = bench.subject
    if not has_events(subject.as_given):
        return not_applicable("the study has none")
    ends_s = (subject.as_given.duration_s,)
    scenario = Scenario("own", "the study's own events", {}, names_of(subject.acting), ends_s, as_given=True)
    (trial,) = bench.run([scenario], "the study's own events")
    if not trial.ran:
        return concluded(subject, [trial], [], "")
    on_line = [(name, fault) for name, fault in trial.row["faults"].items() if fault["on_line"]]
    name, first = min(on_line, key=lambda item: item[1]["on_s"], default=("", {"on_s": math.inf}))
    end = first_to_trip(subject.acting, trial)
    if end and (trial.seen(end).trip_s or 0.0) < first["on_s"]:
        return _before_any_fault(subject, end, trial)
    if not on_line:
        return concluded(subject, [trial], [], "no trip, and no fault on the line", unfinished(subject, [trial]))
    return _for_its_fault(subject, trial, name, first)


def _before_any_fault(subject: Subject, end: End, trial: Trial) -> Verdict:
    seen = trial.seen(end)
    trip_s = seen.trip_s or 0.0
    outside = [
        name
        for name, fault in trial.row["faults"].items()
        if fault["on_s"] <= trip_s <= (fault["off_s"] or math.inf) + LINGERS_S
    ]
    what = f"Relay {end.name} tripped by {seen.element} at {trip_s:.2f} s, with no fault on its line"
    if seen.cause.startswith(OUT_OF_STEP) and trial.row["slip_s"] is not None:
        return concluded(subject, [trial], [], f"{end.name} trips for the pole slip")
    if outside and ((seen.zone or 0) > 1 or seen.cause.startswith("directional")):
        cause = Cause(f"{end.name} trips as backup for fault {outside[0]}, which only you can judge")
        return concluded(subject, [trial], [], "", [Problem(what, cause, trial)])
    if outside:
        cause = reaches(end, 1, earth=False) if seen.zone else other_element(end, seen)
        what += f", during fault {outside[0]}"
    else:
        cause = in_a_swing(end, seen)
    return concluded(subject, [trial], [Problem(what, cause, trial)], "")


def _for_its_fault(subject: Subject, trial: Trial, name: str, fault: Fault) -> Verdict:
    lasted_s = (fault["off_s"] or trial.row["duration_s"]) - fault["on_s"]
    failures = []
    doubts = []
    times_s = [0.0]
    feeding = [end for end in subject.given if end.has_infeed]
    if not feeding:
        return not_applicable(f"no source behind the study's relays feeds fault {name}")
    for end in feeding:
        seen = trial.seen(end)
        if seen.trip_s is not None:
            times_s.append(seen.trip_s - fault["on_s"])
            if (seen.zone or 0) > 2:
                what = f"Relay {end.name} tripped by {seen.element} only {ms(times_s[-1])} into fault {name}"
                cause = Cause(f"zone 2 of {end.name} did not clear fault {name}", end, "zone2_reach_ohm")
                failures.append(Problem(what, cause, trial))
            continue
        what = f"Relay {end.name} did not trip in {ms(lasted_s)} of fault {name}"
        if lasted_s < end.table.zone2_delay_s + MARGIN_S:
            doubts.append(Problem(what, Cause(f"fault {name} or the run ended before zone 2 could trip"), trial))
        elif seen.picked_up_s(2, fault["on_s"]) is not None and seen.was_blocked(fault["on_s"] + MARGIN_S, math.inf):
            failures.append(
                Problem(
                    what, Cause(f"{end.table.blocking} blocked {end.name} during fault {name}", end, "release"), trial
                )
            )
        else:
            cause = Cause(f"fault {name} does not stay within zone 2 of {end.name}", end, "zone2_reach_ohm")
            failures.append(Problem(what, cause, trial))
    return concluded(subject, [trial], failures, f"trips only for fault {name}, within {ms(max(times_s))}", doubts)
