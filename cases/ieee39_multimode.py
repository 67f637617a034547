"""A swing of several modes on IEEE 39, seen on line 17–18 by Hashemi's detectors, with a fault there at 5 s."""

from emtlab import Fault, Network, Relay, Study

study = Study(
    title="IEEE 39: a fault during a multi-mode swing",
    network=Network(source="case39", machines="ieee39"),
    fault={
        "trigger": Fault(line="4-14", position=0.5, type="ABC", at_s=1.0, clear_after_s=0.1),
        "main": Fault(line="17-18", position=0.5, type="ABC", at_s=5.0),
    },
    relay={"main": Relay(line="17-18", release=("delta", "admittance"), samples_per_cycle=20, trips=False)},
    duration_s=5.5,
)

if __name__ == "__main__":
    result = study.run()
    print(result)
    print("Report:", result.save("results/ieee39-multimode") / "report.html")
