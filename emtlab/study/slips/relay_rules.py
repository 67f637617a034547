"""The rules for relays and their detectors, in a study, on a record and in phasors."""

import math

from emtlab.study.slips.kinds import Degrees, Idle, Measure, Range, Rule, Slip
from emtlab.study.slips.units import (
    AMPERES,
    ANY,
    BACKUP,
    CYCLES,
    DEGREES,
    KILOAMPERES,
    KV_FOR_PU,
    LINE,
    LOAD,
    MILLISECONDS,
    OF_THE_LINE,
    OF_THE_MACHINE,
    PER_CENT,
    PER_CENT_OF_THE_LINE,
    PRIMARY_OHM,
    RADIANS,
    RATED,
    SECONDARY_A,
    SECONDARY_OHM,
    VOLTS,
)

HARDWARE: list[Rule] = [
    Idle(["breaker_time_s"], lambda f: not f["trips"], "trips is false"),
    Idle(["cvt_capacitance_nf"], lambda f: f["cvt"] == "ideal", 'cvt is "ideal"'),
    Range(["breaker_time_s"], 0, 0.9, (MILLISECONDS, CYCLES)),
    Range(["ct_primary_a"], 10, ANY, (KILOAMPERES,)),
    Range(["ct_secondary_a"], 0, 10, (Slip("primary amperes, or as the ratio", 1e-3),)),
    Range(["ct_saturation_v"], 5, ANY, (Slip("kV, not V", 1e3),)),
    Range(["ct_burden_ohm"], 0, 40, (Slip("VA, not ohms", lambda f: f["ct_secondary_a"] ** -2),)),
    Range(["cvt_capacitance_nf"], 0, 2000, (Slip("pF, not nF", 1e-3),)),
    Range(["noise_percent"], 0, 20, (Slip("dB of signal to noise", 0.01),)),
]

ZONE1 = ["zone1_reach_ohm", "zone1_earth_reach_ohm"]
BACKUP_ZONES = ["zone2_reach_ohm", "zone3_reach_ohm", "zone2_earth_reach_ohm", "zone3_earth_reach_ohm"]
OFFSETS = ["zone1_offset_ohm", "zone2_offset_ohm", "zone3_offset_ohm"]

DISTANCE: list[Rule] = [
    Idle(
        ["resistive_reach_ohm", "earth_resistive_reach_ohm"],
        lambda f: f["characteristic"] == "mho",
        'characteristic is "mho", not "quadrilateral"',
    ),
    Idle(["reverse_delay_s"], lambda f: not f["reverse_reach_ohm"], "reverse_reach_ohm is not given"),
    Idle(["earth_fault_pickup_a", "earth_fault_delay_s"], lambda f: not f["earth_fault"], "earth_fault is false"),
    Idle(["switch_onto_fault_s"], lambda f: not f["switch_onto_fault"], "switch_onto_fault is false"),
    Idle(["reclaim_s"], lambda f: not f["reclose_after_s"], "reclose_after_s is not given"),
    Idle(["load_angle_deg"], lambda f: not f["load_encroachment"], "load_encroachment is false"),
    Idle(["blocked_zones"], lambda f: f["blocking"] == "none", 'blocking is "none"'),
    Idle(["max_slip_hz"], lambda f: not f["detectors_in_use"], "no detector is chosen as blocking or release"),
    Range(ZONE1, 0.3, ANY, (SECONDARY_OHM, OF_THE_LINE), Measure("zone1_line_ohm", LINE.words)),
    Range(ZONE1, 0, 2.5, (PER_CENT_OF_THE_LINE,), LINE),
    Range(BACKUP_ZONES, 0.5, ANY, (SECONDARY_OHM, OF_THE_LINE), LINE),
    Range([*BACKUP_ZONES, "reverse_reach_ohm", *OFFSETS], 0, 5, (PER_CENT_OF_THE_LINE,), BACKUP),
    Range(
        ["resistive_reach_ohm", "earth_resistive_reach_ohm"],
        0.08,
        ANY,
        (SECONDARY_OHM,),
        Measure("usual_resistive_ohm", "the usual {} Ω"),
    ),
    Range(["line_angle_deg"], 1.6, ANY, (RADIANS,)),
    Range(["k0"], 0, 2.5, (Slip("Z0/Z1, not (Z0 − Z1)/3Z1", 0.25),)),
    Range(["earth_fault_pickup_a"], 0.002, ANY, (KILOAMPERES, SECONDARY_A), LOAD),
    Range(["earth_fault_delay_s", "reverse_delay_s", "switch_onto_fault_s"], 0, 10, (MILLISECONDS, CYCLES)),
    Range(["reclose_after_s"], 0, 60, (MILLISECONDS,)),
    Range(["zone1_delay_s"], 0, 1, (MILLISECONDS, CYCLES)),
    Range(["zone2_delay_s", "memory_s"], 0, 5, (MILLISECONDS, CYCLES)),
    Range(["zone3_delay_s"], 0, 10, (MILLISECONDS, CYCLES)),
    Range(["min_current_a"], 0.002, ANY, (KILOAMPERES, SECONDARY_A), LOAD),
    Range(["min_current_a"], 0, 10, (), RATED),
    Range(["max_load_a"], 0.01, ANY, (KILOAMPERES, SECONDARY_A), LOAD),
    Range(["load_angle_deg"], 1.6, ANY, (RADIANS,)),
]

RELAY: list[Rule] = [
    *HARDWARE,
    *DISTANCE,
    Idle(["compensate_upfc"], lambda f: not f["series_converter"], "its line has no series converter"),
    Range(["vt_ratio"], 1 / 400, 1 / 30, (), Measure("nominal_v", "the line's {} V to earth")),
]

OUT_OF_STEP: list[Rule] = [
    *HARDWARE,
    Idle(["remote_bus"], lambda f: f["correction"] != "remote", 'correction is not "remote"'),
    Idle(
        ["thevenin_memory_s", "thevenin_change_pu"],
        lambda f: f["correction"] != "thevenin",
        'correction is not "thevenin"',
    ),
    Range(
        ["reverse_ohm"], 0.25, 3, (OF_THE_MACHINE, SECONDARY_OHM), Measure("transient_ohm", "the machine's x'd of {} Ω")
    ),
    Range(
        ["network_ohm", "width_ohm", "transformer_ohm"],
        0,
        3,
        (OF_THE_MACHINE,),
        Measure("swing_ohm", "the {} Ω of the machine and its network"),
    ),
    Range(["pickup_pu"], 0, 10, (PER_CENT, AMPERES)),
    Range(["holding_s"], 0, 600, (MILLISECONDS,)),
    Range(["thevenin_memory_s"], 0, 30, (MILLISECONDS,)),
    Range(["thevenin_change_pu"], 0, 2, (PER_CENT,)),
]

RECORD: list[Rule] = [
    Range(["vt_ratio", "ct_ratio"], 1, ANY, (Slip("secondary over primary, not the reverse", 1, 1e9),)),
    Idle(["far_offset_s"], lambda f: not f["far"], "no far record is given"),
]

REPLAY: list[Rule] = [
    *DISTANCE,
    Range(
        ["nominal_kv"],
        0.3,
        4,
        (VOLTS, Slip("primary kV, for a record that needs vt_ratio", 1e-4, 100)),
        Measure("kv", "the record's {} kV"),
    ),
    Range(["x1_ohm"], 0, 5, (PRIMARY_OHM,), Measure("load_ohm", "the {} Ω of the record's load")),
    Range(["x0_ohm"], 0.2, 20, (Slip("per unit of x1_ohm, or as k0", lambda f: f["line_ohm"], 4),), LINE),
]

PHASORS: list[Rule] = [
    Idle(["p_ref_pu", "q_ref_pu"], lambda f: not f["upfc"], "upfc is false"),
    Idle(["fault_position", "fault_resistance_ohm"], lambda f: f["fault_at_s"] is None, "fault_at_s is not given"),
    Idle(["fault_at_s"], lambda f: f["fault_at_s"] >= f["duration_s"], "the run ends before it"),
    Range(["sending_pu"], 0.3, 2, (PER_CENT, KV_FOR_PU)),
    Range(["line_r_pu", "line_x_pu"], 0, 10, (PER_CENT,)),
    Range(["swing_rad"], 0, math.tau, (DEGREES,)),
    Degrees(["start_deg"]),
]

# A detector's setting, a user's own too, is held against its default, by the unit that ends its name.
DEFAULT = Measure("default", "its default of {}")
DETECTOR: dict[str, Range] = {
    "_s": Range([], 0, 100, (MILLISECONDS,), DEFAULT),
    "_rad": Range([], 0, 30, (DEGREES,), DEFAULT),
    "_deg": Range([], 1 / 30, ANY, (RADIANS,), DEFAULT),
    "_pu": Range([], 0, 30, (PER_CENT,), DEFAULT),
    "_percent": Range([], 1 / 50, ANY, (Slip("per unit, not per cent", 100),), DEFAULT),
    "_a": Range([], 1 / 100, ANY, (KILOAMPERES,), DEFAULT),
}
