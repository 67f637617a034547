"""Holds zone 1 while its phasors cannot be trusted.

A DFT is right only for a steady wave, and then it stands still. A fault's onset, a pole's opening, a CT's saturation
and a CVT's transient all make it move, and how far it has moved in half a cycle bounds its error. So zone 1 counts once
it is inside by more than that. A fault well inside waits only until it fills half the window, and one near the reach
for as long as the transient lasts.
"""

import numpy as np

from protection.characteristics import Loop, ahead_a, along, operating_v
from protection.compiled import Row, Rows, inline
from protection.loops import PER_PHASE_V, Members, has
from protection.seen import seen_loop
from protection.stepwise import ago, ago_or_zeros, counted, samples, size

ONSET_ERROR_PU = 0.2  # the most that a CVT and the DFT err by as a fault begins
ONSET_CYCLES = 1.25
DIRECTION_PER_MOVE = 0.5
YOUNG = 0.03  # a change whose earlier half is less than this share began within the last half cycle

RESTRAINT = np.dtype(
    [
        ("tilts", "?"),  # the zones are quadrilaterals
        ("in_zone2_for", "i8", 6),
        ("margin_v", "f8", 6),  # of each loop that is in zone 1
        ("proved", "?"),
    ],
    align=True,
)
RESTRAINT_KEEPS = [("in_zone2", "?")]  # of each sample


@inline
def _tilt_error_v(zone: Row, loop: Loop, earlier: Loop) -> float:
    """A quadrilateral's top line turns with its reference, which matters the more, the further off the axis."""
    move_a = size(loop.reference_a - earlier.reference_a)
    doubt_rad = min(move_a / max(size(loop.reference_a), 1e-300), 1.0)
    return doubt_rad * abs(along(operating_v(zone, loop), loop.reference_a))


@inline
def _is_sure(restraint: Row, relay: Row, zone: Row, past: Rows, number: int, which: int) -> bool:
    half = samples(relay, 0.5)
    onset = samples(relay, ONSET_CYCLES)
    loop = seen_loop(relay, ago(past, number, 0), which)
    earlier = seen_loop(relay, ago(past, number, half), which)
    earliest = seen_loop(relay, ago(past, number, 2 * half), which)
    move_v = size(operating_v(zone, loop) - operating_v(zone, earlier))
    earlier_move_v = size(operating_v(zone, earlier) - operating_v(zone, earliest))
    onset_v = ONSET_ERROR_PU * relay.nominal_v * PER_PHASE_V[which]
    young = earlier_move_v < YOUNG * move_v and move_v > onset_v
    established = ago_or_zeros(past, number, onset).in_zone2
    # As the poles clear a fault one by one, the selection passes to loops that never measured it.
    young |= established and restraint.in_zone2_for[which] <= onset
    error_v = move_v if established else min(move_v, onset_v)
    if restraint.tilts:
        error_v += _tilt_error_v(zone, loop, earlier)
    error_a = DIRECTION_PER_MOVE * size(loop.current_a - earlier.current_a)
    return not young and restraint.margin_v[which] > error_v and ahead_a(zone, loop) > error_a


@inline
def holds_zone1(
    restraint: Row,
    relay: Row,
    zone: Row,
    past: Rows,
    number: int,
    in_zone1: Members,
    in_zone2: Members,
    conducting: Members,
) -> bool:
    """`in_zone2` takes in the loops of zone 1."""
    ago(past, number, 0).in_zone2 = in_zone2 != 0
    restraint.proved &= in_zone1 != 0
    for which in range(6):
        restraint.in_zone2_for[which] = counted(restraint.in_zone2_for[which], has(in_zone2, which))
        if has(in_zone1 & conducting, which) and not restraint.proved:
            restraint.proved = _is_sure(restraint, relay, zone, past, number, which)
    return in_zone1 != 0 and not restraint.proved
