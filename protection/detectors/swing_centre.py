"""The swing-centre voltage, V cos φ, which changes smoothly in a swing and jumps at a fault.

The timers and the test for a jump follow the description of the SEL-421's zero-setting element. The slopes are ours.
"""

from typing import ClassVar

import numpy as np

from protection.blocks import Delay, Latch, RunLength
from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Measurement

FAST_CYCLES, SLOW_CYCLES, STILL_CYCLES = 1.75, 5.0, 10.0
STEEP_PU, BEND_PU = 0.2, 0.23  # together these are a jump too
STARTER_RADII = 3.0


class SwingCentreVoltage(Detector):
    name, finds = "swing-centre-voltage", ("swing", "fault")
    index_label = "Its slope (pu a cycle)"
    defaults: ClassVar[Defaults] = {"slow_pu": 0.0026, "fast_pu": 0.017, "jump_pu": 0.55}
    plotted = tuple(defaults)

    def start(self) -> None:
        self._last_centre, self._last_slope = Delay(self.relay.samples(0.5)), Delay(self.relay.samples(0.5))
        self._fast, self._slow, self._still, self._swing = RunLength(), RunLength(), RunLength(), Latch()

    def process(self, measured: Measurement) -> Decision:
        relay, settings, current_a = self.relay, self.settings, measured.positive_a
        # The part of the voltage that lies across the line's drop.
        across_va = (measured.positive_v * (current_a * relay.axis * -1j).conj()).real
        centre_pu = across_va / np.maximum(np.abs(current_a), relay.min_current_a) / relay.nominal_v
        per_cycle = relay.samples_per_cycle / relay.samples(0.5)
        slope_pu = (centre_pu - self._last_centre.process(centre_pu)) * per_cycle
        bend_pu, size_pu = np.abs(slope_pu - self._last_slope.process(slope_pu)) * per_cycle, np.abs(slope_pu)

        near = (
            self.from_last_zone_ohm(measured) < STARTER_RADII * abs(relay.zones[-1].reach_ohm) / 2
        ) | measured.picked_up
        jump = (size_pu > settings["jump_pu"]) | (size_pu > STEEP_PU) & (bend_pu > BEND_PU)
        one_way = np.c_[slope_pu, -slope_pu] * ~jump[:, None]
        fast = self._fast.process(one_way > settings["fast_pu"]).max(axis=1) >= relay.samples(FAST_CYCLES)
        slow = self._slow.process(one_way > settings["slow_pu"]).max(axis=1) >= relay.samples(SLOW_CYCLES)
        still = self._still.process(size_pu < settings["slow_pu"]) >= relay.samples(STILL_CYCLES)
        return Decision(size_pu, self._swing.process(fast | slow, resets=~near | still), near & jump)
