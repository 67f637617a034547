"""A static exciter with transient gain reduction, and a speed-input power system stabiliser."""

from dataclasses import dataclass
from typing import ClassVar

from devices.blocks import clamp, lag, lead_lag
from devices.machines.control import MachineControl, control_row
from emt.kernel import Clock, Floats, Rows, step_kernel
from emt.solver.steady import SteadyState


@dataclass(frozen=True)
class StaticData:
    """Efd = ka (1 + s tc)/((1 + s tb)(1 + s ta)) × (Vref − V/(1 + s tr) + stabiliser), where pss_k may be 0."""

    static_tr_s: float
    static_ka: float
    static_ta_s: float
    static_tb_s: float
    static_tc_s: float
    static_max_pu: float
    static_min_pu: float
    pss_k: float = 0.0
    pss_tw_s: float = 10.0
    pss_t1_s: float = 0.0
    pss_t2_s: float = 0.0
    pss_t3_s: float = 0.0
    pss_t4_s: float = 0.0
    pss_limit_pu: float = 0.2

    def __post_init__(self) -> None:
        if self.static_ka <= 0 or min(value for name, value in vars(self).items() if name.endswith("_s")) < 0:
            raise ValueError("static_ka must be positive, and no time constant negative")
        for lead, lagging in ("static_tc_s", "static_tb_s"), ("pss_t1_s", "pss_t2_s"), ("pss_t3_s", "pss_t4_s"):
            if getattr(self, lead) and not getattr(self, lagging):
                raise ValueError(f"{lagging} must be positive when {lead} is")


SLOTS = {"terminal": "terminal_pu", "speed": "speed_pu", "field": "field_pu"}
STATES = ["reference_pu", "measured_pu", "reduced_pu", "washed_pu", "first_pu", "second_pu"]
ROW = control_row(SLOTS, StaticData, STATES)


@step_kernel(ROW, slow=True)
def step_static_exciters(exciters: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for e in exciters:
        slip_pu = state[e.speed] - 1
        e.washed_pu = lag(e.washed_pu, slip_pu, e.pss_tw_s, clock.ahead_s)
        e.first_pu, led_pu = lead_lag(e.first_pu, slip_pu - e.washed_pu, e.pss_t1_s, e.pss_t2_s, clock.ahead_s)
        e.second_pu, led_pu = lead_lag(e.second_pu, led_pu, e.pss_t3_s, e.pss_t4_s, clock.ahead_s)

        e.measured_pu = lag(e.measured_pu, state[e.terminal], e.static_tr_s, clock.ahead_s)
        error_pu = e.reference_pu - e.measured_pu + clamp(e.pss_k * led_pu, -e.pss_limit_pu, e.pss_limit_pu)
        e.reduced_pu, error_pu = lead_lag(e.reduced_pu, error_pu, e.static_tc_s, e.static_tb_s, clock.ahead_s)
        field_pu = lag(state[e.field], e.static_ka * error_pu, e.static_ta_s, clock.ahead_s)
        state[e.field] = clamp(field_pu, e.static_min_pu, e.static_max_pu)


class StaticExciter(MachineControl):
    kernel = step_static_exciters
    slots: ClassVar = SLOTS
    data: StaticData

    def start(self, rows: Rows, steady: SteadyState) -> None:
        machine = steady.rows(self.machine)[0]
        data = self.data
        self.require(rows[0], "a field voltage", machine["field_pu"], "static_min_pu", "static_max_pu")
        rows["measured_pu"] = machine["terminal_pu"]
        rows["reduced_pu"] = machine["field_pu"] / data.static_ka
        rows["reference_pu"] = rows["measured_pu"] + rows["reduced_pu"]
