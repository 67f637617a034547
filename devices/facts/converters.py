"""The UPFC's power stage: two 48-pulse converters behind their transformers, and the DC link.

After section II of Zhou, Wang, Aggarwal and Beaumont, "Performance Evaluation of a Distance Relay as Applied to a
Transmission System With UPFC". Everything on the AC side is referred to the line.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.facts.bridges import switched_wave
from devices.facts.ratings import FUNDAMENTAL_PER_DC, Ratings
from devices.facts.valves import Valves
from emt.device import Device, Signal
from emt.elements.companion import COMPANION, VECTOR_COMPANION, Series, advance
from emt.kernel import Clock, Complexes, Floats, Row, Rows, inline, step_kernel
from emt.lanes import lanes_of
from emt.phases import (
    CLARKE,
    POSITIVE_SEQUENCE,
    Bus,
    Modal,
    balanced,
    between,
    length,
    phases_of,
    positive_sequence,
    scaled,
)
from emt.ports import feed_modal, modal_voltage, to_modes
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

# What a converter's valves are told to do.
FIRING = 0.0
BLOCKED = 1.0  # its diodes rectify
SHORTED = 2.0  # thyristors short its winding
ISOLATED = 3.0  # its transformer is taken out

DIODE_MARGIN = 1.02  # diodes begin to conduct this far above the DC link's voltage, which keeps them from chattering
MOST_BESIDE = 3  # devices across the series winding: the bypass, the core and the arrester

PATH = np.dtype([("wanted", "u4"), ("conducting", "u4"), ("gain_s", "f8")], align=True)  # wired to a row of Valves
CONVERTER = np.dtype(
    [
        ("branch", np.dtype(VECTOR_COMPANION, align=True)),
        ("zero", np.dtype(COMPANION, align=True)),
        ("path", PATH),
        ("order", "f8"),  # FIRING, BLOCKED, SHORTED or ISOLATED
        ("ac_per_dc", "f8"),  # peak phase voltage on the line side for each DC volt, at zero dead angle
        ("fired", "c16"),  # the command: cos(dead angle) × exp(j angle), in the synchronous frame
        ("modulation", "c16"),  # the space vector made of each DC volt
        ("next_emf_v", "c16"),
        ("emf_v", "c16"),
        ("total_a", "c16"),  # with the currents beside the winding
        *((f"i{phase}_a", "f8") for phase in "abc"),
    ],
    align=True,
)
ROW = np.dtype(
    [
        ("bus", "u4"),  # ports
        ("line", "u4"),
        ("beside", "u4", (MOST_BESIDE, 3)),  # the slots of their currents; an absent one has earth's, which holds zero
        ("switched", "?"),
        ("shunt", CONVERTER),  # current flows into the bus
        ("series", CONVERTER),  # current flows from the bus into the line
        ("short", np.dtype(COMPANION, align=True)),  # the zero sequence of a star winding that thyristors short
        ("short_path", PATH),
        ("dc_f", "f8"),
        ("dc_v", "f8"),
        ("dc_a", "f8"),  # drawn from the capacitor
        ("chopper_s", "f8"),
    ],
    align=True,
)


@inline
def _beside_current(u: Row, state: Floats) -> Modal:
    """What passes the series converter by."""
    a = b = c = 0.0
    for device in range(MOST_BESIDE):
        a += state[u.beside[device, 0]]
        b += state[u.beside[device, 1]]
        c += state[u.beside[device, 2]]
    modes = to_modes(lanes_of(a, b, c))
    return complex(modes[0], modes[1]), modes[2] + u.short.current_a


@inline
def _dc_current(c: Row, across_v: complex, zero_v: float, beside_a: Modal, clock: Clock) -> float:
    """Brings a converter's currents up to date, and returns the one that it draws from the DC link."""
    c.emf_v = c.next_emf_v
    advance(c.branch, across_v + c.emf_v, clock.damping)
    advance(c.zero, zero_v, clock.damping)
    c.total_a = c.branch.current_a + beside_a[0]
    c.ia_a, c.ib_a, c.ic_a = phases_of(c.total_a, c.zero.current_a + beside_a[1])
    drawn_a = 1.5 * (c.modulation * c.branch.current_a.conjugate()).real
    return drawn_a if c.order == FIRING else min(drawn_a, 0.0)


@inline
def _fired_wave(c: Row, switched: bool, clock: Clock) -> complex:
    wave = c.fired * clock.next_turn
    if not switched:
        return wave
    angle_rad = math.atan2(wave.imag, wave.real)
    dead_angle_rad = math.acos(min(length(wave), 1.0))
    return switched_wave(angle_rad, dead_angle_rad, clock.omega_rad_s * clock.ahead_s)


@inline
def _rectified_wave(c: Row, across_v: complex, dc_v: float, conducting: bool) -> tuple[complex, bool]:
    """Diodes set the whole DC voltage against the current, until that ends. Also says whether they are to conduct."""
    ceiling_v = c.ac_per_dc * dc_v
    if not conducting:
        return 0j, length(across_v) > DIODE_MARGIN * ceiling_v
    drive_v = across_v - c.branch.history_v  # with no EMF, this would set the next current
    return scaled(-1 / max(length(drive_v), ceiling_v, 1e-9), drive_v), length(drive_v) > ceiling_v


@inline
def _norton_current(c: Row, across_v: complex, switched: bool, dc_v: float, clock: Clock, state: Floats) -> Modal:
    conducting = state[c.path.conducting] > 0
    if c.order == FIRING:
        wave, wanted = _fired_wave(c, switched, clock), True
    elif c.order == BLOCKED:
        wave, wanted = _rectified_wave(c, across_v, dc_v, conducting)
    else:
        wave, wanted = 0j, c.order == SHORTED
    state[c.path.wanted] = wanted
    c.branch.gain_s = conducting * c.path.gain_s
    c.modulation = scaled(c.ac_per_dc, wave)
    c.next_emf_v = scaled(dc_v, c.modulation)
    return scaled(c.branch.gain_s, c.next_emf_v - c.branch.history_v), -c.zero.gain_s * c.zero.history_v


@step_kernel(ROW)
def step_converters(upfcs: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for u in upfcs:
        bus_v, bus_zero_v = modal_voltage(state, u.bus)
        line_v, line_zero_v = modal_voltage(state, u.line)
        advance(u.short, bus_zero_v - line_zero_v, clock.damping)
        dc_a = u.chopper_s * u.dc_v + _dc_current(u.shunt, -bus_v, -bus_zero_v, (0j, 0.0), clock)
        dc_a += _dc_current(u.series, bus_v - line_v, bus_zero_v - line_zero_v, _beside_current(u, state), clock)
        # The bridges' diodes keep the DC voltage from reversing.
        u.dc_v = max(u.dc_v - clock.behind_s / u.dc_f * (u.dc_a + dc_a) / 2, 0.0)
        u.dc_a = dc_a

        next_dc_v = max(u.dc_v - clock.ahead_s / u.dc_f * dc_a, 0.0)
        shunt_a, shunt_zero_a = _norton_current(u.shunt, -bus_v, u.switched, next_dc_v, clock, state)
        series_a, series_zero_a = _norton_current(u.series, bus_v - line_v, u.switched, next_dc_v, clock, state)
        state[u.short_path.wanted] = u.series.order == SHORTED
        u.short.gain_s = state[u.short_path.conducting] * u.short_path.gain_s
        series_zero_a -= u.short.gain_s * u.short.history_v
        feed_modal(state, u.bus, shunt_a - series_a, shunt_zero_a - series_zero_a)
        feed_modal(state, u.line, series_a, series_zero_a)


class Converters(Device):
    """Starts from the converters' EMFs, as phasors in per unit of the line voltage. A STATCOM's `line` is its `bus`.

    `beside` are the devices across the series winding, each with a `current_a` in three rows. Add `valves` to the
    circuit too.
    """

    kernel = step_converters
    on_ports = True

    def __init__(
        self,
        name: str,
        bus: Bus,
        line: Bus,
        ratings: Ratings,
        emfs_pu: tuple[complex, complex],
        switched: bool,
        beside: Sequence[Device],
        timing: Timing,
    ) -> None:
        super().__init__(name, bus + line)
        self.bus = bus
        self.line = line
        self.ratings = ratings
        self.switched = switched
        self.beside = beside
        self.emfs_v = {"shunt": emfs_pu[0] * ratings.base_v, "series": emfs_pu[1] * ratings.base_v}
        self._branches = _branches(ratings, timing)
        paths = [("shunt", "branch"), ("series", "branch"), ("series", "short")]
        conductances_s = [self._stamp(path, 2 / timing.step_s) for path in paths]
        self.valves = Valves(f"{name} (valves)", self.nodes, conductances_s, closed=[True, True, False])

    def _admittance_s(self, key: tuple[str, str], s: complex) -> complex:
        return self._branches[key].admittance_s(s) if key in self._branches else 0.0

    def _stamp(self, key: tuple[str, str], s: complex) -> NDArray[Any]:
        converter, field = key
        admittance_s = self._admittance_s(key, s)
        phases_s = balanced(admittance_s, 0) if field == "branch" else balanced(0, admittance_s)
        stamp = between(phases_s)
        if converter == "shunt":  # its other end is earth, and not the line
            stamp[3:] = stamp[:, 3:] = 0
        return stamp

    def setup(self, rows: Rows, layout: Layout) -> None:
        u = rows[0]
        ratings = self.ratings
        u["bus"], u["line"] = layout.ports(self)
        u["switched"] = self.switched
        u["dc_f"] = ratings.dc_capacitance_f
        for slots, device in zip(u["beside"], self.beside, strict=False):
            slots[:] = [layout.slot(Signal(device, "current_a", phase)) for phase in range(3)]
        u["shunt"]["ac_per_dc"] = FUNDAMENTAL_PER_DC * ratings.line_kv / ratings.converter_kv
        u["series"]["ac_per_dc"] = FUNDAMENTAL_PER_DC * ratings.series_kv / ratings.converter_kv
        for (converter, field), series in self._branches.items():
            series.setup(u["short"] if field == "short" else u[converter][field], layout.timing)
        paths = [
            (u["shunt"]["path"], u["shunt"]["branch"]),
            (u["series"]["path"], u["series"]["branch"]),
            (u["short_path"], u["short"]),
        ]
        for row, (path, companion) in enumerate(paths):
            path["wanted"] = layout.slot(Signal(self.valves, "wanted", row))
            path["conducting"] = layout.slot(Signal(self.valves, "conducting", row))
            path["gain_s"] = companion["gain_s"]
        u["short"]["gain_s"] = 0.0

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        """Of the zero sequence, which does not pass through the valves."""
        return self._stamp(("shunt", "zero"), 2 / timing.step_s) + self._stamp(("series", "zero"), 2 / timing.step_s)

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        keys = [(converter, field) for converter in self.emfs_v for field in ("branch", "zero")]
        return np.sum([self._stamp(key, timing.s) for key in keys], axis=0)

    def source(self, timing: Timing) -> Complexes:
        shunt_a = self.emfs_v["shunt"] * self._admittance_s(("shunt", "branch"), timing.s)
        series_a = self.emfs_v["series"] * self._admittance_s(("series", "branch"), timing.s)
        return np.outer([shunt_a - series_a, series_a], POSITIVE_SEQUENCE).ravel()

    def start(self, rows: Rows, steady: SteadyState) -> None:
        u = rows[0]
        ratings = self.ratings
        bus_v = steady.voltages_v(self.bus)
        u["dc_v"] = ratings.base_dc_v * (abs(self.emfs_v["shunt"]) / ratings.base_v if ratings.has_shunt else 1)
        for key, terminals_v in ("shunt", -bus_v), ("series", bus_v - steady.voltages_v(self.line)):
            c = u[key]
            emf_v = self.emfs_v[key]
            c["next_emf_v"] = emf_v
            c["modulation"] = emf_v / u["dc_v"]
            across_v = terminals_v + emf_v * POSITIVE_SEQUENCE
            alpha_v, beta_v, zero_v = CLARKE @ across_v
            if branch := self._branches.get((key, "branch")):
                branch.start_vector(c["branch"], alpha_v, beta_v, steady.timing)
                c["total_a"] = positive_sequence(across_v) * branch.admittance_s(steady.timing.s)  # for the control
            if zero := self._branches.get((key, "zero")):
                zero.start(c["zero"], zero_v, steady.timing)

    def network_pu(self, steady: SteadyState, frequency_hz: float | None = None) -> Complexes:
        """The rest of the network: the bus and line voltages (rows) for each converter's current (columns)."""
        ohm = steady.impedances_ohm([self.bus, self.line], frequency_hz, without=self)
        return ohm / self.ratings.base_ohm @ np.array([[1, -1], [0, 1]])

    def loop_pu(self, steady: SteadyState) -> complex:
        """The impedance that the series converter drives its current through."""
        (_, shared_pu), (_, line_pu) = self.network_pu(steady)
        return line_pu - shared_pu + self.ratings.series_leakage_pu


def _branches(ratings: Ratings, timing: Timing) -> dict[tuple[str, str], Series]:
    """Those that it has, by converter and field."""
    per_unit = {}
    if ratings.has_shunt:
        per_unit["shunt", "branch"] = ratings.transformer_pu
        if ratings.shunt_earthed:  # zero sequence circulates in the delta
            per_unit["shunt", "zero"] = ratings.transformer_pu
    if ratings.has_series:
        per_unit["series", "branch"] = ratings.series_leakage_pu
        per_unit["series", "zero"] = ratings.series_zero_pu * ratings.series_ratio**2
        if ratings.series_zero_pu != ratings.transformer_pu:  # a delta shorts it already
            per_unit["series", "short"] = ratings.series_leakage_pu
    return {key: Series.of(value * ratings.base_ohm, timing) for key, value in per_unit.items()}
