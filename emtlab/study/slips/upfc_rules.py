"""The rules for a UPFC's tables."""

from emtlab.study.slips.kinds import Degrees, Idle, Measure, Range, Rule, Slip
from emtlab.study.slips.units import (
    AMPERES,
    ANY,
    CYCLES,
    KILO,
    KV,
    KV_FOR_PU,
    MILLISECONDS,
    PER_CENT,
    PU_FOR_KV,
    RADIANS,
    VOLTS,
)
from emtlab.study.upfc import SET_POINTS_OF, SetPoints


def _unused_set_points(mode: str) -> Idle:
    keys = [key for key in SetPoints.model_fields if key not in SET_POINTS_OF[mode]]
    return Idle(keys, lambda f: f["mode"] == mode, f'mode is "{mode}"')


SET_POINTS: list[Rule] = [
    *map(_unused_set_points, SET_POINTS_OF),
    Range(["v_ref_pu"], 0.5, 1.5, (PER_CENT, KV_FOR_PU)),
    Range(["series_v_pu"], 0, 1.5, (PER_CENT, KV_FOR_PU)),
    Range(["p_ref_mw", "q_ref_mvar"], 0, 30, (KILO,), KV),
    Degrees(["series_angle_deg"]),
]

CHANGE: list[Rule] = [*SET_POINTS, Range(["ramp_s"], 0, 30, (MILLISECONDS,))]

SERIES_PROTECTION = [
    "bypass_voltage_pu",
    "bypass_residual_pu",
    "bypass_jump_pu",
    "thyristor_delay_s",
    "mechanical_delay_s",
    "series_knee_pu",
    "series_air_core_pu",
    "arrester_pu",
]
FULL_PROTECTION = [
    "block_current_pu",
    "block_voltage_pu",
    "block_dc_low_pu",
    "block_dc_high_pu",
    "restart_s",
    "restart_voltage_pu",
    "restarts",
    *SERIES_PROTECTION,
]

UPFC: list[Rule] = [
    *SET_POINTS,
    Idle(["power_kp_pu", "power_ki_per_s"], lambda f: f["mode"] in ("statcom", "injection"), 'mode is "{mode}"'),
    Idle(
        ["voltage_kp_pu", "voltage_ki_per_s", "droop_pu", "shunt_earthed"],
        lambda f: f["mode"] == "sssc",
        'mode is "{mode}"',
    ),
    Idle(["dc_kp_pu", "dc_ki_per_s"], lambda f: f["mode"] != "sssc", 'mode is not "sssc"'),
    Idle(
        ["series_winding", "series_magnetising_pu", "bypass_current_pu"],
        lambda f: f["mode"] == "statcom",
        "a STATCOM has no series converter",
    ),
    Idle(["series_magnetising_pu"], lambda f: f["series_winding"] == "delta", 'series_winding is "delta"'),
    Idle(
        ["protection", "bypass_current_pu", "bypass_reset_pu", "bypass_reinsert_s"],
        lambda f: not f["bypass"],
        "bypass is false",
    ),
    Idle(FULL_PROTECTION, lambda f: not f["bypass"], "bypass is false"),
    Idle(FULL_PROTECTION, lambda f: f["protection"] != "full", 'protection is "{protection}"'),
    Idle(SERIES_PROTECTION, lambda f: f["mode"] == "statcom", "a STATCOM has no series converter"),
    Range(["block_current_pu", "bypass_voltage_pu", "bypass_residual_pu", "arrester_pu"], 0, 20, (PER_CENT, AMPERES)),
    Range(["block_dc_high_pu", "series_knee_pu", "series_air_core_pu"], 0, 17, (PER_CENT,)),
    Range(["thyristor_delay_s"], 0, 0.1, (MILLISECONDS,)),
    Range(["mechanical_delay_s"], 0, 1, (MILLISECONDS, CYCLES)),
    Range(["restart_s"], 0, 15, (MILLISECONDS,)),
    Range(["rating_mva"], 0, 5000, (KILO,)),
    Range(["series_kv"], 0.004, 1.5, (VOLTS, PU_FOR_KV), KV),
    Range(["converter_kv"], 0, 1000, (VOLTS,)),
    Range(["dc_capacitance_uf"], 0.01, 300, (Slip("mF", 1e3), Slip("F", 1e6)), Measure("usual_uf", "the usual {} µF")),
    Range(["transformer_r_pu"], 0, 0.1, (PER_CENT,)),
    Range(["transformer_x_pu"], 0, 1, (PER_CENT,)),
    Range(["droop_pu"], 0, 0.5, (PER_CENT,)),
    Range(["series_limit_pu"], 0, 1.5, (PER_CENT, KV_FOR_PU)),
    Range(["current_limit_pu", "dc_limit_pu"], 0, 15, (PER_CENT,)),
    Range(["bypass_current_pu", "bypass_reset_pu"], 0, 50, (PER_CENT, AMPERES)),
    Range(["bypass_reinsert_s"], 0, 15, (MILLISECONDS,)),
    Range(["alpha_limit_deg"], 1.6, ANY, (RADIANS,)),
]
