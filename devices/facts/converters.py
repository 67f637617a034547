"""The UPFC's power stage: two 48-pulse converters behind their transformers, and the DC link.

After section II of Zhou, Wang, Aggarwal and Beaumont, "Performance Evaluation of a Distance Relay as Applied to a
Transmission System With UPFC". Everything on the AC side is referred to the line.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.facts.bridges import switched_wave
from devices.facts.ratings import FUNDAMENTAL_PER_DC, Ratings
from emt.device import Device, Signal
from emt.elements.companion import COMPANION, VECTOR_COMPANION, Series, advance
from emt.elements.switch import Switch
from emt.kernel import Clock, Complexes, Floats, Row, Rows, inline, step_kernel
from emt.phases import (
    POSITIVE_SEQUENCE,
    Bus,
    balanced,
    between,
    inject,
    length,
    modal,
    nodes_of,
    phases_of,
    positive_sequence,
    scaled,
)
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

CONVERTER = np.dtype(
    [
        ("branch", np.dtype(VECTOR_COMPANION, align=True)),
        ("zero", np.dtype(COMPANION, align=True)),
        ("ac_per_dc", "f8"),  # peak phase voltage on the line side for each DC volt, at zero dead angle
        ("fired", "c16"),  # the command: cos(dead angle) × exp(j angle), in the synchronous frame
        ("modulation", "c16"),  # the space vector made of each DC volt
        ("next_emf_v", "c16"),
        ("emf_v", "c16"),
        ("total_a", "c16"),  # with the bypass's current
        *((f"i{phase}_a", "f8") for phase in "abc"),
    ],
    align=True,
)
ROW = np.dtype(
    [
        ("bus", "u4", 3),
        ("line", "u4", 3),
        ("bypass", "u4", 3),  # the slots of its currents; without one, earth's, which holds zero
        ("switched", "?"),
        ("shunt", CONVERTER),  # current flows into the bus
        ("series", CONVERTER),  # current flows from the bus into the line
        ("dc_f", "f8"),
        ("dc_v", "f8"),
        ("dc_a", "f8"),  # drawn from the capacitor
        ("chopper_s", "f8"),
    ],
    align=True,
)


@inline
def _dc_current(c: Row, across_v: complex, zero_v: float, beside_a: tuple[complex, float], clock: Clock) -> float:
    c.emf_v = c.next_emf_v
    advance(c.branch, across_v + c.emf_v, clock.damping)
    advance(c.zero, zero_v, clock.damping)
    c.total_a = c.branch.current_a + beside_a[0]
    c.ia_a, c.ib_a, c.ic_a = phases_of(c.total_a, c.zero.current_a + beside_a[1])
    return 1.5 * (c.modulation * c.branch.current_a.conjugate()).real


@inline
def _norton_current(c: Row, switched: bool, dc_v: float, clock: Clock) -> tuple[complex, float]:
    wave = c.fired * clock.next_turn
    if switched:
        angle_rad = math.atan2(wave.imag, wave.real)
        dead_angle_rad = math.acos(min(length(wave), 1.0))
        wave = switched_wave(angle_rad, dead_angle_rad, clock.omega_rad_s * clock.ahead_s)
    c.modulation = scaled(c.ac_per_dc, wave)
    c.next_emf_v = scaled(dc_v, c.modulation)
    return scaled(c.branch.gain_s, c.next_emf_v - c.branch.history_v), -c.zero.gain_s * c.zero.history_v


@step_kernel(ROW)
def step_converters(upfcs: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for u in upfcs:
        bus = nodes_of(u.bus)
        line = nodes_of(u.line)
        bus_v, bus_zero_v = modal(state, bus)
        line_v, line_zero_v = modal(state, line)
        dc_a = u.chopper_s * u.dc_v + _dc_current(u.shunt, -bus_v, -bus_zero_v, (0j, 0.0), clock)
        dc_a += _dc_current(u.series, bus_v - line_v, bus_zero_v - line_zero_v, modal(state, u.bypass), clock)
        # The bridges' diodes keep the DC voltage from reversing.
        u.dc_v = max(u.dc_v - clock.behind_s / u.dc_f * (u.dc_a + dc_a) / 2, 0.0)
        u.dc_a = dc_a

        next_dc_v = max(u.dc_v - clock.ahead_s / u.dc_f * dc_a, 0.0)
        shunt_a, shunt_zero_a = _norton_current(u.shunt, u.switched, next_dc_v, clock)
        series_a, series_zero_a = _norton_current(u.series, u.switched, next_dc_v, clock)
        inject(injected, bus, shunt_a - series_a, shunt_zero_a - series_zero_a)
        inject(injected, line, series_a, series_zero_a)


class Converters(Device):
    """Starts from the converters' EMFs, as phasors in per unit of the line voltage. A STATCOM's `line` is its `bus`."""

    kernel = step_converters

    def __init__(
        self,
        name: str,
        bus: Bus,
        line: Bus,
        ratings: Ratings,
        emfs_pu: tuple[complex, complex],
        switched: bool,
        bypass: Switch | None,
    ) -> None:
        super().__init__(name, bus + line)
        self.bus = bus
        self.line = line
        self.ratings = ratings
        self.switched = switched
        self.bypass = bypass
        self.emfs_v = {"shunt": emfs_pu[0] * ratings.base_v, "series": emfs_pu[1] * ratings.base_v}

    def _branches(self, timing: Timing) -> dict[tuple[str, str], Series]:
        """Those that conduct, by converter and field."""
        r = self.ratings
        per_unit = {
            ("shunt", "branch"): r.has_shunt * r.transformer_pu,
            ("shunt", "zero"): r.has_shunt * r.shunt_earthed * r.transformer_pu,  # it circulates in the delta
            ("series", "branch"): r.has_series * r.series_leakage_pu,
            ("series", "zero"): r.has_series * r.series_zero_pu * r.series_ratio**2,
        }
        return {key: Series.of(value * r.base_ohm, timing) for key, value in per_unit.items() if value}

    def _admittances_s(self, s: complex, timing: Timing, converter: str) -> tuple[complex, complex]:
        positive, zero = (self._branches(timing).get((converter, field)) for field in ("branch", "zero"))
        return positive.admittance_s(s) if positive else 0.0, zero.admittance_s(s) if zero else 0.0

    def _stamp(self, s: complex, timing: Timing) -> NDArray[Any]:
        shunt, series = (balanced(*self._admittances_s(s, timing, converter)) for converter in self.emfs_v)
        return between(series) + np.kron([[1, 0], [0, 0]], shunt)

    def setup(self, rows: Rows, layout: Layout) -> None:
        u = rows[0]
        ratings = self.ratings
        u["bus"] = self.bus
        u["line"] = self.line
        u["switched"] = self.switched
        u["dc_f"] = ratings.dc_capacitance_f
        if self.bypass:
            u["bypass"] = [layout.slot(Signal(self.bypass, "current_a", pole)) for pole in range(3)]
        u["shunt"]["ac_per_dc"] = FUNDAMENTAL_PER_DC * ratings.line_kv / ratings.converter_kv
        u["series"]["ac_per_dc"] = FUNDAMENTAL_PER_DC * ratings.series_kv / ratings.converter_kv
        for (converter, field), series in self._branches(layout.timing).items():
            series.setup(u[converter][field], layout.timing)

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return self._stamp(2 / timing.step_s, timing)

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        return self._stamp(timing.s, timing)

    def source(self, timing: Timing) -> Complexes:
        shunt_a, series_a = (
            emf_v * self._admittances_s(timing.s, timing, key)[0] for key, emf_v in self.emfs_v.items()
        )
        return np.kron([shunt_a - series_a, series_a], POSITIVE_SEQUENCE)

    def start(self, rows: Rows, steady: SteadyState) -> None:
        u = rows[0]
        ratings = self.ratings
        branches = self._branches(steady.timing)
        bus_v, line_v = (positive_sequence(steady.voltages_v(nodes)) for nodes in (self.bus, self.line))
        u["dc_v"] = ratings.base_dc_v * (abs(self.emfs_v["shunt"]) / ratings.base_v if ratings.has_shunt else 1)
        for key, terminals_v in ("shunt", -bus_v), ("series", bus_v - line_v):
            c = u[key]
            emf_v = self.emfs_v[key]
            c["next_emf_v"] = emf_v
            c["modulation"] = emf_v / u["dc_v"]
            if branch := branches.get((key, "branch")):
                branch.start_vector(c["branch"], terminals_v + emf_v, -1j * (terminals_v + emf_v), steady.timing)
            c["total_a"] = c["branch"]["current_a"]

    def network_pu(self, steady: SteadyState, frequency_hz: float | None = None) -> Complexes:
        """The rest of the network: the bus and line voltages (rows) for each converter's current (columns)."""
        ohm = steady.impedances_ohm([self.bus, self.line], frequency_hz, without=self)
        return ohm / self.ratings.base_ohm @ np.array([[1, -1], [0, 1]])
