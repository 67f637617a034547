"""Zhou, Wang, Aggarwal and Beaumont, "Performance Evaluation of a Distance Relay as Applied to a Transmission System
With UPFC": what the paper reports, beside what the midline-upfc case gives.
"""

from collections.abc import Callable

import numpy as np

from emtlab.grid.systems import ZHOU_KM, ZHOU_OHM_PER_KM
from emtlab.papers.closed_forms import reach_past_statcom
from emtlab.papers.findings import Findings, boundary, in_ohms, listed, rising
from emtlab.papers.zhou_bench import Bench, Reading
from emtlab.report.chart import AXIS, BLUE, COLOURS, ORANGE, Chart, line
from emtlab.report.relay_charts import locus, zones_plane

CITATION = (
    'Zhou, Wang, Aggarwal and Beaumont, "Performance Evaluation of a Distance Relay as Applied to a Transmission '
    'System With UPFC"'
)
METHOD = (
    "Each figure is read 0.5 s into a solid fault, through the CT, CVT, filter and 16-bit ADC, at a 20 µs step. The "
    "line impedances are a tenth of those printed, which do not fit the paper's own Table I. Not given, and so "
    "assumed: line capacitance of 13 and 8 nF/km; sources with X/R = 10 and Z0 = Z1; 0.15 pu leakage and a 100 pu "
    "magnetising reactance; the gains; a shunt current limit of 2 pu; and a relay that samples 32 times a cycle. "
    "The influence ratio is the shunt current over the relay's."
)
# By distance in km: the apparent impedance, and the influence ratio's real part.
TABLE_I = {
    110: (2.15 + 37.8j, 0.48),
    120: (2.4 + 43j, 0.52),
    130: (2.8 + 48.5j, 0.55),
    140: (3.5 + 54j, 0.6),
    150: (4 + 60.5j, 0.6),
    160: (4.5 + 65j, 0.62),
}
UNKNOWN = "The cause is not established. The paper gives neither its gains and limits nor its transformers' data."


def reproduce(tick: Callable[[], None]) -> Findings:
    bench = Bench(tick)
    findings = Findings()
    for part in _table_one, _reach, _settings, _phase_faults, _series_converter:
        part(bench, findings)
    return findings


def _loci(title: str, loop: str, readings: dict[str, Reading]) -> Chart:
    chart = zones_plane(
        title, f"The {loop} loop, from load to the end of the fault.", next(iter(readings.values())).relay
    )
    for (label, reading), colour in zip(readings.items(), [BLUE, *COLOURS[4:]], strict=False):
        ohm = reading.seen[f"z_{loop.lower()}_ohm"]
        chart.data.append(locus(label, ohm.index.to_numpy(), ohm.to_numpy(), colour, 1.6, legendgroup=label))
        end = [reading.loops_ohm[loop].real], [reading.loops_ohm[loop].imag]
        chart.data.append(
            line(label, *end, colour, mode="markers", marker={"size": 10}, legendgroup=label, showlegend=False)
        )
    return chart


def _table_one(bench: Bench, findings: Findings) -> None:
    plain_ohm = bench.fault("off").loops_ohm["AG"]
    true_ohm = 150 * ZHOU_OHM_PER_KM
    findings.claim(
        "No STATCOM, A-G at 150 km: the line's impedance",
        in_ohms(true_ohm),
        in_ohms(plain_ohm),
        abs(plain_ohm / true_ohm - 1) <= 0.03,
        "Within 3 %. Line charging adds the rest.",
    )
    before = {km: [bench.fault(mode, km).loops_ohm["AG"] for mode in ("off", "statcom")] for km in (30, 60, 90)}
    moved = max(abs(with_it / without - 1) for without, with_it in before.values())
    findings.claim(
        "Figs. 9–10: faults before the STATCOM",
        "no effect",
        f"{100 * moved:.2f} % at most",
        moved <= 0.01,
        "Within 1 %.",
    )

    readings = {km: bench.fault("statcom", km) for km in TABLE_I}
    for km, (published_ohm, _) in TABLE_I.items():
        findings.number(
            f"Table I: reactance at {km} km (Ω)", published_ohm.imag, readings[km].loops_ohm["AG"].imag, 0.1, UNKNOWN
        )
    resistances = [reading.loops_ohm["AG"].real for reading in readings.values()]
    published = [impedance_ohm.real for impedance_ohm, _ in TABLE_I.values()]
    note = f"Not within 10 %, though all are small beside the reactance. {UNKNOWN}"
    close = np.allclose(resistances, published, rtol=0.1)
    findings.claim(
        "Table I: resistances", listed(published, "Ω"), listed(resistances, "Ω"), close, "" if close else note
    )
    ratios = [reading.influence_ratio.real for reading in readings.values()]
    published = [ratio for _, ratio in TABLE_I.values()]
    findings.claim("Table I: the influence ratio's trend", "rises with distance", listed(ratios), rising(ratios))
    findings.number(
        "Table I: influence ratio at 150 km", TABLE_I[150][1], readings[150].influence_ratio.real, 0.1, UNKNOWN
    )
    apart = max(
        abs(each.loops_ohm["AG"] / each.closed_form_ohm - 1) for each in [*readings.values(), bench.fault("upfc")]
    )
    findings.claim(
        "Eqs. 14–16 give the relay's impedance",
        "exact",
        f"{100 * apart:.1f} % apart at most",
        apart <= 0.05,
        "Within 5 %. The equations neglect line charging.",
    )

    distances = [*before, *TABLE_I]
    axes = {
        "xaxis": AXIS | {"title": {"text": "Fault distance (km)"}},
        "yaxis": AXIS | {"title": {"text": "Apparent reactance (Ω)"}},
    }
    data = [
        line("The line alone", [0, 160], [0, 160 * ZHOU_OHM_PER_KM.imag], COLOURS[9], dash="dot"),
        line(
            "With the STATCOM",
            distances,
            [bench.fault("statcom", km).loops_ohm["AG"].imag for km in distances],
            BLUE,
            mode="lines+markers",
        ),
        line(
            "Table I",
            list(TABLE_I),
            [ohm.imag for ohm, _ in TABLE_I.values()],
            ORANGE,
            mode="markers",
            marker={"size": 10},
        ),
    ]
    findings.charts.append(
        Chart("Zhou, fig. 10: reactance against distance", "A-G faults.", data, axes | {"height": 400}, timed=False)
    )


def _reach(bench: Bench, findings: Findings) -> None:
    reach_km = boundary(lambda km: "AG" in bench.fault("statcom", km).zone1, 110, 160, 1) or 0.0
    published_km = ZHOU_KM * reach_past_statcom(0.8, 0.6)
    findings.claim(
        "Eq. 18: reach of an 80 % zone",
        f"{published_km:.0f} km",
        f"{reach_km:.0f} km",
        128 <= reach_km <= 145,
        "From 128 to 145 km.",
    )

    def far_fault(v_ref_pu: float) -> Reading:
        return bench.fault("statcom", km=165, v_ref_pu=v_ref_pu, mva=14000)

    threshold_pu = boundary(lambda v_pu: "AG" in far_fault(v_pu).zone1, 0.72, 0.96, 0.01)
    supplied_pu = far_fault(0.9).shunt_pu
    note = f"Over-reach needs the STATCOM to absorb current. At 0.9 pu it gives {supplied_pu:+.2f} pu in this fault."
    ours = f"only from {threshold_pu:.2f} pu down" if threshold_pu else "not even at 0.72 pu"
    agrees = bool(threshold_pu and threshold_pu >= 0.9)
    findings.claim(
        "Figs. 17–18: over-reach at 165 km and 14,000 MVA", "at V_ref = 0.9 pu", ours, agrees, "" if agrees else note
    )


def _settings(bench: Bench, findings: Findings) -> None:
    by_source = [bench.fault("statcom", mva=mva) for mva in (14000, 6500, 3500)]
    by_setting = [bench.fault("statcom", v_ref_pu=v_pu) for v_pu in (0.95, 1.0, 1.05)]
    cases = {
        "Figs. 12–13, sources of 14,000, 6,500 and 3,500 MVA": by_source,
        "Figs. 15–16, V_ref of 0.95, 1 and 1.05": by_setting,
    }
    for label, readings in cases.items():
        reactances = [each.loops_ohm["AG"].imag for each in readings]
        currents = [each.shunt_pu for each in readings]
        findings.claim(f"{label}: reactance", "rises", listed(reactances, "Ω"), rising(reactances))
        findings.claim(
            f"{label}: shunt current",
            "rises",
            listed(currents, "pu"),
            rising(currents),
            "" if rising(currents) else UNKNOWN,
        )


def _phase_faults(bench: Bench, findings: Findings) -> None:
    plain, statcom, upfc = (bench.fault(mode, kind="BC") for mode in ("off", "statcom", "upfc"))
    plain_ohm, statcom_ohm, upfc_ohm = (each.loops_ohm["BC"] for each in (plain, statcom, upfc))
    under_reaches = "BC" in plain.zone1 and "BC" not in statcom.zone1
    ours = f"{in_ohms(plain_ohm)} becomes {in_ohms(statcom_ohm)}"
    findings.claim("Figs. 19, 21: B-C at 150 km with the STATCOM", "under-reaches", ours, under_reaches)
    findings.claim("Fig. 20: its resistance", "falls", ours, statcom_ohm.real < plain_ohm.real)
    ours = f"{in_ohms(upfc_ohm)} against {in_ohms(statcom_ohm)}"
    findings.claim(
        "Figs. 27–29: B-C with the full UPFC",
        "worse than with the STATCOM",
        ours,
        abs(upfc_ohm - plain_ohm) > abs(statcom_ohm - plain_ohm),
    )
    for mode, loop, published_km in ("statcom", "BG", 120), ("statcom", "CG", 105), ("upfc", "BG", 115):
        until_km = boundary(lambda km: loop in bench.fault(mode, km, "BC").zone1, 101, 149, 1.5)  # noqa: B023 (called at once)
        figures = "Figs. 22–23" if mode == "statcom" else "Fig. 30"
        item = f"{figures}: B-C faults that the {loop} element sees, {mode.upper()}"
        agrees = until_km is not None and abs(until_km - published_km) <= 10
        note = "Within 10 km." if agrees else "Not within 10 km. " + UNKNOWN
        findings.claim(
            item,
            f"100 to {published_km} km",
            f"100 to {until_km:.0f} km" if until_km else "none past 100 km",
            agrees,
            note,
        )
    findings.charts.append(
        _loci("Zhou, figs. 19 and 27: B-C fault at 150 km", "BC", {"No UPFC": plain, "STATCOM": statcom, "UPFC": upfc})
    )


def _series_converter(bench: Bench, findings: Findings) -> None:
    readings = {
        "No UPFC": bench.fault("off"),
        "STATCOM": bench.fault("statcom"),
        "UPFC": bench.fault("upfc"),
        "UPFC, eq. 19": bench.fault("upfc", compensated=True),
        "SSSC": bench.fault("sssc"),
    }
    plain_ohm = readings["No UPFC"].loops_ohm["AG"]
    errors_ohm = {label: abs(each.loops_ohm["AG"] - plain_ohm) for label, each in readings.items()}
    statcom = errors_ohm["STATCOM"]
    upfc = errors_ohm["UPFC"]
    compensated = errors_ohm["UPFC, eq. 19"]
    sssc = errors_ohm["SSSC"]
    ours = f"errors of {upfc:.0f} Ω against {statcom:.0f} Ω"
    findings.claim(
        "Figs. 24–26: A-G with the full UPFC",
        "far worse than with the STATCOM",
        ours,
        upfc > 3 * statcom,
        "More than three times.",
    )
    zero_kv, *others_kv = readings["UPFC"].series_kv
    ours = f"{listed([zero_kv, *others_kv], 'kV')} peak in zero, positive and negative sequence"
    findings.claim("Section V: the series voltage", "mostly zero sequence", ours, zero_kv > max(others_kv))
    ours = f"the error falls from {upfc:.0f} to {compensated:.0f} Ω"
    findings.claim("Eq. 19: zero-sequence compensation", "removes most of the error", ours, compensated < upfc / 2)
    currents = " and ".join(f"{abs(readings[label].seen.ia_ka.iloc[-32:]).max():.2f}" for label in ("SSSC", "UPFC"))
    note = f"The relay's current peaks at {currents} kA, since a shunt converter holds the mid-line voltage up."
    findings.claim(
        "Section VI: A-G with the SSSC alone",
        "very like the full UPFC",
        f"errors of {sssc:.0f} and {upfc:.0f} Ω",
        abs(sssc / upfc - 1) <= 0.25,
        note,
    )
    findings.charts.append(_loci("Zhou, figs. 6 and 24: A-G fault at 150 km", "AG", readings))
