"""Turns the controller's commands into firing angles, and works the DC chopper whatever those commands are."""

import numpy as np

from devices.blocks import complex_at, put_complex
from devices.facts.controller import Controller
from devices.facts.ratings import SHUNT_DEPTH
from emt.device import Device, Signal
from emt.kernel import Clock, Floats, Rows, step_kernel
from emt.phases import length, scaled, turned
from emt.solver.layout import Layout

CHOPPER_RESET = 0.9  # of the voltage at which it comes in
# After a stop, the time for a converter's voltage to go from nothing to all that is commanded.
SHUNT_START_S = 0.1
SERIES_START_S = 0.03

FROM_CONTROLLER = {
    "pll": "sensors.pll_turn",
    "alpha": "io.alpha_rad",
    "series_d": "io.series_d_pu",
    "series_q": "io.series_q_pu",
    "mean_v": "io.v_pu",
    "mean_dc": "io.vdc_pu",
    "blocked": "io.blocked",
    "bypassed": "io.bypassed",
}
OF_CONVERTERS = {"shunt": "shunt.fired", "series": "series.fired", "dc": "dc_v", "chopper": "chopper_s"}
ROW = np.dtype(
    [
        *((wire, "u4") for wire in (*FROM_CONTROLLER, *OF_CONVERTERS)),
        ("series_per_dc_pu", "f8"),
        ("dc_limit_v", "f8"),
        ("chopper_s", "f8"),
        ("chopping", "f8"),
        ("series_pu", "f8"),
        ("alpha_rad", "f8"),
        ("alpha_turn", "c16"),  # exp(j alpha_rad)
        ("shunt_share", "f8"),  # of its command; below 1 while it starts again
        ("series_share", "f8"),
    ],
    align=True,
)


@step_kernel(ROW)
def step_firing(firings: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for f in firings:
        f.chopping = state[f.dc] > f.dc_limit_v * (CHOPPER_RESET if f.chopping else 1.0)
        state[f.chopper] = f.chopping * f.chopper_s

        # The mean DC voltage, not the present one: following its ripple would undamp the DC link.
        dc_pu = max(state[f.mean_dc], 1e-4)
        if state[f.blocked]:  # it will start at the bus's own voltage, so that no current flows
            f.shunt_share = state[f.mean_v] / dc_pu
            f.series_share = 0.0
        f.shunt_share = min(f.shunt_share + clock.ahead_s / SHUNT_START_S, 1.0)
        if not state[f.bypassed]:
            f.series_share = min(f.series_share + clock.ahead_s / SERIES_START_S, 1.0)

        series = 0j if state[f.bypassed] else scaled(f.series_share, complex(state[f.series_d], state[f.series_q]))
        available_pu = f.series_per_dc_pu * dc_pu
        f.series_pu = min(length(series), available_pu)
        pll = complex_at(state, f.pll)
        f.alpha_turn = turned(f.alpha_turn, state[f.alpha] - f.alpha_rad, state[f.alpha], clock)
        f.alpha_rad = state[f.alpha]
        put_complex(state, f.shunt, scaled(f.shunt_share * SHUNT_DEPTH, pll * f.alpha_turn))
        put_complex(state, f.series, scaled(1 / max(length(series), available_pu), pll * series))


class Firing(Device):
    """Add it to the circuit before the converters and their controller, so that it acts on the last step's commands.

    The chopper comes in above `dc_limit_pu`, where its resistor takes a power of `dc_chopper_pu`.
    """

    kernel = step_firing

    def __init__(self, name: str, controller: Controller, dc_limit_pu: float, dc_chopper_pu: float) -> None:
        super().__init__(name)
        self.controller = controller
        self.dc_limit_pu = dc_limit_pu
        self.dc_chopper_pu = dc_chopper_pu

    def setup(self, rows: Rows, layout: Layout) -> None:
        f = rows[0]
        converters = self.controller.converters
        ratings = converters.ratings
        for device, wires in (self.controller, FROM_CONTROLLER), (converters, OF_CONVERTERS):
            for wire, field in wires.items():
                f[wire] = layout.slot(Signal(device, field))
        f["series_per_dc_pu"] = ratings.series_per_dc_pu
        f["dc_limit_v"] = self.dc_limit_pu * ratings.base_dc_v
        f["chopper_s"] = self.dc_chopper_pu * ratings.rating_mva * 1e6 / f["dc_limit_v"] ** 2
        f["shunt_share"] = f["series_share"] = 1.0
