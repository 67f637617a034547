"""SEXS, the simplified excitation system: a lead-lag, then a gain with a limited lag."""

from dataclasses import dataclass
from typing import ClassVar

from devices.blocks import clamp, lag, lead_lag
from devices.machines.control import MachineControl, check_signs, control_row
from emt.kernel import Clock, Floats, Rows, step_kernel
from emt.solver.steady import SteadyState


@dataclass(frozen=True)
class SexsData:
    """Efd = k (1 + s ta)/((1 + s tb)(1 + s te)) × (Vref − V + stabiliser)."""

    ta_s: float
    tb_s: float
    k: float
    te_s: float
    emin_pu: float
    emax_pu: float

    def __post_init__(self) -> None:
        check_signs(self, "k")
        if self.ta_s and not self.tb_s:
            raise ValueError("tb_s must be positive when ta_s is")


SLOTS = {"terminal": "terminal_pu", "stabiliser": "stabiliser_pu", "field": "field_pu"}
ROW = control_row(SLOTS, SexsData, ["reference_pu", "lagged_pu"])


@step_kernel(ROW, slow=True)
def step_sexs(exciters: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for e in exciters:
        error_pu = e.reference_pu - state[e.terminal] + state[e.stabiliser]
        e.lagged_pu, error_pu = lead_lag(e.lagged_pu, error_pu, e.ta_s, e.tb_s, clock.ahead_s)
        state[e.field] = clamp(lag(state[e.field], e.k * error_pu, e.te_s, clock.ahead_s), e.emin_pu, e.emax_pu)


class Sexs(MachineControl):
    kernel = step_sexs
    slots: ClassVar = SLOTS
    data: SexsData

    def start(self, rows: Rows, steady: SteadyState) -> None:
        e = rows[0]
        machine = steady.rows(self.machine)[0]
        self.require(e, "a field voltage", machine["field_pu"], "emin_pu", "emax_pu")
        e["lagged_pu"] = machine["field_pu"] / self.data.k
        e["reference_pu"] = machine["terminal_pu"] + e["lagged_pu"]
