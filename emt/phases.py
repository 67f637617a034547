"""Three phases as a space vector and a zero sequence (the amplitude-invariant Clarke transform)."""

import math
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from emt.kernel import Clock, Complexes, Floats, inline

Bus: TypeAlias = tuple[int, int, int]  # the nodes of phases A, B and C


class Pair(NamedTuple):
    """The sum (sign 1) or difference (sign −1) of two buses over √2, in which a double circuit falls into two lines."""

    first: Bus
    second: Bus
    sign: int


Port: TypeAlias = Bus | Pair
Modal: TypeAlias = tuple[complex, float]  # a space vector and a zero sequence
Value = TypeVar("Value", float, complex)

GROUND = 0
EARTH: Bus = (GROUND, GROUND, GROUND)

EXACT_TURN_EVERY = 64  # steps; between, what turns does so by a product

SQRT3 = math.sqrt(3)
PEAK_PER_LINE_RMS = math.sqrt(2 / 3)  # phase-to-earth peak over line-to-line RMS
POSITIVE_SEQUENCE = np.exp(-2j * np.pi / 3 * np.arange(3))
CLARKE = np.array([[2 / 3, -1 / 3, -1 / 3], [0, 1 / SQRT3, -1 / SQRT3], [1 / 3, 1 / 3, 1 / 3]])


def balanced(positive: complex, zero: complex) -> NDArray[Any]:
    """The 3×3 phase matrix with these sequence values, negative being equal to positive."""
    return positive * np.eye(3) + (zero - positive) / 3 * np.ones((3, 3))


def by_sequence(positive: complex, negative: complex, zero: complex) -> NDArray[Any]:
    """The 3×3 phase matrix of a rotating device, whose sequences differ."""
    forward = np.outer(POSITIVE_SEQUENCE, POSITIVE_SEQUENCE.conj()) / 3
    return positive * forward + negative * forward.conj() + zero / 3


def between(matrix: NDArray[Any]) -> NDArray[Any]:
    """The nodal stamp of an admittance matrix that joins two sets of nodes."""
    upper = np.concatenate([matrix, -matrix], axis=1)
    return np.concatenate([upper, -upper])


def buses_in(nodes: tuple[int, ...]) -> list[Bus]:
    """Three at a time."""
    return list(zip(nodes[0::3], nodes[1::3], nodes[2::3], strict=True))


def terminals(start: Port, end: Port) -> tuple[tuple[int, ...], Floats]:
    """The nodes of two like ports, and the matrix from their voltages to the ports' six."""
    if isinstance(start, Pair) and isinstance(end, Pair):
        return start.first + end.first + start.second + end.second, np.kron([1, start.sign], np.eye(6)) / math.sqrt(2)
    assert not isinstance(start, Pair) and not isinstance(end, Pair), "a pair of buses must face a pair"
    return start + end, np.eye(6)


def positive_sequence(phasors: Complexes) -> complex:
    return complex(phasors @ POSITIVE_SEQUENCE.conj() / 3)


def negative_sequence(phasors: Complexes) -> complex:
    return complex(phasors @ POSITIVE_SEQUENCE / 3)


@inline
def nodes_of(field: Any) -> Bus:
    """Reads a row's bus once. Left in the row, it would be read again after every write, and each read would wait."""
    return field[0], field[1], field[2]


@inline
def space_vector(state: Floats, bus: Any) -> complex:
    a = state[bus[0]]
    b = state[bus[1]]
    c = state[bus[2]]
    return complex((2 * a - b - c) / 3, (b - c) / SQRT3)


@inline
def zero_sequence(state: Floats, bus: Any) -> float:
    return (state[bus[0]] + state[bus[1]] + state[bus[2]]) / 3


@inline
def phases_of(vector: complex, zero: float) -> tuple[float, float, float]:
    common = zero - vector.real / 2
    split = SQRT3 / 2 * vector.imag
    return zero + vector.real, common + split, common - split


@inline
def scaled(factor: float, value: Value) -> Value:
    """factor × value, which for a complex value numba would work out as a full complex product."""
    if isinstance(value, complex):
        return complex(factor * value.real, factor * value.imag)  # type: ignore[return-value]
    return factor * value


@inline
def length(vector: complex) -> float:
    """abs() without its slow guard against overflow."""
    return math.sqrt(vector.real**2 + vector.imag**2)


@inline
def unit(angle_rad: float) -> complex:
    return complex(math.cos(angle_rad), math.sin(angle_rad))


@inline
def small_turn(angle_rad: float) -> complex:
    """`unit` by its series, which is exact to rounding up to 0.01 rad."""
    if abs(angle_rad) > 0.01:
        return unit(angle_rad)
    square = angle_rad * angle_rad
    cosine = 1 - square * (1 / 2 - square * (1 / 24 - square / 720))
    sine = angle_rad * (1 - square * (1 / 6 - square / 120))
    return complex(cosine, sine)


@inline
def turned(before: complex, gained_rad: float, angle_rad: float, clock: Clock) -> complex:
    """`unit(angle_rad)`, from its value before the angle gained this much. It is exact at t = 0, and now and then."""
    return unit(angle_rad) if clock.step % EXACT_TURN_EVERY == 0 else before * small_turn(gained_rad)
