"""PUTT, POTT, DCB and line differential on a UPFC's line: each holds for a fault outside, and trips for one on it."""

from emtlab import UPFC, Fault, Network, Relay, Study

study = Study(
    title="Four pilot schemes on the UPFC's line",
    network=Network(source="case39", machines="ieee39"),
    fault={
        "outside": Fault(line="4-5", position=0.05, type="AG", at_s=0.05, clear_after_s=0.08),
        # By now the UPFC is back in service. The clearing stands for the scheme that would be in use.
        "inside": Fault(line="14-4", position=0.95, type="AG", at_s=1.25, clear_after_s=0.12),
    },
    upfc={"main": UPFC(line="14-4")},
    # They only watch, so that all see the same faults.
    relay={
        f"{scheme}_{bus}": Relay(line="14-4", from_bus=bus, pilot=scheme, trips=False)
        for scheme in ("putt", "pott", "dcb", "differential")
        for bus in ("14", "4")
    },
    duration_s=1.45,
)

if __name__ == "__main__":
    result = study.run()
    print(result)
    print("Report:", result.save("results/upfc-pilots") / "report.html")
