"""A load flow with UPFCs in it.

Each series branch is cut out, and its two ends get the powers that it would carry. That leaves an ordinary load flow,
which is repeated only until the converters' losses settle.
"""

import copy
import math
from dataclasses import dataclass
from typing import Any

import pandapower as pp

from devices.facts.controller import CURRENT_LIMIT_PU
from devices.facts.converters import Ratings
from emt.elements.line import pi_of_mode
from emtlab.errors import InputError, listing, located
from emtlab.grid.checks import in_service
from emtlab.grid.line_data import Pi
from emtlab.grid.load_flow import LoadFlowError, power_mva, solve, voltage_pu
from emtlab.grid.names import LineEnd, Names
from emtlab.study.tables import UPFC

# Zhou's device: 160 MVA, with a 22 kV series winding in a 138 kV line and two 2000 µF capacitors.
# They are taken in parallel: in series they resonate with the leakage near twice the line frequency.
SERIES_PER_LINE_KV = 22 / 138
DC_UF_PER_MVA = 4000 / 160


@dataclass
class OperatingPoint:
    """One UPFC in the load flow. Phasors are per unit on its ratings."""

    name: str
    table: UPFC  # its ratings and set-points are filled in as they become known
    end: LineEnd
    ratings: Ratings
    bus: int = -1  # the shunt converter's
    line: int = -1  # the line, or the part of it, that the series converter feeds
    line_bus: int = -1
    feed: int = -1  # the load that stands for all it draws from `bus`
    generator: int | None = None  # holds `bus` at its voltage, unless a real one does
    shunt_emf_pu: complex = 0j
    series_emf_pu: complex = 0j
    shunt_current_pu: complex = 0j
    line_current_pu: complex = 0j

    @property
    def power_ref_mva(self) -> complex:
        return complex(self.table.p_ref_mw or 0, self.table.q_ref_mvar or 0)

    def fill(self, **values: float) -> None:
        missing = {key: float(value) for key, value in values.items() if getattr(self.table, key) is None}
        self.table = self.table.model_copy(update=missing)


def solve_with_upfcs(natural: Any, names: Names, tables: dict[str, UPFC]) -> tuple[Any, list[OperatingPoint]]:
    """A solved copy of a solved network. It keeps the original's indices, and adds buses and injections."""
    points: list[OperatingPoint] = []
    for name, table in tables.items():
        with located(f"upfc.{name}.line"):
            end = names.line_end(table.line, table.from_bus)
            if table.mode != "off":
                _check_line(natural, end, points)
                points.append(_rated(name, table, end, natural))
    if not points:
        return natural, []

    net = copy.deepcopy(natural)
    for point in points:
        _place(net, point)
    if any(point.table.position for point in points):
        solve(net)
    for point in points:
        flow_mva = power_mva(net, "line", point.line, "to" if point.end.reversed else "from")
        point.fill(p_ref_mw=flow_mva.real, q_ref_mvar=flow_mva.imag, v_ref_pu=abs(voltage_pu(net, point.bus)))
    alive = net.res_bus.vm_pu.dropna().index
    for point in points:
        with located(f"upfc.{point.name}"):
            _insert(net, point)
    _iterate(net, points, alive)
    for point in points:
        with located(f"upfc.{point.name}"):
            _check_limits(point)
    return net, points


def _check_line(net: Any, end: LineEnd, others: list[OperatingPoint]) -> None:
    line = net.line.loc[end.line]
    opened = (net.switch.et == "l") & (net.switch.element == end.line) & ~net.switch.closed.astype(bool)
    if not line.in_service or opened.any() or not (voltage_pu(net, line.from_bus) and voltage_pu(net, line.to_bus)):
        raise InputError("a UPFC needs a live line that is closed at both ends")
    if not Pi.of(line, net.f_hz).distributed:
        raise InputError("a UPFC needs an ordinary inductive line")
    if any(other.end.line == end.line for other in others):
        raise InputError("this line has a UPFC already")


def _rated(name: str, table: UPFC, end: LineEnd, net: Any) -> OperatingPoint:
    line_kv = float(net.bus.at[net.line.at[end.line, "from_bus"], "vn_kv"])
    series_kv = table.series_kv or round(SERIES_PER_LINE_KV * line_kv, 6)
    capacitance_uf = table.dc_capacitance_uf or DC_UF_PER_MVA * table.rating_mva
    transformer_pu = complex(table.transformer_r_pu, table.transformer_x_pu)
    point = OperatingPoint(
        name, table, end, Ratings(line_kv, table.rating_mva, series_kv, transformer_pu, capacitance_uf * 1e-6)
    )
    point.fill(series_kv=series_kv, dc_capacitance_uf=capacitance_uf)
    return point


def _near(point: OperatingPoint) -> str:
    return "to_bus" if point.end.reversed else "from_bus"


def _place(net: Any, point: OperatingPoint) -> None:
    """Finds its bus, first cutting the line in two if it sits part-way along."""
    point.line, position = point.end.line, point.table.position
    point.bus = int(net.line.at[point.line, _near(point)])
    if position == 1:
        raise InputError(f"upfc.{point.name}.position: to sit at the far end, name that bus first and use position 0")
    if not position:
        return
    whole = Pi.of(net.line.loc[point.line], net.f_hz)
    start, point.bus = point.bus, pp.create_bus(net, point.ratings.line_kv)
    net.line.at[point.line, _near(point)] = point.bus
    before = pp.create_line_from_parameters(net, start, point.bus, 1, 0, 1, 0, max_i_ka=1)
    for line, share in (before, position), (point.line, 1 - position):
        series_ohm, shunt_s = pi_of_mode(whole.mode(net.f_hz).part(share), net.f_hz)
        columns = ["length_km", "parallel", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "g_us_per_km"]
        c_nf, g_us = shunt_s / (2 * math.pi * net.f_hz) * 1e9, whole.shunt_s.real * share * 1e6
        net.line.loc[line, columns] = 1, 1, series_ohm.real, series_ohm.imag, c_nf, g_us


def _insert(net: Any, point: OperatingPoint) -> None:
    v_ref_pu = point.table.v_ref_pu or 0.0
    held = [*in_service(net, "gen").to_dict("records"), *in_service(net, "ext_grid").to_dict("records")]
    merged = dict(enumerate(net._pd2ppc_lookups["bus"]))
    held_pu = [unit["vm_pu"] for unit in held if merged.get(unit["bus"]) == merged[point.bus]]
    if not held_pu:
        point.generator = pp.create_gen(net, point.bus, 0.0, v_ref_pu)
    elif abs(abs(voltage_pu(net, point.bus)) - v_ref_pu) > 1e-6:
        raise InputError(f"v_ref_pu = {v_ref_pu:g} is infeasible: a generator holds this bus at {held_pu[0]:g} pu")
    point.line_bus, drawn_mva = point.bus, 0j
    if point.table.mode == "upfc":
        point.line_bus, drawn_mva = pp.create_bus(net, point.ratings.line_kv), point.power_ref_mva
        net.line.at[point.line, _near(point)] = point.line_bus
        net.switch.drop(net.switch.index[(net.switch.et == "l") & (net.switch.element == point.line)], inplace=True)
        pp.create_sgen(net, point.line_bus, drawn_mva.real, drawn_mva.imag)
    point.feed = pp.create_load(net, point.bus, drawn_mva.real, drawn_mva.imag)


def _iterate(net: Any, points: list[OperatingPoint], alive: Any) -> None:
    place = listing([f"upfc.{point.name}" for point in points])
    for _ in range(30):
        try:
            solve(net)
        except LoadFlowError:
            break
        if net.res_bus.vm_pu[alive].isna().any():
            raise InputError(
                f"{place}: its line is the only path to part of the network, so its flow cannot be set; "
                'use mode = "statcom"'
            )
        if max(_update(net, point) for point in points) < 1e-6:
            return
    raise InputError(
        f"{place}: the set-points are infeasible: no load flow meets {listing(list(map(_wanted, points)))}"
    )


def _update(net: Any, point: OperatingPoint) -> float:
    """Works out the converters' voltages, sets what it draws to match, and returns the change in per unit."""
    ratings, bus_pu, line_pu = point.ratings, voltage_pu(net, point.bus), voltage_pu(net, point.line_bus)
    if point.table.mode == "upfc":
        point.line_current_pu = (point.power_ref_mva / ratings.rating_mva / line_pu).conjugate()
        point.series_emf_pu = line_pu - bus_pu + ratings.series_ohm / ratings.base_ohm * point.line_current_pu
    through_pu = bus_pu * point.line_current_pu.conjugate()
    drawn_pu = power_mva(net, "load", point.feed) / ratings.rating_mva
    shunt_pu = through_pu - drawn_pu  # what the shunt converter gives to the bus
    if point.generator is not None:
        shunt_pu += power_mva(net, "gen", point.generator) / ratings.rating_mva
    point.shunt_current_pu = (shunt_pu / bus_pu).conjugate()
    point.shunt_emf_pu = bus_pu + ratings.transformer_pu * point.shunt_current_pu

    series_power_pu = (point.series_emf_pu * point.line_current_pu.conjugate()).real
    wanted_pu = through_pu + series_power_pu + ratings.transformer_pu.real * abs(point.shunt_current_pu) ** 2
    net.load.loc[point.feed, ["p_mw", "q_mvar"]] = (
        wanted_pu.real * ratings.rating_mva,
        wanted_pu.imag * ratings.rating_mva,
    )
    return abs(wanted_pu - drawn_pu)


def _wanted(point: OperatingPoint) -> str:
    keys = ["p_ref_mw", "q_ref_mvar", "v_ref_pu"] if point.table.mode == "upfc" else ["v_ref_pu"]
    return ", ".join(f"{key} = {getattr(point.table, key):.5g}" for key in keys)


def _check_limits(point: OperatingPoint) -> None:
    ratings = point.ratings
    ceiling_kv = ratings.series_ceiling_pu(abs(point.shunt_emf_pu)) * ratings.line_kv
    rated_ka = ratings.rating_mva / math.sqrt(3) / ratings.line_kv
    needs = [
        ("a series voltage", abs(point.series_emf_pu) * ratings.line_kv, ceiling_kv, "kV", "series_kv"),
        (
            "a line current",
            abs(point.line_current_pu) * rated_ka,
            rated_ka * ratings.line_kv / ratings.series_kv,
            "kA",
            "rating_mva",
        ),
        ("a shunt current", abs(point.shunt_current_pu) * rated_ka, CURRENT_LIMIT_PU * rated_ka, "kA", "rating_mva"),
    ]
    beyond = [
        f"{what} of {need:.3g} {unit} (the limit is {limit:.3g}, set by {key})"
        for what, need, limit, unit, key in needs
        if need > limit
    ]
    if beyond:
        raise InputError(f"the set-points are infeasible: {_wanted(point)} would need {listing(beyond)}")
