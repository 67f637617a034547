"""ESAC1A, the AC1A exciter of IEEE 421.5: a regulator, a saturating alternator and a diode rectifier."""

import math
from dataclasses import dataclass
from typing import ClassVar

from devices.blocks import LimitError, clamp, lag, lead_lag
from devices.machines.control import MachineControl, check_signs, control_row
from devices.machines.saturation import exciter_saturation
from emt.kernel import Clock, Floats, Rows, inline, step_kernel
from emt.solver.steady import SteadyState

FIRST_MODE_END = math.sqrt(3) / 4  # of the rectifier's loading, kc × Ifd / VE
SECOND_MODE_END = 0.75


@dataclass(frozen=True)
class Esac1aData:
    """Saturation is the quadratic through (e1_pu, se1) and (e2_pu, se2); se2 = 0 means none."""

    tr_s: float
    tb_s: float
    tc_s: float
    ka: float
    ta_s: float
    vamax_pu: float
    vamin_pu: float
    te_s: float
    kf: float
    tf_s: float
    kc: float
    kd: float
    ke: float
    e1_pu: float
    se1: float
    e2_pu: float
    se2: float
    vrmax_pu: float
    vrmin_pu: float

    def __post_init__(self) -> None:
        check_signs(self, "ka", "te_s", "tf_s")
        if self.tc_s and not self.tb_s:
            raise ValueError("tb_s must be positive when tc_s is")
        if self.kc < 0:
            raise ValueError("kc must not be negative")
        self.saturation()

    def saturation(self) -> tuple[float, float]:
        return exciter_saturation(self.e1_pu, self.se1, self.e2_pu, self.se2)


SLOTS = {
    "terminal": "terminal_pu",
    "stabiliser": "stabiliser_pu",
    "field_current": "field_current_pu",
    "field": "field_pu",
}
STATES = ["reference_pu", "measured_pu", "lagged_pu", "amplifier_pu", "alternator_pu", "washed_pu"]
ROW = control_row(SLOTS, Esac1aData, ["knee_pu", "saturation_gain", *STATES])


@inline
def _rectified(alternator_pu: float, drop_pu: float) -> float:
    """VE × FEX, through the bridge's three modes of commutation. `drop_pu` is kc × Ifd."""
    if drop_pu <= FIRST_MODE_END * alternator_pu:
        return alternator_pu - max(drop_pu, 0.0) / math.sqrt(3)
    if drop_pu <= SECOND_MODE_END * alternator_pu:
        return math.sqrt(0.75 * alternator_pu**2 - drop_pu**2)
    return math.sqrt(3) * max(alternator_pu - drop_pu, 0.0)


def _before_rectifier(field_pu: float, drop_pu: float) -> float:
    """The inverse of `_rectified`."""
    first_pu = field_pu + max(drop_pu, 0.0) / math.sqrt(3)
    if drop_pu <= FIRST_MODE_END * first_pu:
        return first_pu
    second_pu = math.hypot(field_pu, drop_pu) / math.sqrt(0.75)
    return second_pu if drop_pu <= SECOND_MODE_END * second_pu else drop_pu + field_pu / math.sqrt(3)


@step_kernel(ROW, slow=True)
def step_esac1a(exciters: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for e in exciters:
        load_pu = state[e.field_current]
        saturation_pu = e.saturation_gain * max(e.alternator_pu - e.knee_pu, 0.0) ** 2
        excitation_pu = e.ke * e.alternator_pu + saturation_pu + e.kd * load_pu
        e.washed_pu = lag(e.washed_pu, excitation_pu, e.tf_s, clock.ahead_s)
        feedback_pu = e.kf / e.tf_s * (excitation_pu - e.washed_pu)

        e.measured_pu = lag(e.measured_pu, state[e.terminal], e.tr_s, clock.ahead_s)
        error_pu = e.reference_pu - e.measured_pu + state[e.stabiliser] - feedback_pu
        e.lagged_pu, error_pu = lead_lag(e.lagged_pu, error_pu, e.tc_s, e.tb_s, clock.ahead_s)
        e.amplifier_pu = clamp(lag(e.amplifier_pu, e.ka * error_pu, e.ta_s, clock.ahead_s), e.vamin_pu, e.vamax_pu)
        regulator_pu = clamp(e.amplifier_pu, e.vrmin_pu, e.vrmax_pu)

        e.alternator_pu = max(e.alternator_pu + clock.ahead_s / e.te_s * (regulator_pu - excitation_pu), 0.0)
        state[e.field] = _rectified(e.alternator_pu, e.kc * load_pu)


class Esac1a(MachineControl):
    kernel = step_esac1a
    slots: ClassVar = SLOTS
    data: Esac1aData

    def start(self, rows: Rows, steady: SteadyState) -> None:
        data = self.data
        e = rows[0]
        machine = steady.rows(self.machine)[0]
        field_pu = machine["field_pu"]  # in the steady state it equals the field current
        if field_pu < 0:
            raise LimitError(f"{self.name} needs a field voltage of {field_pu:.3g} pu, which no rectifier gives")
        e["knee_pu"], e["saturation_gain"] = data.saturation()
        e["alternator_pu"] = _before_rectifier(field_pu, data.kc * field_pu)
        saturation_pu = e["saturation_gain"] * max(e["alternator_pu"] - e["knee_pu"], 0) ** 2
        excitation_pu = data.ke * e["alternator_pu"] + saturation_pu + data.kd * field_pu
        self.require(e, "an amplifier output", excitation_pu, "vamin_pu", "vamax_pu")
        self.require(e, "a regulator output", excitation_pu, "vrmin_pu", "vrmax_pu")
        e["amplifier_pu"] = e["washed_pu"] = excitation_pu
        e["lagged_pu"] = excitation_pu / data.ka
        e["measured_pu"] = machine["terminal_pu"]
        e["reference_pu"] = e["measured_pu"] + e["lagged_pu"]
