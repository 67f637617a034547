"""A DC link is stood in for by the powers at its two ends."""

import copy

import pandapower as pp

from emtlab.common.notes import Notes
from emtlab.grid.checks import in_service
from emtlab.grid.load_flow import power_mva, solve
from emtlab.grid.names import Names

FIXED = "A DC link is a fixed injection at each end: a load where it draws power, and inverter plant where it gives it"
UNCONTROLLED = "DC links have none of their own controls here, and a fault at one end does not reach the other."


def add_dc_end(net: pp.pandapowerNet, name: str, bus: int, given_mva: complex, notes: Notes) -> None:
    notes.add(FIXED, name)
    if UNCONTROLLED not in notes.warnings:
        notes.warnings.append(UNCONTROLLED)
    if given_mva.real > 0:
        pp.create_sgen(net, bus, given_mva.real, given_mva.imag, name=f"{name}, inverter at {bus}")
    elif given_mva:
        pp.create_load(net, bus, -given_mva.real, -given_mva.imag, name=f"{name}, rectifier at {bus}")


def replace_dc_lines(net: pp.pandapowerNet, names: Names, notes: Notes) -> None:
    """As in pandapower, each end holds its voltage in a first load flow, which gives its reactive power."""
    links = in_service(net, "dcline")
    described = {index: names.describe("dcline", index) for index in net.dcline.index}
    for index in net.dcline.index.difference(links.index):
        notes.add("Elements out of service are left out", described[index])
    net.dcline = net.dcline.iloc[:0]
    if links.empty:
        return
    trial = copy.deepcopy(net)
    ends = []
    for index, link in links.iterrows():
        sent_mw = abs(link.p_mw)
        given_mw = -sent_mw, sent_mw * (1 - link.loss_percent / 100) - link.loss_mw
        for side, p_mw in zip(("from", "to") if link.p_mw > 0 else ("to", "from"), given_mw, strict=True):
            limits = {f"{end}_q_mvar": link[f"{end}_q_{side}_mvar"] for end in ("min", "max")}
            bus = link[f"{side}_bus"]
            ends.append((described[index], bus, pp.create_gen(trial, bus, p_mw, link[f"vm_{side}_pu"], **limits)))
    solve(trial)
    for name, bus, gen in ends:
        add_dc_end(net, name, bus, power_mva(trial, "gen", gen), notes)
