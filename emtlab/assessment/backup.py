"""Zones 2 and 3 against the lines beyond the far bus."""

from emtlab.assessment.bench import Bench
from emtlab.assessment.causes import first_to_trip, in_ohms, is_earth_loop, missed, other_element, what_it_did
from emtlab.assessment.reach import MARGIN_S, NO_INFEED
from emtlab.assessment.scenario import AT_S, Scenario, fault_values, fault_words, names_of, percent, stages_s
from emtlab.assessment.security import State, states
from emtlab.assessment.subject import LONGEST_TIMER_S, End, Neighbour, Subject
from emtlab.assessment.trial import Trial
from emtlab.assessment.verdict import Cause, Problem, Verdict, concluded, ms, not_applicable
from emtlab.common.errors import listing

KINDS = "AG", "BC"  # a lasting three-phase fault would try the machines more than the zones
PAST_ZONE1 = 0.05  # of the next line
FAR_END = 0.99
MEASURING_S = 0.03  # of the next line's relay, with its breaker's wait for a current zero
INFEED = 0.1  # an error of this share in the measured impedance is put down to infeed
NO_NEXT_LINE = "no line goes on from the far bus"


def _next_lines(subject: Subject) -> list[tuple[End, Neighbour]]:
    return [
        (end, line)
        for end in subject.given
        if end.has_infeed
        for line in subject.opposite(end).neighbours
        if not line.is_parallel and line.series_ohm.imag > 0
    ]


def _why_not(subject: Subject) -> Verdict:
    return not_applicable(NO_NEXT_LINE if any(end.has_infeed for end in subject.given) else NO_INFEED)


def _distance(subject: Subject, line: Neighbour, position: float) -> float:
    """In lengths of the assessed line."""
    return abs(subject.line_ohm + position * line.series_ohm) / abs(subject.line_ohm)


def _place(line: Neighbour, position: float) -> dict[str, str | float]:
    return {"line": line.label, "from_bus": line.bus, "position": position}


def _graded(subject: Subject, end: End, line: Neighbour, kind: str) -> Scenario:
    position = round(min(line.zone1_share + PAST_ZONE1, FAR_END), 3)
    clears_s = round(min(line.zone2_clears_s, LONGEST_TIMER_S) + MEASURING_S, 3)
    place = f"at {percent(position)} of {line.name}"
    return Scenario(
        kind="grading",
        words=f"{fault_words(kind, 0)} {place}, which its zone 2 clears in {ms(clears_s)}",
        values=fault_values(kind, 0, clear_after_s=clears_s, **_place(line, position)),
        relays=names_of(subject.acting),
        stages_s=stages_s(AT_S, clears_s + MARGIN_S / 2),
        facts={"relay": end.name, "line": line.name, "has_relay": line.has_relay},
    )


def grading(bench: Bench) -> Verdict:
    """With each other line at the far bus out in turn, since less infeed lets a zone see further."""
    subject = bench.subject
    next_lines = _next_lines(subject)
    if not next_lines:
        return _why_not(subject)
    scenarios = []
    for end, line in next_lines:
        beside = [each for each in subject.opposite(end).neighbours if each.label != line.label]
        shortest = min((each for own, each in next_lines if own is end), key=lambda each: abs(each.series_ohm))
        for state in states(bench):
            if _weakens(state, beside) and (not state.out or line is shortest):
                scenarios += [state.of(subject, _graded(subject, end, line, kind)) for kind in KINDS]
    trials = bench.run(scenarios, "backup")
    tripped = [(trial, first_to_trip(subject.acting, trial)) for trial in trials if trial.ran]
    failures = [Problem(what_it_did(end, trial), _too_soon(end, trial), trial) for trial, end in tripped if end]
    finding = f"waits for zone 2 of {listing(list(dict.fromkeys(line.name for _, line in next_lines)), 3)}"
    return concluded(subject, trials, failures, finding)


def _weakens(state: State, beside: list[Neighbour]) -> bool:
    return not state.out or any(each.label == state.out.label for each in beside)


def _too_soon(end: End, trial: Trial) -> Cause:
    seen = trial.seen(end)
    facts = trial.scenario.facts
    if not seen.zone:
        return other_element(end, seen)
    if seen.zone > 2:
        key = "reverse_delay_s" if seen.zone == 4 else "zone3_delay_s"
        return Cause(f"zone {seen.zone} of {end.name} is no slower than zone 2 of {facts['line']}", end, key)
    whose = "zone 1" if facts["has_relay"] else "assumed zone 1"
    words = f"zone {seen.zone} of {end.name} reaches past the {whose} of {facts['line']}, and does not wait longer"
    return Cause(words, end, end.reach_key(seen.zone, is_earth_loop(trial)))


def _uncleared(end: End, words: str, kind: str, zone: int, **place: str | float) -> Scenario:
    """With only this relay, since the pilot and the far relay have no part in backup."""
    delay_s = min(end.settings.zones[zone - 1].delay_s, LONGEST_TIMER_S)
    zone2_s = min(end.table.zone2_delay_s, delay_s)
    return Scenario(
        kind="backup",
        words=f"{fault_words(kind, 0)} {words} that nothing else clears",
        values=fault_values(kind, 0, **place),
        relays=(end.name,),
        stages_s=stages_s(AT_S + MARGIN_S, zone2_s, delay_s + MARGIN_S),
        until="tripped",
        pilot=False,
    )


def _backed_up(end: End, trial: Trial) -> bool:
    """A trip by the swing that a lasting fault may start is no backup."""
    seen = trial.seen(end)
    if seen.trip_s is None or seen.trip_s < trial.on_s:
        return False
    sees_it = any(seen.picked_up_s(zone, trial.on_s, trial.on_s + 2 * MARGIN_S) is not None for zone in (2, 3))
    return sees_it or seen.cause.startswith("directional")


def zone3_backup(bench: Bench) -> Verdict:
    subject = bench.subject
    next_lines = _next_lines(subject)
    if not next_lines:
        return _why_not(subject)
    tried = [
        (end, line, _uncleared(end, f"at the far end of {line.name}", kind, 3, **_place(line, FAR_END)))
        for end, line in next_lines
        for kind in KINDS
    ]
    trials = bench.run([scenario for _, _, scenario in tried], "backup")
    failures: list[Problem] = []
    doubts: list[Problem] = []
    for (end, line, _), trial in zip(tried, trials, strict=True):
        if not trial.ran or _backed_up(end, trial):
            continue
        cause, is_its_own = _why_unseen(subject, end, line, trial)
        (failures if is_its_own else doubts).append(Problem(what_it_did(end, trial), cause, trial))
    times_s = [trial.tripped_after_s(end) or 0.0 for (end, _, _), trial in zip(tried, trials, strict=True) if trial.ran]
    finding = f"trips for a fault at the end of each next line, within {ms(max(times_s, default=0.0))}"
    return concluded(subject, trials, failures, finding, doubts)


def _why_unseen(subject: Subject, end: End, line: Neighbour, trial: Trial) -> tuple[Cause, bool]:
    """And whether the relay's settings are to blame, and not the network."""
    seen = trial.seen(end)
    earth = is_earth_loop(trial)
    key = end.reach_key(3, earth)
    distance = _distance(subject, line, FAR_END)
    if end.table.zone3_delay_s > LONGEST_TIMER_S:
        return Cause(f"zone 3 of {end.name} is as good as switched off", end, "zone3_delay_s"), True
    if end.share(3, earth) <= distance:
        short = f"zone 3 of {end.name} is set to {percent(end.share(3, earth))} of the line"
        return Cause(f"{short}, and {line.name} ends at {percent(distance)}", end, key), True
    picked_up = seen.picked_up_s(3, trial.on_s, trial.on_s + 2 * MARGIN_S) is not None
    if picked_up and not seen.was_blocked(trial.on_s + MARGIN_S, trial.row["duration_s"]):
        return Cause(
            f"zone 3 of {end.name} picked up, but dropped out as the lasting fault changed the flows", end, key
        ), False
    far = subject.opposite(end)
    feeds = [each.name for each in far.neighbours if each.label != line.label] + far.other_feeds
    measured_ohm = complex(*seen.measured_ohm) if seen.measured_ohm else None
    true_ohm = subject.line_ohm + FAR_END * line.series_ohm
    if picked_up or not feeds or (measured_ohm and abs(measured_ohm / true_ohm - 1) < INFEED):
        return missed(subject, end, trial, 3, distance).cause, True
    if measured_ohm is None or (measured_ohm / subject.line_ohm).real <= 0:
        return Cause(f"other paths feed the end of {line.name}, and {end.name} sees no fault ahead", end, key), False
    infeed = f"infeed at bus {far.bus} from {listing(feeds, 2)} hides the end of {line.name}"
    measures = f"{end.name} measures {in_ohms(measured_ohm)}, and zone 3 is {getattr(end.table, key):.3g} Ω"
    return Cause(f"{infeed}: {measures}", end, key), False
