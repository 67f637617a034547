"""An ideal bypass alone: it closes at once on overcurrent, and no converter ever blocks."""

import numpy as np

from devices.facts.controller import Controller
from emt.device import Device, Signal
from emt.elements.switch import Switch
from emt.kernel import Clock, Floats, Rows, step_kernel
from emt.solver.layout import Layout

ROW = np.dtype(
    [
        ("currents", "u4", 3),
        ("poles", "u4", 3),
        ("bypassed", "u4"),
        ("bypass_a", "f8"),
        ("reset_a", "f8"),
        ("reinsert_s", "f8"),
        ("quiet_s", "f8"),
    ],
    align=True,
)


@step_kernel(ROW)
def step_plain_bypasses(bypasses: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for b in bypasses:
        highest_a = max(abs(state[b.currents[0]]), abs(state[b.currents[1]]), abs(state[b.currents[2]]))
        b.quiet_s = b.quiet_s + clock.behind_s if highest_a < b.reset_a else 0.0
        state[b.bypassed] = highest_a > b.bypass_a or (state[b.bypassed] > 0 and b.quiet_s < b.reinsert_s)
        for pole in b.poles:
            state[pole] = state[b.bypassed]


class PlainBypass(Device):
    """Closes `switch` above `current_pu`, and opens it after `reinsert_s` below `reset_pu`."""

    kernel = step_plain_bypasses

    def __init__(
        self, name: str, controller: Controller, switch: Switch, current_pu: float, reset_pu: float, reinsert_s: float
    ) -> None:
        super().__init__(name)
        self.controller = controller
        self.switch = switch
        self.current_pu = current_pu
        self.reset_pu = reset_pu
        self.reinsert_s = reinsert_s

    def setup(self, rows: Rows, layout: Layout) -> None:
        b = rows[0]
        converters = self.controller.converters
        b["currents"] = [layout.slot(Signal(converters, f"series.i{phase}_a")) for phase in "abc"]
        b["poles"] = [layout.slot(Signal(self.switch, "wanted", pole)) for pole in range(3)]
        b["bypassed"] = layout.slot(Signal(self.controller, "io.bypassed"))
        b["bypass_a"] = self.current_pu * converters.ratings.winding_a
        b["reset_a"] = self.reset_pu * converters.ratings.winding_a
        b["reinsert_s"] = self.reinsert_s
