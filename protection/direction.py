"""The direction of an unbalanced fault, by the negative or the zero sequence."""

import numpy as np

from protection.blocks import Complexes, Flags


def shows_less(voltage_v: Complexes, current_a: Complexes, boundary_ohm: complex) -> Flags:
    """Whether a sequence's impedance, along the boundary's angle, is below it.

    A fault ahead gives minus the impedance behind the relay. One behind gives at least the line's, so half of that
    is the usual boundary. The answer means nothing without enough current.
    """
    return (voltage_v * (current_a * boundary_ohm).conj()).real < np.abs(current_a * boundary_ohm) ** 2
