"""The IEEE Type 1 exciter: a regulator, a saturating DC exciter and rate feedback."""

from dataclasses import dataclass
from typing import ClassVar

from devices.blocks import clamp, lag
from devices.machines.control import MachineControl, control_row
from devices.machines.saturation import exciter_saturation
from emt.kernel import Clock, Floats, Row, Rows, step_kernel
from emt.solver.steady import SteadyState


@dataclass(frozen=True)
class Type1Data:
    """Saturation is the quadratic through (e1_pu, se1) and (e2_pu, se2); se2 = 0 means none."""

    tr_s: float
    ka: float
    ta_s: float
    vrmax_pu: float
    vrmin_pu: float
    ke: float
    te_s: float
    kf: float
    tf_s: float
    e1_pu: float
    se1: float
    e2_pu: float
    se2: float

    def __post_init__(self) -> None:
        if min(self.ka, self.te_s, self.tf_s) <= 0 or min(self.tr_s, self.ta_s) < 0:
            raise ValueError("ka, te_s and tf_s must be positive, and tr_s and ta_s not negative")
        self.saturation()

    def saturation(self) -> tuple[float, float]:
        """The knee A and gain B of SE·E = B (E − A)²."""
        return exciter_saturation(self.e1_pu, self.se1, self.e2_pu, self.se2)


SLOTS = {"terminal": "terminal_pu", "stabiliser": "stabiliser_pu", "field": "field_pu"}
STATES = ["knee_pu", "saturation_gain", "reference_pu", "measured_pu", "regulator_pu", "washed_pu"]
ROW = control_row(SLOTS, Type1Data, STATES)


@step_kernel(ROW, slow=True)
def step_exciters(exciters: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for e in exciters:
        field_pu = state[e.field]
        e.measured_pu = lag(e.measured_pu, state[e.terminal], e.tr_s, clock.ahead_s)
        e.washed_pu = lag(e.washed_pu, field_pu, e.tf_s, clock.ahead_s)
        error_pu = e.reference_pu - e.measured_pu - e.kf / e.tf_s * (field_pu - e.washed_pu) + state[e.stabiliser]
        e.regulator_pu = clamp(lag(e.regulator_pu, e.ka * error_pu, e.ta_s, clock.ahead_s), e.vrmin_pu, e.vrmax_pu)
        saturation_pu = e.saturation_gain * max(field_pu - e.knee_pu, 0.0) ** 2
        state[e.field] += clock.ahead_s / e.te_s * (e.regulator_pu - e.ke * field_pu - saturation_pu)


class Type1Exciter(MachineControl):
    kernel = step_exciters
    slots: ClassVar = SLOTS
    data: Type1Data

    def starting_ke(self, row: Row, field_pu: float, saturation_pu: float) -> float:
        return self.data.ke

    def start(self, rows: Rows, steady: SteadyState) -> None:
        data = self.data
        e = rows[0]
        machine = steady.rows(self.machine)[0]
        e["knee_pu"], e["saturation_gain"] = data.saturation()
        field_pu = e["washed_pu"] = machine["field_pu"]
        saturation_pu = e["saturation_gain"] * max(field_pu - e["knee_pu"], 0) ** 2
        e["ke"] = self.starting_ke(e, field_pu, saturation_pu)
        e["regulator_pu"] = e["ke"] * field_pu + saturation_pu
        self.require(e, "a regulator output", e["regulator_pu"], "vrmin_pu", "vrmax_pu")
        e["measured_pu"] = machine["terminal_pu"]
        e["reference_pu"] = e["measured_pu"] + e["regulator_pu"] / data.ka
