"""The UPFC's power stage: two averaged 48-pulse converters behind their transformers, and the DC capacitor.

After section II of Zhou, Wang, Aggarwal and Beaumont, "Performance Evaluation of a Distance Relay as Applied to a
Transmission System With UPFC". Everything on the AC side is referred to the line.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emt.device import Device
from emt.elements.companion import COMPANION, VECTOR_COMPANION, Series, advance
from emt.kernel import Clock, Complexes, Floats, Row, Rows, inline, step_kernel
from emt.phases import (
    PEAK_PER_LINE_RMS,
    POSITIVE_SEQUENCE,
    Bus,
    balanced,
    between,
    inject,
    positive_sequence,
    scaled,
    space_vector,
    unit,
    zero_sequence,
)
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

WINDING_KV = 15.0  # the converter side of both transformers
SHUNT_DEAD_ANGLE_RAD = math.pi / 48
FUNDAMENTAL_PER_DC = 2 / math.pi * math.cos(math.pi / 24)  # Zhou's eq. 1, at zero dead angle


@dataclass(frozen=True)
class Ratings:
    """Each converter and each transformer is rated `rating_mva`."""

    line_kv: float
    rating_mva: float
    series_kv: float  # the series transformer's line-side rating, line to line
    transformer_pu: complex  # leakage impedance, converter losses included
    dc_capacitance_f: float

    @property
    def base_v(self) -> float:
        return self.line_kv * 1e3 * PEAK_PER_LINE_RMS

    @property
    def base_ohm(self) -> float:
        return self.line_kv**2 / self.rating_mva

    @property
    def shunt_ohm(self) -> complex:
        return self.transformer_pu * self.base_ohm

    @property
    def series_ohm(self) -> complex:
        return self.transformer_pu * self.series_kv**2 / self.rating_mva

    def series_ceiling_pu(self, shunt_emf_pu: float) -> float:
        """The largest series voltage: its rating, or less when the shunt converter holds the DC voltage low."""
        return self.series_kv / self.line_kv * min(1.0, shunt_emf_pu / math.cos(SHUNT_DEAD_ANGLE_RAD))


CONVERTER = np.dtype(
    [
        *VECTOR_COMPANION,
        ("ac_per_dc", "f8"),  # peak phase voltage on the line side for each DC volt, at zero dead angle
        ("angle_rad", "f8"),  # the controller's commands; the angle is in the synchronous frame
        ("dead_angle_rad", "f8"),
        ("modulation", "c16"),  # the space vector made of each DC volt
        ("emf_v", "c16"),
    ],
    align=True,
)
ROW = np.dtype(
    [
        ("bus", "u4", 3),
        ("line", "u4", 3),
        ("shunt", CONVERTER),  # current flows into the bus
        ("series", CONVERTER),  # current flows from the bus into the line
        ("series_zero", np.dtype(COMPANION, align=True)),
        ("dc_f", "f8"),
        ("dc_v", "f8"),
        ("dc_a", "f8"),  # drawn from the capacitor
    ],
    align=True,
)


@inline
def _dc_current(converter: Row, across_v: complex, clock: Clock) -> float:
    advance(converter, across_v + converter.emf_v, clock.damping)
    return 1.5 * (converter.modulation * converter.current_a.conjugate()).real


@inline
def _norton_current(converter: Row, dc_v: float, clock: Clock) -> complex:
    depth = converter.ac_per_dc * math.cos(converter.dead_angle_rad)
    converter.modulation = scaled(depth, unit(converter.angle_rad) * clock.next_turn)
    converter.emf_v = scaled(dc_v, converter.modulation)
    return scaled(converter.gain_s, converter.emf_v - converter.history_v)


@step_kernel(ROW)
def step_converters(upfcs: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    for u in upfcs:
        bus_v = space_vector(v, u.bus)
        dc_a = _dc_current(u.shunt, -bus_v, clock) + _dc_current(u.series, bus_v - space_vector(v, u.line), clock)
        # The bridges' diodes keep the DC voltage from reversing.
        u.dc_v = max(u.dc_v - clock.behind_s / u.dc_f * (u.dc_a + dc_a) / 2, 0.0)
        u.dc_a = dc_a
        next_dc_v = max(u.dc_v - clock.ahead_s / u.dc_f * dc_a, 0.0)

        series_a = _norton_current(u.series, next_dc_v, clock)
        zero_v = zero_sequence(v, u.bus) - zero_sequence(v, u.line)
        zero_a = -u.series_zero.gain_s * advance(u.series_zero, zero_v, clock.damping)
        inject(injected, u.bus, _norton_current(u.shunt, next_dc_v, clock) - series_a, -zero_a)
        inject(injected, u.line, series_a, zero_a)


class Converters(Device):
    """Starts from the converters' EMFs, as phasors in per unit of the line voltage.

    With `line` the same as `bus` there is no series converter, and it is a STATCOM.
    """

    kernel = step_converters

    def __init__(
        self, name: str, bus: Bus, line: Bus, ratings: Ratings, shunt_emf_pu: complex, series_emf_pu: complex
    ) -> None:
        super().__init__(name, bus + line)
        self.bus, self.line, self.ratings = bus, line, ratings
        self.shunt_emf_v, self.series_emf_v = shunt_emf_pu * ratings.base_v, series_emf_pu * ratings.base_v

    @property
    def has_series(self) -> bool:
        return self.bus != self.line

    def _branches(self, timing: Timing) -> tuple[Series, Series]:
        return Series.of(self.ratings.shunt_ohm, timing), Series.of(self.ratings.series_ohm, timing)

    def _stamp(self, value: Callable[[Series], complex], timing: Timing) -> NDArray[Any]:
        shunt, series = self._branches(timing)
        matrix = between(self.has_series * value(series) * np.eye(3))
        matrix[:3, :3] += balanced(value(shunt), 0)  # no zero-sequence current enters the shunt transformer
        return matrix

    def setup(self, rows: Rows, layout: Layout) -> None:
        u, (shunt, series) = rows[0], self._branches(layout.timing)
        u["bus"], u["line"], u["dc_f"] = self.bus, self.line, self.ratings.dc_capacitance_f
        shunt.setup(u["shunt"], layout.timing)
        u["shunt"]["ac_per_dc"] = FUNDAMENTAL_PER_DC * self.ratings.line_kv / WINDING_KV
        u["series"]["ac_per_dc"] = FUNDAMENTAL_PER_DC * self.ratings.series_kv / WINDING_KV
        if self.has_series:
            series.setup(u["series"], layout.timing)
            series.setup(u["series_zero"], layout.timing)

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return self._stamp(lambda branch: branch.gain_s(timing), timing)

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        return self._stamp(lambda branch: branch.admittance_s(timing.s), timing)

    def source(self, timing: Timing) -> Complexes:
        shunt, series = self._branches(timing)
        series_a = self.series_emf_v * series.admittance_s(timing.s)
        return np.kron([self.shunt_emf_v * shunt.admittance_s(timing.s) - series_a, series_a], POSITIVE_SEQUENCE)

    def start(self, rows: Rows, steady: SteadyState) -> None:
        u, (shunt, series) = rows[0], self._branches(steady.timing)
        bus_v, line_v = (positive_sequence(steady.voltages_v(nodes)) for nodes in (self.bus, self.line))
        u["dc_v"] = abs(self.shunt_emf_v) / (u["shunt"]["ac_per_dc"] * math.cos(SHUNT_DEAD_ANGLE_RAD))
        for converter, emf_v in (u["shunt"], self.shunt_emf_v), (u["series"], self.series_emf_v):
            converter["emf_v"], converter["modulation"] = emf_v, emf_v / u["dc_v"]
            converter["angle_rad"] = cmath.phase(emf_v)
            converter["dead_angle_rad"] = math.acos(min(abs(converter["modulation"]) / converter["ac_per_dc"], 1.0))
        shunt_v, series_v = self.shunt_emf_v - bus_v, bus_v - line_v + self.series_emf_v
        shunt.start_vector(u["shunt"], shunt_v, -1j * shunt_v, steady.timing)
        if self.has_series:
            series.start_vector(u["series"], series_v, -1j * series_v, steady.timing)
