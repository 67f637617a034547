"""The 48-pulse wave: four three-level bridges, each behind a phase-shifting transformer."""

import cmath
import math

from emt.kernel import inline
from emt.phases import SQRT3, scaled

# Zigzag windings give ±7.5°, and a star or a delta secondary 30° between the pairs. Each bridge fires that much
# earlier, so the fundamentals add and all harmonics below the 23rd cancel. A dead angle of π/48 all but cancels the
# 23rd and 25th too.
SHIFTS_RAD = tuple(math.radians(degrees) for degrees in (-22.5, -7.5, 7.5, 22.5))
SHIFTS = tuple(cmath.rect(1, shift_rad) for shift_rad in SHIFTS_RAD)


@inline
def _area(angle_rad: float, half_width_rad: float) -> float:
    """The integral of a pole's level, which is +1 within `half_width_rad` of 0, −1 as near to π, and else 0."""
    from_trough = angle_rad + math.pi / 2
    triangle = math.pi / 2 - abs(from_trough - 2 * math.pi * math.floor(from_trough / (2 * math.pi)) - math.pi)
    return min(max(triangle, -half_width_rad), half_width_rad)


@inline
def _level(angle_rad: float, dead_angle_rad: float, span_rad: float) -> float:
    """A pole's mean level over one step, so that an edge between two steps still counts at its own instant."""
    half_width_rad = math.pi / 2 - dead_angle_rad
    return (
        _area(angle_rad + span_rad / 2, half_width_rad) - _area(angle_rad - span_rad / 2, half_width_rad)
    ) / span_rad


@inline
def switched_wave(angle_rad: float, dead_angle_rad: float, span_rad: float) -> complex:
    """The space vector, scaled so that its fundamental is cos(dead angle) × exp(j angle)."""
    total = 0j
    for bridge in range(4):
        own_rad = angle_rad - SHIFTS_RAD[bridge]
        a = _level(own_rad, dead_angle_rad, span_rad)
        b = _level(own_rad - 2 * math.pi / 3, dead_angle_rad, span_rad)
        c = _level(own_rad + 2 * math.pi / 3, dead_angle_rad, span_rad)
        total += SHIFTS[bridge] * complex((2 * a - b - c) / 3, (b - c) / SQRT3)
    return scaled(math.pi / 16, total)  # four bridges, each with a fundamental of 4/π
