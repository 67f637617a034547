"""A fault's distance along a line, from phasors at one end or both (after IEEE C37.114).

Phasors are those of phases A, B and C, in ABC rotation, with currents into the line. A distance is a fraction of it.
"""

import cmath
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from protection.blocks import Complexes

TURN = cmath.exp(2j * cmath.pi / 3)
TO_PHASES = np.array([[1, 1, 1], [1, TURN**2, TURN], [1, TURN, TURN**2]])  # from zero, positive and negative sequence
TO_SEQUENCES = TO_PHASES.conj() / 3
LEAST_LEVERAGE = 0.3  # the sine between the line's drop and the polarising current, below which errors swamp Takagi
REFINEMENTS = 4


def reactance(loop_v: complex, loop_a: complex, line_ohm: complex) -> float:
    """From one end. It is exact for a solid fault, or one that only this end feeds."""
    return (loop_v / loop_a).imag / line_ohm.imag


def takagi(loop_v: complex, loop_a: complex, change_a: complex, line_ohm: complex) -> float:
    """From one end (Takagi and others, 1982).

    `change_a` is the loop's current less its value before the fault. The result is exact for a solid fault, and for a
    resistive one if both sources have the line's angle.
    """
    return (loop_v * change_a.conjugate()).imag / (line_ohm * loop_a * change_a.conjugate()).imag


def two_ended(near_v: complex, near_a: complex, far_v: complex, far_a: complex, line_ohm: complex) -> float:
    """From one sequence at both ends, on one clock. Neither the fault's resistance nor the sources matter."""
    return ((near_v - far_v + line_ohm * far_a) / (line_ohm * (near_a + far_a))).real


@dataclass(frozen=True)
class End:
    """Three voltages and three currents."""

    volts: Complexes
    amperes: Complexes

    def __sub__(self, other: "End") -> "End":
        return End(self.volts - other.volts, self.amperes - other.amperes)

    def turned(self, by: complex) -> "End":
        return End(self.volts * by, self.amperes * by)

    def sequence(self, number: int) -> tuple[complex, complex]:
        return complex(TO_SEQUENCES[number] @ self.volts), complex(TO_SEQUENCES[number] @ self.amperes)


@dataclass(frozen=True)
class LongLine:
    """A uniform, transposed line, given by its pi as a load flow has it. A susceptance is both ends' together."""

    positive_ohm: complex
    zero_ohm: complex
    positive_s: float = 0.0
    zero_s: float = 0.0

    def along(self, end: End, fraction: float) -> End:
        """The phasors this far along a sound line, with the currents flowing onward."""
        series_ohm = np.array([self.zero_ohm, self.positive_ohm, self.positive_ohm])
        shunt_s = 1j * np.array([self.zero_s, self.positive_s, self.positive_s])
        angle = 2 * np.arcsinh(np.sqrt(series_ohm * shunt_s) / 2)
        angle[np.abs(angle) < 1e-6] = 1e-6  # without capacitance, the limit
        surge_ohm = series_ohm / np.sinh(angle)
        cosh = np.cosh(angle * fraction)
        sinh = np.sinh(angle * fraction)
        volts = TO_SEQUENCES @ end.volts
        amperes = TO_SEQUENCES @ end.amperes
        return End(
            TO_PHASES @ (volts * cosh - surge_ohm * amperes * sinh),
            TO_PHASES @ (amperes * cosh - volts / surge_ohm * sinh),
        )


def from_one_end(line: LongLine, kind: str, during: End, change: End) -> float:
    """Takagi's method, repeated from the place that it last found, so that the line's capacitance is allowed for.

    `kind` is the fault's type, as in "AG", and `change` what it added to the phasors before it. The result
    is NaN if the faulted loop has no current.
    """
    residual_factor = (line.zero_ohm / line.positive_ohm - 1) / 3
    fraction = 0.0
    for _ in range(REFINEMENTS):
        there = line.along(during, fraction)
        loop_a = _loop(kind, there.amperes + residual_factor * there.amperes.sum())
        changes_a = line.along(change, fraction).amperes
        # The zero sequence divides between the ends in a ratio of its own, so it is left out.
        change_a = _loop(kind, changes_a - changes_a.mean())
        drop_v = line.positive_ohm * loop_a
        if abs((drop_v * change_a.conjugate()).imag) <= LEAST_LEVERAGE * abs(drop_v * change_a):
            change_a = loop_a
        if not loop_a:
            return np.nan
        fraction += takagi(_loop(kind, there.volts), loop_a, change_a, line.positive_ohm)
        if not -0.5 < fraction < 1.5:  # the line's constants say nothing of what lies there
            break
    return fraction


def fault_voltage_v(line: LongLine, kind: str, during: End, fraction: float) -> float:
    """What the faulted loop has left at this place, for each of its phases. A solid fault there leaves nothing."""
    return abs(_loop(kind, line.along(during, fraction).volts)) / (2 if len(kind.removesuffix("G")) == 2 else 1)


def from_both_ends(line: LongLine, near: End, far: End) -> float:
    """Where the two ends agree on the voltage, in positive and negative sequence, each by its share of the fault.

    The ends are on one clock. They may be the phasors in the fault, or their changes.
    """
    fraction = 0.5
    for _ in range(REFINEMENTS):
        from_near = line.along(near, fraction)
        from_far = line.along(far, 1 - fraction)
        steps = []
        weights = []
        for number in 1, 2:
            near_v, near_a = from_near.sequence(number)
            far_v, far_a = from_far.sequence(number)
            if fault_a := near_a + far_a:
                # Both ends now stand at one place, so the far one is set back by a whole line.
                steps.append(two_ended(near_v, near_a, far_v + line.positive_ohm * far_a, far_a, line.positive_ohm))
                weights.append(abs(fault_a) ** 2)
        if not steps:
            return np.nan
        fraction += float(np.average(steps, weights=weights))
        if not -0.5 < fraction < 1.5:
            break
    return fraction


def without_clock(line: LongLine, near: End, far: End) -> float:
    """Where the two ends agree on the size of an unbalanced fault's negative-sequence voltage. NaN if nowhere near."""

    def excess_v(fraction: float) -> float:
        return abs(line.along(near, fraction).sequence(2)[0]) - abs(line.along(far, 1 - fraction).sequence(2)[0])

    low, high = -0.05, 1.05
    if not excess_v(low) < 0 < excess_v(high):
        return np.nan
    while high - low > 1e-5:
        middle = (low + high) / 2
        low, high = (middle, high) if excess_v(middle) < 0 else (low, middle)
    return low


def is_forward(line_ohm: complex, change: End, sequences: Sequence[int] = (1, 2)) -> bool:
    """By the impedance that the change shows: minus the source's ahead, and at least the line's for a fault behind."""
    changes = [change.sequence(number) for number in sequences]
    power = sum(change_v * change_a.conjugate() for change_v, change_a in changes)
    squares = sum(abs(change_a) ** 2 for _, change_a in changes)
    return (power / line_ohm).real < 0.5 * squares


def clock_turn(line: LongLine, near: End, far: End) -> complex:
    """What turns the far end's phasors onto the near end's clock, from both before the fault."""
    expected_v, expected_a = line.along(near, 1.0).sequence(1)
    far_v, far_a = far.sequence(1)
    # The currents count too, since in a swing the voltage may be near zero.
    product = expected_v * far_v.conjugate() - abs(line.positive_ohm) ** 2 * expected_a * far_a.conjugate()
    return cmath.rect(1, cmath.phase(product))


def charging_s(line_ohm: complex, near: End, far: End) -> float:
    """A sound line's susceptance, from the reactive power that its ends put in. It needs no common clock."""
    ends = [near.sequence(1), far.sequence(1)]
    taken_var = sum((volts * amperes.conjugate()).imag for volts, amperes in ends)
    mean_square_v = sum(abs(volts) ** 2 for volts, _ in ends) / 2
    if not mean_square_v:
        return 0.0
    susceptance_s = 0.0
    for _ in range(REFINEMENTS):
        mean_square_a = sum(abs(amperes - 0.5j * susceptance_s * volts) ** 2 for volts, amperes in ends) / 2
        susceptance_s = (line_ohm.imag * mean_square_a - taken_var) / mean_square_v
        susceptance_s = min(max(susceptance_s, 0.0), 1 / abs(line_ohm))
    return susceptance_s


def _loop(kind: str, phases: Complexes) -> complex:
    """A phase to earth, the two faulted phases, or for all three the positive sequence."""
    faulted = ["ABC".index(letter) for letter in kind.removesuffix("G")]
    if len(faulted) == 1:
        return complex(phases[faulted[0]])
    if len(faulted) == 2:
        return complex(phases[faulted[0]] - phases[faulted[1]])
    return complex(TO_SEQUENCES[1] @ phases)
