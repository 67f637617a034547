"""Hashemi's table I and sections II.C and IV.A–B, on a PSRC-like system and on IEEE 39."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from emtlab.papers.findings import Findings, listed
from emtlab.report.chart import BLUE, COLOURS, against_time, line, panels
from emtlab.run.loop import simulate
from emtlab.study.study import StudyTables

CITATION = (
    'Hashemi, Sanaye-Pasand and Shahidehpour, "Fault Detection During Power Swings Using the Properties of Fundamental '
    'Frequency Phasors"'
)
METHOD = (
    "The PSRC system's data are not given, so the case psrc-like has its layout and values of our own. Relays sample "
    "20 times a cycle, which the steps of table I's times suggest, through the CT, CVT, filter and ADC. Correlation "
    "is that between the one-cycle changes of |V| and |I|: +1 when they move together, and −1 when opposed."
)
# Type, position, inception, resistance, and the published times of the delta and admittance methods in ms.
TABLE_I = [
    ("ABC", 0.1, 1.0, 0, 51.7, 3.3),
    ("ABC", 0.5, 1.0, 0, 59.2, 5),
    ("ABC", 0.9, 1.015, 0, 75.8, 18.3),
    ("ABG", 0.1, 1.0, 0, 44.2, 4.2),
    ("ABG", 0.5, 1.015, 0, 75, 8.3),
    ("ABG", 0.9, 1.0, 5, 86.7, 6.7),
    ("AB", 0.1, 1.0, 0, 40.8, 2.5),
    ("AB", 0.5, 1.015, 0, 75, 8.3),
    ("AB", 0.9, 1.0, 2, 9.1, 9.2),
    ("AG", 0.1, 1.0, 0, 127.5, 4.2),
    ("AG", 0.5, 1.015, 5, 59.2, 9.2),
    ("AG", 0.9, 1.0, 10, 9.2, 14.2),
]
CYCLE = 20  # samples
Runner = Callable[..., dict[str, pd.DataFrame]]  # from changes to a study, to what each relay saw


def reproduce(tick: Callable[[], None]) -> Findings:
    findings = Findings()
    case = StudyTables.load("psrc-like")

    def run(values: dict[str, Any], study: StudyTables = case) -> dict[str, pd.DataFrame]:
        tick()
        return simulate(study.with_values(values)).relays

    for part in _fault_current, _phasor_properties, _table_one, _ieee39:
        part(run, findings)
    return findings


def _magnitudes(seen: pd.DataFrame, phase: str = "a") -> pd.DataFrame:
    """RMS |V| and |I| of the fundamental, smoothed over a further cycle."""
    turned = seen[[f"v{phase}_kv", f"i{phase}_ka"]].mul(np.exp(-120j * np.pi * seen.index), axis=0)
    parts = [turned.map(part).rolling(CYCLE).mean() for part in (np.real, np.imag)]
    return (np.hypot(*parts) * math.sqrt(2)).rolling(CYCLE).mean().set_axis(["v", "i"], axis=1)


def _correlation(seen: pd.DataFrame, from_s: float, to_s: float, phase: str = "a") -> float:
    changes = _magnitudes(seen, phase).diff(CYCLE).loc[from_s:to_s]
    return float(changes.v @ changes.i / np.linalg.norm(changes.v) / np.linalg.norm(changes.i))


def _chart(findings: Findings, title: str, relays: dict[str, pd.DataFrame]) -> None:
    stacked: dict[str, list[dict[str, Any]]] = {"|V| (kV)": [], "|I| (kA)": []}
    for (label, seen), colour in zip(relays.items(), COLOURS, strict=False):
        sizes = _magnitudes(seen).dropna()
        t_s = sizes.index.to_numpy()
        for traces, column in zip(stacked.values(), "vi", strict=True):
            size = sizes[column].to_numpy()
            traces.append(against_time(label, t_s, size, colour, 1500, legendgroup=label, showlegend=column == "v"))
    findings.time_chart(panels(title, "Phase A.", sizes.index[-1], stacked))


def _fault_current(run: Runner, findings: Findings) -> None:
    two = run({"duration_s": 2.5})["R4"]
    one = run({"duration_s": 2.5, "switch.out": {"line": "lower", "close_at_s": 9}})["R4"]
    rises = []
    for seen in two, one:  # an ordinary fault's current only decays, or creeps up with the exciter
        current = _magnitudes(seen).i.loc[1.3:]
        trend = np.polyval(np.polyfit(current.index, current, 2), current.index)
        rises.append(100 * (current - trend).std() / current.mean())
    ours = f"a ripple of {rises[0]:.1f} % with it, and {rises[1]:.1f} % without"
    findings.claim(
        "Section II.C, fig. 4: the fault current swings",
        "only with the parallel line in service",
        ours,
        rises[0] > 2 > rises[1] * 2,
        "RMS about its trend.",
    )
    _chart(findings, "Hashemi, fig. 4: the fault current", {"Two lines": two, "One line": one})


def _phasor_properties(run: Runner, findings: Findings) -> None:
    swing = run({"fault.main": None, "duration_s": 2.5})
    meshed = _correlation(swing["R4"], 0.4, 2.5)
    radial = _correlation(swing["R5"], 0.4, 2.5)
    findings.claim(
        "Fig. 7: in a swing, |V| and |I| on a meshed line", "opposed", f"correlation {meshed:+.2f}", meshed < -0.5
    )
    sizes_ohm = [swing[name].z1_ohm.loc[0.4:].abs() for name in ("R5", "R4")]
    spreads = [100 * size_ohm.std() / size_ohm.mean() for size_ohm in sizes_ohm]
    ours = f"correlation {radial:+.2f}; |Z| varies by {spreads[0]:.1f} %, against {spreads[1]:.0f} % on the meshed line"
    findings.claim(
        "Fig. 8: on the radial feeder", "together, and a fixed impedance", ours, radial > 0.9 and spreads[0] < 1
    )
    _chart(
        findings,
        "Hashemi, figs. 7 and 8: a swing",
        {"Meshed line (R4)": swing["R4"], "Radial feeder (R5)": swing["R5"]},
    )

    three_phase = _correlation(run({"duration_s": 2})["R4"], 1.1, 2)
    findings.claim("Fig. 9: in a three-phase fault", "together", f"correlation {three_phase:+.2f}", three_phase > 0.9)
    earthed = {
        r_ohm: run({"fault.main.type": "AG", "fault.main.resistance_ohm": r_ohm, "duration_s": 2.5})["R4"]
        for r_ohm in (0, 5, 10, 50, 100)
    }
    phases = [_correlation(earthed[0], 1.1, 2.5, phase) for phase in "abc"]
    findings.claim(
        "Fig. 10: in an A-G fault, phases A, B and C",
        "together in A only",
        listed(phases),
        phases[0] > 0.5 > 0 > max(phases[1:]),
        "Correlations.",
    )
    fading = [_correlation(seen, 1.1, 2.5) for r_ohm, seen in earthed.items() if r_ohm]
    findings.claim(
        "Fig. 11: at 5, 10, 50 and 100 Ω",
        "the effect fades",
        listed(fading),
        fading[0] > 0 > fading[-1],
        "Correlations.",
    )


def _detected(seen: pd.DataFrame, detector: str, at_s: float, faulted: str) -> tuple[float, bool]:
    """The delay in ms until it flags a faulted phase, and whether two cycles later it has named just those."""
    flags = seen.loc[at_s:, [f"{detector}.fault_{phase}" for phase in "abc"]].set_axis([*"ABC"], axis=1)
    found = flags[[*faulted]].any(axis=1)
    if not found.any():
        return math.nan, False
    named = np.compress(flags.loc[: found.idxmax() + 2 / 60].any(), [*"ABC"])
    return 1e3 * (found.idxmax() - at_s), "".join(named) == faulted


def _table_one(run: Runner, findings: Findings) -> None:
    named: dict[str, list[bool]] = {"delta": [], "admittance": []}
    for kind, position, at_s, r_ohm, *published_ms in TABLE_I:
        fault = {
            "line": "upper",
            "from_bus": "B",
            "type": kind,
            "position": position,
            "at_s": at_s,
            "resistance_ohm": r_ohm,
        }
        seen = run({"fault.main": fault})["R4"]
        faulted = kind.removesuffix("G")
        delta_ms, delta_right = _detected(seen, "delta", at_s, faulted)
        admittance_ms, admittance_right = _detected(seen, "admittance", at_s, faulted)
        named["delta"].append(delta_right)
        named["admittance"].append(admittance_right)
        item = f"Table I: {kind} at {100 * position:.0f} %, {r_ohm} Ω; delta and admittance"
        agrees = delta_ms <= 8e3 / 60 and admittance_ms <= 20
        findings.claim(
            item,
            listed(published_ms, "ms"),
            listed([delta_ms, admittance_ms], "ms"),
            agrees,
            "Within eight cycles, and 20 ms.",
        )
    for detector, verdicts in named.items():
        note = (
            ""
            if all(verdicts)
            else "The fault's jolt moves a healthy phase's |V| and |I| together for a while, so it is named too."
        )
        findings.claim(
            f"Section IV.D: the {detector} method names the phases",
            "always",
            f"in {sum(verdicts)} of {len(verdicts)}",
            all(verdicts),
            note,
        )

    swing = run({"fault.main": None, "duration_s": 2.5})["R4"].loc[0.4:]
    for detector in named:
        share = 100 * swing.filter(like=f"{detector}.fault").any(axis=1).mean()
        findings.claim(
            f"The {detector} method in the swing alone",
            "silent",
            f"flags {share:.1f} % of samples",
            share == 0,
            "" if share == 0 else "|V| and |I| do not turn at quite the same instant.",
        )
    seen = run({})["R4"].loc[0.98:1.06]
    traces = [line("F(Y)", seen.index, seen["admittance.index_a"], BLUE)]
    findings.time_chart(
        panels(
            "Hashemi, fig. 16: the admittance method",
            "Phase A, in a three-phase fault at 1 s.",
            1.06,
            {"DFT of |I|/|V| (S)": traces},
        )
    )
    findings.charts[-1].layout["xaxis"]["range"] = [0.98, 1.06]


def _ieee39(run: Runner, findings: Findings) -> None:
    seen = run({}, StudyTables.load("ieee39-multimode"))["main"]
    swinging = _correlation(seen, 1.3, 4.99)
    faulted = _correlation(seen, 5.2, 5.5)
    findings.claim(
        "Fig. 13: the multi-mode swing on line 17–18", "opposed", f"correlation {swinging:+.2f}", swinging < -0.5
    )
    note = f"From 5.2 s. From 5.1 s it is {_correlation(seen, 5.1, 5.5):+.2f}, as the CT is still leaving saturation."
    findings.claim("Fig. 14: a fault there at 5 s", "together", f"correlation {faulted:+.2f}", faulted > 0.9, note)
    _chart(findings, "Hashemi, figs. 13 and 14: IEEE 39", {"Line 17–18": seen})

    watching = {
        "upfc.main": None,
        "relay.main.release": ["admittance"],
        "relay.main.blocking": "none",
        "relay.main.trips": False,
    }
    seen = run(watching, StudyTables.load("ieee39-upfc"))["main"].loc[0.75:]
    flagged = seen.filter(like="admittance.fault").any(axis=1)
    entries = seen.zone1 & ~seen.zone1.shift(fill_value=False)
    false = int(flagged.rolling(64, min_periods=1).max()[entries].sum())
    ours = f"it reports a fault at {false} of {entries.sum()} entries into zone 1"
    findings.claim(
        "Blind spot: the admittance method in a pole slip",
        "a swing stays below eq. 26",
        ours,
        not flagged.any(),
        "|I|/|V| soars as the voltage passes through nothing. The slip is that of ieee39-upfc, without the UPFC.",
    )
