"""A swing's impedance locus is a circle whose centre lies outside zone 1. Khodaparast's method 1, after Jafari."""

from typing import ClassVar

import numpy as np

from protection.blocks import Complexes
from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Measurement

FAR = 20.0  # zone 1 radii: the index of a straight or unknown locus
SWING_CYCLES = 2.5  # longer than a fault's jump takes to pass through the DFT and the three points


def circle_centre(first: Complexes, second: Complexes, third: Complexes) -> Complexes:
    """NaN for three points in a line."""
    a = second - first
    b = third - first
    twice_area = 2 * (a.conj() * b).imag
    scale = np.divide(1, twice_area, out=np.full(twice_area.shape, np.nan), where=twice_area != 0)
    return first + 1j * (np.abs(b) ** 2 * a - np.abs(a) ** 2 * b) * scale


class LocusCentre(Detector):
    name = "locus-centre"
    finds = ("swing", "fault")
    index_label = "Centre's distance from zone 1's (radii)"
    defaults: ClassVar[Defaults] = {
        "inside_radii": 1.0,
        "still_ohm": lambda relay: 0.01 * abs(relay.zones[0].reach_ohm),
    }
    plotted = ("inside_radii",)

    def process(self, measured: Measurement) -> Decision:
        now_ohm = measured.positive_ohm
        zone1_ohm = self.relay.zones[0].reach_ohm / 2
        before_ohm = self.earlier("whole", now_ohm, 1)
        midway_ohm = self.earlier("half", now_ohm, 0.5)
        moving = np.abs(now_ohm - before_ohm) > self.settings["still_ohm"]
        # A locus that stands still is its own centre.
        centre_ohm = np.where(moving, circle_centre(now_ohm, midway_ohm, before_ohm), now_ohm)
        radii = np.fmin(np.abs(centre_ohm - zone1_ohm) / abs(zone1_ohm), FAR)

        inside = radii < self.settings["inside_radii"]
        near = self.in_last_zone(measured)
        swing = self.latched("swing", self.lasted("outside", moving & ~inside, SWING_CYCLES), resets=~near)
        return Decision(radii, swing=swing, fault=near & self.lasted("inside", inside, 0.5))
