"""Khodaparast's two machines in EMT: a prescribed swing is blocked, and a fault at 75 % releases the block."""

from emtlab import UPFC, Fault, Network, Relay, Source, Study

LINE_OHM = abs(250 + 2250j)

study = Study(
    title="Two machines: a fault during a prescribed swing",
    network=Network(source="khodaparast-500kv"),
    source={"swing": Source(bus="S", at_s=1.0, swing_deg=57.3, swing_hz=0.5)},
    fault={"main": Fault(line="line", position=0.75, type="ABC", at_s=1.5)},
    upfc={"main": UPFC(line="line", bypass=False)},
    relay={
        "main": Relay(
            line="line",
            blocking="current-angle",
            zone2_reach_ohm=round(LINE_OHM),
            zone3_reach_ohm=round(1.2 * LINE_OHM),
            ct_primary_a=200,
        )
    },
    duration_s=2.0,
)

if __name__ == "__main__":
    result = study.run()
    print(result)
    print("Report:", result.save("results/two-machines") / "report.html")
