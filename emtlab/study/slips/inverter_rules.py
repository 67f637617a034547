"""The rules for inverter plant."""

from emtlab.study.slips.kinds import Idle, Measure, Range, Rule
from emtlab.study.slips.units import KILO, MILLISECONDS

NETWORK: list[Rule] = [
    Idle(
        ["inverter_reactance_pu"],
        lambda f: "source" not in f["models"],
        'it belongs to inverter_model = "source"',
    )
]

INVERTER: list[Rule] = [
    Idle(
        ["pll_hz", "reactive_gain_pu", "negative_gain_pu", "recovery_pu_per_s"],
        lambda f: f["runs_as"] != "grid-following",
        "the plant's model is {runs_as}",
    ),
    Idle(["droop_pu", "voltage_droop_pu"], lambda f: f["runs_as"] != "grid-forming", "the plant's model is {runs_as}"),
    Idle(["current_limit_pu"], lambda f: f["runs_as"] == "source", "the plant's model is source"),
    Range(["sn_mva"], 0, 100, (KILO,), Measure("network_mva", "the network's rating of {} MVA")),
]
VOLTAGE_DELAY = Range(["undervoltage_s", "overvoltage_s"], 0, 60, (MILLISECONDS,))
