"""A pole slip on IEEE 39, with a fault on the relay's own line while it is blocked: it must release and trip."""

from emtlab import UPFC, Fault, Network, Relay, Study

study = Study(
    title="IEEE 39 with a UPFC: a fault during the pole slip",
    network=Network(source="case39", machines="ieee39"),
    fault={
        "trigger": Fault(line="16-17", position=0.0, type="ABC", at_s=0.5, clear_after_s=0.18),
        # The method works for faults until 1.34 s, and not for later ones. The clearing stands for bus 4's protection.
        "during_swing": Fault(line="14-4", position=0.5, type="ABC", at_s=1.3, clear_after_s=0.3),
    },
    upfc={"main": UPFC(line="14-4")},
    relay={"main": Relay(line="14-4", blocking="current-angle")},
    duration_s=2.5,
)

if __name__ == "__main__":
    result = study.run()
    print(result)
    print("Report:", result.save("results/ieee39-upfc-fault") / "report.html")
