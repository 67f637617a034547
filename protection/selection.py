"""Phase selection: which of the six loops may measure a fault.

`size_ohm` has each loop's impedance, which is infinite where its current is too small.
"""

import math

import numpy as np

from protection.blocks import Complexes, Flags, Floats
from protection.compiled import Row, compiled, inline
from protection.loops import PHASE_LOOPS, Members, has, only, opposite
from protection.phasor import Measurement, Sequences, sequences_of
from protection.stepwise import Three, by_column, middle, scaled, size, three_at

LIKE_IMPEDANCE = 1.25  # phase loops this close to the lowest are taken as faulted too
# Shares of the positive sequence's fall at the longest reach:
UNBALANCED = 0.1  # an untransposed line makes less negative sequence
BALANCED = 0.25  # and the DFT of a three-phase fault's first cycle
# Shares of the negative sequence:
EARTHED = 0.15
DISPLACED = 0.05  # of the bus's own voltages, in which a saturated CT makes no zero sequence
STIFF_PU = 0.1  # a smaller dip need not show one
SUNK = 0.7  # of a sound phase's voltage


@inline
def _lower_of_the_two(zero: complex, negative: complex, size_ohm: Floats) -> int:
    """The earth loop of the phase in which these sequences agree, or the loop of the other two phases."""
    lead = zero * negative.conjugate()
    within_60_deg = math.sqrt(3) * lead.real >= abs(lead.imag)
    phase = 0 if within_60_deg else 1 if lead.imag > 0 else 2
    return opposite(phase) if size_ohm[opposite(phase)] < size_ohm[phase] else phase


@inline
def _lowest_phase_loops(size_ohm: Floats) -> Members:
    like_ohm = LIKE_IMPEDANCE * min(size_ohm[3], size_ohm[4], size_ohm[5])
    lowest = 0
    for loop in range(3, 6):
        lowest |= only(loop, size_ohm[loop] <= like_ohm)
    return lowest


@inline
def by_currents(line_a: Sequences[complex], size_ohm: Floats, earthed: bool) -> Members:
    """With earth current, the zero sequence's lead over the negative sequence names a phase.

    Either it alone is faulted, or the other two are, and the lower impedance tells which. Without earth current, only
    the lowest phase loops count.
    """
    return 1 << _lower_of_the_two(line_a.zero, line_a.negative, size_ohm) if earthed else _lowest_phase_loops(size_ohm)


@inline
def by_voltages(
    relay: Row,
    reach_ohm: complex,
    sizes_v: Three,
    bus_v: Sequences[complex],
    line_a: Sequences[complex],
    polarising: complex,
    size_ohm: Floats,
) -> Members:
    """Those at the longest reach show the fault whether the source is stiff, weak or an inverter.

    `polarising` is a direction, or zero.
    """
    zero_v = bus_v.zero - reach_ohm * (1 + 3 * relay.k0) * line_a.zero
    negative_v = bus_v.negative - reach_ohm * line_a.negative
    healthy_v = scaled(relay.nominal_v, polarising if polarising else 1 + 0j)
    fall_v = size(healthy_v - (bus_v.positive - reach_ohm * line_a.positive))

    unbalance_v = size(negative_v)
    dip_v = max(size(bus_v.negative), relay.nominal_v - size(bus_v.positive))
    displaced = size(bus_v.zero) > DISPLACED * (dip_v - STIFF_PU * relay.nominal_v)
    earthed = displaced and unbalance_v > UNBALANCED * fall_v and size(zero_v) > EARTHED * unbalance_v

    # A near fault saturates the CTs, but shows its phases plainly in the bus's voltages.
    highest_v = max(sizes_v)
    two_sank = middle(*sizes_v) < SUNK * min(highest_v, relay.nominal_v)
    all_sank = highest_v < SUNK * relay.nominal_v and size(bus_v.negative) < BALANCED * dip_v
    if earthed and not two_sank:
        lower = _lower_of_the_two(zero_v, negative_v, size_ohm)
        if lower < 3:
            return 1 << lower
    balanced = unbalance_v < BALANCED * fall_v or all_sank
    return PHASE_LOOPS if balanced else _lowest_phase_loops(size_ohm)


@compiled
def _select(phasors_a: Complexes, size_ohm: Floats, earthed: Flags, selected: Flags) -> None:
    for n in range(len(earthed)):
        loops = by_currents(sequences_of(*three_at(phasors_a, n)), size_ohm[n], earthed[n])
        for loop in range(6):
            selected[loop, n] = has(loops, loop)


def selected_loops(measured: Measurement, earthed: Flags) -> Flags:
    """`by_currents` for a block, by (sample, loop)."""
    size_ohm = np.fmin(np.abs(measured.loop_ohm), np.inf, order="C")
    selected = np.empty((6, len(earthed)), bool)
    _select(by_column(measured.phasors_a, complex), size_ohm, earthed, selected)
    return selected.T
