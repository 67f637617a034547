"""IEEEST, a stabiliser with one input: a notch filter, two lead-lags and a washout."""

from dataclasses import dataclass
from typing import ClassVar

from devices.blocks import clamp, lag, lead_lag
from devices.machines.control import MachineControl, check_signs, control_row
from emt.kernel import Clock, Floats, Row, Rows, inline, step_kernel
from emt.solver.steady import SteadyState

SPEED = 1  # PSS/E's codes for the input
ELECTRICAL_POWER = 3
ACCELERATING_POWER = 4
VOLTAGE = 5
INPUTS = SPEED, ELECTRICAL_POWER, ACCELERATING_POWER, VOLTAGE


@dataclass(frozen=True)
class IeeestData:
    """The filter is (1 + a5 s + a6 s²)/((1 + a1 s + a2 s²)(1 + a3 s + a4 s²)), and the washout ks s t5/(1 + s t6).

    With t5_s = 0 that is ks/(1 + s t6). The output is cut off above vcu_pu and below vcl_pu, unless they are 0.
    """

    input_code: float
    a1: float
    a2: float
    a3: float
    a4: float
    a5: float
    a6: float
    t1_s: float
    t2_s: float
    t3_s: float
    t4_s: float
    t5_s: float
    t6_s: float
    ks: float
    lsmax_pu: float
    lsmin_pu: float
    vcu_pu: float
    vcl_pu: float

    def __post_init__(self) -> None:
        check_signs(self, "t6_s")
        if self.input_code not in INPUTS:
            raise ValueError(f"there is no input of code {self.input_code:g}")
        if min(self.a1, self.a2, self.a3, self.a4) < 0:
            raise ValueError("a1 to a4 must not be negative, or the filter would be unstable")
        if _order(self.a5, self.a6) > _order(self.a1, self.a2) + _order(self.a3, self.a4):
            raise ValueError("the filter has more zeros (a5, a6) than poles (a1 to a4)")
        if (self.t1_s and not self.t2_s) or (self.t3_s and not self.t4_s):
            raise ValueError("a lead (t1_s, t3_s) needs its lag (t2_s, t4_s)")
        if not self.lsmin_pu <= 0 <= self.lsmax_pu:
            raise ValueError("lsmin_pu and lsmax_pu must lie on either side of 0")


def _order(first: float, second: float) -> int:
    return 2 if second else int(first != 0)


SLOTS = {
    "speed": "speed_pu",
    "torque": "torque_pu",
    "mechanical": "mechanical_pu",
    "terminal": "terminal_pu",
    "output": "stabiliser_pu",
}
STATES = ["start_pu", "inner_pu", "inner_rate", "outer_pu", "outer_rate", "first_pu", "second_pu", "washed_pu"]
ROW = control_row(SLOTS, IeeestData, STATES)


@inline
def _signal(p: Row, state: Floats) -> float:
    if p.input_code == SPEED:
        return state[p.speed] - 1
    if p.input_code == VOLTAGE:
        return state[p.terminal] - p.start_pu
    electrical_pu = state[p.torque] * state[p.speed]
    return electrical_pu - p.start_pu if p.input_code == ELECTRICAL_POWER else state[p.mechanical] - electrical_pu


@inline
def _next_rate(output: float, rate: float, target: float, first: float, second: float, step_s: float) -> float:
    """Of the output of 1/(1 + first s + second s²), by backward Euler, so that either may be 0."""
    return (second * rate + step_s * (target - output)) / (second + step_s * (first + step_s))


@step_kernel(ROW, slow=True)
def step_ieeest(stabilisers: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    step_s = clock.ahead_s
    for p in stabilisers:
        p.inner_rate = _next_rate(p.inner_pu, p.inner_rate, _signal(p, state), p.a1, p.a2, step_s)
        p.inner_pu += step_s * p.inner_rate
        rate = _next_rate(p.outer_pu, p.outer_rate, p.inner_pu, p.a3, p.a4, step_s)
        p.outer_pu += step_s * rate
        signal_pu = p.outer_pu + p.a5 * rate + p.a6 * (rate - p.outer_rate) / step_s
        p.outer_rate = rate

        p.first_pu, signal_pu = lead_lag(p.first_pu, signal_pu, p.t1_s, p.t2_s, step_s)
        p.second_pu, signal_pu = lead_lag(p.second_pu, signal_pu, p.t3_s, p.t4_s, step_s)
        p.washed_pu = lag(p.washed_pu, signal_pu, p.t6_s, step_s)
        signal_pu = p.t5_s / p.t6_s * (signal_pu - p.washed_pu) if p.t5_s else p.washed_pu

        cut_off = 0 < p.vcu_pu < state[p.terminal] or state[p.terminal] < p.vcl_pu
        state[p.output] = 0.0 if cut_off else clamp(p.ks * signal_pu, p.lsmin_pu, p.lsmax_pu)


class Ieeest(MachineControl):
    kernel = step_ieeest
    slots: ClassVar = SLOTS
    data: IeeestData

    def start(self, rows: Rows, steady: SteadyState) -> None:
        """It works on its input's change, so all its states start at 0."""
        machine = steady.rows(self.machine)[0]
        rows["start_pu"] = machine["terminal_pu" if self.data.input_code == VOLTAGE else "mechanical_pu"]
