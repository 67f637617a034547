"""The rules for a study's network and events."""

from emtlab.study.slips.kinds import Degrees, Idle, Measure, Range, Rule, Slip
from emtlab.study.slips.units import ANY, CYCLES, KILO, LINE, MILLISECONDS, PER_CENT

STUDY: list[Rule] = [Range(["duration_s"], 0, 150, (MILLISECONDS,))]

NETWORK: list[Rule] = [
    Range(["line_r0_per_r1", "line_x0_per_x1"], 0.1, 50, (PER_CENT,)),
    Range(["line_c0_per_c1"], 0.05, 3, (PER_CENT,)),
    Range(["inverter_reactance_pu", "saturation_knee_pu", "saturation_air_core_pu"], 0, 5, (PER_CENT,)),
    Idle(
        ["saturation_air_core_pu", "saturation_at"],
        lambda f: f["saturation_knee_pu"] is None,
        "saturation_knee_pu is not given",
    ),
    Idle(["saturation_knee_pu"], lambda f: not f["transformers"], "the network has no transformer"),
    Idle(["exciter"], lambda f: f["machine_model"] == "classical" and f["exciter"] != "none", "machines are classical"),
    Idle(
        ["machine_model", "exciter", "governors", "machines_earthed"],
        lambda f: not f["rotors"],
        "the study has no machine",
    ),
]

CAPACITOR: list[Rule] = [
    Idle(["rated_ka", "level_pu"], lambda f: f["protected_by"] == "none", 'its protection is "none"'),
    Idle(
        ["bypass_mj", "bypass_ka", "bypass_after_s", "reinsert_after_s"],
        lambda f: f["protected_by"] != "bypass",
        "it has no bypass",
    ),
    Range(["rated_ka", "bypass_ka"], 0, 300, (Slip("A, not kA", 1e-3),)),
    Range(["bypass_after_s"], 0, 0.5, (MILLISECONDS,)),
    Range(["reinsert_after_s"], 0, 15, (MILLISECONDS,)),
]

FAULT: list[Rule] = [
    Range(["clear_after_s"], 0, 3, (MILLISECONDS, CYCLES)),
    Range(["reclose_after_s", "out_after_s"], 0, 15, (MILLISECONDS, CYCLES)),
    Degrees(["point_on_wave_deg"]),
    Range(["arc_length_m"], 0, 40, (Slip("cm, not m", 1e-2),)),
    Range(["arc_v_per_m"], 100, 20000, (Slip("kV/m", 1e3), Slip("V/cm", 1e2))),
    Idle(["clear_poles"], lambda f: f["type"].startswith("ABC"), "all three phases are faulted"),
]

SWITCH: list[Rule] = [Range(["p_mw", "q_mvar"], 0, 1, (KILO,), Measure("fault_mva", "its bus's fault level of {} MVA"))]

SOURCE: list[Rule] = [
    Range(
        ["short_circuit_mva"],
        0.2,
        ANY,
        (Slip("kA, not MVA", lambda f: f["mva_per_ka"]),),
        Measure("mva_per_ka", "the {} MVA of 1 kA"),
    ),
    Range(["slip_hz", "swing_hz"], 0, 20, (Slip("the frequency itself, not its offset", 0.01),)),
    Degrees(["swing_deg"]),
    Idle(["swing_hz"], lambda f: not f["swing_deg"], "swing_deg is 0"),
    Idle(["at_s", "until_s"], lambda f: not f["swing_deg"] and not f["slip_hz"], "slip_hz and swing_deg are both 0"),
    Idle(["slip_hz", "swing_deg"], lambda f: f["at_s"] >= (f["until_s"] or ANY), "until_s is not after at_s"),
    Idle(["slip_hz", "swing_deg"], lambda f: f["at_s"] >= f["duration_s"], "the run ends before at_s = {at_s:g} s"),
]

COUPLING: list[Rule] = [Range(["x0m_ohm"], 0.03, ANY, (Slip("ohms per km, not for the whole length", 5, 100),), LINE)]
