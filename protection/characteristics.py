"""The shapes of the zones. Each gives a loop's margin in volts, which is positive inside."""

import math
from typing import NamedTuple

import numpy as np

from protection.blocks import Complexes, Floats
from protection.compiled import Row, Rows, inline
from protection.loops import in_loop, to_loops
from protection.phasor import POSITIVE_SEQUENCE
from protection.settings import RelaySettings
from protection.stepwise import Three, dot, size

BALANCED_LOOPS = to_loops(POSITIVE_SEQUENCE[None])[0]  # for each volt of positive sequence
LOOP_HEADINGS = BALANCED_LOOPS / np.abs(BALANCED_LOOPS)

ZONE = np.dtype(
    [("reach_ohm", "c16", 6), ("resistive_ohm", "f8", 6), ("offset_ohm", "c16"), ("axis", "c16")],
    align=True,
)


class Loop(NamedTuple):
    """At one sample."""

    number: int
    voltage_v: complex
    current_a: complex
    polarising: complex  # a unit phasor, or zero if there is none
    reference_a: complex  # has the fault current's angle, so that load does not tilt a quadrilateral's top


def zone_rows(settings: RelaySettings) -> Rows:
    phase_ohm = settings.resistive_reach_ohm or 0.0
    resistive_ohm = [settings.earth_resistive_reach_ohm or phase_ohm] * 3 + [phase_ohm] * 3
    axis = settings.axis
    rows = [
        ([zone.earth_ohm] * 3 + [zone.reach_ohm] * 3, resistive_ohm, zone.offset_ohm * axis, axis)
        for zone in settings.zones
    ]
    return np.array(rows, ZONE)


@inline
def loop_of(number: int, phasors_v: Three, phasors_a: Three, k0: complex, polarising: complex, earthed: bool) -> Loop:
    """`polarising` is the direction of the positive sequence, and `earthed` whether there is earth current."""
    residual_a = phasors_a[0] + phasors_a[1] + phasors_a[2]
    current_a = in_loop(phasors_a, number, k0 * residual_a)
    reference_a = residual_a if earthed and number < 3 else current_a
    return Loop(number, in_loop(phasors_v, number, 0j), current_a, polarising * LOOP_HEADINGS[number], reference_a)


@inline
def along(value: complex, other: complex) -> float:
    """Its part in the other's direction, and zero where there is none."""
    return dot(value, other) / max(size(other), 1e-300)


@inline
def operating_v(zone: Row, loop: Loop) -> complex:
    """Less the voltage at the reach."""
    return zone.reach_ohm[loop.number] * loop.current_a - loop.voltage_v


@inline
def ahead_a(zone: Row, loop: Loop) -> float:
    """The part of the current that a fault ahead would draw. A zone with an offset looks both ways."""
    return math.inf if zone.offset_ohm else dot(loop.current_a * zone.axis, loop.polarising)


@inline
def _mho_v(zone: Row, loop: Loop) -> float:
    """One with an offset holds the origin, and needs no memory."""
    if zone.offset_ohm:
        return along(operating_v(zone, loop), loop.voltage_v + zone.offset_ohm * loop.current_a)
    return dot(operating_v(zone, loop), loop.polarising)


@inline
def _quadrilateral_v(zone: Row, loop: Loop) -> float:
    """Without its direction."""
    size_a = size(loop.current_a)
    top_v = along(operating_v(zone, loop), 1j * loop.reference_a)
    depth_ohm = zone.offset_ohm.imag if zone.offset_ohm else zone.reach_ohm[loop.number].imag
    bottom_v = along(loop.voltage_v, 1j * loop.current_a) + depth_ohm * size_a
    off_axis_v = abs(along(loop.voltage_v, 1j * zone.axis * loop.current_a))
    sides_v = zone.resistive_ohm[loop.number] * zone.axis.imag * size_a - off_axis_v
    return min(top_v, bottom_v, sides_v)


@inline
def margin_v(zone: Row, loop: Loop, quadrilateral: bool) -> float:
    return _quadrilateral_v(zone, loop) if quadrilateral else _mho_v(zone, loop)


def edge_ohm(zone: Row, loop: Loop, polarising_v: float, quadrilateral: bool) -> Complexes:
    """The zone's outline as it stood for that loop, with its tilt and the size of its polarising voltage."""
    reach_ohm = zone["reach_ohm"][loop.number]
    offset_ohm = zone["offset_ohm"]
    axis = zone["axis"]
    behind_ohm = -offset_ohm if offset_ohm else (loop.voltage_v - polarising_v * loop.polarising) / loop.current_a
    if not quadrilateral:
        return (reach_ohm + behind_ohm + (reach_ohm - behind_ohm) * np.exp(2j * np.pi * np.linspace(0, 1, 73))) / 2
    sides_ohm = np.array([1, -1]) * zone["resistive_ohm"][loop.number]
    tops = _crossings(sides_ohm, axis, reach_ohm, loop.reference_a / loop.current_a)
    bottoms = _crossings(sides_ohm, axis, -(offset_ohm or reach_ohm), 1)
    if not offset_ohm:
        directional = _crossings(sides_ohm, axis, behind_ohm, 1j * axis)
        bottoms = np.where(directional.imag > bottoms.imag, directional, bottoms)
    return np.r_[tops, bottoms[::-1], tops[0]]


def _crossings(sides_ohm: Floats, axis: complex, point_ohm: complex, heading: complex) -> Complexes:
    """Where the line through this point meets each side."""
    return sides_ohm + axis * ((point_ohm - sides_ohm) / heading).imag / (axis / heading).imag
