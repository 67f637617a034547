"""Swing blocking by the trend of the current's angle.

After eqs. 21–25 of Khodaparast, Khederzadeh, Faria da Silva and Bak, "Power Swing Detection in UPFC-Compensated Line by
Phase Angle of Current", on positive-sequence phasors.
"""

from typing import ClassVar

import numpy as np

from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Measurement


class CurrentAngle(Detector):
    name = "current-angle"
    finds = ("swing", "fault")
    index_label = "Angle change in a cycle (rad)"
    defaults: ClassVar[Defaults] = {"block_above_rad": 0.005, "release_below_rad": -0.05}
    plotted = tuple(defaults)

    def process(self, measured: Measurement) -> Decision:
        relay = self.relay
        settings = self.settings
        one_sample = 1 / self.relay.samples_per_cycle
        current_a = np.where(np.abs(measured.positive_a) > relay.min_current_a, measured.positive_a, 0)
        turn = current_a * self.earlier("current", current_a, one_sample).conj()
        trend_rad = self.mean("turns", np.where(turn == 0, 0.0, np.angle(turn)), 1) * relay.samples_per_cycle

        distance_ohm = self.from_last_zone_ohm(measured)
        outside = ~self.in_last_zone(measured)
        approaching = distance_ohm < self.earlier("distance", distance_ohm, one_sample)
        swing = self.latched("swing", approaching & (trend_rad > settings["block_above_rad"]), resets=outside)
        # The release holds while the impedance stays inside, or the ripple of the fault's DC offset would block again.
        fault = self.latched("fault", trend_rad < settings["release_below_rad"], resets=outside)
        return Decision(trend_rad, swing, fault)
