"""The six loops that a distance relay measures."""

from typing import TypeAlias

import numpy as np

from protection.blocks import Complexes, Flags
from protection.compiled import inline
from protection.stepwise import Three

LOOPS = ("AG", "BG", "CG", "AB", "BC", "CA")
IS_EARTH_LOOP = np.arange(len(LOOPS)) < 3
PER_PHASE_V = np.where(IS_EARTH_LOOP, 1.0, np.sqrt(3))  # each loop's voltage in a balanced system

Members: TypeAlias = int  # a set of loops or of phases, with a bit for each
ALL_PHASES = 0b111
PHASE_LOOPS = 0b111_000
ALL_LOOPS = 0b111_111


def to_loops(phases: Complexes, residual: Complexes | float = 0.0) -> Complexes:
    loops = np.empty((len(phases), len(LOOPS)), np.result_type(phases, residual), order="F")
    np.add(phases, residual, out=loops[:, :3])
    np.subtract(phases, phases[:, [1, 2, 0]], out=loops[:, 3:])
    return loops


def phases_of(loops: Flags) -> tuple[int, ...]:
    """The numbers of the phases in these of the six loops."""
    return tuple(np.flatnonzero(loops[:3] | loops[3:] | np.roll(loops[3:], 1)).tolist())


@inline
def in_loop(phases: Three, loop: int, residual: complex) -> complex:
    """`to_loops` for one loop of one sample."""
    return phases[loop] + residual if loop < 3 else phases[loop - 3] - phases[(loop - 2) % 3]


@inline
def opposite(phase: int) -> int:
    """The loop between the other two phases."""
    return 3 + (phase + 1) % 3


@inline
def only(number: int, is_member: bool) -> Members:
    """The set of that one loop or phase, or the empty set."""
    return (1 << number) * is_member


@inline
def has(members: Members, number: int) -> bool:
    return members >> number & 1 == 1


@inline
def loops_within(phases: Members) -> Members:
    """Those whose phases are all among these."""
    next_phases = phases >> 1 | phases << 2
    return phases | (phases & next_phases) << 3
