"""The six loops that a distance relay measures."""

import numpy as np

from protection.blocks import Complexes, Flags

LOOPS = ("AG", "BG", "CG", "AB", "BC", "CA")
IS_EARTH_LOOP = np.arange(len(LOOPS)) < 3
PER_PHASE_V = np.where(IS_EARTH_LOOP, 1.0, np.sqrt(3))  # each loop's voltage in a balanced system


def to_loops(phases: Complexes, residual: Complexes | float = 0.0) -> Complexes:
    loops = np.empty((len(phases), len(LOOPS)), np.result_type(phases, residual), order="F")
    np.add(phases, residual, out=loops[:, :3])
    np.subtract(phases, phases[:, [1, 2, 0]], out=loops[:, 3:])
    return loops


def in_all_phases(flags: Flags) -> Flags:
    """By (sample, loop): whether this holds in each of the loop's phases."""
    return np.hstack([flags, flags & flags[:, [1, 2, 0]]])


def phases_of(loops: Flags) -> tuple[int, ...]:
    """The numbers of the phases in these of the six loops."""
    return tuple(np.flatnonzero(loops[:3] | loops[3:] | np.roll(loops[3:], 1)).tolist())
