"""The part of Khodaparast's paper that is simulated in EMT: the two machines again, and IEEE 39."""

from collections.abc import Callable

from emtlab.papers.findings import Findings, listed, rising
from emtlab.report.lookup import first_s
from emtlab.run.loop import simulate
from emtlab.study.study import StudyTables

BLOCK_RAD = 0.005  # the paper's h_p
RELEASE_RAD = -0.05  # its h_n
# The UPFC's mode, and the published CS by the fault's position and by its resistance.
TABLE_V = {
    "no UPFC": ("off", [-1.79, -1.47, -1.23], [-1.23, -0.98, -0.82]),
    "UPFC": ("upfc", [-1.71, -1.39, -1.12], [-1.12, -0.91, -0.75]),
}


def in_emt(findings: Findings, tick: Callable[[], None]) -> None:
    two_machines = StudyTables.load("two-machines").with_values({"upfc.main.mode": "off"})
    relay = simulate(two_machines).summary["relays"]["main"]
    times_s = [first_s(relay["events"], kind) for kind in ("block", "unblock")]
    agrees = abs(times_s[0] - 1.21) <= 1 / 60 and 1.5 < times_s[1] <= 1.53
    findings.claim(
        "Figs. 6 and 8 again, in EMT through the instruments",
        "blocks at 1.21 s, releases by 1.53 s",
        listed(times_s, "s", ".3f"),
        agrees,
    )

    study = StudyTables.load("ieee39-paper-event").with_values({"relay.main.trips": False, "relay.main.logic": "plain"})
    result = simulate(study)
    centre_ohm = complex(*result.summary["relays"]["main"]["zones_ohm"][-1]) / 2
    radii = (result.relays["main"].z1_ohm.loc[1.15:] - centre_ohm).abs().min() / abs(centre_ohm)
    note = "In case39 the line carries 266 MW, not the paper's 950 MW. The case ieee39-upfc has an event that works."
    findings.claim(
        "Fig. 10: losing 19–33 drives the impedance into zone 3",
        "at 1.94 s",
        f"it stays {radii:.0f} radii away",
        radii < 1,
        note,
    )

    for label, (mode, by_position, by_resistance) in TABLE_V.items():
        lowest = {}
        for position, r_ohm in (0.25, 0), (0.5, 0), (1.0, 0), (1.0, 5), (1.0, 10):
            fault = {"line": "14-4", "position": position, "resistance_ohm": r_ohm, "at_s": 1.94}
            variant = study.with_values({"upfc.main.mode": mode, "fault.main": fault, "duration_s": 1.98})
            seen = simulate(variant).relays["main"]
            lowest[position, r_ohm] = seen["current-angle.index"].loc[1.94:].min()
            tick()
        for what, published, ours in (
            ("25, 50, 100 %", by_position, [lowest[position, 0] for position in (0.25, 0.5, 1.0)]),
            ("0, 5, 10 Ω", by_resistance, [lowest[1.0, r_ohm] for r_ohm in (0, 5, 10)]),
        ):
            agrees = max(ours) < RELEASE_RAD and rising(ours)
            note = (
                "Sign and order."
                if agrees
                else "All are negative and nearly equal: a solid fault's current has the line's angle wherever it is."
            )
            findings.claim(f"Table V: CS at {what}, {label}", listed(published), listed(ours), agrees, note)
