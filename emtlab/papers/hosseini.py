"""Hosseini's three estimation cases, noise study and tables 1 and 2, on Kundur's single machine."""

import math
from collections.abc import Callable

import numpy as np

from emtlab.model.builder import Builder
from emtlab.papers.findings import Findings, boundary, listed
from emtlab.report.arrays import Arrays
from emtlab.report.chart import BLUE, COLOURS, ORANGE
from emtlab.report.lookup import first_s
from emtlab.report.relay_charts import blinders_plane, locus, thevenin_estimate
from emtlab.run.loop import run_until, simulate
from emtlab.run.outcome import Outcome
from emtlab.run.resume import resume
from emtlab.study.study import StudyTables
from protection.journal import QUANTITIES

FAULT_S = 1.0  # in the bundled case
CITATION = (
    'Hosseini, Karrari and Askarian Abyaneh, "Modified Impedance-Based OOS Protection Based on On-Line Thévenin '
    'Equivalent Estimation"'
)
METHOD = (
    "The case kundur-statcom: Kundur's machine as a classical model, with lines of X/R = 50 so that breakers find "
    "their current zeros. The relay's settings are not given; ours reach from the machine's EMF to the infinite bus, "
    "and are as wide as a swing of 120°. Estimates are read just before each change and at the end, per unit on 2220 "
    "MVA. Noise is uniform, on samples at 30.72 kHz (the paper has 25 kHz). F1, F2 and F3 are faults at the start, "
    "middle and end of line 2."
)
# Each fault's position, its published critical clearing time, and when the published corrected relays operate.
FAULTS = {"F1": (0.0, 0.082, 0.70), "F2": (0.5, 0.215, 0.75), "F3": (0.999, 0.325, 1.285)}
RELAYS = "plain", "thevenin", "remote"
READ_AT_S = 0.99, 1.099, 1.45  # before the fault, at its end, and after
EXPECTED = (0.9008, 0.47), (0.0, 0.15), (0.9008, 0.65)


def reproduce(tick: Callable[[], None]) -> Findings:
    findings = Findings()
    study = StudyTables.load("kundur-statcom").with_values({"fault.main.resistance_ohm": 0})
    short = {"out_of_step.plain": None, "out_of_step.remote": None, "fault.main.clear_after_s": 0.1, "duration_s": 1.5}
    _estimation(study.with_values(short), findings)
    _detection(study, findings, tick)
    return findings


def _read(seen: Arrays, at_s: float) -> tuple[float, float]:
    row = np.searchsorted(seen["t_s"], at_s) - 1
    return abs(seen["thevenin_emf_pu"][row]), abs(seen["thevenin_impedance_pu"][row])


def _seen(result: Outcome) -> Arrays:
    return {name: column.to_numpy() for name, column in result.relays["thevenin"].reset_index().items()}


def _estimation(study: StudyTables, findings: Findings) -> None:
    alone = study.with_values({"upfc.main": None})
    opened = _seen(simulate(alone.with_values({"fault.main": None, "switch.s": {"line": "line2", "open_at_s": 1.1}})))
    faulted = _seen(simulate(alone))
    for label, seen, stages in ("Case 1, figs. 8–9", opened, (0, 2)), ("Case 2, figs. 10–11", faulted, (0, 1, 2)):
        emfs, impedances = zip(*(_read(seen, READ_AT_S[stage]) for stage in stages), strict=True)
        wanted_emfs, wanted_impedances = zip(*(EXPECTED[stage] for stage in stages), strict=True)
        findings.claim(
            f"{label}: |E_th|",
            listed(wanted_emfs),
            listed(emfs),
            np.allclose(emfs, wanted_emfs, atol=0.02, rtol=0),
            "Tested to 0.02 pu. A fault's nearly constant current separates E_th from Z_th only weakly.",
        )
        findings.claim(
            f"{label}: |Z_th|",
            listed(wanted_impedances),
            listed(impedances),
            np.allclose(impedances, wanted_impedances, rtol=0.03),
            "Within 3 %.",
        )
    findings.time_chart(thevenin_estimate("Hosseini, figs. 10 and 11: case 2", faulted, 1.5))

    beside = _seen(simulate(study.with_values({"fault.main.clear_after_s": 0.08, "duration_s": 4})))
    ours = _read(beside, 4)
    findings.claim(
        "Case 3, eq. 14: |E_th| and |Z_th| with the STATCOM",
        "0.956, 0.685",
        listed(ours),
        np.allclose(ours, (0.956, 0.685), rtol=0.05),
        "Tested to 5 %, and cleared at 80 ms to keep synchronism. A STATCOM at its limit is not linear, so the network "
        "has no one equivalent, and the estimate depends on the swing that it has seen.",
    )
    findings.time_chart(thevenin_estimate("Hosseini, figs. 12 and 13: case 3", beside, 4))

    fast = alone.with_values({"out_of_step.thevenin.samples_per_cycle": 512})
    clean = _seen(simulate(fast))
    placed = Builder(fast).start().relays[0]
    for percent in 1, 5, 10:
        samples = 1e3 * np.column_stack([clean[name] for name in QUANTITIES])
        noisy = samples * (1 + np.random.default_rng(percent).uniform(-percent, percent, samples.shape) / 100)
        seen = placed.relay().process(clean["t_s"], noisy) or {}
        errors = []
        for at_s, (wanted_emf_pu, wanted_z_pu) in zip(READ_AT_S, EXPECTED, strict=True):
            emf_pu, z_pu = _read(seen, at_s)
            errors.append(100 * max(abs(emf_pu - wanted_emf_pu) / 0.9008, abs(z_pu / wanted_z_pu - 1)))
        findings.claim(
            f"Figs. 14–15: error under {percent} % noise, before, during and after",
            "under 5 %",
            listed(errors, "%"),
            max(errors) < 5,
        )


def _critical_s(study: StudyTables) -> float:
    paused = run_until(study.with_values({"out_of_step": None}), FAULT_S, progress=False)

    def stable(clear_s: float) -> bool:
        return resume(paused, FAULT_S, {"fault.main.clear_after_s": clear_s}).outcome().stable

    return boundary(stable, 0.05, 0.5, 0.002) or math.nan


def _detection(study: StudyTables, findings: Findings, tick: Callable[[], None]) -> None:
    for name, (position, published_s, operates_s) in FAULTS.items():
        placed = study.with_values({"fault.main.position": position, "duration_s": 3.5})
        alone_s = _critical_s(placed.with_values({"upfc.main": None}))
        critical_s = _critical_s(placed)
        for label, ours_s in ("without", alone_s), ("with", critical_s):
            close = abs(ours_s - published_s) <= max(0.15 * published_s, 0.02)
            note = "Within 15 % or 20 ms." if close else "The STATCOM lengthens it; the paper's may be without."
            item = f"Table 2: critical clearing time at {name}, {label} the STATCOM"
            findings.claim(item, f"{published_s} s", f"{ours_s:.3f} s", close, note)

        result = simulate(placed.with_values({"fault.main.clear_after_s": critical_s + 0.03}))
        tick()
        events = {relay: result.summary["relays"][relay]["events"] for relay in RELAYS}
        plain_s, *corrected_s = (first_s(events[relay], "trip") - FAULT_S for relay in RELAYS)
        findings.claim(
            f"Table 2: both corrections detect at {name}",
            f"after about {operates_s} s",
            listed(corrected_s, "s"),
            abs(corrected_s[0] - corrected_s[1]) <= 0.02,
            "Thévenin, then remote phasor: within 20 ms of each other.",
        )
        agrees = math.isnan(plain_s) == (name != "F2")
        note = (
            ""
            if agrees
            else "200 MVA moves a 2220 MVA machine's locus little, so only tighter blinders than ours would miss."
        )
        findings.claim(
            f"Table 2: the plain relay at {name}",
            "detects" if name == "F2" else "misses",
            listed([plain_s], "s"),
            agrees,
            note,
        )
        if name == "F1":
            times_s = [first_s(events["thevenin"], kind) for kind in ("slip_enter", "slip_centre", "slip")]
            findings.claim(
                "Table 1: entry, 180° and exit, corrected",
                "1.49, 1.62, 1.7 s",
                listed(times_s, "s"),
                np.allclose(times_s, [1.49, 1.622, 1.7], atol=0.1),
                "Tested to 0.1 s. The entry depends on the blinders' width, which the paper does not give.",
            )
            _loci(findings, "Hosseini, figs. 16 and 17: out of step after a fault at F1", result)

    stable = simulate(study.with_values({"fault.main.clear_after_s": 0.08, "duration_s": 4}))
    trips = sum(first_s(stable.summary["relays"][relay]["events"], "trip") > 0 for relay in RELAYS)
    findings.claim(
        "Fig. 20: a stable swing, cleared at 80 ms", "no trip", f"{trips} of 3 relays trip", stable.stable and not trips
    )
    _loci(findings, "Hosseini, fig. 20: a stable swing", stable)


def _loci(findings: Findings, title: str, result: Outcome) -> None:
    chart = blinders_plane(title, "From the clearing of the fault on.", result.summary["relays"]["plain"])
    for relay, label, colour in zip(
        RELAYS, ("Measured", "Thévenin", "Remote phasor"), (BLUE, ORANGE, COLOURS[2]), strict=True
    ):
        ohm = result.relays[relay].z_used_ohm.loc[1.2:2.2]
        chart.data.append(locus(label, ohm.index.to_numpy(), ohm.to_numpy(), colour))
    findings.charts.append(chart)
