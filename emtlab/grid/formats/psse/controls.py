"""The exciters, stabiliser and governors of a DYR file that emtlab has as they are.

Each maker takes the values by PSS/E's names, and a function that it tells of anything it changes.
"""

from collections.abc import Callable
from typing import NamedTuple

from devices.machines.esac1a import Esac1aData
from devices.machines.exciter import Type1Data
from devices.machines.gast import GastData
from devices.machines.governor import Tgov1Data
from devices.machines.hygov import HygovData
from devices.machines.ieeest import INPUTS, SPEED, VOLTAGE, IeeestData
from devices.machines.ieeet1 import Ieeet1Data
from devices.machines.sexs import SexsData

ControlData = SexsData | Type1Data | Esac1aData | IeeestData | Tgov1Data | GastData | HygovData
Values = dict[str, float]
Doubt = Callable[[str], None]

SHORTEST_S = 0.005  # for a time constant that divides
BUS_FREQUENCY = 2  # codes of an IEEEST's input
VOLTAGE_RATE = 6


class Model(NamedTuple):
    role: str  # "exciter", "stabiliser" or "governor"
    layout: str
    make: Callable[[Values, Doubt], ControlData | None]


def _lead_s(lead_s: float, lag_s: float, doubt: Doubt) -> float:
    if lead_s and not lag_s:
        doubt("A lead-lag whose lag is 0 is bypassed")
    return lead_s if lag_s else 0.0


def _divisor_s(v: Values, name: str, doubt: Doubt) -> float:
    if 0 <= v[name] < SHORTEST_S:
        doubt(f"{name} is lengthened to {SHORTEST_S:g} s")
        return SHORTEST_S
    return v[name]


def _feedback_s(v: Values, doubt: Doubt) -> float:
    return _divisor_s(v, "TF", doubt) if v["KF"] else 1.0


def _saturation(v: Values) -> Values:
    """The points may come in either order."""
    (e1_pu, se1), (e2_pu, se2) = sorted([(v["E1"], v["SE1"]), (v["E2"], v["SE2"])])
    if not e1_pu or not (se1 or se2):
        return {"e1_pu": 0.0, "se1": 0.0, "e2_pu": 0.0, "se2": 0.0}
    return {"e1_pu": e1_pu, "se1": se1, "e2_pu": e2_pu, "se2": se2}


def sexs(v: Values, doubt: Doubt) -> SexsData:
    return SexsData(
        ta_s=v["TA/TB"] * v["TB"], tb_s=v["TB"], k=v["K"], te_s=v["TE"], emin_pu=v["EMIN"], emax_pu=v["EMAX"]
    )


def ieeet1(v: Values, doubt: Doubt) -> Ieeet1Data:
    saturation = _saturation(v)
    ceiling_pu = (saturation["se2"] + max(v["KE"], 0.0)) * saturation["e2_pu"]
    if not v["VRMAX"]:
        doubt("A VRMAX of 0 is taken as what holds the field voltage at E2")
    return Ieeet1Data(
        tr_s=v["TR"],
        ka=v["KA"],
        ta_s=v["TA"],
        vrmax_pu=v["VRMAX"] or ceiling_pu,
        vrmin_pu=v["VRMIN"] if v["VRMAX"] else -ceiling_pu,
        ke=v["KE"],
        te_s=_divisor_s(v, "TE", doubt),
        kf=v["KF"],
        tf_s=_feedback_s(v, doubt),
        **saturation,
    )


def esac1a(v: Values, doubt: Doubt) -> Esac1aData:
    return Esac1aData(
        tr_s=v["TR"],
        tb_s=v["TB"],
        tc_s=_lead_s(v["TC"], v["TB"], doubt),
        ka=v["KA"],
        ta_s=v["TA"],
        vamax_pu=v["VAMAX"],
        vamin_pu=v["VAMIN"],
        te_s=_divisor_s(v, "TE", doubt),
        kf=v["KF"],
        tf_s=_feedback_s(v, doubt),
        kc=v["KC"],
        kd=v["KD"],
        ke=v["KE"],
        vrmax_pu=v["VRMAX"],
        vrmin_pu=v["VRMIN"],
        **_saturation(v),
    )


def ieeest(v: Values, doubt: Doubt) -> IeeestData | None:
    code = v["ICS"]
    if code == VOLTAGE_RATE:
        doubt("A stabiliser on the voltage's rate of change is left out")
        return None
    if code == BUS_FREQUENCY:
        doubt("A stabiliser takes its rotor's speed in place of a bus's frequency")
        code = SPEED
    if code == VOLTAGE and v["IB"]:
        doubt("A stabiliser takes its own bus's voltage in place of a remote one's")
    if code not in INPUTS:
        raise ValueError(f"ICS should be from 1 to 6, not {code:g}")
    return IeeestData(
        input_code=code,
        a1=v["A1"],
        a2=v["A2"],
        a3=v["A3"],
        a4=v["A4"],
        a5=v["A5"],
        a6=v["A6"],
        t1_s=_lead_s(v["T1"], v["T2"], doubt),
        t2_s=v["T2"],
        t3_s=_lead_s(v["T3"], v["T4"], doubt),
        t4_s=v["T4"],
        t5_s=v["T5"],
        t6_s=_divisor_s(v, "T6", doubt),
        ks=v["KS"],
        lsmax_pu=v["LSMAX"],
        lsmin_pu=v["LSMIN"],
        vcu_pu=v["VCU"],
        vcl_pu=v["VCL"],
    )


def tgov1(v: Values, doubt: Doubt) -> Tgov1Data:
    lead_s = _lead_s(v["T2"], v["T3"], doubt)
    return Tgov1Data(
        r_pu=v["R"],
        t1_s=v["T1"],
        t2_s=lead_s if v["T3"] else 1.0,  # equal, they cancel
        t3_s=v["T3"] or 1.0,
        vmax_pu=v["VMAX"],
        vmin_pu=v["VMIN"],
        dt_pu=v["DT"],
    )


def gast(v: Values, doubt: Doubt) -> GastData:
    return GastData(
        r_pu=v["R"],
        t1_s=v["T1"],
        t2_s=v["T2"],
        t3_s=v["T3"],
        at_pu=v["AT"],
        kt=v["KT"],
        vmax_pu=v["VMAX"],
        vmin_pu=v["VMIN"],
        dturb_pu=v["DTURB"],
    )


def hygov(v: Values, doubt: Doubt) -> HygovData:
    return HygovData(
        r_pu=v["R"],
        temporary_r_pu=v["r"],
        tr_s=v["TR"],
        tf_s=v["TF"],
        tg_s=v["TG"],
        velm_pu_per_s=v["VELM"],
        gmax_pu=v["GMAX"],
        gmin_pu=v["GMIN"],
        tw_s=v["TW"],
        at=v["AT"],
        dturb_pu=v["DTURB"],
        qnl_pu=v["QNL"],
    )


MODELS = {
    "SEXS": Model("exciter", "TA/TB TB K TE EMIN EMAX", sexs),
    "IEEET1": Model("exciter", "TR KA TA VRMAX VRMIN KE TE KF TF SWITCH E1 SE1 E2 SE2", ieeet1),
    "ESAC1A": Model("exciter", "TR TB TC KA TA VAMAX VAMIN TE KF TF KC KD KE E1 SE1 E2 SE2 VRMAX VRMIN", esac1a),
    "IEEEST": Model("stabiliser", "ICS IB A1 A2 A3 A4 A5 A6 T1 T2 T3 T4 T5 T6 KS LSMAX LSMIN VCU VCL", ieeest),
    "TGOV1": Model("governor", "R T1 VMAX VMIN T2 T3 DT", tgov1),
    "GAST": Model("governor", "R T1 T2 T3 AT KT VMAX VMIN DTURB", gast),
    "HYGOV": Model("governor", "R r TR TF TG VELM GMAX GMIN TW AT DTURB QNL", hygov),
}
