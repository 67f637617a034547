"""In a swing P and Q never both stand still; in a three-phase fault they do. Khodaparast's method 2, after Lin."""

from typing import ClassVar

import numpy as np

from protection.blocks import Complexes, Floats
from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Measurement

SWING_CYCLES = 3.0  # longer than a fault's jump lasts in the rate
FAULT_CYCLES = 2.0  # longer than the dip as a stable swing turns back
HELD_CYCLES = 3
HIGHEST = 3.0


def power_rate_index(change: Complexes, divisor: Floats) -> Floats:
    """At least 0.707 in a swing, if `divisor` is V1 V2 / X times the change of angle."""
    return np.maximum(np.abs(change.real), np.abs(change.imag)) / divisor


class PowerRate(Detector):
    """A relay does not know the slip, so the divisor is the complex power's mean rate from four to one cycles ago."""

    name = "power-rate"
    finds = ("swing", "fault")
    index_label = "Rate of P or Q, over the recent rate"
    defaults: ClassVar[Defaults] = {
        "swing_above": 0.5,
        "fault_below": 0.2,
        # The change in a cycle at a slip of 0.05 Hz.
        "still_mva": lambda relay: 3e-6 * relay.nominal_v**2 / relay.total_ohm * 0.1 * np.pi / relay.frequency_hz,
    }
    plotted = "swing_above", "fault_below"

    def process(self, measured: Measurement) -> Decision:
        power_mva = 3e-6 * measured.positive_v * measured.positive_a.conj()
        near = self.in_last_zone(measured)
        change_mva = power_mva - self.earlier("power", power_mva, 1)
        held_mva = self.earlier("held", self.mean("recent", np.abs(change_mva), HELD_CYCLES), 1)
        divisor_mva = np.maximum(held_mva, max(self.settings["still_mva"], 1e-9))
        index = np.minimum(power_rate_index(change_mva, divisor_mva), HIGHEST)
        swinging = self.lasted("high", index > self.settings["swing_above"], SWING_CYCLES)
        stopped = self.lasted("low", index < self.settings["fault_below"], FAULT_CYCLES)
        swing = self.latched("swing", swinging, resets=~near)
        return Decision(index, swing=swing, fault=near & stopped)
