"""The power of many plants together, so that one waveform can stand for them all."""

import numpy as np

from devices.inverters.plant import InverterPlant
from emt.device import Device, Signal
from emt.kernel import Clock, Floats, Rows, step_kernel
from emt.solver.layout import Layout

ROW = np.dtype([("p_slot", "u8"), ("q_slot", "u8"), ("p_mw", "f8"), ("q_mvar", "f8")], align=True)


@step_kernel(ROW)
def step_total(rows: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    p_mw = 0.0
    q_mvar = 0.0
    for row in rows:
        p_mw += state[row.p_slot]
        q_mvar += state[row.q_slot]
    rows[0].p_mw = p_mw
    rows[0].q_mvar = q_mvar


class TotalPower(Device):
    """Its first row holds the sums. A circuit has at most one, added after its plants."""

    kernel = step_total

    def __init__(self, plants: list[InverterPlant]) -> None:
        super().__init__("the inverters' total power", row_count=len(plants))
        self._plants = plants

    def setup(self, rows: Rows, layout: Layout) -> None:
        rows["p_slot"] = [layout.slot(Signal(plant, "p_mw")) for plant in self._plants]
        rows["q_slot"] = [layout.slot(Signal(plant, "q_mvar")) for plant in self._plants]
