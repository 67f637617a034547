"""Phase selection: which of the six loops may measure a fault."""

import numpy as np

from protection.blocks import Complexes, Flags, Floats, chosen
from protection.loops import IS_EARTH_LOOP
from protection.phasor import Measurement, Sequences, heading
from protection.settings import RelaySettings

LIKE_IMPEDANCE = 1.25  # phase loops this close to the lowest are taken as faulted too
# Shares of the positive sequence's fall at the longest reach:
UNBALANCED = 0.1  # an untransposed line makes less negative sequence
BALANCED = 0.25  # and the DFT of a three-phase fault's first cycle
# Shares of the negative sequence:
EARTHED = 0.15
DISPLACED = 0.05  # of the bus's own voltages, in which a saturated CT makes no zero sequence
STIFF_PU = 0.1  # a smaller dip need not show one
SUNK = 0.7  # of a sound phase's voltage


def selected_loops(measured: Measurement, loop_ohm: Complexes, earthed: Flags) -> Flags:
    """By the currents alone.

    With earth current, the zero sequence's lead over the negative sequence names a phase: either it alone is faulted,
    or the other two are, and the lower impedance tells which. Without, only the lowest phase loops count.
    """
    size_ohm = np.fmin(np.abs(loop_ohm), np.inf)
    lower = _lower_of_the_two(measured.phasors_a.sum(axis=1), measured.negative_a, size_ohm)
    return chosen(earthed, lower, _lowest_phase_loops(size_ohm))


def faulted_loops(
    settings: RelaySettings,
    sizes_v: Floats,
    bus_v: Sequences,
    line_a: Sequences,
    polarising_v: Complexes,
    loop_ohm: Complexes,
) -> Flags:
    """By the voltages at the longest reach, which show the fault whether the source is stiff, weak or an inverter."""
    reach_ohm = settings.zones[-1].reach_ohm
    zero_v = bus_v.zero - reach_ohm * (1 + 3 * settings.k0) * line_a.zero
    negative_v = bus_v.negative - reach_ohm * line_a.negative
    healthy_v = settings.nominal_v * heading(polarising_v)
    fall_v = np.abs(healthy_v - (bus_v.positive - reach_ohm * line_a.positive))

    unbalance_v = np.abs(negative_v)
    dip_v = np.maximum(np.abs(bus_v.negative), settings.nominal_v - np.abs(bus_v.positive))
    displaced = np.abs(bus_v.zero) > DISPLACED * (dip_v - STIFF_PU * settings.nominal_v)
    earthed = displaced & (np.abs(zero_v) > EARTHED * unbalance_v) & (unbalance_v > UNBALANCED * fall_v)

    size_ohm = np.fmin(np.abs(loop_ohm), np.inf)
    lower = _lower_of_the_two(zero_v, negative_v, size_ohm)
    # A near fault saturates the CTs, but shows its phases plainly in the bus's voltages.
    highest_v = sizes_v.max(axis=1)
    middle_v = np.maximum(sizes_v, sizes_v[:, [1, 2, 0]]).min(axis=1)
    two_sank = middle_v < SUNK * np.minimum(highest_v, settings.nominal_v)
    all_sank = (highest_v < SUNK * settings.nominal_v) & (np.abs(bus_v.negative) < BALANCED * dip_v)
    single = earthed & lower[:, :3].any(axis=1) & ~two_sank
    balanced = (unbalance_v < BALANCED * fall_v) | all_sank
    between_phases = chosen(balanced[:, None], ~IS_EARTH_LOOP, _lowest_phase_loops(size_ohm))
    return chosen(single[:, None], lower, between_phases)


def _lower_of_the_two(zero: Complexes, negative: Complexes, size_ohm: Floats) -> Flags:
    """The earth loop of the phase in which these sequences agree, or the loop of the other two phases."""
    phase = np.rint(np.angle(zero * negative.conj()) / (2 * np.pi / 3))
    named = np.equal(phase[:, None], [0, 1, -1], order="F")  # A, B or C
    pair_is_lower = size_ohm[:, [4, 5, 3]] < size_ohm[:, :3]
    return np.hstack([named & ~pair_is_lower, (named & pair_is_lower)[:, [2, 0, 1]]])


def _lowest_phase_loops(size_ohm: Floats) -> Flags:
    return ~IS_EARTH_LOOP & (size_ohm <= LIKE_IMPEDANCE * size_ohm[:, 3:].min(axis=1, keepdims=True))
