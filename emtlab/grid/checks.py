"""Refuses what cannot be represented, and points out where pandapower would silently do something unexpected."""

from typing import NamedTuple

import numpy as np
import pandapower as pp
import pandas as pd

from emtlab.common.errors import InputError, listing
from emtlab.common.notes import Notes
from emtlab.grid.names import Names

Refusal = tuple[str, pd.Series, str]  # a table, a flag for each of its rows that is refused, and the reason


class Columns(NamedTuple):
    """Those that a modelled table cannot do without."""

    buses: tuple[str, ...]
    numbers: tuple[str, ...]


SIDES = ("hv", "mv", "lv")
EACH_WINDING = {"sn": "mva", "vn": "kv", "vk": "percent", "vkr": "percent"}
MODELLED = {
    "line": Columns(
        buses=("from_bus", "to_bus"), numbers=("length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km", "parallel")
    ),
    "trafo": Columns(
        buses=("hv_bus", "lv_bus"),
        numbers=("sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent", "vkr_percent", "pfe_kw", "i0_percent", "shift_degree"),
    ),
    "trafo3w": Columns(
        buses=("hv_bus", "mv_bus", "lv_bus"),
        numbers=(
            *(f"{word}_{side}_{unit}" for word, unit in EACH_WINDING.items() for side in SIDES),
            "pfe_kw",
            "i0_percent",
            "shift_mv_degree",
            "shift_lv_degree",
        ),
    ),
    "dcline": Columns(
        buses=("from_bus", "to_bus"), numbers=("p_mw", "loss_percent", "loss_mw", "vm_from_pu", "vm_to_pu")
    ),
    "impedance": Columns(buses=("from_bus", "to_bus"), numbers=("rft_pu", "xft_pu", "rtf_pu", "xtf_pu", "sn_mva")),
    "load": Columns(buses=("bus",), numbers=("p_mw", "q_mvar", "scaling")),
    "asymmetric_load": Columns(
        buses=("bus",), numbers=("p_a_mw", "p_b_mw", "p_c_mw", "q_a_mvar", "q_b_mvar", "q_c_mvar", "scaling")
    ),
    "sgen": Columns(buses=("bus",), numbers=("p_mw", "q_mvar", "scaling")),
    "storage": Columns(buses=("bus",), numbers=("p_mw", "q_mvar", "scaling")),
    "motor": Columns(buses=("bus",), numbers=("pn_mech_mw", "cos_phi")),
    "shunt": Columns(buses=("bus",), numbers=("p_mw", "q_mvar")),
    "ward": Columns(buses=("bus",), numbers=("ps_mw", "qs_mvar", "pz_mw", "qz_mvar")),
    "xward": Columns(buses=("bus",), numbers=("ps_mw", "qs_mvar", "pz_mw", "qz_mvar", "r_ohm", "x_ohm", "vm_pu")),
    "gen": Columns(buses=("bus",), numbers=("p_mw", "vm_pu", "scaling")),
    "ext_grid": Columns(buses=("bus",), numbers=("vm_pu", "va_degree")),
}
UNSUPPORTED = (
    "asymmetric_sgen",
    "svc",
    "ssc",
    "tcsc",
    "vsc",
    "vsc_stacked",
    "vsc_bipolar",
)
UNUSED = ("controller", "protection", "bus_dc")
ONLY_NEGATIVE = "a negative resistance with no reactance would only make energy"
FLAGS = ("in_service", "closed")
HIGHEST_INDEX = 50_000_000  # pandapower allocates arrays up to the highest


def in_service(net: pp.pandapowerNet, table: str) -> pd.DataFrame:
    elements = net.get(table)
    if not isinstance(elements, pd.DataFrame) or elements.empty:
        return pd.DataFrame()
    return elements[elements.in_service.astype(bool)] if "in_service" in elements else elements


def numbers(elements: pd.DataFrame, column: str) -> pd.Series:
    """Blank where the column is absent, or holds something else."""
    values = elements[column] if column in elements else pd.Series(np.nan, elements.index)
    return pd.to_numeric(values, errors="coerce").astype(float)


def check_flags(net: pp.pandapowerNet) -> None:
    """Refuses a flag that is neither true nor false, and makes the others booleans."""
    for table, elements in net.items():
        if not isinstance(elements, pd.DataFrame):
            continue
        matters = table in ("bus", "switch", *MODELLED, *UNSUPPORTED)
        if matters and elements.index.has_duplicates:
            index = elements.index[elements.index.duplicated()][0]
            raise InputError(f"two rows of the table {table} have the index {index}")
        for flag in [flag for flag in FLAGS if flag in elements and elements[flag].dtype != bool]:
            values = elements[flag].astype(object)
            unclear = elements.index[~values.isin([True, False])]
            if matters and len(unclear):
                names = Names(net)
                described = listing([names.describe(table, index) for index in unclear])
                raise InputError(f"{described}: {flag} must be true or false")
            elements[flag] = values.isin([True])


def check_network(net: pp.pandapowerNet, names: Names, notes: Notes) -> None:
    if net.bus.empty or not (pd.to_numeric(net.bus.vn_kv, errors="coerce") > 0).all():
        raise InputError("the network needs buses, each with a positive vn_kv")
    if not 10 <= pd.to_numeric(net.f_hz, errors="coerce") <= 1000:
        raise InputError(f"the network's f_hz must be from 10 to 1000, not {net.f_hz}")
    if not 0 < pd.to_numeric(net.sn_mva, errors="coerce") < np.inf:
        raise InputError(f"the network's sn_mva must be a positive number, not {net.sn_mva}")
    for table in "bus", "gen", "ext_grid":
        if len(net[table]) and not 0 <= net[table].index.min() <= net[table].index.max() <= HIGHEST_INDEX:
            raise InputError(f"the indices of the table {table} must be from 0 to {HIGHEST_INDEX:,}")
    refused: dict[str, list[str]] = {}
    for check in _incomplete, _unphysical:
        for table, chosen, reason in check(net):
            for index in chosen.index[chosen.to_numpy(bool)]:
                refused.setdefault(reason, []).append(names.describe(table, index))
        if refused:
            raise InputError("\n".join(f"{listing(elements)}: {reason}" for reason, elements in refused.items()))
    for table in UNUSED:
        if count := len(in_service(net, table)):
            notes.add("These tables of the network play no part", f"{table} ({count} rows)")
    for table in "trafo", "trafo3w":
        for index, transformer in in_service(net, table).iterrows():
            name = names.describe(table, index)
            _note_taps(transformer, name, notes)
            if transformer.i0_percent < 0:
                notes.add("As in pandapower, a negative i0_percent is taken as positive, and so as inductive", name)
            if transformer.pfe_kw < 0:
                notes.add("A negative pfe_kw would make energy, and only the load flow has it", name)


def _incomplete(net: pp.pandapowerNet) -> list[Refusal]:
    found = [(table, in_service(net, table).any(axis=1), "there is no model of this element") for table in UNSUPPORTED]
    for table, columns in MODELLED.items():
        elements = in_service(net, table)
        if not len(elements):
            continue
        elements = elements.reindex(columns=[*columns.buses, *columns.numbers])
        for column in columns.buses:
            found.append((table, ~elements[column].isin(net.bus.index), f"{column} is not in the bus table"))
        for column in columns.numbers:
            found.append((table, ~np.isfinite(numbers(elements, column)), f"{column} is not a number"))
    return found


def _unphysical(net: pp.pandapowerNet) -> list[Refusal]:
    found = []
    lines = in_service(net, "line")
    if len(lines):
        found.append(("line", lines.length_km < 0, "length_km must not be negative"))
        found.append(("line", (lines.r_ohm_per_km < 0) & (lines.x_ohm_per_km == 0), ONLY_NEGATIVE))
        shorted = (lines.length_km == 0) | (lines.r_ohm_per_km == 0) & (lines.x_ohm_per_km == 0)
        found.append(("line", shorted, "it has no impedance; use a bus-bus switch"))
        found.append(("line", lines.parallel < 1, "parallel must be at least 1"))
    loads = in_service(net, "asymmetric_load")
    if len(loads):
        feeding = (loads[["p_a_mw", "p_b_mw", "p_c_mw"]].mul(loads.scaling, axis=0) < 0).any(axis=1)
        found.append(("asymmetric_load", feeding, "there is no model of generation in one phase"))
    grids = in_service(net, "ext_grid")
    for column in "s_sc_max_mva", "rx_max", "x0x_max", "r0x0_max":
        if column in grids:
            negative = pd.to_numeric(grids[column], errors="coerce") < 0
            found.append(("ext_grid", negative, f"{column} must not be negative"))
    links = in_service(net, "impedance")
    if len(links):
        one_way = ~np.isclose(links.rft_pu + 1j * links.xft_pu, links.rtf_pu + 1j * links.xtf_pu, rtol=1e-6, atol=0)
        found.append(("impedance", pd.Series(one_way, links.index), "no passive branch differs by direction"))
        found.append(("impedance", (links.rft_pu < 0) & (links.xft_pu == 0), ONLY_NEGATIVE))
        found.append(("impedance", (links.rft_pu == 0) & (links.xft_pu == 0), "it is nil; use a bus-bus switch"))
    trafos = in_service(net, "trafo")
    if len(trafos):
        wrong = (trafos.vkr_percent.abs() > trafos.vk_percent.abs()) | (trafos.vk_percent == 0)
        found.append(("trafo", wrong, "vk_percent must not be 0, nor smaller than vkr_percent"))
        found.append(("trafo", trafos.vkr_percent == -trafos.vk_percent.abs(), ONLY_NEGATIVE))
    trafos = in_service(net, "trafo3w")
    if len(trafos):
        for side in SIDES:
            wrong = ~trafos[f"vkr_{side}_percent"].between(0, trafos[f"vk_{side}_percent"].abs())
            found.append(("trafo3w", wrong, f"vkr_{side}_percent must lie between 0 and vk_{side}_percent"))
        taps = trafos.reindex(columns=["tap_at_star_point", "tap_changer_type", "tap_dependency_table"]).astype(object)
        shifts = taps.tap_at_star_point.isin([True]) & taps.tap_changer_type.isin(["Ideal"])
        moved = (numbers(trafos, "tap_pos") - numbers(trafos, "tap_neutral")).abs() > 0
        reason = 'pandapower cannot solve an "Ideal" tap changer at the star point; set tap_at_star_point to false'
        found.append(("trafo3w", shifts & moved & ~taps.tap_dependency_table.isin([True]), reason))
    for table in "trafo", "trafo3w":
        trafos = in_service(net, table)
        if "tap_dependency_table" in trafos:
            tabled = trafos[trafos.tap_dependency_table.eq(True)]
            shared = tabled.groupby("id_characteristic_table").tap_pos.transform("nunique") > 1
            found.append((table, shared, "pandapower mixes up taps that share a table; give each its own"))
    return found


def _note_taps(transformer: pd.Series, name: str, notes: Notes) -> None:
    for tap in "tap", "tap2":
        position = transformer.get(f"{tap}_pos")
        neutral = transformer.get(f"{tap}_neutral")
        low = transformer.get(f"{tap}_min")
        high = transformer.get(f"{tap}_max")
        if pd.isna(position) or position == (0 if pd.isna(neutral) else neutral):
            continue
        if pd.isna(neutral) or not isinstance(transformer.get(f"{tap}_changer_type"), str):
            notes.add(f"As in pandapower, {tap}_pos has no effect without {tap}_neutral and {tap}_changer_type", name)
        elif (pd.notna(low) and position < low) or (pd.notna(high) and position > high):
            notes.add(f"As in pandapower, a {tap}_pos beyond its range is used as it stands", name)
