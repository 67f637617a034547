"""The rules for each table. A rule's keys are apart by spaces, and a key at its default breaks no rule.

A value that a run works out must pass too, since a result's study.toml gives it as if it were the user's.
"""

import math

from emtlab.study.slips.kinds import Degrees, Idle, Measure, Range, Rule, Slip
from emtlab.study.upfc import SET_POINTS_OF, SetPoints

ANY = math.inf

MILLISECONDS = Slip("milliseconds, not seconds", 1e-3)
CYCLES = Slip("cycles", 1 / 60)
PER_CENT = Slip("per cent, not per unit", 1e-2)
KV_FOR_PU = Slip("kV, not per unit", lambda facts: 1 / facts.get("kv", math.nan))
PU_FOR_KV = Slip("per unit, not kV", lambda facts: facts.get("kv", math.nan))
VOLTS = Slip("V, not kV", 1e-3)
KILOAMPERES = Slip("kA, not A", 1e3)
AMPERES = Slip("amperes", 1e-4, spread=10)
SECONDARY_A = Slip("secondary amperes, not primary", 20, spread=200)
SECONDARY_OHM = Slip("secondary ohms, not primary", 1.5, spread=30)
PRIMARY_OHM = Slip("primary ohms, on a record of secondary values", 0.02, spread=30)
OF_THE_LINE = Slip("per unit of the line", lambda facts: facts["line_ohm"])
PER_CENT_OF_THE_LINE = Slip("per cent of the line, not ohms", lambda facts: facts["line_ohm"] / 100)
OF_THE_MACHINE = Slip("per unit of the machine, not ohms", lambda facts: facts["base_ohm"])
RADIANS = Slip("radians, not degrees", 180 / math.pi)
DEGREES = Slip("degrees, not radians", math.pi / 180)
KILO = Slip("kW, kvar or kVA", 1e-3)

LINE = Measure("line_ohm", "the line's {} Ω")
BACKUP = Measure("backup_ohm", "the {} Ω of the line and the next")
RATED = Measure("rated_a", "a rated current of {} A")
LOAD = Measure("load_a", "a load of about {} A")
KV = Measure("kv", "{} kV")

STUDY: list[Rule] = [Range("duration_s", 0, 150, (MILLISECONDS,))]

NETWORK: list[Rule] = [
    Range("line_r0_per_r1 line_x0_per_x1", 0.1, 50, (PER_CENT,)),
    Range("line_c0_per_c1", 0.05, 3, (PER_CENT,)),
    Range("inverter_reactance_pu saturation_knee_pu saturation_air_core_pu", 0, 5, (PER_CENT,)),
    Idle(
        "saturation_air_core_pu saturation_at",
        lambda f: f["saturation_knee_pu"] is None,
        "saturation_knee_pu is not given",
    ),
    Idle("saturation_knee_pu", lambda f: not f["transformers"], "the network has no transformer"),
    Idle("exciter", lambda f: f["machine_model"] == "classical" and f["exciter"] != "none", "machines are classical"),
    Idle("machine_model exciter governors machines_earthed", lambda f: not f["rotors"], "the study has no machine"),
]

CAPACITOR: list[Rule] = [
    Idle("rated_ka level_pu", lambda f: f["protected_by"] == "none", 'its protection is "none"'),
    Idle(
        "bypass_mj bypass_ka bypass_after_s reinsert_after_s",
        lambda f: f["protected_by"] != "bypass",
        "it has no bypass",
    ),
    Range("rated_ka bypass_ka", 0, 300, (Slip("A, not kA", 1e-3),)),
    Range("bypass_after_s", 0, 0.5, (MILLISECONDS,)),
    Range("reinsert_after_s", 0, 15, (MILLISECONDS,)),
]

FAULT: list[Rule] = [
    Range("clear_after_s", 0, 3, (MILLISECONDS, CYCLES)),
    Range("reclose_after_s out_after_s", 0, 15, (MILLISECONDS, CYCLES)),
    Degrees("point_on_wave_deg"),
    Idle("clear_poles", lambda f: f["type"].startswith("ABC"), "all three phases are faulted"),
]

SWITCH: list[Rule] = [Range("p_mw q_mvar", 0, 1, (KILO,), Measure("fault_mva", "its bus's fault level of {} MVA"))]

SOURCE: list[Rule] = [
    Range(
        "short_circuit_mva",
        0.2,
        ANY,
        (Slip("kA, not MVA", lambda f: f["mva_per_ka"]),),
        Measure("mva_per_ka", "the {} MVA of 1 kA"),
    ),
    Range("slip_hz swing_hz", 0, 20, (Slip("the frequency itself, not its offset", 0.01),)),
    Degrees("swing_deg"),
    Idle("swing_hz", lambda f: not f["swing_deg"], "swing_deg is 0"),
    Idle("at_s until_s", lambda f: not f["swing_deg"] and not f["slip_hz"], "slip_hz and swing_deg are both 0"),
    Idle("slip_hz swing_deg", lambda f: f["at_s"] >= (f["until_s"] or ANY), "until_s is not after at_s"),
    Idle("slip_hz swing_deg", lambda f: f["at_s"] >= f["duration_s"], "the run ends before at_s = {at_s:g} s"),
]

COUPLING: list[Rule] = [Range("x0m_ohm", 0.03, ANY, (Slip("ohms per km, not for the whole length", 5, 100),), LINE)]


def _unused_set_points(mode: str) -> Idle:
    keys = [key for key in SetPoints.model_fields if key not in SET_POINTS_OF[mode]]
    return Idle(" ".join(keys), lambda f: f["mode"] == mode, f'mode is "{mode}"')


SET_POINTS: list[Rule] = [
    *map(_unused_set_points, SET_POINTS_OF),
    Range("v_ref_pu", 0.5, 1.5, (PER_CENT, KV_FOR_PU)),
    Range("series_v_pu", 0, 1.5, (PER_CENT, KV_FOR_PU)),
    Range("p_ref_mw q_ref_mvar", 0, 30, (KILO,), KV),
    Degrees("series_angle_deg"),
]

CHANGE: list[Rule] = [*SET_POINTS, Range("ramp_s", 0, 30, (MILLISECONDS,))]

UPFC: list[Rule] = [
    *SET_POINTS,
    Idle("power_kp_pu power_ki_per_s", lambda f: f["mode"] in ("statcom", "injection"), 'mode is "{mode}"'),
    Idle("voltage_kp_pu voltage_ki_per_s droop_pu shunt_earthed", lambda f: f["mode"] == "sssc", 'mode is "{mode}"'),
    Idle("dc_kp_pu dc_ki_per_s", lambda f: f["mode"] != "sssc", 'mode is not "sssc"'),
    Idle(
        "series_winding series_magnetising_pu bypass_current_pu",
        lambda f: f["mode"] == "statcom",
        "a STATCOM has no series converter",
    ),
    Idle("series_magnetising_pu", lambda f: f["series_winding"] == "delta", 'series_winding is "delta"'),
    Idle("bypass_current_pu bypass_reset_pu bypass_reinsert_s", lambda f: not f["bypass"], "bypass is false"),
    Range("rating_mva", 0, 5000, (KILO,)),
    Range("series_kv", 0.004, 1.5, (VOLTS, PU_FOR_KV), KV),
    Range("converter_kv", 0, 1000, (VOLTS,)),
    Range("dc_capacitance_uf", 0.01, 300, (Slip("mF", 1e3), Slip("F", 1e6)), Measure("usual_uf", "the usual {} µF")),
    Range("transformer_r_pu", 0, 0.1, (PER_CENT,)),
    Range("transformer_x_pu", 0, 1, (PER_CENT,)),
    Range("droop_pu", 0, 0.5, (PER_CENT,)),
    Range("series_limit_pu", 0, 1.5, (PER_CENT, KV_FOR_PU)),
    Range("current_limit_pu dc_limit_pu", 0, 15, (PER_CENT,)),
    Range("bypass_current_pu bypass_reset_pu", 0, 50, (PER_CENT, AMPERES)),
    Range("bypass_reinsert_s", 0, 15, (MILLISECONDS,)),
    Range("alpha_limit_deg", 1.6, ANY, (RADIANS,)),
]

HARDWARE: list[Rule] = [
    Idle("breaker_time_s", lambda f: not f["trips"], "trips is false"),
    Idle("cvt_capacitance_nf", lambda f: f["cvt"] == "ideal", 'cvt is "ideal"'),
    Range("breaker_time_s", 0, 0.9, (MILLISECONDS, CYCLES)),
    Range("ct_primary_a", 10, ANY, (KILOAMPERES,)),
    Range("ct_secondary_a", 0, 10, (Slip("primary amperes, or as the ratio", 1e-3),)),
    Range("ct_saturation_v", 5, ANY, (Slip("kV, not V", 1e3),)),
    Range("ct_burden_ohm", 0, 40, (Slip("VA, not ohms", lambda f: f["ct_secondary_a"] ** -2),)),
    Range("cvt_capacitance_nf", 0, 2000, (Slip("pF, not nF", 1e-3),)),
    Range("noise_percent", 0, 20, (Slip("dB of signal to noise", 0.01),)),
]

DISTANCE: list[Rule] = [
    Idle("resistive_reach_ohm", lambda f: f["characteristic"] == "mho", 'characteristic is "mho", not "quadrilateral"'),
    Idle("load_angle_deg", lambda f: not f["load_encroachment"], "load_encroachment is false"),
    Idle("blocked_zones", lambda f: f["blocking"] == "none", 'blocking is "none"'),
    Idle("max_slip_hz", lambda f: not f["detectors_in_use"], "no detector is chosen as blocking or release"),
    Range("zone1_reach_ohm", 0.3, 2.5, (SECONDARY_OHM, OF_THE_LINE, PER_CENT_OF_THE_LINE), LINE),
    Range("zone2_reach_ohm zone3_reach_ohm", 0.5, ANY, (SECONDARY_OHM, OF_THE_LINE), LINE),
    Range("zone2_reach_ohm zone3_reach_ohm", 0, 5, (PER_CENT_OF_THE_LINE,), BACKUP),
    Range("resistive_reach_ohm", 0.08, ANY, (SECONDARY_OHM,), Measure("usual_resistive_ohm", "the usual {} Ω")),
    Range("zone1_delay_s", 0, 1, (MILLISECONDS, CYCLES)),
    Range("zone2_delay_s memory_s", 0, 5, (MILLISECONDS, CYCLES)),
    Range("zone3_delay_s", 0, 10, (MILLISECONDS, CYCLES)),
    Range("min_current_a", 0.002, ANY, (KILOAMPERES, SECONDARY_A), LOAD),
    Range("min_current_a", 0, 10, (), RATED),
    Range("max_load_a", 0.01, ANY, (KILOAMPERES, SECONDARY_A), LOAD),
    Range("load_angle_deg", 1.6, ANY, (RADIANS,)),
]

RELAY: list[Rule] = [
    *HARDWARE,
    *DISTANCE,
    Idle("compensate_upfc", lambda f: not f["series_converter"], "its line has no series converter"),
]

OUT_OF_STEP: list[Rule] = [
    *HARDWARE,
    Idle("remote_bus", lambda f: f["correction"] != "remote", 'correction is not "remote"'),
    Idle(
        "thevenin_memory_s thevenin_change_pu", lambda f: f["correction"] != "thevenin", 'correction is not "thevenin"'
    ),
    Range(
        "reverse_ohm", 0.25, 3, (OF_THE_MACHINE, SECONDARY_OHM), Measure("transient_ohm", "the machine's x'd of {} Ω")
    ),
    Range(
        "network_ohm width_ohm transformer_ohm",
        0,
        3,
        (OF_THE_MACHINE,),
        Measure("swing_ohm", "the {} Ω of the machine and its network"),
    ),
    Range("pickup_pu", 0, 10, (PER_CENT, AMPERES)),
    Range("holding_s", 0, 600, (MILLISECONDS,)),
    Range("thevenin_memory_s", 0, 30, (MILLISECONDS,)),
    Range("thevenin_change_pu", 0, 2, (PER_CENT,)),
]

RECORD: list[Rule] = [
    Range("vt_ratio ct_ratio", 1, ANY, (Slip("secondary over primary, not the reverse", 1, 1e9),)),
    Idle("far_offset_s", lambda f: not f["far"], "no far record is given"),
]

REPLAY: list[Rule] = [
    *DISTANCE,
    Range(
        "nominal_kv",
        0.3,
        4,
        (VOLTS, Slip("primary kV, for a record that needs vt_ratio", 1e-4, 100)),
        Measure("kv", "the record's {} kV"),
    ),
    Range("x1_ohm", 0, 5, (PRIMARY_OHM,), Measure("load_ohm", "the {} Ω of the record's load")),
    Range("x0_ohm", 0.2, 20, (Slip("per unit of x1_ohm, or as k0", lambda f: f["line_ohm"], 4),), LINE),
]

PHASORS: list[Rule] = [
    Idle("p_ref_pu q_ref_pu", lambda f: not f["upfc"], "upfc is false"),
    Idle("fault_position fault_resistance_ohm", lambda f: f["fault_at_s"] is None, "fault_at_s is not given"),
    Idle("fault_at_s", lambda f: f["fault_at_s"] >= f["duration_s"], "the run ends before it"),
    Range("sending_pu", 0.3, 2, (PER_CENT, KV_FOR_PU)),
    Range("line_r_pu line_x_pu", 0, 10, (PER_CENT,)),
    Range("swing_rad", 0, math.tau, (DEGREES,)),
    Degrees("start_deg"),
]

# A detector's setting, a user's own too, is held against its default, by the unit that ends its name.
DEFAULT = Measure("default", "its default of {}")
DETECTOR: dict[str, Range] = {
    "_s": Range("", 0, 100, (MILLISECONDS,), DEFAULT),
    "_rad": Range("", 0, 30, (DEGREES,), DEFAULT),
    "_deg": Range("", 1 / 30, ANY, (RADIANS,), DEFAULT),
    "_pu": Range("", 0, 30, (PER_CENT,), DEFAULT),
    "_percent": Range("", 1 / 50, ANY, (Slip("per unit, not per cent", 100),), DEFAULT),
    "_a": Range("", 1 / 100, ANY, (KILOAMPERES,), DEFAULT),
}
