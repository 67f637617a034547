"""Turns the controller's commands into firing angles, and protects the converters whatever those commands are."""

from dataclasses import dataclass

import numpy as np

from devices.blocks import complex_at, put_complex
from devices.facts.controller import Controller
from devices.facts.ratings import SHUNT_DEPTH
from emt.device import Device, Signal
from emt.kernel import Clock, Floats, Row, Rows, inline, step_kernel
from emt.phases import length, scaled, unit
from emt.solver.layout import Layout

CHOPPER_RESET = 0.9  # of the voltage at which it comes in


@dataclass(frozen=True)
class Protection:
    dc_limit_pu: float
    dc_chopper_pu: float  # the power that its resistor takes at that limit
    bypass_current_pu: float  # instantaneous, over the peak of the series transformer's rated current
    bypass_reset_pu: float
    bypass_reinsert_s: float


FROM_CONTROLLER = {
    "pll": "sensors.pll_turn",
    "alpha": "io.alpha_rad",
    "series_d": "io.series_d_pu",
    "series_q": "io.series_q_pu",
    "mean_dc": "io.vdc_pu",
    "bypassed": "bypassed",
}
OF_CONVERTERS = {"shunt": "shunt.fired", "series": "series.fired", "dc": "dc_v", "chopper": "chopper_s"}
CONSTANTS = "series_per_dc_pu", "dc_limit_v", "chopper_s", "bypass_a", "reset_a", "reinsert_s"
ROW = np.dtype(
    [
        *((wire, "u4") for wire in (*FROM_CONTROLLER, *OF_CONVERTERS)),
        ("currents", "u4", 3),
        ("poles", "u4", 3),
        ("has_bypass", "?"),
        *((name, "f8") for name in (*CONSTANTS, "quiet_s", "series_pu", "chopping")),
    ],
    align=True,
)


@inline
def _protect(f: Row, clock: Clock, state: Floats) -> None:
    f.chopping = state[f.dc] > f.dc_limit_v * (CHOPPER_RESET if f.chopping else 1.0)
    state[f.chopper] = f.chopping * f.chopper_s
    if f.has_bypass:
        highest_a = max(abs(state[f.currents[0]]), abs(state[f.currents[1]]), abs(state[f.currents[2]]))
        f.quiet_s = f.quiet_s + clock.behind_s if highest_a < f.reset_a else 0.0
        state[f.bypassed] = highest_a > f.bypass_a or (state[f.bypassed] > 0 and f.quiet_s < f.reinsert_s)
        for pole in f.poles:
            state[pole] = state[f.bypassed]


@step_kernel(ROW)
def step_firing(firings: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for f in firings:
        _protect(f, clock, state)
        series = 0j if state[f.bypassed] else complex(state[f.series_d], state[f.series_q])
        # The mean DC voltage, not the present one: following its ripple would undamp the DC link.
        available_pu = f.series_per_dc_pu * max(state[f.mean_dc], 1e-4)
        f.series_pu = min(length(series), available_pu)
        pll = complex_at(state, f.pll)
        put_complex(state, f.shunt, scaled(SHUNT_DEPTH, pll * unit(state[f.alpha])))
        put_complex(state, f.series, scaled(1 / max(length(series), available_pu), pll * series))


class Firing(Device):
    """Add it to the circuit before the converters and their controller, so that it acts on the last step's commands."""

    kernel = step_firing

    def __init__(self, name: str, controller: Controller, protection: Protection) -> None:
        super().__init__(name)
        self.controller = controller
        self.protection = protection

    def setup(self, rows: Rows, layout: Layout) -> None:
        f = rows[0]
        converters = self.controller.converters
        protection = self.protection
        ratings = converters.ratings
        for device, wires in (self.controller, FROM_CONTROLLER), (converters, OF_CONVERTERS):
            for wire, field in wires.items():
                f[wire] = layout.slot(Signal(device, field))
        f["series_per_dc_pu"] = ratings.series_per_dc_pu
        f["dc_limit_v"] = protection.dc_limit_pu * ratings.base_dc_v
        f["chopper_s"] = protection.dc_chopper_pu * ratings.rating_mva * 1e6 / f["dc_limit_v"] ** 2
        if converters.bypass:
            rated_a = ratings.base_a / ratings.series_ratio
            f["has_bypass"] = True
            f["reinsert_s"] = protection.bypass_reinsert_s
            f["bypass_a"] = protection.bypass_current_pu * rated_a
            f["reset_a"] = protection.bypass_reset_pu * rated_a
            f["currents"] = [layout.slot(Signal(converters, f"series.i{phase}_a")) for phase in "abc"]
            f["poles"] = [layout.slot(Signal(converters.bypass, "wanted", pole)) for pole in range(3)]
