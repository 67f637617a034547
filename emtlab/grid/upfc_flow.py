"""A load flow with UPFCs in it, as a series of ordinary load flows.

An inner loop repeats until the converters' losses settle. Newton's method around it finds what the set-points do not
give outright.
"""

import copy
from collections.abc import Callable

import numpy as np
import pandapower as pp
import pandas as pd

from emt.kernel import Floats
from emtlab.common.errors import InputError, listing, located
from emtlab.grid.line_data import Pi
from emtlab.grid.load_flow import LoadFlowError, solve, solve_again, voltage_pu
from emtlab.grid.names import LineEnd, Names
from emtlab.grid.upfc_point import OperatingPoint
from emtlab.grid.upfc_ratings import rated
from emtlab.study.upfc import UPFC

TOLERANCE_PU = 1e-7
PROBE_PU = 1e-3
MOST_ROUNDS = 30
ADDED_TO = [prefix + table for table in ("bus", "line", "gen", "sgen", "load", "switch") for prefix in ("", "res_")]


def solve_with_upfcs(
    natural: pp.pandapowerNet, names: Names, tables: dict[str, UPFC]
) -> tuple[pp.pandapowerNet, list[OperatingPoint]]:
    """A solved copy of a solved network. It keeps the original's indices, and adds buses and injections."""
    points: list[OperatingPoint] = []
    for name, table in tables.items():
        with located(f"upfc.{name}.line"):
            end = names.line_end(table.line, table.from_bus)
            if table.mode != "off":
                _check_line(natural, end, points)
                line_kv = float(natural.bus.at[natural.line.at[end.line, "from_bus"], "vn_kv"])
                filled, ratings = rated(table, line_kv)
                points.append(OperatingPoint(name, filled, ratings, end))
    if not points:
        return natural, []

    net = _copy_of(natural)
    _each(points, OperatingPoint.place, net)
    if any(point.table.position for point in points):
        solve(net)
    _each(points, OperatingPoint.fill_set_points, net)
    alive = net.res_bus.vm_pu.dropna().index
    _each(points, OperatingPoint.insert, net)
    with located(listing([f"upfc.{point.name}" for point in points])):
        try:
            _meet_set_points(net, points, alive)
        except (LoadFlowError, np.linalg.LinAlgError):
            wanted = listing([point.wanted for point in points])
            raise InputError(f"the set-points are infeasible: no load flow meets {wanted}") from None
    _each(points, OperatingPoint.check_limits)
    return net, points


def _copy_of(natural: pp.pandapowerNet) -> pp.pandapowerNet:
    """It shares what neither a UPFC nor a load flow writes to, which is most of a small network's hundred tables."""
    net = copy.copy(natural)
    for key, value in natural.items():
        is_unused = isinstance(value, pd.DataFrame) and value.empty and key not in ADDED_TO
        if not is_unused and key != "std_types":
            net[key] = copy.deepcopy(value)
    return net


def _each(points: list[OperatingPoint], method: Callable[..., None], *arguments: pp.pandapowerNet) -> None:
    for point in points:
        with located(f"upfc.{point.name}"):
            method(point, *arguments)


def _check_line(net: pp.pandapowerNet, end: LineEnd, others: list[OperatingPoint]) -> None:
    line = net.line.loc[end.line]
    opened = (net.switch.et == "l") & (net.switch.element == end.line) & ~net.switch.closed.astype(bool)
    if not line.in_service or opened.any() or not (voltage_pu(net, line.from_bus) and voltage_pu(net, line.to_bus)):
        raise InputError("a UPFC needs a live line that is closed at both ends")
    if not Pi.of(line, net.f_hz).distributed:
        raise InputError("a UPFC needs an ordinary inductive line")
    if any(other.end.line == end.line for other in others):
        raise InputError("this line has a UPFC already")


def _meet_set_points(net: pp.pandapowerNet, points: list[OperatingPoint], alive: pd.Index) -> None:
    def mismatches(unknowns: Floats) -> Floats:
        values = unknowns.tolist()
        for point in points:
            point.try_unknowns(net, values)
        _settle_losses(net, points, alive)
        return np.array([mismatch for point in points for mismatch in point.mismatches()])

    unknowns = np.array([value for point in points for value in point.unknowns(net)])
    for _ in range(MOST_ROUNDS):
        errors = mismatches(unknowns)
        if np.all(np.abs(errors) < 10 * TOLERANCE_PU):
            return
        slopes = np.array([mismatches(unknowns + probe) - errors for probe in PROBE_PU * np.eye(len(unknowns))])
        unknowns = unknowns - PROBE_PU * np.linalg.solve(slopes.T, errors)
    raise LoadFlowError


def _settle_losses(net: pp.pandapowerNet, points: list[OperatingPoint], alive: pd.Index) -> None:
    # Newton's method on any unknowns needs a smooth answer, which a start from the last one does not give.
    is_plain = all(point.ratings.has_series and not point.unknowns(net) for point in points)
    for number in range(MOST_ROUNDS):
        if number and is_plain:
            solve_again(net)
        else:
            solve(net)
        if net.res_bus.vm_pu[alive].isna().any():
            raise InputError(
                "series converters are in the only paths to part of the network, so its load fixes their flow; "
                'use mode = "statcom"'
            )
        if max(point.update(net) for point in points) < TOLERANCE_PU:
            return
    raise LoadFlowError


def results_table(points: list[OperatingPoint]) -> pd.DataFrame:
    rows = {}
    for point in points:
        rating_mva = point.ratings.rating_mva
        against_bus = point.series_emf_pu / point.bus_pu
        sent_mva = point.sent_pu * rating_mva if point.ratings.has_series else complex(np.nan, np.nan)
        shunt_mva = point.bus_pu * point.shunt_current_pu.conjugate() * rating_mva
        rows[point.name] = {
            "bus": point.bus,
            "line_bus": point.line_bus,
            "v_pu": abs(point.bus_pu),
            "p_mw": sent_mva.real,
            "q_mvar": sent_mva.imag,
            "series_v_pu": abs(point.series_emf_pu),
            "series_angle_deg": np.angle(against_bus, deg=True),
            "series_p_mw": point.series_power_pu * rating_mva,
            "shunt_p_mw": shunt_mva.real,
            "shunt_q_mvar": shunt_mva.imag,
            "vdc_kv": point.dc_pu * point.ratings.base_dc_v / 1e3,
        }
    return pd.DataFrame.from_dict(rows, orient="index")
