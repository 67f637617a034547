"""The same two machines in phasors, with the paper's ideal UPFC holding P and Q through a wider swing."""

from emtlab import TwoMachines

system = TwoMachines(upfc=True, swing_rad=1.2, relay={"blocking": "current-angle"})

if __name__ == "__main__":
    result = system.run()
    print(result)
    print("Report:", result.save("results/two-machines-phasor") / "report.html")
