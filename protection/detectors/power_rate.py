"""In a swing P and Q never both stand still; in a three-phase fault they do. Khodaparast's method 2, after Lin."""

from typing import ClassVar

import numpy as np

from protection.blocks import Complexes, Delay, Floats, Latch, MovingSum, RunLength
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

    name, finds = "power-rate", ("swing", "fault")
    index_label = "Rate of P or Q, over the recent rate"
    defaults: ClassVar[Defaults] = {
        "swing_above": 0.5,
        "fault_below": 0.2,
        # The change in a cycle at a slip of 0.05 Hz.
        "still_mva": lambda relay: 3e-6 * relay.nominal_v**2 / relay.total_ohm * 0.1 * np.pi / relay.frequency_hz,
    }
    plotted = "swing_above", "fault_below"

    def start(self) -> None:
        cycle = self.relay.samples_per_cycle
        self._last_power, self._held, self._recent = Delay(cycle), Delay(cycle), MovingSum(HELD_CYCLES * cycle)
        self._high, self._low, self._swing = RunLength(), RunLength(), Latch()

    def process(self, measured: Measurement) -> Decision:
        power_mva = 3e-6 * measured.positive_v * measured.positive_a.conj()
        change_mva, still_mva = power_mva - self._last_power.process(power_mva), max(self.settings["still_mva"], 1e-9)
        held_mva = self._held.process(self._recent.process(np.abs(change_mva))) / self.relay.samples(HELD_CYCLES)
        index, near = (
            np.minimum(power_rate_index(change_mva, np.maximum(held_mva, still_mva)), HIGHEST),
            self.in_last_zone(measured),
        )

        swinging = self._high.process(index > self.settings["swing_above"]) >= self.relay.samples(SWING_CYCLES)
        stopped = self._low.process(index < self.settings["fault_below"]) >= self.relay.samples(FAULT_CYCLES)
        return Decision(index, self._swing.process(swinging, ~near), near & stopped)
