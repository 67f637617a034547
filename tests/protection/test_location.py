"""The fault locators against circuits solved by hand."""

import cmath
import math

import numpy as np
import pytest

from protection.location import (
    End,
    LongLine,
    charging_s,
    clock_turn,
    from_both_ends,
    from_one_end,
    is_forward,
    reactance,
    takagi,
    two_ended,
    without_clock,
)
from verification.check import TO_PHASES


@pytest.mark.parametrize(("remote_ohm", "expected"), [(4 + 20j, [0.4783, 0.6, 0.6]), (8 + 20j, [0.5145, 0.6440, 0.6])])
def test_the_three_formulas_on_a_resistive_fault_under_load(remote_ohm, expected):
    source_ohm, line_ohm, emf = 2 + 10j, 4 + 20j, cmath.rect(1, math.radians(20))
    left, right = source_ohm + 0.6 * line_ohm, remote_ohm + 0.4 * line_ohm
    fault_v = (emf / left + 1 / right) / (1 / left + 1 / right + 1 / 10)
    near_a, far_a = (emf - fault_v) / left, (1 - fault_v) / right
    near_v, far_v = emf - source_ohm * near_a, 1 - remote_ohm * far_a
    found = [
        reactance(near_v, near_a, line_ohm),
        takagi(near_v, near_a, near_a - (emf - 1) / (left + right), line_ohm),
        two_ended(near_v, near_a, far_v, far_a, line_ohm),
    ]
    assert found == pytest.approx(expected, abs=1e-4)


SERIES_OHM, SHUNT_S = np.array([90 + 400j, 12 + 130j, 12 + 130j]), np.array([1.0e-3j, 1.6e-3j, 1.6e-3j])


def ladder(fraction):
    """Each sequence's chain matrix of this much of a long line, from 1,000 short pi sections."""
    z, y = SERIES_OHM * fraction / 1000, SHUNT_S * fraction / 1000
    section = np.array([[1 + z * y / 2, z], [y * (1 + z * y / 4), 1 + z * y / 2]]).transpose(2, 0, 1)
    return np.linalg.matrix_power(section, 1000)


def ends_of(position, fault_ohm):
    """The near and far phasors with an AG fault, by superposition in each sequence."""
    sides = []
    for share, source_ohm, emf in (position, 1 + 15j, cmath.rect(1, 0.4)), (1 - position, 6 + 25j, 1):
        (a, b), (c, d) = ladder(share).transpose(1, 2, 0)
        sides.append(
            (a, b, c, d, np.array([0, emf, 0]) / (a + source_ohm * c), (b + source_ohm * d) / (a + source_ohm * c))
        )
    total_ohm = 1 / sum(1 / side[5] for side in sides)
    open_v = total_ohm * sum(side[4] / side[5] for side in sides)
    fault_v = open_v - total_ohm * open_v[1] / (total_ohm.sum() + 3 * fault_ohm)
    ends = []
    for a, b, c, d, emf, ohm in sides:
        fed_a = (emf - fault_v) / ohm
        ends.append(End(TO_PHASES @ (a * fault_v + b * fed_a), TO_PHASES @ (c * fault_v + d * fed_a)))
    return ends


@pytest.mark.parametrize("position", [0.03, 0.5, 0.93])
def test_a_long_lines_capacitance_and_another_clock_are_allowed_for(position):
    (a, b), _ = ladder(1).transpose(1, 2, 0)
    pi_s = (2 * (a - 1) / b).imag
    line = LongLine(b[1], b[0], pi_s[1], pi_s[0])
    near_before, far_before = ends_of(position, 1e12)
    solid, _ = ends_of(position, 0)
    assert from_one_end(line, "AG", solid, solid - near_before) == pytest.approx(position, abs=1e-3)
    assert is_forward(line.positive_ohm, solid - near_before)

    near, far = ends_of(position, 50)
    late = cmath.rect(1, 2.0)
    turn = clock_turn(line, near_before, far_before.turned(late))
    assert turn * late == pytest.approx(1, abs=1e-3)
    assert from_both_ends(line, near - near_before, far - far_before) == pytest.approx(position, abs=1e-3)
    assert without_clock(line, near, far.turned(late)) == pytest.approx(position, abs=1e-3)
    assert charging_s(line.positive_ohm, near_before, far_before.turned(late)) == pytest.approx(pi_s[1], rel=0.01)
