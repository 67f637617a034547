"""What a distance relay sees past a UPFC: eqs. 14–18 of Zhou, Wang, Aggarwal and Beaumont.

"Performance Evaluation of a Distance Relay as Applied to a Transmission System With UPFC". Line charging is neglected.
"""

from collections.abc import Sequence


def apparent_impedance_ohm(
    position: float,
    line_ohm: complex,
    line_zero_ohm: complex,
    relay_a: Sequence[complex],
    shunt_a: Sequence[complex] = (0, 0, 0),
    series_drop_v: complex = 0,
    fault_v: complex = 0,
    upfc_position: float = 0.5,
) -> complex:
    """Eq. 14, the A-G loop's impedance for a fault at `position`. Eqs. 15 and 16 are its special cases.

    `relay_a` and `shunt_a` are the three phases' current phasors into the line. `series_drop_v` is phase A's drop
    across the series transformer, and `fault_v` that across the fault's resistance.
    """
    k0 = (line_zero_ohm - line_ohm) / (3 * line_ohm)
    relay_loop_a, shunt_loop_a = (currents[0] + k0 * sum(currents) for currents in (relay_a, shunt_a))
    added_v = (position - upfc_position) * line_ohm * shunt_loop_a + series_drop_v if position >= upfc_position else 0
    return position * line_ohm + (added_v + fault_v) / relay_loop_a


def reach_past_statcom(setting: float, influence_ratio: float, upfc_position: float = 0.5) -> float:
    """Eq. 18: the fraction of the line that a zone set to `setting` really covers, for a ratio I_sh / I_relay."""
    return min(setting, upfc_position) + max(setting - upfc_position, 0) / (1 + influence_ratio)
