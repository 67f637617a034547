"""Voltages from which a difficult load flow can start.

Those that came with a network are kept in the bus table, so that they outlast a failed load flow and are saved
with a run's network.
"""

import networkx as nx
import numpy as np
import pandapower as pp
import pandas as pd
from numpy.typing import ArrayLike
from pandapower.topology import create_nxgraph

from emtlab.grid.checks import in_service

COLUMNS = ["stored_vm_pu", "stored_va_degree"]


def keep_voltages(net: pp.pandapowerNet, vm_pu: ArrayLike, va_degree: ArrayLike) -> None:
    """One of each for every bus, in the bus table's order."""
    net.bus[COLUMNS] = np.column_stack([vm_pu, va_degree])


def keep_results(net: pp.pandapowerNet) -> None:
    """Keeps those of the network's last load flow, if it has any."""
    results = net.get("res_bus")
    if isinstance(results, pd.DataFrame) and len(results) and results.index.is_unique:
        voltages = _numbers(results.reindex(index=net.bus.index, columns=["vm_pu", "va_degree"]))
        if voltages.vm_pu.notna().any():
            keep_voltages(net, voltages.vm_pu, voltages.va_degree)


def stored_voltages(net: pp.pandapowerNet) -> tuple[pd.Series, pd.Series] | None:
    """Magnitudes and angles by bus. A bus that has none, such as a UPFC's, takes them from a neighbour."""
    stored = _numbers(net.bus.reindex(columns=COLUMNS))
    stored = stored[np.isfinite(stored).all(axis=1) & (stored.stored_vm_pu > 0)]
    return _spread(net, stored) if len(stored) else None


def shifted_voltages(net: pp.pandapowerNet) -> tuple[pd.Series, pd.Series]:
    """Flat, but for the transformers' phase shifts."""
    grids = in_service(net, "ext_grid").reindex(columns=["bus", "va_degree"])
    gens = in_service(net, "gen").reindex(columns=["bus", "slack"])
    angles_deg = dict.fromkeys(gens.bus[gens.slack.astype(bool)], 0.0) | dict(grids.set_index("bus").va_degree)
    return _spread(net, pd.DataFrame({"stored_vm_pu": 1.0, "stored_va_degree": pd.Series(angles_deg)}))


def _spread(net: pp.pandapowerNet, known: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    graph = create_nxgraph(net, multi=False)
    graph.add_edges_from(("known", bus) for bus in known.index)
    vm_pu = dict(known.stored_vm_pu)
    va_deg = dict(known.stored_va_degree)
    lags_deg = _lags_deg(net)
    for near, far in nx.bfs_edges(graph, "known") if len(known) else ():
        if near != "known":
            vm_pu[far] = vm_pu[near]
            va_deg[far] = va_deg[near] - lags_deg.get((near, far), 0.0) + lags_deg.get((far, near), 0.0)
    buses = net.bus.index
    return pd.Series(vm_pu).reindex(buses, fill_value=1.0), pd.Series(va_deg).reindex(buses, fill_value=0.0)


def _lags_deg(net: pp.pandapowerNet) -> dict[tuple[int, int], float]:
    """Of the second bus behind the first."""
    lags_deg = {(row.hv_bus, row.lv_bus): row.shift_degree for row in in_service(net, "trafo").itertuples()}
    for row in in_service(net, "trafo3w").itertuples():
        lags_deg[row.hv_bus, row.mv_bus] = row.shift_mv_degree
        lags_deg[row.hv_bus, row.lv_bus] = row.shift_lv_degree
        lags_deg[row.mv_bus, row.lv_bus] = row.shift_lv_degree - row.shift_mv_degree
    return lags_deg


def _numbers(table: pd.DataFrame) -> pd.DataFrame:
    return table.apply(pd.to_numeric, errors="coerce").astype(float)
