"""Swing blocking by the trend of the current's angle.

After eqs. 21–25 of Khodaparast, Khederzadeh, Faria da Silva and Bak, "Power Swing Detection in UPFC-Compensated Line by
Phase Angle of Current", on positive-sequence phasors.
"""

from typing import ClassVar

import numpy as np

from protection.blocks import Delay, Latch, MovingSum
from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Measurement


class CurrentAngle(Detector):
    name, finds = "current-angle", ("swing", "fault")
    index_label = "Angle change in a cycle (rad)"
    defaults: ClassVar[Defaults] = {"block_above_rad": 0.005, "release_below_rad": -0.05}
    plotted = tuple(defaults)

    def start(self) -> None:
        self._last_current, self._last_distance = Delay(), Delay()
        self._over_cycle = MovingSum(self.relay.samples_per_cycle)
        self._swing, self._fault = Latch(), Latch()

    def process(self, measured: Measurement) -> Decision:
        current_a = np.where(np.abs(measured.positive_a) > self.relay.min_current_a, measured.positive_a, 0)
        turn = current_a * self._last_current.process(current_a).conj()
        trend_rad = self._over_cycle.process(np.where(turn == 0, 0.0, np.angle(turn)))

        distance_ohm, inside = self.from_last_zone_ohm(measured), self.in_last_zone(measured)
        approaching = distance_ohm < self._last_distance.process(distance_ohm)
        swing = self._swing.process(approaching & (trend_rad > self.settings["block_above_rad"]), resets=~inside)
        # The release holds while the impedance stays inside, or the ripple of the fault's DC offset would block again.
        return Decision(
            trend_rad, swing, self._fault.process(trend_rad < self.settings["release_below_rad"], resets=~inside)
        )
