"""Load, switching and faults outside the line, for none of which a relay may trip."""

import itertools
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from emtlab.assessment.bench import Bench
from emtlab.assessment.causes import (
    OUT_OF_STEP,
    by_distance,
    first_to_trip,
    in_a_swing,
    is_earth_loop,
    measured_share,
    other_element,
    reaches,
    resistive_key,
    what_it_did,
)
from emtlab.assessment.choosing import QUIET_S
from emtlab.assessment.reach import ROUNDING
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
from emtlab.assessment.subject import LONGEST_TIMER_S, End, Neighbour, Subject
from emtlab.assessment.trial import Trial
from emtlab.assessment.verdict import Cause, Problem, Verdict, concluded, ms, not_applicable
from emtlab.model.relays.assembly import LOWEST_LOAD_PU
from emtlab.model.relays.defaults import LOAD_MARGIN
from protection.relay import DistanceRelay

CLEARED_S = 0.1  # a fault outside, by its own protection
AFTER_S = 0.12  # for what its clearing may set off
MOST_ZONE1 = 0.9  # of the line
NEAR_SHARE = 0.05  # of a neighbouring line
LOAD_DEG = 30.0
INSIDE = 0.999  # keeps the heaviest load just within a wedge that is set for it
SWITCHED_SHARE = 0.03  # of the bus's fault level
DEAD_S = 0.3


class State(NamedTuple):
    """Of the network, before anything happens."""

    out: Neighbour | None
    upfc: bool

    def of(self, subject: Subject, scenario: Scenario) -> Scenario:
        return scenario.with_line_out(self.out).with_upfcs(subject, self.upfc)


def neighbours(subject: Subject) -> list[Neighbour]:
    return list({line.label: line for end in reversed(subject.ends) for line in end.neighbours}.values())


def _event(subject: Subject, kind: str, words: str, values: dict[str, Any], lasts_s: float) -> Scenario:
    """It runs on while any timer does."""
    slowest_s = max(max(end.slowest_s, min(end.table.reverse_delay_s, LONGEST_TIMER_S)) for end in subject.acting)
    ends_s = stages_s(AT_S + lasts_s, AFTER_S, AFTER_S + slowest_s / 3, AFTER_S + slowest_s)
    return Scenario(kind, words, values, names_of(subject.acting), ends_s)


def _loaded(bench: Bench) -> dict[State, Trial]:
    """The intact network, and each outage. A UPFC that cannot hold its set-points in one is off there."""
    subject = bench.subject
    steady = _event(subject, "load", "steady load", {}, QUIET_S - AT_S - AFTER_S)

    def tried(states: list[State]) -> dict[State, Trial]:
        return dict(zip(states, bench.run([state.of(subject, steady) for state in states], "load"), strict=True))

    outages = [State(line, True) for line in neighbours(subject) if line.can_be_out]
    trials = tried([State(None, upfc) for upfc in subject.upfc_states] + outages)
    refused = [state for state in outages if trials[state].row.get("error", "").startswith("upfc.")]
    trials |= tried([State(state.out, False) for state in refused])
    return {state: trial for state, trial in trials.items() if state not in refused}


def states(bench: Bench) -> list[State]:
    return list(_loaded(bench))


def _parts(end: End, trial: Trial) -> bool:
    """Whether it tripped out of step, which is right if what happened makes the machines slip."""
    return trial.seen(end).cause.startswith(OUT_OF_STEP) and trial.row["synchronism"] != "held"


def _wrongly_tripping(subject: Subject, trial: Trial) -> End | None:
    end = first_to_trip(subject.acting, trial) if trial.ran else None
    return None if end and _parts(end, trial) else end


def unfinished(subject: Subject, trials: list[Trial]) -> list[Problem]:
    """The runs that ended too soon to be judged."""
    doubts = []
    for trial, end in itertools.product((each for each in trials if each.ran), subject.acting):
        what = f"Nothing is sure of {trial.scenario.words}"
        if trial.seen(end).is_timing:
            doubts.append(Problem(what, Cause(f"a timer of {end.name} was still running at its end"), trial))
        elif _parts(end, trial) and trial.row["synchronism"] != "lost":
            cause = Cause(f"{end.name} tripped out of step before any pole had slipped", end, "out_of_step")
            doubts.append(Problem(what, cause, trial))
    return doubts


def load(bench: Bench) -> Verdict:
    subject = bench.subject
    trials = list(_loaded(bench).values())
    ran = [trial for trial in trials if trial.ran]
    failures = []
    heaviest_a = 0.0
    for end in subject.given:
        for trial in ran:
            seen = trial.seen(end)
            if zone := next((zone for zone in (1, 2, 3) if seen.zones_s[zone - 1]), None):
                failures.append(
                    Problem(f"Relay {end.name} picks up in {trial.scenario.words}", _of_load(end, zone), trial)
                )
            elif seen.trip_s is not None:
                failures.append(
                    Problem(f"Relay {end.name} trips in {trial.scenario.words}", other_element(end, seen), trial)
                )
        load_a, origin = _heaviest_a(subject, end, ran)
        heaviest_a = max(heaviest_a, load_a)
        if zone := _zone_of_load(end, load_a):
            what = f"Relay {end.name} picks up at {load_a:.0f} A ({origin}), {LOWEST_LOAD_PU:g} pu and {LOAD_DEG:g}°"
            failures.append(Problem(what, _of_load(end, zone)))
    finding = f"no zone picks up, up to {heaviest_a:.0f} A at {LOWEST_LOAD_PU:g} pu and {LOAD_DEG:g}°"
    return concluded(subject, trials, failures, finding, unfinished(subject, trials))


def _heaviest_a(subject: Subject, end: End, trials: list[Trial]) -> tuple[float, str]:
    """And where that figure comes from. A max_load_a that was left open is only the CT's rating."""
    flow_a = max((trial.seen(end).load_a for trial in trials), default=0.0)
    own = subject.as_given.relay.get(end.name)
    if own and own.max_load_a:
        return max((own.max_load_a, "its max_load_a"), (flow_a, "the heaviest flow found"))
    return max(
        (LOAD_MARGIN * flow_a, f"{LOAD_MARGIN:g} times the heaviest flow found"),
        (subject.rated_a or 0.0, "the line's rating"),
    )


def _zone_of_load(end: End, load_a: float) -> int | None:
    """The shortest that picks up when the relay's elements are fed this load, either way."""
    settings = end.settings
    t_s = np.arange(8 * settings.samples_per_cycle) / settings.rate_hz
    turns = math.sqrt(2) * np.exp(2j * np.pi * (settings.frequency_hz * t_s[:, None] - np.arange(3) / 3))
    zones = []
    for sign in 1, -1:
        current_a = sign * INSIDE * load_a * np.exp(-1j * math.radians(INSIDE * LOAD_DEG))
        samples = np.hstack([(LOWEST_LOAD_PU * settings.nominal_v * turns).real, (current_a * turns).real])
        measured = DistanceRelay(settings).measure(t_s, samples)
        assert measured
        zones += (np.flatnonzero(measured.zones[-1]) + 1).tolist()
    return min(zones, default=None)


def _of_load(end: End, zone: int) -> Cause:
    key = "reverse_reach_ohm" if zone == 4 else end.reach_key(zone)
    if end.table.characteristic == "quadrilateral":
        key = "resistive_reach_ohm"
    cut_out = "outside its load encroachment" if end.table.load_encroachment else "and it has no load_encroachment"
    return Cause(f"load enters zone {zone} of {end.name}, {cut_out}", end, key)


def _switchings(subject: Subject) -> list[Scenario]:
    def switched(words: str, lasts_s: float, **keys: Any) -> Scenario:
        return _event(subject, "switching", words, {f"switch.event.{key}": each for key, each in keys.items()}, lasts_s)

    scenarios = []
    for line in (each for each in neighbours(subject) if each.can_open):
        reclosed = {"line": line.label, "open_at_s": AT_S, "close_at_s": AT_S + DEAD_S}
        scenarios.append(switched(f"the opening and reclosing of {line.name}", DEAD_S, **reclosed))
        scenarios.append(switched(f"an open pole on {line.name}", DEAD_S, phases="A", **reclosed))
    for end in subject.ends:
        mva = float(f"{SWITCHED_SHARE * subject.kv**2 / max(end.fault_ohm, abs(subject.line_ohm) / 10):.2g}")
        new = {"bus": end.bus, "close_at_s": AT_S}
        scenarios.append(switched(f"the closing of a {mva:g} Mvar capacitor at bus {end.bus}", 0, q_mvar=-mva, **new))
        scenarios.append(switched(f"a step of {mva:g} MW of load at bus {end.bus}", 0, p_mw=mva, **new))
    for name, step in subject.upfc_steps.items():
        values = {f"upfc.{name}.change.step.{key}": value for key, value in (step | {"at_s": AT_S}).items()}
        scenarios.append(_event(subject, "switching", f"a step of UPFC {name}'s set-point", values, DEAD_S))
    if subject.can_close:
        closing = switched("the closing of the line itself", 0, line=subject.label, close_at_s=AT_S)
        scenarios.append(closing.with_upfcs(subject, False))
    return scenarios


def switching(bench: Bench) -> Verdict:
    subject = bench.subject
    trials = bench.run(_switchings(subject), "switching")
    finding = "no trip in {} operations"
    if subject.can_close and trials[-1].has_no_load_flow:
        del trials[-1]
        finding += ". The line itself is not closed, since the load flow needs it"
    failures = []
    for trial in trials:
        if end := _wrongly_tripping(subject, trial):
            seen = trial.seen(end)
            what = f"Relay {end.name} tripped by {seen.element} after {trial.scenario.words}"
            if trial.row["slip_s"] is not None:
                cause = in_a_swing(end, seen)
            else:
                cause = _of_load(end, seen.zone) if seen.zone else other_element(end, seen)
            failures.append(Problem(what, cause, trial))
    return concluded(subject, trials, failures, finding.format(len(trials)), unfinished(subject, trials))


def _outside(subject: Subject, kind: str, ohm: float, place: str, wave_deg: float = 0.0, **keys: Any) -> Scenario:
    values = fault_values(kind, ohm, point_on_wave_deg=wave_deg, clear_after_s=CLEARED_S, **keys)
    cycle_s = 1 / subject.ends[0].settings.frequency_hz
    return _event(subject, "outside", f"{fault_words(kind, ohm)} {place}", values, cycle_s + CLEARED_S)


def _at_side(bench: Bench, side: End) -> list[Scenario]:
    """Faults at that end's bus, and on its other lines. They begin at a voltage zero, for the largest DC offset."""
    subject = bench.subject
    arc = arc_ohm(subject)
    resistive = [(kind, float(f"{arcs * arc:.3g}")) for kind, arcs in (("AG", 25), ("AG", 5), ("BCG", 5))]
    place = f"at bus {side.bus}"
    scenarios = []
    for state in states(bench):
        kinds = [("AG", 0.0), ("ABC", 0.0), resistive[1]] if state.out else [(kind, 0.0) for kind in TYPES] + resistive
        own = [_outside(subject, kind, ohm, place, bus=side.bus) for kind, ohm in kinds]
        if not state.out:
            own.append(_outside(subject, "AG", 0.0, f"{place}, at a voltage crest", 90.0, bus=side.bus))
        if not state.out and state.upfc:
            own += [
                _on_neighbour(subject, line, kind, NEAR_SHARE)
                for line in side.neighbours
                if not line.is_parallel
                for kind in ("AG", "ABC")
            ]
        scenarios += [state.of(subject, scenario) for scenario in own]
    return scenarios


def _on_neighbour(subject: Subject, line: Neighbour, kind: str, position: float) -> Scenario:
    place = f"on {line.name}, {percent(position)} from bus {line.bus}"
    return _outside(subject, kind, 0.0, place, line=line.label, from_bus=line.bus, position=position)


def _wrong_trip(subject: Subject, end: End, trial: Trial, ahead: bool) -> Problem:
    seen = trial.seen(end)
    earth = is_earth_loop(trial)
    after_s = trial.tripped_after_s(end) or 0.0
    share = measured_share(subject, seen)
    if after_s > (trial.cleared_after_s or math.inf) + AFTER_S / 2 and by_distance(seen):
        cause = in_a_swing(end, seen)
    elif not seen.zone:
        cause = other_element(end, seen)
    elif seen.zone > 1:
        key = "reverse_delay_s" if seen.zone == 4 else f"zone{seen.zone}_delay_s"
        cause = Cause(f"zone {seen.zone} of {end.name} times out before a fault outside is cleared", end, key)
    elif not ahead:
        key = (
            "zone1_offset_ohm" if end.table.zone1_offset_ohm else "logic" if end.table.logic == "plain" else "memory_s"
        )
        cause = Cause(f"zone 1 of {end.name} sees behind it", end, key)
    elif end.share(1, earth) > MOST_ZONE1 + ROUNDING or share is None:
        cause = reaches(end, 1, earth)
    elif share < end.share(1, earth):
        key = resistive_key(end, earth) if "Ω" in trial.scenario.words else end.reach_key(1, earth)
        key = "k0" if earth and end.table.k0 is not None else key
        cause = Cause(
            f"{end.name} over-reaches: it measured {percent(share)} of the line for a fault outside", end, key
        )
    else:
        words = f"zone 1 of {end.name}, set to {percent(end.share(1, earth))}, over-reaches in the fault's transient"
        cause = Cause(words, end, end.reach_key(1, earth))
    return Problem(what_it_did(end, trial), cause, trial)


def _either_side(bench: Bench, ahead: bool) -> tuple[list[Trial], list[Problem]]:
    subject = bench.subject
    trials = []
    failures = []
    for end in subject.acting:
        own = bench.run(_at_side(bench, subject.opposite(end) if ahead else end), "faults outside")
        trials += own
        tripped = [trial for trial in own if _wrongly_tripping(subject, trial) is end]
        failures += [_wrong_trip(subject, end, trial, ahead) for trial in tripped]
    return trials, failures


def _held(bench: Bench, trials: list[Trial]) -> str:
    outages = sum(state.out is not None for state in states(bench))
    also = {0: "", 1: ", with 1 outage among them"}.get(outages, f", with {outages} outages among them")
    return f"no trip for {len(trials)} faults cleared in {ms(CLEARED_S)}{also}"


def beyond(bench: Bench) -> Verdict:
    subject = bench.subject
    trials, failures = _either_side(bench, ahead=True)
    for end in (each for each in subject.given if each.has_infeed):
        earth = end.share(1, earth=True) > end.share(1)
        if end.share(1, earth) > MOST_ZONE1 + ROUNDING:
            what = f"Zone 1 should stop at {percent(MOST_ZONE1)} of the line, to allow for errors of measurement"
            failures.append(Problem(what, reaches(end, 1, earth)))
    return concluded(subject, trials, failures, _held(bench, trials), unfinished(subject, trials))


def behind(bench: Bench) -> Verdict:
    trials, failures = _either_side(bench, ahead=False)
    return concluded(bench.subject, trials, failures, _held(bench, trials), unfinished(bench.subject, trials))


def _with_reversal(scenario: Scenario, line: Neighbour) -> Scenario:
    """A relay on the parallel line opens the end near the fault first, which turns the line's own current round."""
    relay = {"relay.on-parallel.line": line.label, "relay.on-parallel.from_bus": line.bus}
    return replace(scenario, words=f"{scenario.words}, where it opens first", values=scenario.values | relay)


def parallel(bench: Bench) -> Verdict:
    subject = bench.subject
    lines = [line for end in subject.ends for line in end.neighbours if line.is_parallel and line.series_ohm.imag > 0]
    if not lines:
        return not_applicable("no other line joins the same two buses")
    scenarios = [
        state.of(subject, _with_reversal(_on_neighbour(subject, line, kind, position), line))
        for state in states(bench)
        for line in lines
        if not state.out or state.out.label != line.label
        for position in ((NEAR_SHARE,) if state.out else (NEAR_SHARE, 0.3))
        for kind in (("AG", "ABC") if state.out else TYPES)
    ]
    trials = bench.run(scenarios, "faults on a parallel line")
    tripped = [(trial, _wrongly_tripping(subject, trial)) for trial in trials]
    failures = [_wrong_trip(subject, end, trial, ahead=True) for trial, end in tripped if end]
    finding = f"no trip for {len(trials)} faults, with the current's reversal"
    return concluded(subject, trials, failures, finding, unfinished(subject, trials))
