"""The TGOV1 steam turbine and governor."""

from dataclasses import dataclass
from typing import ClassVar

from devices.blocks import clamp, lag
from devices.machines.control import MachineControl, control_row
from emt.kernel import Clock, Floats, Rows, step_kernel
from emt.solver.steady import SteadyState


@dataclass(frozen=True)
class Tgov1Data:
    """Per unit on the machine's rating."""

    r_pu: float
    t1_s: float
    t2_s: float
    t3_s: float
    vmax_pu: float
    vmin_pu: float
    dt_pu: float

    def __post_init__(self) -> None:
        if min(self.r_pu, self.t3_s) <= 0 or min(self.t1_s, self.t2_s) < 0:
            raise ValueError("r_pu and t3_s must be positive, and t1_s and t2_s not negative")


SLOTS = {"speed": "speed_pu", "power": "mechanical_pu"}
ROW = control_row(SLOTS, Tgov1Data, ["reference_pu", "valve_pu", "reheat_pu"])


@step_kernel(ROW, slow=True)
def step_governors(governors: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for g in governors:
        slip_pu = state[g.speed] - 1
        demand_pu = g.reference_pu - slip_pu / g.r_pu
        g.valve_pu = clamp(lag(g.valve_pu, demand_pu, g.t1_s, clock.ahead_s), g.vmin_pu, g.vmax_pu)
        g.reheat_pu = lag(g.reheat_pu, g.valve_pu, g.t3_s, clock.ahead_s)
        state[g.power] = g.reheat_pu + g.t2_s / g.t3_s * (g.valve_pu - g.reheat_pu) - g.dt_pu * slip_pu


class Tgov1(MachineControl):
    kernel = step_governors
    slots: ClassVar = SLOTS
    data: Tgov1Data

    def start(self, rows: Rows, steady: SteadyState) -> None:
        power_pu = steady.rows(self.machine)[0]["mechanical_pu"]
        self.require(rows[0], "a valve opening", power_pu, "vmin_pu", "vmax_pu")
        rows["reference_pu"] = rows["valve_pu"] = rows["reheat_pu"] = power_pu
