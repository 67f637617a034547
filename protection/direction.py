"""The direction of an unbalanced fault, by the negative sequence, which a parallel line's coupling does not disturb."""

import numpy as np

from protection.blocks import Complexes, Flags
from protection.phasor import Measurement


def shows_less(voltage_v: Complexes, current_a: Complexes, boundary_ohm: complex) -> Flags:
    """Whether a sequence's impedance, along the boundary's angle, is below it."""
    return (voltage_v * (current_a * boundary_ohm).conj()).real < np.abs(current_a * boundary_ohm) ** 2


def lies_ahead(measured: Measurement, axis: complex, boundary_ohm: float) -> Flags:
    """Whether the negative-sequence impedance, along the line's angle, is below the boundary.

    A fault ahead gives minus the impedance behind the relay. One behind gives at least the line's, so half of that
    is the usual boundary. The answer means nothing without enough negative-sequence current.
    """
    along_line = (measured.negative_v * (measured.negative_a * axis).conj()).real
    return along_line < boundary_ohm * np.abs(measured.negative_a) ** 2
