"""Zhou's 138 kV double line: a UPFC at mid-line makes the relay under-reach a lasting A-G fault at 150 km."""

from emtlab import UPFC, Fault, Network, Relay, Study

study = Study(
    title="A distance relay and a mid-line UPFC",
    network=Network(source="zhou-138kv"),
    fault={"main": Fault(line="line2", position=0.75, type="AG", at_s=0.1)},
    # The paper has no bypass and gives no current limit. Holding the voltage in these faults takes up to 1.6 pu.
    upfc={"main": UPFC(line="line2", position=0.5, rating_mva=160, v_ref_pu=1.0, current_limit_pu=2.0, bypass=False)},
    relay={"main": Relay(line="line2", trips=False)},
    duration_s=0.6,
    step_us=20,
)

if __name__ == "__main__":
    result = study.run()
    print(result)
    print("Report:", result.save("results/midline-upfc") / "report.html")
