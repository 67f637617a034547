"""For a control that emtlab lacks, the nearest that it has: with the file's own data where they carry over."""

import re
from typing import NamedTuple

from devices.machines.gast import GastData
from devices.machines.hygov import HygovData
from devices.machines.sexs import SexsData
from emtlab.grid.formats.machine_table import TYPICAL_GOVERNOR, TYPICAL_TYPE1
from emtlab.grid.formats.psse.controls import ControlData, Doubt, Model, Values, esac1a, ieeest, ieeet1, sexs, tgov1

NO_FILTER = dict.fromkeys(("IB", "A1", "A2", "A3", "A4", "A5", "A6", "VCU", "VCL"), 0.0)
INTEGRAL_GAIN = 20  # in the steady state, over the proportional gain


def _dc_exciter(v: Values, doubt: Doubt) -> ControlData:
    """IEEET1 has no lead-lag. The gain that one leaves to a swing takes its place, and a plain lag joins TA."""
    if v["TC"] and v["TB"]:
        return ieeet1(v | {"KA": v["KA"] * min(v["TC"] / v["TB"], 1.0)}, doubt)
    return ieeet1(v | {"TA": v["TA"] + v["TB"]}, doubt)


def _ac_exciter(v: Values, doubt: Doubt) -> ControlData:
    return esac1a(v | {"VAMAX": v["VRMAX"], "VAMIN": v["VRMIN"]}, doubt)


def _static_exciter(v: Values, doubt: Doubt) -> ControlData:
    """Rate feedback around a high gain acts as a lead-lag does, so it stands in for one where there is none."""
    lead_s = v["TC"]
    lag_s = v["TB"]
    if v.get("KF") and (lead_s == lag_s or not lag_s):
        lead_s = v["TF"]
        lag_s = v["TF"] + v["KA"] * v["KF"]
    return SexsData(lead_s if lag_s else 0.0, lag_s, v["KA"], v["TA"] + v["TR"], v["VRMIN"], v["VRMAX"])


def _inner_loop(v: Values, gain: float) -> tuple[float, float, float]:
    """The gain and limits of a rectifier at 1 pu, whose field voltage is fed back by KG to a regulator of this gain."""
    source_pu = min(v["KP"], v["VBMAX"])
    return gain * source_pu / (1 + v["KG"] * gain * source_pu), v["VMMIN"] * source_pu, v["VMMAX"] * source_pu


def _esst3a(v: Values, doubt: Doubt) -> ControlData:
    gain, low_pu, high_pu = _inner_loop(v, v["KM"])
    lag_s = v["TR"] + v["TA"] + v["TM"] * (1 - v["KG"] * gain)
    return SexsData(v["TC"] if v["TB"] else 0.0, v["TB"], v["KA"] * gain, lag_s, low_pu, high_pu)


def _esst4b(v: Values, doubt: Doubt) -> ControlData:
    """A lead-lag with a long lag stands for its PI regulator."""
    gain, low_pu, high_pu = _inner_loop(v, v["KPM"])
    lead_s = v["KPR"] / v["KIR"] if v["KIR"] else 0.0
    steady_gain = v["KPR"] * gain * (INTEGRAL_GAIN if lead_s else 1)
    return SexsData(lead_s, INTEGRAL_GAIN * lead_s, steady_gain, v["TR"] + v["TA"], low_pu, high_pu)


def _dual_input(v: Values, doubt: Doubt) -> ControlData | None:
    """Its two inputs together make up the rotor's speed."""
    speed = {"ICS": 1.0, "T5": v["TW1"], "T6": v["TW1"], "KS": v["KS1"], "LSMAX": v["VSTMAX"], "LSMIN": v["VSTMIN"]}
    return ieeest(v | NO_FILTER | speed, doubt)


def _two_inputs(v: Values, doubt: Doubt) -> ControlData | None:
    """The first input that has a gain. IEEEST's filter holds its transducer and the third lead-lag."""
    if not v["K1"] and not v["K2"]:
        doubt("A stabiliser without gain is left out")
        return None
    first = "1" if v["K1"] else "2"
    if v["K1"] and v["K2"] and v["ICS2"]:
        doubt("A stabiliser's second input is left out")
    stages = {"T1": v["T5"], "T2": v["T6"], "T3": v["T7"], "T4": v["T8"], "T5": v["T3"], "T6": v["T4"]}
    filtered = {"A1": v[f"T{first}"], "A3": v["T10"], "A5": v["T9"] if v["T10"] else 0.0}
    signal = {"ICS": v[f"ICS{first}"], "IB": v[f"IB{first}"], "KS": v[f"K{first}"]}
    return ieeest(v | NO_FILTER | stages | filtered | signal, doubt)


def _stab1(v: Values, doubt: Doubt) -> ControlData | None:
    stages = {"T1": v["T1/T3"] * v["T3"], "T2": v["T3"], "T3": v["T2/T4"] * v["T4"], "T5": v["T"], "T6": v["T"]}
    return ieeest(v | NO_FILTER | stages | {"ICS": 1.0, "KS": v["K/T"], "LSMAX": v["HLIM"], "LSMIN": -v["HLIM"]}, doubt)


def _steam(v: Values, doubt: Doubt, gain: float, valve_s: float, prompt_share: float) -> ControlData | None:
    """`prompt_share` of the power comes before the reheater, whose time constant is T5."""
    if not gain:
        doubt("A governor without gain is left out")
        return None
    steam = {"R": 1 / gain, "T1": valve_s, "T2": prompt_share * v["T5"], "T3": v["T5"]}
    return tgov1(steam | {"VMAX": v["PMAX"], "VMIN": v["PMIN"], "DT": 0.0}, doubt)


def _ieeeg1(v: Values, doubt: Doubt) -> ControlData | None:
    return _steam(v, doubt, v["K"], max(v["T1"] - v["T2"], 0.0) + v["T3"] + v["T4"], v["K1"] + v["K2"])


def _ieesgo(v: Values, doubt: Doubt) -> ControlData | None:
    return _steam(v, doubt, v["K1"], max(v["T1"] - v["T2"], 0.0) + v["T3"] + v["T4"], 1 - v["K2"])


DC_LAYOUT = "TR KA TA TB TC VRMAX VRMIN KE TE KF TF SWITCH E1 SE1 E2 SE2"
AC_LAYOUT = "TR TB TC KA TA VRMAX VRMIN TE KF TF KC KD KE E1 SE1 E2 SE2"
ST1_LAYOUT = "TR VIMAX VIMIN TC TB KA TA VRMAX VRMIN KC"
ST1A_LAYOUT = "UEL VOS TR VIMAX VIMIN TC TB TC1 TB1 KA TA VAMAX VAMIN VRMAX VRMIN KC KF TF KLR ILR"
PSS2_LAYOUT = "ICS1 IB1 ICS2 IB2 M N TW1 TW2 T6 TW3 TW4 T7 KS2 KS3 T8 T9 KS1 T1 T2 T3 T4"
IEEEG1_LAYOUT = "JBUS M K T1 T2 T3 UO UC PMAX PMIN T4 K1 K2 T5 K3 K4 T6 K5 K6 T7 K7 K8"
ST3A_LAYOUT = "TR VIMAX VIMIN KM TC TB KA TA VRMAX VRMIN KG KP KI VBMAX KC XL VGMAX THETAP TM VMMAX VMMIN"
ST4B_LAYOUT = "TR KPR KIR VRMAX VRMIN TA KPM KIM VMMAX VMMIN KG KP KI VBMAX KC XL THETAP"
TWO_INPUT_LAYOUT = "ICS1 IB1 ICS2 IB2 K1 K2 T1 T2 T3 T4 T5 T6 T7 T8 T9 T10 LSMAX LSMIN VCU VCL"
# Each with the name of the model that takes its place.
CARRIED_OVER = {
    **dict.fromkeys(("IEEEX1", "EXDC2", "ESDC1A", "ESDC2A"), ("IEEET1", Model("exciter", DC_LAYOUT, _dc_exciter))),
    **dict.fromkeys(("EXAC1", "EXAC1A"), ("ESAC1A", Model("exciter", AC_LAYOUT, _ac_exciter))),
    **dict.fromkeys(("EXAC4", "ESAC4A"), ("SEXS", Model("exciter", ST1_LAYOUT, _static_exciter))),
    "EXST1": ("SEXS", Model("exciter", f"{ST1_LAYOUT} KF TF", _static_exciter)),
    "ESST1A": ("SEXS", Model("exciter", ST1A_LAYOUT, _static_exciter)),
    "ESST3A": ("SEXS", Model("exciter", ST3A_LAYOUT, _esst3a)),
    "ESST4B": ("SEXS", Model("exciter", ST4B_LAYOUT, _esst4b)),
    "IEEET2": ("IEEET1", Model("exciter", "TR KA TA VRMAX VRMIN KE TE KF TF TF2 E1 SE1 E2 SE2", ieeet1)),
    **dict.fromkeys(("ST2CUT", "IEE2ST"), ("IEEEST", Model("stabiliser", TWO_INPUT_LAYOUT, _two_inputs))),
    "STAB1": ("IEEEST", Model("stabiliser", "K/T T T1/T3 T3 T2/T4 T4 HLIM", _stab1)),
    "SCRX": ("SEXS", Model("exciter", "TA/TB TB K TE EMIN EMAX CSWITCH RC/RFD", sexs)),
    "PSS2A": ("IEEEST", Model("stabiliser", f"{PSS2_LAYOUT} VSTMAX VSTMIN", _dual_input)),
    "PSS2B": (
        "IEEEST",
        Model("stabiliser", f"{PSS2_LAYOUT} T10 T11 VS1MAX VS1MIN VS2MAX VS2MIN VSTMAX VSTMIN", _dual_input),
    ),
    "IEEEG1": ("TGOV1", Model("governor", IEEEG1_LAYOUT, _ieeeg1)),
    "IEESGO": ("TGOV1", Model("governor", "T1 T2 T3 T4 T5 T6 K1 K2 K3 PMAX PMIN", _ieesgo)),
    "TGOV1DU": ("TGOV1", Model("governor", "R T1 VMAX VMIN T2 T3 DT DBH DBL TRATE", tgov1)),
}


class Family(NamedTuple):
    """Models that are known only by their names. No data suit every stabiliser's machine, so those have none."""

    names: str  # a pattern for their beginning
    role: str
    stand_in: str
    typical: ControlData | None


# The data are our own choice, and docs/reference/psse.md lists them.
STATIC = SexsData(ta_s=1, tb_s=10, k=200, te_s=0.025, emin_pu=-5, emax_pu=5)
GAS = GastData(r_pu=0.05, t1_s=0.4, t2_s=0.1, t3_s=3, at_pu=1, kt=2, vmax_pu=1, vmin_pu=0, dturb_pu=0)
HYDRO = HygovData(
    r_pu=0.05,
    temporary_r_pu=0.5,
    tr_s=6,
    tf_s=0.05,
    tg_s=0.5,
    velm_pu_per_s=0.15,
    gmax_pu=1,
    gmin_pu=0,
    tw_s=1.3,
    at=1.2,
    dturb_pu=0.5,
    qnl_pu=0.08,
)
FAMILIES = (
    Family(r"(ES|EX|UR)?ST\d[A-CT]?(U\d)?$|SCRX|EXPIC|EXELI|BBSEX|IVOEX|CELIN", "exciter", "SEXS", STATIC),
    Family(
        r"(ES|EX)?(AC|DC)\d|IEEE[TX]\d|IEE[TX]\d|EX[A-Z2]|ESURRY|REXS|BUDCZT|EMAC", "exciter", "IEEET1", TYPICAL_TYPE1
    ),
    Family(r"PSS|STAB|IEE2ST|ST2CUT|OSTB|PTIST|IVOST|BEPSST", "stabiliser", "", None),
    Family(r"HYG|HYP|H6E|IEEEG[23]|PIDGOV|WEHGOV|WPIDHY|WSHY|TURCZT|TWDM", "governor", "HYGOV", HYDRO),
    Family(r"GAST|GGOV|URGS3T|WESGOV|DEGOV|URCSCT", "governor", "GAST", GAS),
    Family(r"TGOV|IEEEG1|IEESGO|WSIEG1|CRCMGV|BBGOV|IVOGO", "governor", "TGOV1", TYPICAL_GOVERNOR),
)
BY_USER_CLASS = {3: FAMILIES[2], 4: FAMILIES[1], 5: FAMILIES[5]}


def family_of(model: str, user_class: int | None) -> Family | None:
    named = next((family for family in FAMILIES if re.match(family.names, model)), None)
    return named or BY_USER_CLASS.get(user_class or 0)
