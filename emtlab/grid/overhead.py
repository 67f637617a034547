"""An overhead line that keeps its own sequence data, and takes from a tower what they leave open.

That is its asymmetry, and how its losses vary with frequency. The tower's matrices are scaled sequence by sequence, as
S M Sᵀ, which keeps them symmetric and passive.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from emt.elements.line_modes import LineModes, constant_modes, fitted_hz, with_rising_loss
from emt.elements.wave_line import Mode
from emt.kernel import Complexes, Floats
from emt.phases import balanced
from emt.timing import Timing
from emtlab.grid.towers import capacitance_f_per_km, series_ohm_per_km
from emtlab.study.lines import Tower

SURPLUS_CORNER_PU = 0.5  # of nominal frequency
MOST_SURPLUS = 0.5  # of the sequence's reactance
MOST_CUT = 0.9  # of a mode's rise in resistance

# Projectors on positive and zero sequence. Two circuits have each for their sum, and then for their difference.
_SINGLE = np.array([balanced(1, 0), balanced(0, 1)])
_DOUBLE = np.array([np.kron([[1, sign], [sign, 1]], each) / 2 for sign in (1, -1) for each in _SINGLE])


@dataclass(frozen=True)
class Overhead:
    """How a line is built, and how it is modelled."""

    tower: Tower
    phases: str  # at each of the tower's places
    transposed: bool
    frequency_dependent: bool


def sequence_values(matrix: NDArray[Any]) -> NDArray[Any]:
    """Positive and zero. For two circuits, those of their sum and then those of their difference."""
    projectors = _projectors(matrix)
    return np.einsum("qij,...ij->...q", projectors, matrix) / np.trace(projectors, axis1=1, axis2=2)


def tower_sequences(tower: Tower, phases: str, frequency_hz: float) -> tuple[Complexes, Floats]:
    """The `sequence_values` of its impedance in Ω/km, and of its capacitance in F/km."""
    series_ohm, c_f = _matrices(Overhead(tower, phases, True, False), (frequency_hz,))
    return sequence_values(series_ohm[0]), sequence_values(c_f)


def overhead_modes(overhead: Overhead, sequences: Sequence[Mode], timing: Timing) -> LineModes:
    """`sequences` are the line's own data, in the order of `sequence_values`."""
    at_hz = fitted_hz(timing)
    tower_ohm, tower_f = _matrices(overhead, tuple(at_hz))
    r_ohm = np.array([mode.r_ohm for mode in sequences])
    x_ohm = np.array([mode.l_h for mode in sequences]) * timing.omega_rad_s
    c_f = np.array([mode.c_f for mode in sequences])

    # Lengths are often not real, so reactance says how much of the tower's line there is.
    nominal_ohm = sequence_values(tower_ohm[0])
    length_km = x_ohm / nominal_ohm.imag
    lossy_km = np.minimum(length_km, r_ohm / nominal_ohm.real)
    surplus_ohm = r_ohm - lossy_km * nominal_ohm.real
    resistance_ohm = _scaled(tower_ohm[0].real, lossy_km) + _from_sequences(surplus_ohm)
    reactance_ohm = _scaled(tower_ohm[0].imag, length_km)
    capacitance_f = _scaled(tower_f, c_f / sequence_values(tower_f))
    modes = constant_modes(resistance_ohm + 1j * reactance_ohm, capacitance_f, timing)
    if not overhead.frequency_dependent:
        return modes

    # At DC the earth has no resistance, so every sequence has only the conductors'.
    tower_dc_ohm = overhead.tower.r_ohm_per_km / overhead.tower.bundle
    tower_rise_ohm = tower_ohm.real - tower_dc_ohm * np.eye(len(tower_f))
    rises_ohm = sequence_values(tower_rise_ohm)
    dc_ohm = np.minimum(r_ohm[0] - lossy_km[0] * rises_ohm[0, 0], r_ohm)
    rise_ohm = r_ohm - dc_ohm
    # A line with less loss than the tower's catches up as fast as a passive one can: with the square of frequency.
    at_pu = at_hz[:, None] / timing.frequency_hz
    allowed_km = rise_ohm * np.maximum(at_pu**2, rises_ohm / rises_ohm[0]) / rises_ohm
    # One with more has it in a loop, such as poorer earth wires make, which DC does not enter.
    loop_ohm = np.clip(rise_ohm - length_km * rises_ohm[0], 0, MOST_SURPLUS * x_ohm)
    loop_shape = at_pu**2 * (1 + SURPLUS_CORNER_PU**2) / (at_pu**2 + SURPLUS_CORNER_PU**2)
    wanted_ohm = _scaled(tower_rise_ohm, np.minimum(allowed_km, length_km)) + _from_sequences(loop_ohm * loop_shape)
    modal_ohm = _modal_rises_ohm(modes, wanted_ohm + 1j * _scaled(tower_ohm.imag, length_km))
    left_ohm = np.maximum(r_ohm - _sequence_shares(modes) @ modal_ohm[:, 0], 0.0)
    return with_rising_loss(modes, _from_sequences(left_ohm), modal_ohm, timing)


def _modal_rises_ohm(modes: LineModes, wanted_ohm: Complexes) -> Floats:
    """By mode and frequency. What would couple the modes is left out, and each sequence is then made good."""
    modal_ohm = modes.currents.T @ wanted_ohm @ modes.currents
    rises_ohm = np.diagonal(modal_ohm, axis1=1, axis2=2).real.T.copy()
    if modes.c_f.all():
        # A true mode bends away from the lossy earth as frequency rises. Each fixed one takes the nearest one's loss.
        root_f = np.sqrt(modes.c_f)
        values, vectors = np.linalg.eig(modal_ohm * np.outer(root_f, root_f))
        for sample, (value, vector) in enumerate(zip(values, vectors, strict=True)):
            nearest = linear_sum_assignment(abs(vector) ** 2, maximize=True)[1]
            rises_ohm[:, sample] = value[nearest].real / modes.c_f
    rises_ohm = rises_ohm.clip(0)
    nominal_ohm = rises_ohm[:, :1]
    parts_ohm = _sequence_shares(modes) * nominal_ohm.T
    excess_ohm = parts_ohm.sum(axis=1) - sequence_values(wanted_ohm[0].real)
    cuts = np.linalg.lstsq(parts_ohm, excess_ohm, rcond=1e-6)[0].clip(-MOST_CUT, MOST_CUT)
    return rises_ohm - cuts[:, None] * np.minimum(rises_ohm, nominal_ohm)


def _sequence_shares(modes: LineModes) -> Floats:
    """What an ohm in each mode adds to each sequence."""
    voltages = np.linalg.inv(modes.currents)
    return sequence_values(voltages[:, :, None] * voltages[:, None, :]).T


@functools.lru_cache(maxsize=64)
def _matrices(overhead: Overhead, at_hz: tuple[float, ...]) -> tuple[Complexes, Floats]:
    """Impedance at each frequency, and capacitance, per km and in the order A, B, C."""
    phases = overhead.phases
    order = [phases.index(phase, first) for first in range(0, len(phases), 3) for phase in "ABC"]
    series_ohm = series_ohm_per_km(overhead.tower, 2j * np.pi * np.array(at_hz))[:, order][:, :, order]
    c_f = capacitance_f_per_km(overhead.tower)[order][:, order]
    if overhead.transposed:
        return _from_sequences(sequence_values(series_ohm)), _from_sequences(sequence_values(c_f))
    return series_ohm, c_f


def _projectors(matrix: NDArray[Any]) -> Floats:
    return _SINGLE if matrix.shape[-1] == 3 else _DOUBLE


def _from_sequences(values: NDArray[Any]) -> NDArray[Any]:
    return np.einsum("...q,qij->...ij", values, _SINGLE if values.shape[-1] == 2 else _DOUBLE)


def _scaled(matrix: Floats, factors: Floats) -> Floats:
    root = _from_sequences(np.sqrt(factors))
    return root @ matrix @ root
