"""Khodaparast's tables I to IV and figures 4 to 8, on the two machines in phasors."""

import math
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from emtlab.papers.findings import Findings, in_parts, listed, rising
from emtlab.papers.khodaparast_emt import BLOCK_RAD, RELEASE_RAD, in_emt
from emtlab.papers.two_machines import TwoMachines
from emtlab.report.chart import BLUE, COLOURS, ORANGE, RED, line, panels
from emtlab.report.lookup import first_s
from emtlab.report.relay_charts import locus, zones_plane
from emtlab.run.summary.relays import describe
from protection.blocks import Floats
from protection.detectors.locus_centre import circle_centre
from protection.detectors.power_rate import power_rate_index

CITATION = (
    'Khodaparast, Khederzadeh, Faria da Silva and Bak, "Power Swing Detection in UPFC-Compensated Line by Phase Angle '
    'of Current"'
)
METHOD = (
    "Tables I to IV use the paper's phasor model, through the relay's DFT. Not given, and so assumed: zone 3 is a mho "
    "of 1.2 times the line; modes 2 to 5 move P or Q by 1 %, since the line can carry little more; and in a fault the "
    "series voltage stays as it was. Table I uses a line of 0.3 + j0.7 pu, which its centres fit, and not the stated "
    "one. Table V is simulated in EMT. CS is the change of the current's angle in a cycle, in radians; it blocks "
    "above h_p and releases below h_n. k is the swing's amplitude in radians, and δ the angle between the ends."
)
MODES = {"mode 1": 0, "mode 2": 0.01, "mode 3": -0.01, "mode 4": 0.01j, "mode 5": -0.01j}
# K, P_ref, the centre without the UPFC, and whether it lies in zone 1 with it.
TABLE_I = [
    (0.95, 1.0, -2.78 - 6.46j, False),
    (0.8, 1.0, -0.533 - 1.244j, False),
    (0.5, 1.0, -0.1 - 0.24j, True),
    (0.4, 1.0, -0.057 - 0.133j, True),
    (0.7, 0.98, -0.288 - 0.673j, False),
    (0.7, 1.0, -0.288 - 0.673j, False),
    (0.7, 1.03, -0.288 - 0.673j, True),
    (0.7, 1.06, -0.288 - 0.673j, True),
]
# The swing's keys, and the published index in mode 1.
TABLE_II: list[tuple[dict[str, float], float]] = [
    ({"swing_rad": 0.77}, 0.41),
    ({}, 0.27),
    ({"start_deg": 50}, 0.22),
    ({"start_deg": 40}, 0.34),
    ({"swing_hz": 1}, 0.41),
    ({"swing_hz": 2}, 0.41),
]
TABLE_III: dict[str, tuple[dict[str, Any], float]] = {
    "k = 1.2": ({"swing_rad": 1.2}, 0.023),
    "k = 1": ({}, 0.018),
    "3 Hz": ({"swing_hz": 3}, 0.0361),
    "7 Hz": ({"swing_hz": 7}, 0.0744),
}
# Resistance in Ω, position, angle, and the published CS without the UPFC.
TABLE_IV = [
    (0, 1.0, 90, -0.84),
    (0, 0.5, 90, -0.855),
    (0, 1.0, 130, -0.501),
    (0, 1.0, 170, -0.181),
    (6, 0.75, 90, -0.8),
    (12, 0.75, 90, -0.76),
]


def reproduce(tick: Callable[[], None]) -> Findings:
    findings = Findings()
    for part in _table_one, _table_two, _swing, _table_four, _blind_spots:
        part(findings)
    in_emt(findings, tick)
    return findings


def _system(mode: str | None, **keys: Any) -> TwoMachines:
    if mode is None:
        return TwoMachines(**keys)
    voltage, current = TwoMachines(**keys).phasors_pu(np.zeros(1))
    natural_pu = complex(voltage[0] * current[0].conjugate())
    wanted_pu = natural_pu + MODES[mode] * abs(natural_pu)
    return TwoMachines(upfc=True, p_ref_pu=wanted_pu.real, q_ref_pu=wanted_pu.imag, **keys)


def _entry(system: TwoMachines) -> tuple[float, float]:
    """When the impedance first enters zone 3's circle, and CS then."""
    relay, signals = system.watch()
    centre_ohm = relay.settings.zones[-1].reach_ohm / 2
    inside = np.flatnonzero(np.abs(signals["z1_ohm"] - centre_ohm) < abs(centre_ohm))
    if not len(inside):
        return math.nan, math.nan
    return signals["t_s"][inside[0]], signals["current-angle.index"][inside[0]]


def _faulted(mode: str | None, angle_deg: float, **keys: Any) -> tuple[float, list[dict[str, Any]]]:
    """CS one cycle into a fault at the crest of a slow swing, and the relay's events."""
    start_deg = math.copysign(45, angle_deg)
    swing = {
        "start_deg": start_deg,
        "swing_rad": math.radians(angle_deg - start_deg),
        "swing_at_s": 0,
        "fault_at_s": 0.5,
        "duration_s": 0.7,
    }
    relay, signals = _system(mode, **swing | keys).watch()
    row = np.searchsorted(signals["t_s"], 0.5 + 1 / 60)
    return signals["current-angle.index"][row], [asdict(event) for event in relay.events]


def _table_one(findings: Findings) -> None:
    zone1_pu = 0.8 * (0.3 + 0.7j) / 2
    errors = []
    verdicts = []
    for ratio, p_pu, published_pu, inside in TABLE_I:
        keys: dict[str, Any] = {"line_r_pu": 0.3, "line_x_pu": 0.7, "sending_pu": ratio}
        centres_pu = []
        for system in TwoMachines(**keys), TwoMachines(upfc=True, p_ref_pu=p_pu, q_ref_pu=0.2352, **keys):
            voltage, current = system.phasors_pu(np.array([[1.0], [1.2], [1.4]]))
            centres_pu.append(complex(circle_centre(*voltage / current)[0]))
        plain_pu, moved_pu = centres_pu
        errors.append(abs(plain_pu / published_pu - 1))
        starts_outside = abs(plain_pu - zone1_pu) > abs(zone1_pu)
        ends_inside = abs(moved_pu - zone1_pu) < abs(zone1_pu)
        verdicts.append(ends_inside == inside and starts_outside)
    findings.claim(
        "Table I: the eight centres without the UPFC",
        "−2.78 − j6.46 and so on",
        f"{100 * max(errors):.1f} % apart at most",
        max(errors) <= 0.03,
        "Within 3 %.",
    )
    findings.claim(
        "Table I: which centres the UPFC moves into zone 1",
        "4 of 8",
        f"the same verdict in {sum(verdicts)} of 8",
        all(verdicts),
    )


def _rate_index(system: TwoMachines) -> tuple[Floats, Floats]:
    """Method 2, with the divisor V1 V3 / X × dδ/dt that only a model knows."""
    t_s = 1 + np.linspace(0, 1 / system.swing_hz, 1001)
    voltage, current = system.phasors_pu(t_s)
    turned_rad = np.abs(np.diff(np.unwrap(np.angle(voltage))))
    return t_s[1:], power_rate_index(np.diff(voltage * current.conj()), turned_rad / system.line_x_pu)


def _table_two(findings: Findings) -> None:
    def lowest_indices(mode: str | None) -> list[float]:
        systems = [_system(mode, line_r_pu=0, **keys) for keys, _ in TABLE_II]
        return [index.min() for _, index in map(_rate_index, systems)]

    plain = lowest_indices(None)
    lowest = {mode: lowest_indices(mode) for mode in MODES}
    findings.claim(
        "Table II: lowest index without the UPFC",
        "0.7 in all six swings",
        listed(plain),
        min(plain) >= 0.7,
        "At least 0.7.",
    )
    highest = max(map(max, lowest.values()))
    findings.claim(
        "Table II: with the UPFC, in all five modes", "well under 0.7", f"{highest:.2f} at most", highest < 0.5
    )
    published = [index for _, index in TABLE_II]
    note = "Not within 0.05. The index does not depend on the swing's frequency, though the published one does."
    close = np.allclose(lowest["mode 1"], published, atol=0.05)
    findings.claim(
        "Table II: the values in mode 1", listed(published), listed(lowest["mode 1"]), close, "" if close else note
    )
    traces = [
        line(label, *_rate_index(_system(mode, line_r_pu=0)), colour)
        for label, mode, colour in (("No UPFC", None, BLUE), ("UPFC", "mode 1", ORANGE))
    ]
    findings.time_chart(panels("Khodaparast, fig. 4: method 2's index", "", 3, {"Index": traces}))


def _swing(findings: Findings) -> None:
    voltage, current = TwoMachines().phasors_pu(np.zeros(1))
    start_pu = complex(voltage[0] / current[0])
    findings.claim(
        "Fig. 5: the impedance at the start",
        "1.14 + j0.33 pu",
        f"{in_parts(start_pu, '.2f')} pu",
        abs(start_pu - (1.14 + 0.33j)) < 0.01,
    )
    plain_s, plain_rad = _entry(TwoMachines())
    held_s, _ = _entry(_system("mode 1"))
    findings.claim(
        "Fig. 6: zone 3 is entered, no UPFC",
        "1.21 s",
        f"{plain_s:.3f} s",
        abs(plain_s - 1.21) <= 1 / 60,
        "Within a cycle.",
    )
    findings.number("Fig. 6: CS then", 0.018, plain_rad, 0.25)
    wider_s = [_entry(_system(mode, swing_rad=1.2))[0] for mode in (None, "mode 1")]
    findings.number(
        "Fig. 6: zone 3 is entered with the UPFC (s)",
        1.29,
        held_s,
        0.02,
        "The paper gives no reach. With ours, this swing stops short of zone 3.",
    )
    findings.claim(
        "Fig. 5: the UPFC delays the entry (at k = 1.2)",
        "later",
        f"{wider_s[1]:.3f} s against {wider_s[0]:.3f} s",
        rising(wider_s),
    )

    ours = [_entry(TwoMachines(**keys))[1] for keys, _ in TABLE_III.values()]
    published = [value for _, value in TABLE_III.values()]
    findings.claim(
        f"Table III: CS at entry for {', '.join(TABLE_III)}",
        "above h_p, rising with slip",
        listed(ours),
        min(ours) > BLOCK_RAD and rising(ours[1:]),
    )
    note = "Not within 25 %. By eq. 15, CS is half the angle's gain in a cycle, so it grows in step with the slip."
    close = np.allclose(ours, published, rtol=0.25)
    findings.claim("Table III: its values", listed(published), listed(ours), close, "" if close else note)
    held = [_entry(_system(mode, swing_rad=1.2, swing_hz=hz))[1] for mode in MODES for hz in (0.5, 3, 7)]
    findings.claim(
        "Table III: with the UPFC, in all modes (at k = 1.2)",
        "above h_p",
        f"from {np.nanmin(held):.3f} to {np.nanmax(held):.3f}",
        np.nanmin(held) > BLOCK_RAD,
        f"In the {np.isfinite(held).sum()} of {len(held)} swings that reach zone 3.",
    )

    runs = {
        label: _system(mode, swing_rad=1.2, fault_at_s=1.5).watch()
        for label, mode in (("No UPFC", None), ("UPFC", "mode 1"))
    }
    chart = zones_plane(
        "Khodaparast, figs. 5 and 7: a fault during the swing",
        "k = 1.2, and the fault is at 75 %.",
        describe(*runs["UPFC"], "", False),
    )
    traces = [line("h_n", [0, 2], [RELEASE_RAD] * 2, RED, dash="dash")]
    for (label, (_, signals)), colour in zip(runs.items(), (BLUE, COLOURS[4]), strict=True):
        chart.data.append(locus(label, signals["t_s"], signals["z1_ohm"], colour, 1.8))
        traces.append(line(label, signals["t_s"], signals["current-angle.index"], colour))
    findings.charts.append(chart)
    findings.time_chart(panels("Khodaparast, figs. 6 and 8: CS", "", 2, {"CS (rad)": traces}))
    released_s = [first_s(map(asdict, relay.events), "unblock") for relay, _ in runs.values()]
    findings.claim(
        "Fig. 8: a fault at 1.5 s releases the block",
        "at 1.53 s",
        listed(released_s, "s", ".3f"),
        all(1.5 < each <= 1.53 for each in released_s),
        "By then, with and without the UPFC.",
    )


def _table_four(findings: Findings) -> None:
    held: dict[int, list[float]] = {}
    for r_ohm, position, angle_deg, published in TABLE_IV:
        keys = {"fault_resistance_ohm": r_ohm, "fault_position": position}
        ours = _faulted(None, angle_deg, **keys)[0]
        item = f"Table IV: CS, {r_ohm} Ω at {100 * position:.0f} %, δ = {angle_deg}°"
        findings.claim(
            item,
            f"{published}",
            f"{ours:.3f}",
            abs(ours - published) <= 0.12 and ours < RELEASE_RAD,
            "Within 0.12, and below h_n.",
        )
        held.setdefault(angle_deg, []).extend(_faulted(mode, angle_deg, **keys)[0] for mode in MODES)
    for angle_deg, values in held.items():
        agrees = max(values) < RELEASE_RAD
        span = f"from {min(values):.2f} to {max(values):.2f}"
        note = (
            "" if agrees else "The ideal UPFC's series voltage is by then above 1 pu, and we hold it through the fault."
        )
        findings.claim(f"Table IV: with the UPFC in all modes, δ = {angle_deg}°", "below h_n", span, agrees, note)


def _blind_spots(findings: Findings) -> None:
    missed = [angle for angle in range(165, 196) if not first_s(_faulted(None, angle)[1], "trip") <= 0.55]
    ours = (
        f"no trip within 50 ms from δ = {min(missed)}° to {max(missed)}°, the last tried" if missed else "none missed"
    )
    note = "CS is −(180° − δ)/2, which passes h_n at 174°."
    findings.claim("Blind spot: a fault near δ = 180°", "any fault is detected", ours, not missed, note)
    fault_rad = _faulted(None, 130, at_receiving_end=True)[0]
    swing_rad = _entry(TwoMachines(at_receiving_end=True, swing_rad=1.5))[1]
    ours = f"CS is {swing_rad:+.3f} as the swing enters, and {fault_rad:+.2f} in the fault"
    findings.claim(
        "Blind spot: the receiving end",
        "a swing gives CS > 0, a fault CS < 0",
        ours,
        swing_rad > 0 > fault_rad,
        "The fault's sign flips, so it looks like a swing.",
    )
