"""Why a relay tripped when it should not have, or did not when it should, and which setting bears on that."""

import cmath
import math

from emtlab.assessment.scenario import FAULT, percent
from emtlab.assessment.subject import End, Subject
from emtlab.assessment.trial import Seen, Trial
from emtlab.assessment.verdict import Cause, Problem, ms

OUT_OF_STEP = "out of step"  # how the cause of such a trip begins
OFF_BY = 0.05  # of the line: a measurement this far from the fault's place needs a cause
HELD_S = 0.05  # from a fault's start. A block that outlasts this has held a trip back


def measured_share(subject: Subject, seen: Seen) -> float | None:
    """The reactance that it measured, as a fraction of the line's."""
    return None if seen.measured_ohm is None else seen.measured_ohm[1] / subject.line_ohm.imag


def in_ohms(impedance_ohm: complex) -> str:
    return f"{abs(impedance_ohm):.3g} Ω at {math.degrees(cmath.phase(impedance_ohm)):.0f}°"


def reaches(end: End, zone: int, earth: bool) -> Cause:
    words = f"zone {zone} of {end.name} is set to {percent(end.share(zone, earth))} of the line"
    return Cause(words, end, end.reach_key(zone, earth))


def is_earth_loop(trial: Trial) -> bool:
    return trial.scenario.values.get(f"{FAULT}.type") == "AG"


def what_it_did(end: End, trial: Trial) -> str:
    seen = trial.seen(end)
    after_s = trial.tripped_after_s(end)
    if after_s is None:
        return f"Relay {end.name} did not trip in {ms(trial.row['duration_s'] - trial.on_s)} of {trial.scenario.words}"
    when = f"{ms(after_s)} into" if after_s >= 0 else f"{ms(-after_s)} before"
    return f"Relay {end.name} tripped by {seen.element}, {when} {trial.scenario.words}"


def missed(subject: Subject, end: End, trial: Trial, zone: int, distance: float, twin: Trial | None = None) -> Problem:
    """That zone did not trip for a fault `distance` line lengths away. `twin` is the same with the UPFC off."""
    return Problem(what_it_did(end, trial), _why_missed(subject, end, trial, zone, distance, twin), trial)


def _why_missed(subject: Subject, end: End, trial: Trial, zone: int, distance: float, twin: Trial | None) -> Cause:
    seen = trial.seen(end)
    earth = is_earth_loop(trial)
    reach_key = end.reach_key(zone, earth)
    picked_up_s = seen.picked_up_s(zone, trial.on_s)
    if seen.trip_s is not None and seen.trip_s < trial.on_s:
        return Cause(f"{end.name} trips with no fault", end, end.reach_key(min(seen.zone or 3, 3)))
    if end.share(zone, earth) <= distance:
        return reaches(end, zone, earth)
    if picked_up_s is not None and seen.was_blocked(max(picked_up_s, trial.on_s + HELD_S), trial.row["duration_s"]):
        return Cause(
            f"{end.table.blocking} blocked {end.name}, and no detector in its release saw the fault", end, "release"
        )
    share = measured_share(subject, seen)
    if share is None:
        return Cause(f"{end.name} had too little current to measure", end, "min_current_a")
    measured = f"{end.name} measured {percent(share)} of the line for a fault at {percent(distance)}"
    is_outside = picked_up_s is None or share > end.share(zone, earth)
    if twin and twin.ran and twin.seen(end).picked_up_s(zone, twin.on_s) and is_outside:
        without = measured_share(subject, twin.seen(end))
        off = "" if without is None else f", and {percent(without)} with it off"
        can_compensate = earth and subject.has_upfc and not end.table.compensate_upfc
        key = "compensate_upfc" if can_compensate else reach_key
        return Cause(f"the UPFC makes it under-reach: {measured}{off}", end, key)
    if subject.has_upfc and subject.upfc_steps and trial.scenario.facts.get("upfc", True):
        measured += " with the UPFC in service"
    outside = f"{end.name} measured {in_ohms(complex(*seen.measured_ohm or ()))}"
    if trial.scenario.values.get(f"{FAULT}.resistance_ohm"):
        return Cause(
            f"with the fault's resistance {outside}, beyond zone {zone}'s edge", end, resistive_key(end, earth)
        )
    if share > distance + OFF_BY:
        return Cause(measured, end, "k0" if earth else reach_key)
    if picked_up_s is not None:
        late = f"zone {zone} of {end.name} picked up after {ms(picked_up_s - trial.on_s)}"
        return Cause(f"{late}, and did not time out soon enough", end, f"zone{zone}_delay_s")
    return Cause(f"{outside}, and zone {zone} did not pick up", end, reach_key)


def resistive_key(end: End, earth: bool) -> str:
    if end.table.characteristic == "mho":
        return "characteristic"
    return "earth_resistive_reach_ohm" if earth and end.table.earth_resistive_reach_ohm else "resistive_reach_ohm"


def other_element(end: End, seen: Seen) -> Cause:
    """Of a wrong trip that no zone's timer gave."""
    for start, key in (
        (OUT_OF_STEP, "out_of_step"),
        ("directional", "earth_fault_delay_s"),
        ("switch", "switch_onto_fault"),
    ):
        if seen.cause.startswith(start):
            return Cause(f"{end.name} trips by {seen.cause}", end, key)
    key = "pilot_guard_s"
    if "differential" in seen.cause:
        key = "differential_slope"
    elif "no block" in seen.cause:
        key = "pilot_wait_s"
    elif "echo" in seen.cause or "weak infeed" in seen.cause:
        key = "pilot_echo"
    elif "earth fault" in seen.cause:
        key = "pilot_earth_fault"
    return Cause(f"{end.name} trips by {seen.cause}", end, key)


def first_to_trip(ends: list[End], trial: Trial) -> End | None:
    """Any later trip may only follow from that one."""
    trips_s = [(trip_s, number) for number, end in enumerate(ends) if (trip_s := trial.seen(end).trip_s) is not None]
    return ends[min(trips_s)[1]] if trips_s else None


def by_distance(seen: Seen) -> bool:
    """Whether its trip rests on a zone, at this end or the other, and so on something that blocking supervises."""
    return any(words in seen.cause for words in ("zone", "weak infeed"))


def in_a_swing(end: End, seen: Seen) -> Cause:
    """Of a trip with no fault on."""
    table = end.table
    assert seen.trip_s is not None
    if not by_distance(seen):
        return other_element(end, seen)
    if not seen.zone and table.blocking == "none":
        return Cause(
            f"the pilot scheme takes the swing for a fault, and {end.name} has no swing blocking", end, "blocking"
        )
    zone = min(seen.zone or (3 if "zone 3" in seen.cause else 2), 3)
    if table.blocking == "none":
        return Cause(f"the swing enters zone {zone} of {end.name}, which has no swing blocking", end, "blocking")
    if zone not in table.blocked_zones:
        return Cause(f"the swing enters zone {zone} of {end.name}, which is not blocked", end, "blocked_zones")
    last_block_s = max((on_s for on_s, _ in seen.blocked_s if on_s < seen.trip_s), default=-math.inf)
    if any(last_block_s < at_s <= seen.trip_s for at_s in seen.releases_s):
        return Cause(f"{end.name} took the swing for a fault, which lifts its block", end, "release")
    return Cause(f"{table.blocking} was not blocking {end.name} as the swing entered zone {zone}", end, "blocking")
