"""The time that an impedance takes between two circles says how long a swing could stay within the inner one.

Our reading of the principle of Lin, Li, Ke and Gao, 2010, with our thresholds.
"""

import math
from typing import ClassVar

import numpy as np

from protection.blocks import Flags, Floats, RunLength
from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Measurement

FARTHEST_RADII = 10.0  # the index of loops with no current


class AdaptiveConcentric(Detector):
    """Zone 1 and the longest zone each have a pair of circles, and each loop is timed through both pairs."""

    name = "adaptive-concentric"
    finds = ("fault",)
    latches = False
    index_label = "Nearest loop's distance from zone 1's centre (radii)"
    defaults: ClassVar[Defaults] = {"outer_radii": 2.0, "stay_margin": 6.0, "jump_deg": 8.0, "jump_ratio": 2.0}
    plotted = ("outer_radii",)

    def start(self) -> None:
        if self.settings["outer_radii"] <= 1:
            raise ValueError("outer_radii must be above 1, which is the inner circle")
        self._zones = [0, len(self.relay.zones) - 1]
        self._centres_ohm = np.array([[self.relay.zones[zone].reach_ohm / 2] for zone in self._zones])
        self._radii_ohm = np.abs(self._centres_ohm)
        inner_rad = self._to_go_rad(self._radii_ohm)
        ring_rad = self._to_go_rad(self.settings["outer_radii"] * self._radii_ohm) - inner_rad
        self._shortest_crossing = ring_rad / (math.tau * self.relay.max_slip_hz) * self.relay.rate_hz  # in samples
        self._stay_per_crossing = self.settings["stay_margin"] * 2 * inner_rad / ring_rad
        self._in_outer = RunLength()
        self._in_inner = RunLength()
        self._since_jump = RunLength()
        self._in_zone = RunLength()

    def _to_go_rad(self, distance_ohm: Floats) -> Floats:
        """How far the sources' angle is from 180°, when a swing is this far from its electrical centre."""
        return 2 * np.arctan(2 * distance_ohm / self.relay.total_ohm)

    def process(self, measured: Measurement) -> Decision:
        """Its arrays are by (sample, pair, loop)."""
        distance_ohm = np.fmin(np.abs(measured.loop_ohm[:, None] - self._centres_ohm), np.inf)
        radii = distance_ohm / self._radii_ohm
        picked_up = measured.loops[:, self._zones]
        found = self._jumped_in(distance_ohm, picked_up) | (self._overstayed(radii) & picked_up)
        zone1, longest = np.any(found, axis=2).T
        # One release serves all zones, so a fault beyond zone 1 must not free that for a swing.
        fault = zone1 | (longest & ~measured.zones[:, 0])
        return Decision(np.minimum(radii[:, 0].min(axis=1), FARTHEST_RADII), fault=fault)

    def _jumped_in(self, distance_ohm: Floats, picked_up: Flags) -> Flags:
        """From a move inward that is far faster than the swing was, until the loop drops off or jumps outward."""
        to_go_rad = self._to_go_rad(distance_ohm)
        inward_rad = self.earlier("cycle", to_go_rad, 1) - to_go_rad
        usual_rad = np.abs(self.earlier("before", inward_rad, 1))
        most_rad = math.radians(self.settings["jump_deg"]) + self.settings["jump_ratio"] * usual_rad
        stayed = self._in_zone.process(picked_up & (inward_rad > -most_rad))
        return self._since_jump.process(inward_rad <= most_rad) < stayed

    def _overstayed(self, radii: Floats) -> Flags:
        stay = self._in_inner.process(radii < 1)
        crossing = self._in_outer.process(radii < self.settings["outer_radii"]) - stay
        return stay > self._stay_per_crossing * np.maximum(crossing, self._shortest_crossing)
