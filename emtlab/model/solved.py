"""The slow first part of building a study, which its faults and relays do not change."""

import copy
from dataclasses import dataclass

import pandapower as pp

from emtlab.common.notes import Notes
from emtlab.grid.grid import Grid
from emtlab.grid.network import load_network
from emtlab.grid.quiet import quietly
from emtlab.model.units import Units, read_units
from emtlab.study.file import is_path
from emtlab.study.study import StudyTables


@dataclass(frozen=True)
class Solved:
    """Builders only read it, so many can share one."""

    grid: Grid
    units: Units
    notes: Notes

    def with_upfcs(self, study: StudyTables) -> "Solved":
        notes = copy.deepcopy(self.notes)
        return Solved(self.grid.with_upfcs(study.upfc, notes), self.units, notes)


def solve_network(study: StudyTables) -> Solved:
    """Without its UPFCs."""
    notes = Notes()
    network = study.network
    net = load_network(network.source, network.frequency_hz, notes)
    units = read_units(network, net, notes)
    if "network.raw" not in units.inputs and (not isinstance(network.source, str) or is_path(network.source)):
        units.inputs["network.json"] = _as_json(net)
    return Solved(Grid(net, study, notes), units, notes)


def _as_json(net: pp.pandapowerNet) -> str:
    """Without results, and without controllers and other objects, which a run neither uses nor loads."""
    tables = {
        key: value
        for key, value in net.items()
        if not key.startswith("res_") and "object" not in getattr(value, "columns", ())
    }
    with quietly():
        return pp.to_json(pp.pandapowerNet(tables))
