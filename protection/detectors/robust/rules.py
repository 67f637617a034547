"""When `robust` releases which zones."""

from typing import NamedTuple

import numpy as np

from protection.compiled import Row, Rows, inline
from protection.detectors.robust.events import FINDER, FINDER_KEEPS, FIRST_CYCLE_PU, find_event
from protection.detectors.robust.evidence import (
    DROP_ERROR,
    FAULTED_PU,
    SETTLED_CYCLES,
    WEIGHER,
    WEIGHER_KEEPS,
    Evidence,
    weigh,
)
from protection.detectors.robust.line import (
    BUS,
    CURRENT,
    DROP,
    MODEL,
    MODEL_KEEPS,
    NOTHING_PU,
    impedance,
    lowest_pu,
    model_line,
    round_loop,
    unbalance_pu,
)
from protection.loops import ALL_PHASES, Members, has, only
from protection.phasor import sequences_of
from protection.stepwise import RELAY, Three, ago, counted, latched, middle, samples, scaled, size, square

CALM_CYCLES = 4.0
CALM_PU = 0.8  # at the bus
CALM_DROP = 0.6  # of that voltage, which is about 35° across the line
CALM_MOVE = 0.025  # of either, in two cycles
JUMP_CYCLES = 1.25  # no swing gets from a calm line to zone 1 in this time
LATELY_CYCLES = 10.0
STILL_PU = 0.01  # in half a cycle
NO_PAST_CYCLES = 3.0
NO_SWING_PU = 0.15  # of unbalance
DEAD = 0.1  # an open pole's current, of the next phase's
HOLDS_CYCLES = 2.0
HOLDS_PLACE = 0.08  # of the line
HOLDS_PU = 0.02
EXACT_PU = 0.005  # a loop that is this close to the line need hold only for
EXACT_CYCLES = 0.5
PINNED_CYCLES = 5.0
PINNED_BANDS = 11.0  # how far the swing must have gone by then, in widths of the band about the line
NEAREST = 0.02  # of the line: a fault behind the relay leaves it no voltage either
REBALANCED = 0.4  # of a fault's first unbalance
RECOVERED_PU = 0.25
LONGEST_CYCLES = 2.0  # that any rule looks back

SAMPLE = np.dtype(
    [
        *MODEL_KEEPS,
        *FINDER_KEEPS,
        *WEIGHER_KEEPS,
        ("bus_pu", "f8"),  # of the positive sequence
        ("share", "c16"),  # of that voltage, which the line drops
        ("impedance", "c16", 6),  # by loop, as are the next three
        ("drop_pu", "f8", 6),
        ("lowest_pu", "f8", 6),
        ("aside_pu", "f8", 6),  # the least voltage on the line drawn out both ways, with a sign for the side
        ("speed_pu", "f8"),  # the most that any of those has moved in half a cycle
    ],
    align=True,
)
ROBUST = np.dtype(
    [
        ("relay", RELAY),
        ("model", MODEL),
        ("finder", FINDER),
        ("weigher", WEIGHER),
        ("stuck_samples", "f8"),
        ("taken", "i8"),  # samples, so far
        *((count, "i8") for count in ("settled_for", "since_calm", "since_pick_up", "still_for", "stuck_for")),
        *((count, "i8", 6) for count in ("resistor_for", "solid_for", "exact_for", "on_line_for")),
        ("entry_speed_pu", "f8"),
        ("first_lowest_pu", "f8"),  # as the fault began
        ("first_unbalance_pu", "f8"),
        ("burning", "?"),
        ("zone1", "?"),
    ],
    align=True,
)


class Ruling(NamedTuple):
    surprise_pu: float
    fault: bool
    backup: bool


@inline
def _closed_poles(relay: Row, currents_pu: Three) -> Members:
    """All but a pole that is open while the others are closed."""
    least_pu = 2 * relay.min_current_a * size(relay.line_ohm) / relay.nominal_v
    a, b, c = size(currents_pu[0]), size(currents_pu[1]), size(currents_pu[2])
    open_pu = min(DEAD * middle(a, b, c) - NOTHING_PU, least_pu)
    return only(0, a >= open_pu) | only(1, b >= open_pu) | only(2, c >= open_pu)


@inline
def _positive(phases: Three) -> complex:
    return sequences_of(phases[0], phases[1], phases[2]).positive


@inline
def _is_calm(robust: Row, past: Rows, number: int, in_zone1: bool) -> bool:
    """Sound and steady, at any frequency; or without current, which no swing can be."""
    relay = robust.relay
    now = ago(past, number, 0)
    bus_pu = _positive(now.line[BUS])
    now.bus_pu = size(bus_pu)
    now.share = scaled(1 / (square(bus_pu) + NOTHING_PU), _positive(now.line[DROP]) * bus_pu.conjugate())
    earlier = ago(past, number, samples(relay, 2.0))
    steady = max(size(now.share - earlier.share), abs(now.bus_pu - earlier.bus_pu)) < CALM_MOVE
    sound = now.bus_pu > CALM_PU and size(now.share) < CALM_DROP
    idle = size(_positive(now.phasors_a)) < relay.min_current_a
    robust.settled_for = counted(robust.settled_for, ((steady and sound) or idle) and not in_zone1)
    return robust.settled_for > samples(relay, CALM_CYCLES)


@inline
def _measure_loops(robust: Row, past: Rows, number: int) -> float:
    """Returns the lowest voltage of any, up to the longest reach."""
    now = ago(past, number, 0)
    earlier = ago(past, number, samples(robust.relay, 0.5))
    least_pu = np.inf
    now.speed_pu = 0.0
    for loop in range(6):
        line = round_loop(now.line, loop)
        now.impedance[loop] = impedance(line)
        now.drop_pu[loop] = size(line.drop_pu)
        now.lowest_pu[loop] = lowest_pu(line, robust.weigher.last_reach)
        now.aside_pu[loop] = now.impedance[loop].imag * now.drop_pu[loop]
        now.speed_pu = max(now.speed_pu, abs(now.aside_pu[loop] - earlier.aside_pu[loop]))
        least_pu = min(least_pu, now.lowest_pu[loop])
    return least_pu


@inline
def _holds(robust: Row, past: Rows, number: int, evidence: Evidence) -> tuple[bool, bool]:
    """A fault stays where it is, and whatever else looked like one moves on. Within zone 1, and in any zone."""
    relay = robust.relay
    now = ago(past, number, 0)
    earlier = ago(past, number, samples(relay, HOLDS_CYCLES - 0.1))
    long_enough = samples(relay, HOLDS_CYCLES)
    inside = ahead = False
    for loop in range(6):
        exact = has(evidence.solid, loop) and abs(now.aside_pu[loop]) < EXACT_PU
        robust.resistor_for[loop] = counted(robust.resistor_for[loop], has(evidence.resistor, loop))
        robust.solid_for[loop] = counted(robust.solid_for[loop], has(evidence.solid, loop))
        robust.exact_for[loop] = counted(robust.exact_for[loop], exact)
        resistor = robust.resistor_for[loop] >= long_enough and abs(now.place[loop] - earlier.place[loop]) < HOLDS_PLACE
        solid = robust.exact_for[loop] >= samples(relay, EXACT_CYCLES)
        if robust.solid_for[loop] >= long_enough:
            solid |= size(now.impedance[loop] - earlier.impedance[loop]) * now.drop_pu[loop] < HOLDS_PU
        inside |= resistor or (solid and now.impedance[loop].real < robust.weigher.reach)
        ahead |= solid
    return inside, ahead


@inline
def _burns(robust: Row, begins: bool, picked_up: bool, age_cycles: float, unbalance: float, least_pu: float) -> bool:
    """From a fault ahead until the voltage that it took away is back, or the unbalance that it brought is gone."""
    if begins:
        robust.first_lowest_pu = least_pu
        robust.first_unbalance_pu = unbalance
    was_unbalanced = robust.first_unbalance_pu > FAULTED_PU / 2
    rebalanced = was_unbalanced and unbalance < REBALANCED * robust.first_unbalance_pu and least_pu > FAULTED_PU
    # A swing moves an unbalanced fault's sound loops, and one of them may have been the lowest.
    recovered = least_pu > robust.first_lowest_pu + (2 if was_unbalanced else 1) * RECOVERED_PU
    over = (rebalanced or recovered) and age_cycles >= SETTLED_CYCLES
    robust.since_pick_up = counted(robust.since_pick_up, not picked_up)
    robust.burning = latched(robust.burning, begins, over or robust.since_pick_up > samples(robust.relay, 1.0))
    return robust.burning


@inline
def _pinned_loops(robust: Row, past: Rows, number: int) -> Members:
    """A solid fault at the electrical centre makes no event, but stops its loop's swing."""
    cycle = robust.relay.samples_per_cycle
    now = ago(past, number, 0)
    # An event's jump is over within two cycles, and a swing's speed is not.
    lasting_pu = min(now.speed_pu, ago(past, number, cycle).speed_pu, ago(past, number, 2 * cycle).speed_pu)
    swing_pu = max(lasting_pu, robust.entry_speed_pu)
    on_line = pinned = 0
    for loop in range(6):
        band_pu = 1.5 * robust.weigher.on_line_pu * (1 + now.drop_pu[loop] / 2)
        is_on = abs(now.aside_pu[loop]) < band_pu and NEAREST < now.impedance[loop].real < robust.weigher.reach
        robust.on_line_for[loop] = counted(robust.on_line_for[loop], is_on)
        on_line |= only(loop, is_on)
        if robust.on_line_for[loop] > PINNED_CYCLES * cycle:
            pinned |= only(loop, 2 * robust.on_line_for[loop] / cycle * swing_pu > PINNED_BANDS * band_pu)
    if not on_line:
        robust.entry_speed_pu = lasting_pu
    return pinned


@inline
def _is_stuck(robust: Row, now: Row) -> bool:
    """The last resort: even the slowest slip crosses the line's impedance sooner than this."""
    on_line = False
    for loop in range(6):
        on_line |= now.lowest_pu[loop] < 2 * (robust.weigher.on_line_pu + DROP_ERROR * now.drop_pu[loop])
    robust.stuck_for = counted(robust.stuck_for, now.picked_up and on_line)
    return robust.stuck_for >= robust.stuck_samples


@inline
def rule(robust: Row, past: Rows, phasors_v: Three, phasors_a: Three, picked_up: bool, in_zone1: Members) -> Ruling:
    """On the next sample."""
    relay = robust.relay
    number = robust.taken
    robust.taken += 1
    now = ago(past, number, 0)
    model_line(robust.model, relay, past, number, phasors_v, phasors_a)
    now.picked_up = picked_up
    now.closed = _closed_poles(relay, now.line[CURRENT])
    now.calm = _is_calm(robust, past, number, in_zone1 != 0) and now.closed == ALL_PHASES
    surprise_pu = find_event(robust.finder, relay, past, number, robust.weigher.reach)
    event = robust.finder.latest
    age_cycles = event.age / relay.samples_per_cycle
    evidence = weigh(robust.weigher, now, event, age_cycles, in_zone1)
    least_pu = _measure_loops(robust, past, number)
    unbalance = unbalance_pu(now.line, robust.weigher.reach)

    robust.still_for = counted(robust.still_for, now.speed_pu < STILL_PU)
    still = robust.still_for >= samples(relay, 0.5)
    jumped = event.calm and age_cycles < JUMP_CYCLES
    # A record may show too little of what came before its fault. Then whatever no swing does is evidence.
    if number + 1 < samples(relay, NO_PAST_CYCLES) and picked_up and now.closed == ALL_PHASES:
        jumped |= (still and least_pu < FAULTED_PU) or unbalance > NO_SWING_PU or surprise_pu > FIRST_CYCLE_PU
    holds_inside, holds_ahead = _holds(robust, past, number, evidence)
    burning = _burns(robust, jumped or evidence.ahead or holds_ahead, picked_up, age_cycles, unbalance, least_pu)
    # The far breaker's opening can bring a fault into zone 1, or only flick it through.
    robust.since_calm = counted(robust.since_calm, not now.calm)
    stands = burning and still and robust.since_calm <= samples(relay, LATELY_CYCLES)
    pinned = _pinned_loops(robust, past, number) & in_zone1 != 0

    proved = jumped or stands or evidence.inside or holds_inside or pinned
    robust.zone1 = latched(robust.zone1, proved, not in_zone1)
    stuck = _is_stuck(robust, now)
    return Ruling(surprise_pu, robust.zone1 or (burning and not in_zone1) or stuck, burning)
