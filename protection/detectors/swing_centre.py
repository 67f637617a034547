"""The swing-centre voltage, V cos φ, which changes smoothly in a swing and jumps at a fault.

The timers and the test for a jump follow the description of the SEL-421's zero-setting element. The slopes are ours.
"""

from typing import ClassVar

import numpy as np

from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Measurement

FAST_CYCLES = 1.75
SLOW_CYCLES = 5.0
STILL_CYCLES = 10.0
STEEP_PU = 0.2
BEND_PU = 0.23  # with a steep slope, this is a jump too
STARTER_RADII = 3.0


class SwingCentreVoltage(Detector):
    name = "swing-centre-voltage"
    finds = ("swing", "fault")
    index_label = "Its slope (pu a cycle)"
    defaults: ClassVar[Defaults] = {"slow_pu": 0.0026, "fast_pu": 0.017, "jump_pu": 0.55}
    plotted = tuple(defaults)

    def process(self, measured: Measurement) -> Decision:
        relay = self.relay
        settings = self.settings
        current_a = measured.positive_a
        # The part of the voltage that lies across the line's drop.
        across_va = (measured.positive_v * (current_a * relay.axis * -1j).conj()).real
        centre_pu = across_va / np.maximum(np.abs(current_a), relay.min_current_a) / relay.nominal_v
        per_cycle = relay.samples_per_cycle / relay.samples(0.5)
        slope_pu = (centre_pu - self.earlier("centre", centre_pu, 0.5)) * per_cycle
        bend_pu = np.abs(slope_pu - self.earlier("slope", slope_pu, 0.5)) * per_cycle
        size_pu = np.abs(slope_pu)

        starter_ohm = STARTER_RADII * abs(relay.zones[-1].reach_ohm) / 2
        near = (self.from_last_zone_ohm(measured) < starter_ohm) | measured.picked_up
        kinked = (size_pu > STEEP_PU) & (bend_pu > BEND_PU)
        jump = (size_pu > settings["jump_pu"]) | kinked
        one_way = (np.array([slope_pu, -slope_pu]) * ~jump).T
        fast = np.any(self.lasted("fast", one_way > settings["fast_pu"], FAST_CYCLES), axis=1)
        slow = np.any(self.lasted("slow", one_way > settings["slow_pu"], SLOW_CYCLES), axis=1)
        still = self.lasted("still", size_pu < settings["slow_pu"], STILL_CYCLES)
        swing = self.latched("swing", fast | slow, resets=~near | still)
        return Decision(size_pu, swing=swing, fault=near & jump)
