"""Faults on the line: the maps of zone and time, and the checks of zone 1, zone 2 and the time to clear."""

from typing import Any

from emtlab.assessment.bench import Bench
from emtlab.assessment.causes import measured_share, missed, reaches, what_it_did
from emtlab.assessment.scenario import (
    AT_S,
    TYPES,
    Scenario,
    arc_ohm,
    fault_values,
    fault_words,
    names_of,
    percent,
    stages_s,
)
from emtlab.assessment.subject import LONGEST_TIMER_S, End, Subject
from emtlab.assessment.trial import Trial
from emtlab.assessment.verdict import Cause, Problem, Verdict, concluded, ms, not_applicable

POSITIONS = 0.01, 0.1, 0.25, 0.4, 0.6, 0.75, 0.9, 0.99
ARCS = 0, 1, 5  # the resistances of the maps, in arcs
EARTH_ARCS = 25, 100  # and for a fault from one phase to earth
SURE_SHARE = 0.8  # of zone 1's reach, within which it must trip
LEAST_ZONE1 = 0.5  # of the line, or the two ends' zones 1 leave a gap
LEAST_ZONE2 = 1.1
ROUNDING = 0.002  # of a reach that was typed to three or four figures
MARGIN_S = 0.1  # for measuring, and for the breaker's current zeros
NO_INFEED = "no source lies behind the relay, so no fault current passes it"


def resistances_ohm(subject: Subject, kind: str) -> list[float]:
    return [float(f"{arcs * arc_ohm(subject):.3g}") for arcs in (*ARCS, *(EARTH_ARCS if kind == "AG" else ()))]


def _on_line(subject: Subject, kind: str, position: float, ohm: float, upfc: bool, pilot: bool = True) -> Scenario:
    ends = subject.ends
    breaker_s = max(end.table.breaker_time_s for end in ends)
    zone2_s = min(max(end.table.zone2_delay_s for end in ends), LONGEST_TIMER_S) + breaker_s
    slowest_s = max(2 * zone2_s, *(end.slowest_s + breaker_s for end in ends))  # one end may wait for the other
    words = f"{fault_words(kind, ohm)} at {percent(position)} from bus {ends[0].bus}"
    return Scenario(
        kind="reach",
        words=words if pilot or subject.pilot == "none" else f"{words}, with the pilot out",
        values=fault_values(kind, ohm, line=subject.label, from_bus=ends[0].bus, position=position),
        relays=names_of(ends),
        stages_s=stages_s(AT_S + MARGIN_S, breaker_s, zone2_s, slowest_s + MARGIN_S),
        until="cleared",
        pilot=pilot,
        facts={"type": kind, "position": position, "resistance_ohm": ohm},
    ).with_upfcs(subject, upfc)


def _mapped(bench: Bench, most_ohm: float) -> list[Trial]:
    subject = bench.subject
    scenarios = [
        _on_line(subject, kind, position, ohm, upfc)
        for upfc in subject.upfc_states
        for position in POSITIONS
        for kind in TYPES
        for ohm in resistances_ohm(subject, kind)
        if ohm <= most_ohm
    ]
    return bench.run(scenarios, "faults on it")


def _solid(bench: Bench, positions: list[float]) -> list[Trial]:
    """With the pilot out, which would otherwise trip before a zone is tried."""
    subject = bench.subject
    scenarios = [
        _on_line(subject, kind, position, 0.0, upfc, pilot=False)
        for upfc in subject.upfc_states
        for position in positions
        for kind in TYPES
    ]
    return bench.run(scenarios, "faults on it")


def _twin(trial: Trial, trials: list[Trial]) -> Trial | None:
    """The same fault with the UPFC off."""
    facts = trial.scenario.facts
    return next((each for each in trials if facts["upfc"] and each.scenario.facts == facts | {"upfc": False}), None)


def _tripped_by(end: End, trial: Trial, zone: int) -> bool:
    """By that zone or a shorter one, or by a faster element while that zone had picked up."""
    seen = trial.seen(end)
    if seen.trip_s is None or seen.trip_s < trial.on_s:
        return False
    if seen.zone:
        return seen.zone <= zone
    due_s = trial.on_s + end.settings.zones[zone - 1].delay_s + MARGIN_S
    return (
        seen.trip_s <= due_s and seen.picked_up_s(zone, trial.on_s, seen.trip_s + end.table.breaker_time_s) is not None
    )


def _tried(bench: Bench, zone: int, distances: dict[str, list[float]]) -> tuple[list[Trial], list[Problem]]:
    """Solid faults at these distances from each relay, by its name, which that zone must trip for."""
    subject = bench.subject
    ends = [end for end in subject.ends if end.name in distances]
    trials = _solid(bench, sorted({subject.distance(end, each) for end in ends for each in distances[end.name]}))
    failures = []
    for end in ends:
        for trial in trials:
            distance = subject.distance(end, trial.scenario.facts["position"])
            if trial.ran and distance in distances[end.name] and not _tripped_by(end, trial, zone):
                failures.append(missed(subject, end, trial, zone, distance, _twin(trial, trials)))
    return trials, failures


def _short(end: End, zone: int, least: float, need: str) -> list[Problem]:
    earth = end.share(zone, earth=True) < end.share(zone)
    if end.share(zone, earth) >= least - ROUNDING:
        return []
    return [
        Problem(f"Zone {zone} should reach at least {percent(least)} of the line, {need}", reaches(end, zone, earth))
    ]


def zone1_reach(bench: Bench) -> Verdict:
    subject = bench.subject
    ends = [end for end in subject.given if end.has_infeed]
    if not ends:
        return not_applicable(NO_INFEED)
    distances = {}
    for end in ends:
        sure = SURE_SHARE * min(end.share(1), end.share(1, earth=True), 1.0)
        within = [position for position in POSITIONS if position <= sure] or [POSITIONS[0]]
        distances[end.name] = within if subject.pilot == "none" else sorted({within[0], within[-1]})
    trials, failures = _tried(bench, 1, distances)
    if subject.pilot == "none":
        for end in ends:
            failures += _short(end, 1, LEAST_ZONE1, "or faults at mid-line wait for zone 2")
    farthest = min(max(each) for each in distances.values())
    times_s = [
        trial.tripped_after_s(end) or 0.0
        for end in ends
        for trial in trials
        if trial.ran and subject.distance(end, trial.scenario.facts["position"]) in distances[end.name]
    ]
    finding = (
        f"trips within {ms(max(times_s, default=0.0))} for solid faults, tried up to {percent(farthest)} of the line"
    )
    return concluded(subject, trials, failures, finding)


def zone2_reach(bench: Bench) -> Verdict:
    subject = bench.subject
    ends = [end for end in subject.given if end.has_infeed]
    if not ends:
        return not_applicable(NO_INFEED)
    distances = list(POSITIONS if subject.pilot == "none" else POSITIONS[-2:])
    trials, failures = _tried(bench, 2, {end.name: distances for end in ends})
    for end in ends:
        failures += _short(end, 2, LEAST_ZONE2, "to allow for errors of measurement")
    least = min(end.share(2, earth) for end in ends for earth in (False, True))
    return concluded(subject, trials, failures, f"covers the whole line, and is set to {percent(least)}")


def _due_s(subject: Subject, end: End, trial: Trial) -> float:
    """By when it should trip, from the fault's start. Without a pilot it may wait for the other end's breaker."""
    if subject.pilot != "none":
        return end.table.channel_delay_s + MARGIN_S
    other = subject.opposite(end)
    other_s = trial.tripped_after_s(other)
    own_s = trial.tripped_after_s(end)
    waited = other_s is not None and (own_s is None or other_s < own_s)
    waited_s = (other_s or 0.0) + other.table.breaker_time_s if waited else 0.0
    return waited_s + min(end.table.zone2_delay_s, LONGEST_TIMER_S) + MARGIN_S


def _slow_ends(subject: Subject, trial: Trial) -> list[End]:
    """Of those that feed the fault."""
    slow = []
    for end in subject.ends:
        after_s = trial.tripped_after_s(end)
        if end.has_infeed and (after_s is None or not 0 <= after_s <= _due_s(subject, end, trial)):
            slow.append(end)
    return slow


def _why_slow(subject: Subject, end: End, trial: Trial, trials: list[Trial]) -> Problem:
    """A pilot scheme is slow at both ends if either one's zone 2 misses the fault."""
    position = trial.scenario.facts["position"]
    if subject.pilot == "none":
        return missed(subject, end, trial, 2, subject.distance(end, position), _twin(trial, trials))
    for each in (end, subject.opposite(end)) if subject.pilot != "differential" else ():
        if each.has_infeed and trial.seen(each).picked_up_s(2, trial.on_s, trial.on_s + MARGIN_S) is None:
            cause = missed(subject, each, trial, 2, subject.distance(each, position), _twin(trial, trials)).cause
            return Problem(what_it_did(end, trial), cause, trial)
    if trial.seen(end).was_blocked(trial.on_s + MARGIN_S / 2, trial.on_s + MARGIN_S):
        return missed(subject, end, trial, 2, subject.distance(end, position))
    key = "differential_pickup_a" if subject.pilot == "differential" else "pilot"
    cause = Cause(f"the pilot scheme did not trip {end.name} within {ms(_due_s(subject, end, trial))}", end, key)
    return Problem(what_it_did(end, trial), cause, trial)


def clearing(bench: Bench) -> Verdict:
    subject = bench.subject
    trials = _mapped(bench, arc_ohm(subject))
    failures: list[Problem] = []
    doubts: list[Problem] = []
    for trial in (each for each in trials if each.ran):
        slow = _slow_ends(subject, trial)
        failures += [_why_slow(subject, end, trial, trials) for end in slow]
        if not slow and trial.cleared_after_s is None:
            cause = Cause("the relays tripped, but the fault's current had not ended when the run did")
            doubts.append(Problem(f"Nothing is sure of {trial.scenario.words}", cause, trial))
    failures.sort(key=lambda problem: problem.trial.scenario.facts["resistance_ohm"] if problem.trial else 0)
    times_s = [trial.cleared_after_s or 0.0 for trial in trials if trial.ran] or [0.0]
    finding = f"faults of up to {arc_ohm(subject):g} Ω are cleared in {1e3 * min(times_s):.0f} to {ms(max(times_s))}"
    return concluded(subject, trials, failures, finding, doubts)


def maps(bench: Bench) -> list[dict[str, Any]]:
    """A row for each fault on the line, with what each relay made of it."""
    subject = bench.subject
    rows = []
    for trial in _mapped(bench, float("inf")):
        row = {"scenario": trial.name} | trial.scenario.facts | {"doubt": trial.doubt(subject.warnings)}
        if trial.ran:
            row["cleared_after_s"] = trial.cleared_after_s
            row["relays"] = {end.name: _cell(subject, end, trial) for end in subject.ends}
        rows.append(row)
    return rows


def _cell(subject: Subject, end: End, trial: Trial) -> dict[str, Any]:
    seen = trial.seen(end)
    zone = seen.zone
    if seen.trip_s is not None and not zone:  # another element was faster
        parted_s = seen.trip_s + end.table.breaker_time_s
        zone = next((each for each in (1, 2, 3) if seen.picked_up_s(each, seen.trip_s, parted_s) is not None), None)
    return {
        "zone": zone,
        "tripped_by": seen.element or None,
        "tripped_after_s": trial.tripped_after_s(end),
        "measured_ohm": seen.measured_ohm,
        "measured_share": measured_share(subject, seen),
    }
