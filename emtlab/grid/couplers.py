"""Bus couplers: the network's switches between two buses, where a study operates them."""

import numpy as np
import pandapower as pp
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from emtlab.common.errors import InputError


def check_coupler(net: pp.pandapowerNet, index: int, starts_open: bool) -> None:
    switch = net.switch.loc[index]
    if not starts_open and not switch.closed:
        raise InputError("the network has it open, so it cannot open")
    if switch.bus not in net.bus.index or switch.element not in net.bus.index:
        raise InputError("one of its buses is not in the bus table")
    near_kv, far_kv = net.bus.vn_kv[[switch.bus, switch.element]]
    if near_kv != far_kv:
        raise InputError(f"its buses must have the same vn_kv, not {near_kv} and {far_kv}")


def sections(net: pp.pandapowerNet, couplers: list[int]) -> list[set[int]]:
    """The groups of buses that stay one node when these couplers are open."""
    buses = net.bus.index[net.bus.in_service.astype(bool)]
    others = net.switch.drop(couplers)
    solid = others[(others.et == "b") & others.closed.astype(bool) & (others.z_ohm <= 0)]
    solid = solid[solid.bus.isin(buses) & solid.element.isin(buses)]
    ends = buses.get_indexer(solid.bus), buses.get_indexer(solid.element)
    graph = sparse.coo_array((np.ones(len(solid)), ends), shape=(len(buses), len(buses)))
    count, labels = connected_components(graph, directed=False)
    return [set(buses[labels == label]) for label in range(count)]
