"""Kundur's machine slips beside a STATCOM, and Hosseini's three out-of-step relays watch it."""

from emtlab import UPFC, Fault, Network, OutOfStep, Study

# Once line 2 is out, the transformer and line 1 leave 0.65 pu beyond the terminals. The relays act on the first slip.
COMMON: dict = {"bus": "LT", "network_ohm": round(0.65 * 24**2 / 2220, 4), "network_slips": 1, "trips": False}

study = Study(
    title="Kundur's machine with a STATCOM: out of step",
    network=Network(source="kundur-smib", machines="kundur", machine_model="classical"),
    fault={"main": Fault(line="line2", position=0.0, type="ABCG", at_s=1.0, clear_after_s=0.13)},
    # As in the paper, the STATCOM never blocks.
    upfc={"main": UPFC(line="line1", mode="statcom", rating_mva=200, bypass=False)},
    out_of_step={
        "plain": OutOfStep(**COMMON),
        "thevenin": OutOfStep(correction="thevenin", **COMMON),
        "remote": OutOfStep(correction="remote", remote_bus="grid", **COMMON),
    },
    duration_s=2.5,
)

if __name__ == "__main__":
    result = study.run()
    print(result)
    print("Report:", result.save("results/kundur-statcom") / "report.html")
