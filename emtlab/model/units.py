"""Reads a study's machine data: a table by bus, or a DYR file by unit."""

from dataclasses import dataclass, field
from pathlib import Path

import pandapower as pp

from emtlab.common.errors import InputError, located
from emtlab.common.notes import Notes
from emtlab.grid.formats.dyr import parse_dyr
from emtlab.grid.formats.machine_table import Unit, machine_text, parse_machines
from emtlab.grid.formats.psse.fields import read_psse_text
from emtlab.grid.formats.psse.units import RawUnit, is_raw, raw_units
from emtlab.study.file import is_path
from emtlab.study.network import Network


@dataclass
class Units:
    by_bus: dict[str, Unit] = field(default_factory=dict)
    by_name: dict[str, RawUnit] = field(default_factory=dict)  # of a RAW case's gens and ext_grids
    inputs: dict[str, str] = field(default_factory=dict)  # the files, by name, that a result folder must keep


def _has_suffix(name: object, suffix: str) -> bool:
    return isinstance(name, str) and name.lower().endswith(suffix)


def read_units(network: Network, net: pp.pandapowerNet, notes: Notes) -> Units:
    """A RAW case's inverters become sgens in `net`. So it is the RAW file that a result keeps, and not the net."""
    units = Units()
    if _has_suffix(network.source, ".raw"):
        units.inputs["network.raw"] = read_psse_text(Path(network.source))
    with located(f"network.machines: {network.machines}" if network.machines else "network.source"):
        if network.machines is None:
            if is_raw(net):
                units.by_name = raw_units(net, [], notes)
        elif _has_suffix(network.machines, ".dyr"):
            if not is_raw(net):
                raise InputError("a DYR file needs its RAW file as network.source, which has the units and ratings")
            text = units.inputs["machines.dyr"] = read_psse_text(Path(network.machines))
            units.by_name = raw_units(net, parse_dyr(text), notes)
        else:
            text = machine_text(network.machines)
            units.by_bus = parse_machines(text)
            if is_path(network.machines):
                units.inputs["machines.csv"] = text
    return units
