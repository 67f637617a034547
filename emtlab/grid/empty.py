"""Empty pandapower networks, which take ten times as long to make as to copy."""

import copy
from functools import cache

import pandapower as pp


def empty_network(name: str = "", frequency_hz: float = 50.0, base_mva: float = 1) -> pp.pandapowerNet:
    net = copy.deepcopy(_first())
    net.name = name
    net.f_hz = frequency_hz
    net.sn_mva = base_mva
    return net


@cache
def _first() -> pp.pandapowerNet:
    return pp.create_empty_network()
