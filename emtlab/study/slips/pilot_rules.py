"""The rules for a pair of relays and their channel."""

from emtlab.study.pilot import PilotKeys
from emtlab.study.slips.kinds import Idle, Range, Rule, Slip
from emtlab.study.slips.units import ANY, CYCLES, KILOAMPERES, MILLISECONDS, RATED, SECONDARY_A

CURRENTS = ["differential_pickup_a", "differential_earth_pickup_a"]
OF_THE_CT = Slip("per unit of the CT's rating", lambda f: f["rated_a"])

UNPAIRED = Idle(list(PilotKeys.model_fields), lambda f: f["pilot"] == "none", 'pilot is "none"')
PILOT: list[Rule] = [
    Idle(
        [*CURRENTS, "differential_slope", "differential_charging", "differential_shunt_ct"],
        lambda f: f["pilot"] != "differential",
        'pilot is not "differential"',
    ),
    Idle(["pilot_wait_s"], lambda f: f["pilot"] != "dcb", 'pilot is not "dcb"'),
    Idle(["pilot_echo"], lambda f: f["pilot"] not in ("pott", "putt"), 'pilot is neither "pott" nor "putt"'),
    Idle(["pilot_guard_s", "pilot_intertrip"], lambda f: f["pilot"] == "differential", 'pilot is "differential"'),
    Idle(["differential_earth_pickup_a"], lambda f: not f["pilot_earth_fault"], "pilot_earth_fault is false"),
    Idle(["differential_shunt_ct"], lambda f: not f["shunt_converters"], "its line has no shunt converter"),
    Idle(["channel_fails_at_s"], lambda f: f["channel_fails_at_s"] >= f["duration_s"], "the run ends before it"),
    Range(["channel_delay_s"], 0, 0.2, (MILLISECONDS, CYCLES)),
    Range(["pilot_guard_s", "pilot_wait_s"], 0, 0.5, (MILLISECONDS, CYCLES)),
    Range(CURRENTS, 0.004, ANY, (OF_THE_CT, KILOAMPERES, SECONDARY_A), RATED),
    Range(CURRENTS, 0, 10, (), RATED),
]
