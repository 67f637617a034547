"""GAST, a gas turbine and governor whose exhaust temperature limits its load."""

from dataclasses import dataclass
from typing import ClassVar

from devices.blocks import clamp, lag
from devices.machines.control import MachineControl, check_signs, control_row
from emt.kernel import Clock, Floats, Rows, step_kernel
from emt.solver.steady import SteadyState


@dataclass(frozen=True)
class GastData:
    """Per unit on the machine's rating. `at_pu` is the load limit at the ambient temperature."""

    r_pu: float
    t1_s: float
    t2_s: float
    t3_s: float
    at_pu: float
    kt: float
    vmax_pu: float
    vmin_pu: float
    dturb_pu: float

    def __post_init__(self) -> None:
        check_signs(self, "r_pu")
        if self.kt < 0:
            raise ValueError("kt must not be negative")


SLOTS = {"speed": "speed_pu", "power": "mechanical_pu"}
ROW = control_row(SLOTS, GastData, ["reference_pu", "valve_pu", "fuel_pu", "exhaust_pu"])


@step_kernel(ROW, slow=True)
def step_gast(governors: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for g in governors:
        slip_pu = state[g.speed] - 1
        allowed_pu = g.at_pu + g.kt * (g.at_pu - g.exhaust_pu)
        demand_pu = min(g.reference_pu - slip_pu / g.r_pu, allowed_pu)
        g.valve_pu = clamp(lag(g.valve_pu, demand_pu, g.t1_s, clock.ahead_s), g.vmin_pu, g.vmax_pu)
        g.fuel_pu = lag(g.fuel_pu, g.valve_pu, g.t2_s, clock.ahead_s)
        g.exhaust_pu = lag(g.exhaust_pu, g.fuel_pu, g.t3_s, clock.ahead_s)
        state[g.power] = g.fuel_pu - g.dturb_pu * slip_pu


class Gast(MachineControl):
    kernel = step_gast
    slots: ClassVar = SLOTS
    data: GastData

    def start(self, rows: Rows, steady: SteadyState) -> None:
        g = rows[0]
        power_pu = steady.rows(self.machine)[0]["mechanical_pu"]
        self.require(g, "a valve opening", power_pu, "vmin_pu", "vmax_pu")
        self.require(g, "a load", power_pu, None, "at_pu")
        g["reference_pu"] = g["valve_pu"] = g["fuel_pu"] = g["exhaust_pu"] = power_pu
