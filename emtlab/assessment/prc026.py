"""The unstable power swing region, after NERC PRC-026 Attachment B. It is a screen, and no proof of compliance."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from protection.blocks import Complexes, Flags
from protection.characteristics import Loop, edge_ohm, zone_rows
from protection.loops import LOOPS
from protection.settings import RelaySettings

SEPARATION_DEG = 120.0
LEAST_RATIO = 0.7  # of the two sources' voltages. The greatest is its inverse
SCREENED_CYCLES = 15  # slower elements are exempt
OVERCURRENT_PU = 1.05
POINTS = 60  # on each arc of the region, and each side of a zone


@dataclass(frozen=True)
class Region:
    """Two sources and the line in series, seen from the sending end. Any parallel path is left out."""

    source_ohm: complex
    line_ohm: complex
    remote_ohm: complex

    @property
    def total_ohm(self) -> complex:
        return self.source_ohm + self.line_ohm + self.remote_ohm

    def seen_ohm(self, ratio: float, angle_deg: float) -> complex:
        """By the relay, when the sending source has this ratio to the other, and leads it by this angle."""
        sending_pu = cmath.rect(ratio, math.radians(angle_deg))
        return self.total_ohm * sending_pu / (sending_pu - 1) - self.source_ohm

    def holds(self, points_ohm: Complexes) -> Flags:
        """Whether each lies in the lens or in one of the two circles."""
        sending = points_ohm + self.source_ohm
        receiving = sending - self.total_ohm
        in_a_circle = np.minimum(abs(sending), abs(receiving)) <= LEAST_RATIO * np.maximum(abs(sending), abs(receiving))
        return in_a_circle | (np.abs(np.angle(sending * receiving.conj(), deg=True)) >= SEPARATION_DEG)

    def outline_ohm(self) -> Complexes:
        angles_deg = np.linspace(-SEPARATION_DEG, SEPARATION_DEG, 2 * POINTS)
        ratios = np.geomspace(LEAST_RATIO, 1 / LEAST_RATIO, POINTS // 2)
        places = [(LEAST_RATIO, angle_deg) for angle_deg in angles_deg]
        places += [(ratio, SEPARATION_DEG) for ratio in ratios]
        places += [(1 / LEAST_RATIO, angle_deg) for angle_deg in angles_deg[::-1]]
        places += [(ratio, -SEPARATION_DEG) for ratio in ratios[::-1]]
        return np.array([self.seen_ohm(ratio, angle_deg) for ratio, angle_deg in places])

    def current_a(self, phase_v: float) -> complex:
        """At the separation, with both sources at this voltage. Criterion B holds overcurrent elements above it."""
        return phase_v * (cmath.rect(1, math.radians(SEPARATION_DEG)) - 1) / self.total_ohm

    def largest_scale(self, outline_ohm: Complexes) -> float:
        """By how much a zone could grow about the origin before it first leaves the region. Below 1 it has left."""
        scales = np.geomspace(1e-3, 1e2, 200)
        fitting = np.array([self.holds(scale * outline_ohm).all() for scale in scales])
        if fitting.all() or not fitting[0]:
            return float(scales[-1]) if fitting[0] else 0.0
        low, high = scales[fitting.argmin() - 1 : fitting.argmin() + 1]
        for _ in range(20):
            middle = (low + high) / 2
            low, high = (middle, high) if self.holds(middle * outline_ohm).all() else (low, middle)
        return float(low)


def zone_outline_ohm(settings: RelaySettings, zone: int) -> Complexes:
    """Of its phase loops in a slow, balanced swing, where memory adds nothing. Zone 4 is the reverse one."""
    (row,) = zone_rows(replace(settings, zones=(settings.all_zones[zone - 1],)))
    steady = Loop(LOOPS.index("BC"), voltage_v=1, current_a=1, polarising=1, reference_a=1)
    corners_ohm = edge_ohm(row, steady, 1.0, settings.resistive_reach_ohm is not None)
    if len(corners_ohm) < POINTS:
        corners_ohm = np.linspace(corners_ohm[:-1], corners_ohm[1:], POINTS, axis=1, dtype=complex).ravel()
    return -corners_ohm if zone == 4 else corners_ohm
