"""What the distance elements see at one sample, plain or secure, and the reading that they give of a block."""

import math
from typing import NamedTuple

import numpy as np

from protection.blocks import Complexes, Flags, Floats
from protection.characteristics import Loop, loop_of
from protection.compiled import Row, inline
from protection.loops import LOOPS, Members, has, only
from protection.phasor import Sequences
from protection.stepwise import direction, ratio, size

UNBALANCE = 0.1  # of the positive-sequence current: a smaller residual or negative sequence is not a fault's

SEEN = [
    ("phasors_v", "c16", 3),
    ("phasors_a", "c16", 3),
    ("polarising", "c16"),  # as a direction
    ("size_ohm", "f8", len(LOOPS)),  # infinite where the current is too small
    ("earthed", "?"),
]


class Reading(NamedTuple):
    """By sample first. The compiled elements fill in its transpose."""

    loop_ohm: Complexes  # by (sample, loop)
    loops: Flags  # those that pick up, by (sample, zone, loop)
    zones: Flags  # whether any does, by (sample, zone)
    faulted: Flags  # those that the fault is in, by (sample, loop)
    held: Flags  # zone 1 has picked up, but does not count yet
    dead: Flags  # by (sample, phase)
    offset_hz: Floats  # the tracked frequency, less the nominal one
    phasors: Complexes  # as the zones had them: three voltages, three currents, and the polarising voltage
    earthed: Flags  # there is earth current

    @classmethod
    def blank_transposed(cls, count: int, zones: int) -> "Reading":
        return cls(
            loop_ohm=np.empty((len(LOOPS), count), complex),
            loops=np.zeros((len(LOOPS), zones, count), bool),
            zones=np.zeros((zones, count), bool),
            faulted=np.empty((len(LOOPS), count), bool),
            held=np.zeros(count, bool),
            dead=np.zeros((3, count), bool),
            offset_hz=np.zeros(count),
            phasors=np.empty((7, count), complex),
            earthed=np.empty(count, bool),
        )


@inline
def seen_loop(relay: Row, seen: Row, number: int) -> Loop:
    return loop_of(number, seen.phasors_v, seen.phasors_a, relay.k0, seen.polarising, seen.earthed)


@inline
def measure_loops(
    relay: Row, now: Row, line_a: Sequences[complex], polarising_v: complex, out: Reading, n: int
) -> Members:
    """Completes a sample that has its phasors. Returns the loops that have enough current to measure."""
    now.polarising = direction(polarising_v)
    now.earthed = out.earthed[n] = 3 * size(line_a.zero) > max(UNBALANCE * size(line_a.positive), relay.min_current_a)
    for phase in range(3):
        out.phasors[phase, n] = now.phasors_v[phase]
        out.phasors[3 + phase, n] = now.phasors_a[phase]
    out.phasors[6, n] = polarising_v
    measuring = 0
    for number in range(6):
        loop = seen_loop(relay, now, number)
        enough = size(loop.current_a) > relay.min_current_a
        loop_ohm = ratio(loop.voltage_v, loop.current_a) if enough else complex(math.nan, math.nan)
        out.loop_ohm[number, n] = loop_ohm
        now.size_ohm[number] = size(loop_ohm) if enough else math.inf
        measuring |= only(number, enough)
    return measuring


@inline
def put_pick_up(out: Reading, n: int, zone: int, loop: int) -> None:
    out.loops[loop, zone, n] = out.zones[zone, n] = True


@inline
def put(flags: Flags, n: int, members: Members) -> None:
    """Into an array by (loop or phase, sample)."""
    for number in range(len(flags)):
        flags[number, n] = has(members, number)
