"""Khodaparast's own event on IEEE 39, the loss of 19–33, which leaves the relay on 14–4 far from its zones."""

from emtlab import UPFC, Fault, Network, Relay, Study, Switch

study = Study(
    title="IEEE 39 with a UPFC: the loss of 19–33",
    network=Network(source="case39", machines="ieee39"),
    # In pandapower's case39, 19–33 is a generator's transformer. The fault is at its high-voltage terminals.
    fault={"trigger": Fault(bus="19", type="ABC", at_s=1.0, clear_after_s=0.1)},
    switch={"clearing": Switch(transformer="19-33", open_at_s=1.1)},
    upfc={"main": UPFC(line="14-4", bypass=False)},  # the paper's, which has no protection
    relay={"main": Relay(line="14-4", blocking="current-angle")},
    duration_s=3.0,
)

if __name__ == "__main__":
    result = study.run()
    print(result)
    print("Report:", result.save("results/ieee39-paper-event") / "report.html")
