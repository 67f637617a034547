"""Bentarzi's two cases: a fault during a swing, with the PMU scheme and with conventional blocking."""

from collections.abc import Callable

import numpy as np

from emtlab.papers.findings import Findings
from emtlab.report.chart import BLUE, ORANGE, line, panels
from emtlab.report.lookup import first_s
from emtlab.report.relay_charts import locus, zones_plane
from emtlab.run.loop import simulate
from emtlab.study.study import StudyTables
from protection.pmu import Pmu

CITATION = 'Bentarzi, Ouadi and Maun, "A New PMU Based Power Swing Detector to Enhance Reliability of Distance Relay"'
METHOD = (
    "The paper gives no system data or thresholds, so those of the case pmu-two-machines are ours. As in the paper, "
    "the swing starts at 0.5 s, the fault comes at 1 s, and phasors arrive every 20 ms."
)


def reproduce(tick: Callable[[], None]) -> Findings:
    findings = Findings()
    study = StudyTables.load("pmu-two-machines")
    result = simulate(study)
    swing = simulate(study.with_values({"fault.main": None, "relay.plain": {"line": "line", "trips": False}}))
    tick()
    events = {name: relay["events"] for name, relay in result.summary["relays"].items()}
    quiet = {name: relay["events"] for name, relay in swing.summary["relays"].items()}
    blocked_s = first_s(events["pmu"], "block")
    tripped = [name for name in quiet if first_s(quiet[name], "trip") > 0]
    findings.claim(
        "Case 1: the swing is blocked", "from 0.5 s", f"from {blocked_s:.3f} s", 0.5 < blocked_s < 0.6, "Within 0.1 s."
    )
    findings.claim(
        "Both cases: the swing alone trips neither relay",
        "no trip",
        "no trip" if tripped == ["plain"] else f"trips: {', '.join(tripped) or 'none'}",
        tripped == ["plain"],
        "A relay without blocking does trip.",
    )
    delay_ms = 1e3 * (first_s(events["pmu"], "trip") - 1)
    findings.claim(
        "Case 1, fig. 8: the PMU scheme trips",
        "40 ms after the fault",
        f"{delay_ms:.0f} ms after",
        abs(delay_ms - 40) <= 20,
        "Within one frame.",
    )
    late_s = first_s(events["conventional"], "trip")
    findings.claim(
        "Case 2, fig. 8: conventional blocking holds back the fault's trip",
        "until the swing ends",
        f"for {late_s - 1:.2f} s",
        not late_s < 2,
        "For at least 1 s. Our block ends by its 2 s reset instead, since the fault keeps the impedance inside.",
    )

    every = 16  # from the step to 32 samples a cycle
    ends = result.waveforms.filter(regex=r"relay\.pmu\.(far\.)?[vi]._k").iloc[::every]
    frames = Pmu(50, 32, 50).process(ends.index.to_numpy(), ends.to_numpy())
    t_s = np.array([frame.t_s for frame in frames])
    near_kv, near_ka, far_kv, far_ka = np.array([frame.phasors for frame in frames]).T
    absorbed_mva = 3 * (near_kv * near_ka.conj() + far_kv * far_ka.conj())
    line_ohm = complex(*result.summary["relays"]["pmu"]["line_ohm"])
    expected_mva = 3 * np.abs(near_kv - far_kv) ** 2 / line_ohm.conjugate()
    before = t_s < 0.97
    apart = np.abs(absorbed_mva - expected_mva)[before].max() / np.abs(expected_mva[before]).max()
    findings.claim(
        "Figs. 5 and 6: the absorbed power follows eq. 4",
        "yes",
        f"within {100 * apart:.1f} % of its peak",
        apart <= 0.05,
        "Within 5 %, with V_S² for the misprinted V_R². The rest is line charging.",
    )

    stacked = {
        "Angle across the line (°)": [line("Angle", t_s, np.angle(near_kv / far_kv, deg=True), BLUE)],
        "Absorbed power (MVA)": [line("Power", t_s, np.abs(absorbed_mva), ORANGE)],
    }
    findings.time_chart(panels("Bentarzi, figs. 5 and 6", "", t_s[-1], stacked))
    seen = result.relays["pmu"].z1_ohm
    chart = zones_plane("Bentarzi, fig. 7: the swing, then the fault", "", result.summary["relays"]["pmu"])
    chart.data.append(locus("Positive sequence", seen.index.to_numpy(), seen.to_numpy(), BLUE))
    findings.charts.append(chart)
    return findings
