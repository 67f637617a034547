"""IEEE 39 with inverters for three machines: the swing changes, and a plain relay at the plants overreaches."""

from emtlab import Fault, Network, Relay, Study

study = Study(
    title="IEEE 39 with inverter plant at buses 33, 34 and 37",
    network=Network(source="ieee39-inverters", machines="ieee39"),
    fault={"main": Fault(line="16-17", position=0.0, type="ABC", at_s=0.2, clear_after_s=0.1)},
    # They only watch, since a trip would cut the plants off and hide the swing.
    relay={"plant": Relay(line="19-16", trips=False), "plain": Relay(line="19-16", trips=False, logic="plain")},
    duration_s=3.0,
)

if __name__ == "__main__":
    result = study.run()
    print(result)
    print("Report:", result.save("results/ieee39-inverters") / "report.html")
