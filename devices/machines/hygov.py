"""HYGOV, a hydro turbine with a rigid water column, and a governor with temporary droop."""

import math
from dataclasses import dataclass
from typing import ClassVar

from devices.blocks import LimitError, clamp, lag
from devices.machines.control import MachineControl, check_signs, control_row
from emt.kernel import Clock, Floats, Rows, step_kernel
from emt.solver.steady import SteadyState


@dataclass(frozen=True)
class HygovData:
    """Per unit on the machine's rating. `at` is the turbine's gain, and `qnl_pu` its flow at no load."""

    r_pu: float
    temporary_r_pu: float
    tr_s: float
    tf_s: float
    tg_s: float
    velm_pu_per_s: float
    gmax_pu: float
    gmin_pu: float
    tw_s: float
    at: float
    dturb_pu: float
    qnl_pu: float

    def __post_init__(self) -> None:
        check_signs(self, "temporary_r_pu", "tr_s", "tw_s", "at")
        if min(self.r_pu, self.gmin_pu) < 0:
            raise ValueError("r_pu and gmin_pu must not be negative")


SLOTS = {"speed": "speed_pu", "power": "mechanical_pu"}
ROW = control_row(SLOTS, HygovData, ["reference_pu", "error_pu", "desired_pu", "gate_pu", "flow_pu"])


@step_kernel(ROW, slow=True)
def step_hygov(governors: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for g in governors:
        slip_pu = state[g.speed] - 1
        # The permanent droop feeds the gate's move back within the step, which a short filter needs to stay stable.
        unmoved_pu = lag(g.error_pu, g.reference_pu - slip_pu - g.r_pu * g.desired_pu, g.tf_s, clock.ahead_s)
        feedback = lag(0.0, g.r_pu, g.tf_s, clock.ahead_s)
        gain = 1 + clock.ahead_s / g.tr_s
        move_pu = (gain * unmoved_pu - g.error_pu) / (g.temporary_r_pu + gain * feedback)
        most_pu = g.velm_pu_per_s * clock.ahead_s
        desired_pu = clamp(g.desired_pu + clamp(move_pu, -most_pu, most_pu), g.gmin_pu, g.gmax_pu)
        g.error_pu = unmoved_pu - feedback * (desired_pu - g.desired_pu)
        g.desired_pu = desired_pu
        g.gate_pu = lag(g.gate_pu, g.desired_pu, g.tg_s, clock.ahead_s)

        # Tw dq/dt = 1 − h, with q = gate × √h. Backward Euler makes it a quadratic in √h, which a shut gate survives.
        share = clock.ahead_s / g.tw_s
        free_pu = g.flow_pu + share
        root_head = 2 * free_pu / (g.gate_pu + math.sqrt(g.gate_pu**2 + 4 * share * free_pu))
        g.flow_pu = g.gate_pu * root_head
        state[g.power] = g.at * root_head**2 * (g.flow_pu - g.qnl_pu) - g.dturb_pu * g.gate_pu * slip_pu


class Hygov(MachineControl):
    kernel = step_hygov
    slots: ClassVar = SLOTS
    data: HygovData

    def start(self, rows: Rows, steady: SteadyState) -> None:
        data = self.data
        g = rows[0]
        gate_pu = steady.rows(self.machine)[0]["mechanical_pu"] / data.at + data.qnl_pu
        if gate_pu < -1e-3:
            raise LimitError(f"{self.name} would have to pump, which HYGOV cannot")
        gate_pu = max(gate_pu, 1e-9)
        self.require(g, "a gate opening", gate_pu, "gmin_pu", "gmax_pu")
        g["desired_pu"] = g["gate_pu"] = g["flow_pu"] = gate_pu
        g["reference_pu"] = data.r_pu * gate_pu
