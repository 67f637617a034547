"""What a distance relay sees past a UPFC: eqs. 14–18 of Zhou, Wang, Aggarwal and Beaumont.

"Performance Evaluation of a Distance Relay as Applied to a Transmission System With UPFC". Line charging is neglected.
"""

from collections.abc import Sequence

from protection.blocks import Complexes


def apparent_impedance_ohm(
    position: float,
    line_ohm: complex,
    line_zero_ohm: complex,
    relay_a: Sequence[complex] | Complexes,
    shunt_a: Sequence[complex] | Complexes = (0, 0, 0),
    series_drop_v: complex = 0,
    fault_v: complex = 0,
    upfc_position: float = 0.5,
) -> complex:
    """The impedance that a relay's A-G loop measures past a UPFC, in ohms (Zhou and others, eq. 14).

    Eqs. 15 and 16 are its special cases. Line charging is neglected. Phasors may be RMS or peak, if all are alike.

    Args:
        position: The fault's distance from the relay, as a fraction of the line.
        line_ohm: The whole line's positive-sequence impedance.
        line_zero_ohm: Its zero-sequence impedance.
        relay_a: The phasors of the three phase currents into the line at the relay, in amperes.
        shunt_a: Those from the shunt converter into the line, in amperes.
        series_drop_v: The phasor of phase A's drop across the series transformer, in volts.
        fault_v: That of the drop across the fault's resistance, in volts.
        upfc_position: The UPFC's distance from the relay, as a fraction of the line.
    """
    k0 = (line_zero_ohm - line_ohm) / (3 * line_ohm)
    relay_loop_a = relay_a[0] + k0 * sum(relay_a)
    shunt_loop_a = shunt_a[0] + k0 * sum(shunt_a)
    added_v = (position - upfc_position) * line_ohm * shunt_loop_a + series_drop_v if position >= upfc_position else 0
    return position * line_ohm + (added_v + fault_v) / relay_loop_a


def reach_past_statcom(setting: float, influence_ratio: float, upfc_position: float = 0.5) -> float:
    """The fraction of the line that a zone really covers past a STATCOM (Zhou and others, eq. 18).

    Args:
        setting: The zone's reach as set, as a fraction of the line.
        influence_ratio: The shunt current over the relay's, I_sh / I_relay.
        upfc_position: The STATCOM's distance from the relay, as a fraction of the line.
    """
    return min(setting, upfc_position) + max(setting - upfc_position, 0) / (1 + influence_ratio)
