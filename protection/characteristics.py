"""The shapes of the zones. Each gives a margin in volts, by (sample, zone, loop), which is positive inside."""

from typing import NamedTuple

import numpy as np

from protection.blocks import Complexes, Floats, chosen, times
from protection.loops import IS_EARTH_LOOP
from protection.settings import RelaySettings


class Loops(NamedTuple):
    """By (sample, loop)."""

    voltage_v: Complexes
    current_a: Complexes
    polarising_v: Complexes
    reference_a: Complexes  # has the fault current's angle, so that load does not tilt a quadrilateral's top


def along(values: Complexes, direction: Complexes) -> Floats:
    """Their part in that direction, and zero where there is none."""
    return (values * direction.conj()).real * (1 / np.maximum(np.abs(direction), 1e-300))


class Characteristics:
    def __init__(self, settings: RelaySettings) -> None:
        self._axis = settings.axis
        zones = settings.zones
        self.reaches_ohm = np.array([np.where(IS_EARTH_LOOP, zone.earth_ohm, zone.reach_ohm) for zone in zones])
        self._offsets_ohm = np.array([[zone.offset_ohm * settings.axis] for zone in zones])
        self.has_offset = self._offsets_ohm != 0
        phase_ohm = settings.resistive_reach_ohm or 0.0
        self._resistive_ohm = np.where(IS_EARTH_LOOP, settings.earth_resistive_reach_ohm or phase_ohm, phase_ohm)

    def operating_v(self, loops: Loops) -> Complexes:
        """Less the voltage at each reach."""
        return times(self.reaches_ohm, loops.current_a[:, None]) - loops.voltage_v[:, None]

    def ahead_a(self, loops: Loops) -> Floats:
        """By (sample, loop): the part of the current that a fault ahead would draw."""
        return along(loops.current_a * self._axis, loops.polarising_v)

    def mho_v(self, loops: Loops, operating_v: Complexes) -> Floats:
        """One with an offset holds the origin, and needs no memory."""
        polarising_v = loops.polarising_v[:, None]
        if self.has_offset.any():
            behind_v = loops.voltage_v[:, None] + times(self._offsets_ohm, loops.current_a[:, None])
            polarising_v = chosen(self.has_offset, behind_v, polarising_v)
        return along(operating_v, polarising_v)

    def quadrilateral_v(self, loops: Loops, operating_v: Complexes) -> Floats:
        """Without its direction."""
        size_a = np.abs(loops.current_a)
        top_v = along(operating_v, 1j * loops.reference_a[:, None])
        depth_ohm = np.where(self.has_offset, self._offsets_ohm, self.reaches_ohm).imag
        bottom_v = along(loops.voltage_v, 1j * loops.current_a)[:, None] + times(depth_ohm, size_a[:, None])
        off_axis_v = np.abs(along(loops.voltage_v, 1j * self._axis * loops.current_a))
        sides_v = self._resistive_ohm * self._axis.imag * size_a - off_axis_v
        return np.minimum(np.minimum(top_v, bottom_v), sides_v[:, None])

    def edge_ohm(self, loops: Loops, place: tuple[int, int, int], quadrilateral: bool) -> Complexes:
        """The outline of one (sample, zone, loop) as it stood, with its polarising voltage and its tilt."""
        sample, zone, loop = place
        voltage_v, current_a, polarising_v, reference_a = (each[sample, loop] for each in loops)
        reach_ohm = self.reaches_ohm[zone, loop]
        offset_ohm = self._offsets_ohm[zone, 0]
        behind_ohm = -offset_ohm if offset_ohm else (voltage_v - polarising_v) / current_a
        if not quadrilateral:
            return (reach_ohm + behind_ohm + (reach_ohm - behind_ohm) * np.exp(2j * np.pi * np.linspace(0, 1, 73))) / 2
        sides_ohm = np.array([1, -1]) * self._resistive_ohm[loop]
        tops = self._crossings(sides_ohm, reach_ohm, reference_a / current_a)
        bottoms = self._crossings(sides_ohm, -(offset_ohm or reach_ohm), 1)
        if not offset_ohm:
            directional = self._crossings(sides_ohm, behind_ohm, 1j * self._axis)
            bottoms = np.where(directional.imag > bottoms.imag, directional, bottoms)
        return np.r_[tops, bottoms[::-1], tops[0]]

    def _crossings(self, sides_ohm: Floats, point_ohm: complex, heading: complex) -> Complexes:
        """Where the line through this point meets each side."""
        return sides_ohm + self._axis * ((point_ohm - sides_ohm) / heading).imag / (self._axis / heading).imag
