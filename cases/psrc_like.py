"""A PSRC-like system with a radial feeder: Hashemi's two detectors watch a fault during a stable swing."""

from emtlab import Fault, Network, Relay, Study

study = Study(
    title="A PSRC-like system: a fault during a swing",
    network=Network(source="psrc-like-230kv"),
    fault={
        "trigger": Fault(bus="A", type="ABC", at_s=0.2, clear_after_s=0.05),
        "main": Fault(line="upper", from_bus="B", position=0.5, type="ABC", at_s=1.0),
    },
    relay={
        "R4": Relay(line="upper", from_bus="B", release=("delta", "admittance"), samples_per_cycle=20, trips=False),
        "R5": Relay(line="radial", release=("delta", "admittance"), samples_per_cycle=20, trips=False),
    },
    duration_s=1.5,
)

if __name__ == "__main__":
    result = study.run()
    print(result)
    print("Report:", result.save("results/psrc-like") / "report.html")
