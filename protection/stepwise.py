"""What compiled elements are made of. They take one sample at a time, and keep their state in rows.

A compiled loop is given each block by (column, sample), which is how `blocks.py` lays it out in memory.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from protection.compiled import Row, Rows, inline
from protection.settings import RelaySettings

Three: TypeAlias = Any  # a value for each phase, in a tuple or an array

# The fields of `RelaySettings` that they read.
RELAY = np.dtype(
    [
        ("samples_per_cycle", "i8"),
        ("frequency_hz", "f8"),
        ("rate_hz", "f8"),
        ("nominal_v", "f8"),
        ("min_current_a", "f8"),
        ("max_load_a", "f8"),
        ("memory_s", "f8"),
        ("line_ohm", "c16"),
        ("line_zero_ohm", "c16"),
        ("k0", "c16"),
        ("axis", "c16"),
        ("phase_selection", "?"),
    ],
    align=True,
)


def relay_row(settings: RelaySettings) -> tuple[Any, ...]:
    """For a field of the kind `RELAY`."""
    return tuple(getattr(settings, name) for name in RELAY.names or ())


def by_column(block: NDArray[Any], kind: type) -> NDArray[Any]:
    """Always as one type of array, so that a loop is compiled once. It is copied only if it must be."""
    return np.ascontiguousarray(block.T, kind)


def new_past(sample: np.dtype[Any], longest: int) -> Rows:
    """A ring with a row for each sample, from the present one to the `longest` delay. Its length is a power of two."""
    return np.zeros(1 << longest.bit_length(), sample)


@inline
def ago(past: Rows, number: int, delay: int) -> Row:
    """The row from `delay` samples before the one of this number. Until there is one, the first."""
    return past[np.uintp(max(number - delay, 0) & (len(past) - 1))]


@inline
def ago_or_zeros(past: Rows, number: int, delay: int) -> Row:
    return past[np.uintp((number - delay) & (len(past) - 1))]


@inline
def samples(relay: Row, cycles: float) -> int:
    """As `RelaySettings.samples`."""
    return max(round(cycles * relay.samples_per_cycle), 1)


@inline
def counted(count: int, flag: bool) -> int:
    """For how many samples a flag has been true, from that number a sample ago."""
    return count + 1 if flag else 0


@inline
def latched(held: bool, sets: bool, resets: bool) -> bool:
    return (held or sets) and not resets


@inline
def three_at(columns: NDArray[Any], n: int) -> Three:
    return columns[0, n], columns[1, n], columns[2, n]


@inline
def middle(a: float, b: float, c: float) -> float:
    return min(max(a, b), max(b, c), max(c, a))


@inline
def square(value: complex) -> float:
    """Of its size."""
    return value.real * value.real + value.imag * value.imag


@inline
def size(value: complex) -> float:
    """abs() without its slow guard against overflow and underflow."""
    return math.sqrt(square(value))


@inline
def scaled(factor: float, value: complex) -> complex:
    """factor × value, which numba would work out as a full complex product."""
    return complex(factor * value.real, factor * value.imag)


@inline
def dot(first: complex, second: complex) -> float:
    """Positive if they are less than 90° apart."""
    return first.real * second.real + first.imag * second.imag


@inline
def ratio(top: complex, bottom: complex) -> complex:
    return scaled(1 / square(bottom), top * bottom.conjugate())


@inline
def turn(angle_rad: float) -> complex:
    return complex(math.cos(angle_rad), math.sin(angle_rad))


@inline
def direction(phasor: complex) -> complex:
    """The unit phasor at its angle, or zero if it has none. A fading memory keeps its angle however small it gets."""
    return scaled(1 / max(abs(phasor), 1e-300), phasor)


@inline
def heading(phasor: complex) -> complex:
    """The same, but a phasor of nothing has an angle of zero."""
    return direction(phasor) if phasor else 1 + 0j
