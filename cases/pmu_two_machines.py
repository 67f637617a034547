"""Bentarzi's two machines: the PMU scheme trips for a fault in a swing, while a double blinder stays blocked."""

from emtlab import Fault, Network, Relay, Source, Study

study = Study(
    title="Two machines: blocking by PMUs, and by blinders",
    network=Network(source="bentarzi-230kv"),
    source={"swing": Source(bus="S", at_s=0.5, swing_deg=90, swing_hz=0.4, until_s=3.0)},
    fault={"main": Fault(line="line", position=0.4, type="ABC", at_s=1.0)},
    relay={
        "pmu": Relay(line="line", blocking="pmu", max_slip_hz=2, trips=False),
        "conventional": Relay(line="line", blocking="double-blinder", max_slip_hz=2, trips=False),
    },
    duration_s=3.5,
)

if __name__ == "__main__":
    result = study.run()
    print(result)
    print("Report:", result.save("results/pmu-two-machines") / "report.html")
