"""Swing blocking by the trend of the current's angle.

After eqs. 21–25 of Khodaparast, Khederzadeh, Faria da Silva and Bak, "Power Swing Detection in UPFC-Compensated Line by
Phase Angle of Current", on positive-sequence phasors.
"""

from typing import ClassVar

import numpy as np

from protection.blocks import Delay, Flags, Latch, MovingSum
from protection.detectors.base import Decision, Detector
from protection.phasor import Measurement, impedance_ohm
from protection.settings import RelaySettings


class CurrentAngle(Detector):
    name = "current-angle"
    index_label = "Angle change in a cycle (rad)"
    defaults: ClassVar = {"block_above_rad": 0.005, "release_below_rad": -0.05}

    def __init__(self, relay: RelaySettings, thresholds: dict[str, float] | None = None) -> None:
        super().__init__(relay, thresholds)
        self._last_current, self._last_distance = Delay(before=0j), Delay(before=np.nan)
        self._over_cycle = MovingSum(relay.samples_per_cycle)
        self._swing, self._fault = Latch(), Latch()

    def process(self, measured: Measurement, picked_up: Flags) -> Decision:
        current_a = np.where(np.abs(measured.positive_a) > self.relay.min_current_a, measured.positive_a, 0)
        turn = current_a * self._last_current.process(current_a).conj()
        trend_rad = self._over_cycle.process(np.where(turn == 0, 0.0, np.angle(turn)))

        centre_ohm = self.relay.zones[-1].reach_ohm / 2
        distance_ohm = np.abs(impedance_ohm(measured.positive_v, current_a, self.relay.min_current_a) - centre_ohm)
        # Memory polarisation lets the relay's zones reach past the paper's fixed circle, and the block must cover them.
        inside = (distance_ohm < abs(centre_ohm)) | picked_up
        approaching = distance_ohm < self._last_distance.process(distance_ohm)

        swing = self._swing.process(approaching & (trend_rad > self.thresholds["block_above_rad"]), resets=~inside)
        # The release holds while the impedance stays inside. Else the ripple of the fault's DC offset would block
        # again.
        fault = self._fault.process(trend_rad < self.thresholds["release_below_rad"], resets=~inside)
        return Decision(blocked=swing & ~fault, fault=fault, index=trend_rad)
