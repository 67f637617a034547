"""Three phases as a space vector and a zero sequence (the amplitude-invariant Clarke transform)."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from emt.kernel import Complexes, Floats, inline

Bus: TypeAlias = tuple[int, int, int]  # the nodes of phases A, B and C

GROUND = 0
EARTH: Bus = (GROUND, GROUND, GROUND)

SQRT3 = math.sqrt(3)
PEAK_PER_LINE_RMS = math.sqrt(2 / 3)  # phase-to-earth peak over line-to-line RMS
POSITIVE_SEQUENCE = np.exp(-2j * np.pi / 3 * np.arange(3))
CLARKE = np.array([[2 / 3, -1 / 3, -1 / 3], [0, 1 / SQRT3, -1 / SQRT3], [1 / 3, 1 / 3, 1 / 3]])


def balanced(positive: complex, zero: complex) -> NDArray[Any]:
    """The 3×3 phase matrix with these sequence values, negative being equal to positive."""
    return positive * np.eye(3) + (zero - positive) / 3 * np.ones((3, 3))


def between(matrix: NDArray[Any]) -> NDArray[Any]:
    """The nodal stamp of an admittance matrix that joins two sets of nodes."""
    return np.block([[matrix, -matrix], [-matrix, matrix]])


def positive_sequence(phasors: Complexes) -> complex:
    return complex(phasors @ POSITIVE_SEQUENCE.conj() / 3)


@inline
def space_vector(state: Floats, bus: Any) -> complex:
    a, b, c = state[bus[0]], state[bus[1]], state[bus[2]]
    return complex((2 * a - b - c) / 3, (b - c) / SQRT3)


@inline
def zero_sequence(state: Floats, bus: Any) -> float:
    return (state[bus[0]] + state[bus[1]] + state[bus[2]]) / 3


@inline
def inject(injected: Floats, bus: Any, vector: complex, zero: float) -> None:
    common, split = zero - vector.real / 2, SQRT3 / 2 * vector.imag
    injected[bus[0]] += zero + vector.real
    injected[bus[1]] += common + split
    injected[bus[2]] += common - split


@inline
def scaled(factor: float, vector: complex) -> complex:
    """A real times a complex number, which numba would work out as a full complex product."""
    return complex(factor * vector.real, factor * vector.imag)


@inline
def length(vector: complex) -> float:
    """abs() without its slow guard against overflow."""
    return math.sqrt(vector.real**2 + vector.imag**2)


@inline
def unit(angle_rad: float) -> complex:
    return complex(math.cos(angle_rad), math.sin(angle_rad))
