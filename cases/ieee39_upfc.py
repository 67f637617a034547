"""IEEE 39 slips poles after a late-cleared fault, and a relay beside a UPFC must not trip its healthy line."""

from emtlab import UPFC, Fault, Network, Relay, Study

study = Study(
    title="IEEE 39 with a UPFC: a pole slip",
    network=Network(source="case39", machines="ieee39"),
    fault={
        # With three more lines lost, the first slip's electrical centre lies on the relay's line.
        "trigger": Fault(
            line="16-17", position=0.0, type="ABC", at_s=0.5, clear_after_s=0.18, also_opens=("4-5", "13-14", "21-22")
        )
    },
    upfc={"main": UPFC(line="14-4")},
    relay={"main": Relay(line="14-4", blocking="current-angle")},
    duration_s=3.0,
)

if __name__ == "__main__":
    result = study.run()
    print(result)
    print("Report:", result.save("results/ieee39-upfc") / "report.html")
