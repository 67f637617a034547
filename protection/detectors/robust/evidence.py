"""Weighs the latest event: does a fault within zone 1 explain the change? It keeps no past."""

import math
from typing import NamedTuple

import numpy as np

from protection.compiled import Row, inline
from protection.detectors.robust.events import foresee
from protection.detectors.robust.line import (
    CURRENT,
    NOTHING_PU,
    PHASORS,
    Line,
    at,
    impedance,
    in_phase,
    lowest_pu,
    phases_at,
    round_loop,
    unbalance_pu,
    within,
)
from protection.loops import ALL_PHASES, Members, has, in_loop, loops_within, only
from protection.phasor import POSITIVE_SEQUENCE, sequences_of
from protection.stepwise import dot, heading, size

SETTLED_CYCLES = 1.15  # the phasors hold only what came after the event
YOUNG_CYCLES = 1.5  # the swing has not yet taken them anywhere else
OLD_CYCLES = 8.0  # what the swing would have done is no longer known
# The change in the voltage at zone 1's reach:
FAULTED_PU = 0.1  # no standing unbalance or noise is as large
CLEARED_PU = 0.8  # nor the clearing of a fault outside
INSIDE_PU = 1.05  # nor anything else outside, which changes no voltage by more than there was
LANDED_PU = 0.25
BALANCED = 0.15  # its negative over its positive sequence
NEGATIVE_LEADS = 0.25  # from here on the negative sequence is the better guide to the fault's current
ONE_PHASE = 0.3  # its least between two phases, over its largest
CHANGED_TOO = 0.77  # of its largest: a loop that the relay has chosen counts from here
GREW = 1.5  # times the unbalance that there was
# What the model of the line may be wrong by:
ANGLE_ERROR_RAD = 0.2  # between the relay's share of a fault's current and the whole
DROP_ERROR = 0.025
RESISTOR_ERROR_PU = 0.006
SURE = 0.98  # of the reach
CAPACITIVE = 0.25  # of the line: how far a series capacitor may outweigh the source behind the relay
AHEAD_DEG = 85.0
COLLAPSED = 0.3  # of the voltage that there would have been
NARROW_DEG = 60.0  # across the line: from less, no infeed takes a fault outside well into zone 1
WELL_INSIDE = 0.8  # of the reach
NEAR_PU = 0.5
SANK = 0.75

WEIGHER = np.dtype(
    [
        *((setting, "f8") for setting in ("reach", "last_reach", "large_pu", "unbalance_pu", "on_line_pu")),
        # Room to work in:
        ("expected", *PHASORS),  # what the swing would have done
        ("change", *PHASORS),  # from that
        ("sizes_pu", "f8", 6),  # of the change in each loop's voltage at zone 1's reach
        ("drawn_pu", "c16", 3),  # the relay's share of the fault's current
    ],
    align=True,
)
WEIGHER_KEEPS = [("place", "f8", 6)]  # of each sample, for the loops in `Evidence.resistor`


class Evidence(NamedTuple):
    inside: bool  # it is a fault within zone 1
    ahead: bool  # it is a fault somewhere ahead
    resistor: Members  # the loops in which it may be an unbalanced fault, at their `place`
    solid: Members  # and a solid fault, in any zone


class Change(NamedTuple):
    """In the voltage at zone 1's reach."""

    size_pu: float  # the largest between two phases
    negative_pu: float
    balanced: bool


@inline
def _find_change(weigher: Row, now: Row) -> Change:
    change = weigher.change
    for quantity in range(3):
        for phase in range(3):
            change[quantity, phase] = now.line[quantity, phase] - weigher.expected[quantity, phase]
    sizes_pu = weigher.sizes_pu
    for loop in range(6):
        sizes_pu[loop] = size(at(round_loop(change, loop), weigher.reach))
    at_reach = sequences_of(*phases_at(change, weigher.reach))
    positive_pu = size(at_reach.positive)
    negative_pu = size(at_reach.negative)

    # The negative sequence owes nothing to a guess of the swing.
    currents = sequences_of(change[CURRENT, 0], change[CURRENT, 1], change[CURRENT, 2])
    for phase in range(3):
        if negative_pu > NEGATIVE_LEADS * positive_pu:
            weigher.drawn_pu[phase] = currents.negative * POSITIVE_SEQUENCE[phase].conjugate()
        else:
            weigher.drawn_pu[phase] = change[CURRENT, phase] - currents.zero
    return Change(max(sizes_pu[3], sizes_pu[4], sizes_pu[5]), negative_pu, negative_pu < BALANCED * positive_pu)


@inline
def _faulted_loops(weigher: Row, in_zone1: Members) -> Members:
    """An earth fault of one phase leaves the voltage between the other two as it was."""
    sizes_pu = weigher.sizes_pu
    least = most = 3
    for loop in range(4, 6):
        least = loop if sizes_pu[loop] < sizes_pu[least] else least
        most = loop if sizes_pu[loop] > sizes_pu[most] else most
    one_phase = sizes_pu[least] < ONE_PHASE * sizes_pu[most]
    faulted = 1 << ((least + 2) % 3 if one_phase else most)
    largest_pu = max(sizes_pu[0], sizes_pu[1], sizes_pu[2], sizes_pu[most])
    for loop in range(6):
        faulted |= only(loop, has(in_zone1, loop) and sizes_pu[loop] > CHANGED_TOO * largest_pu)
    return faulted


@inline
def _is_ahead(change: Line) -> bool:
    """Then the voltage changes by the drop in the source behind the relay, which opposes the line's."""
    source = -at(change, CAPACITIVE) * change.drop_pu.conjugate()
    return source.real > math.cos(math.radians(AHEAD_DEG)) * size(source)


@inline
def _resistor(line: Line, expected: Line, drawn_pu: complex, reach: float) -> tuple[float, bool, bool]:
    """Its place; whether one within the reach explains the loop's voltage; and whether that fell there.

    This is Takagi's equation: at a fault, the voltage is in phase with the current that the fault draws.
    """
    drawn = heading(drawn_pu).conjugate()
    across_pu = (line.drop_pu * drawn).imag
    place = (line.bus_pu * drawn).imag * across_pu / (across_pu**2 + NOTHING_PU)
    nearest = within(place, reach)
    fault_pu = at(line, nearest) * drawn
    doubt_pu = RESISTOR_ERROR_PU + DROP_ERROR * size(line.drop_pu)
    is_in_phase = abs(fault_pu.imag) < doubt_pu + ANGLE_ERROR_RAD * abs(fault_pu.real)
    fits = is_in_phase and fault_pu.real > -doubt_pu and place < SURE * reach
    return place, fits, size(fault_pu) < size(at(expected, nearest))


@inline
def _is_solid(weigher: Row, line: Line, expected: Line) -> bool:
    place = within(impedance(line).real, weigher.last_reach)
    least_pu = size(at(line, place))
    on_line = least_pu < weigher.on_line_pu + DROP_ERROR * size(line.drop_pu)
    return on_line and least_pu < COLLAPSED * size(at(expected, place))


@inline
def _has_landed(line: Line, event: Row, change: Change, reach: float) -> bool:
    """Well inside zone 1, from a narrow angle. This asks little of the model of the line."""
    for phase in range(3):
        before = in_phase(event.line, phase)
        far_pu = at(before, 1.0)
        if dot(far_pu, before.bus_pu) < math.cos(math.radians(NARROW_DEG)) * size(far_pu) * size(before.bus_pu):
            return False
    inside = impedance(line).real < WELL_INSIDE * reach and lowest_pu(line, reach) < NEAR_PU
    return inside and change.size_pu > LANDED_PU


@inline
def weigh(weigher: Row, now: Row, event: Row, age_cycles: float, in_zone1: Members) -> Evidence:
    """There is none while no event is settled."""
    if not SETTLED_CYCLES <= age_cycles < OLD_CYCLES:
        return Evidence(False, False, 0, 0)
    reach = weigher.reach
    foresee(event, age_cycles, weigher.expected)
    change = _find_change(weigher, now)
    closed = now.closed & event.closed  # a pole's opening or closing is an event on the line
    suspects = _faulted_loops(weigher, in_zone1) & loops_within(closed)

    young = age_cycles < YOUNG_CYCLES
    unbalance_before_pu = unbalance_pu(event.line, reach)
    grew = unbalance_pu(now.line, reach) > GREW * unbalance_before_pu
    unbalanced = not change.balanced and grew and change.size_pu > weigher.unbalance_pu
    large = change.balanced and change.size_pu > weigher.large_pu and unbalance_before_pu < FAULTED_PU
    fresh = young and (unbalanced or large)
    may_be_a_clearing = change.balanced and event.follows_a_shock and change.size_pu < CLEARED_PU
    too_large = young and change.size_pu > INSIDE_PU and closed == ALL_PHASES

    inside = ahead = False
    resistors = solids = 0
    for loop in range(6):
        if not (has(suspects, loop) and _is_ahead(round_loop(weigher.change, loop))):
            continue
        line = round_loop(now.line, loop)
        expected = round_loop(weigher.expected, loop)
        now.place[loop], fits, fell = _resistor(line, expected, in_loop(weigher.drawn_pu, loop, 0j), reach)
        solid = _is_solid(weigher, line, expected)
        located = (fits and fell and not may_be_a_clearing) or (solid and impedance(line).real < SURE * reach)
        entered = young and has(in_zone1, loop) and not event.picked_up
        inside |= (fresh and located) or too_large or (entered and _has_landed(line, event, change, reach))
        sank = lowest_pu(line, weigher.last_reach) < SANK * lowest_pu(expected, weigher.last_reach)
        ahead |= fresh and change.size_pu > FAULTED_PU and (unbalanced or sank)
        resistors |= only(loop, fits and unbalanced and change.negative_pu > FAULTED_PU / 2)
        solids |= only(loop, solid and change.size_pu > FAULTED_PU)
    return Evidence(inside, ahead, resistors, solids)
