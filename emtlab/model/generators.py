"""Gives each generating bus its machine and controls, or its source."""

import math
from typing import Any, NamedTuple

from devices.machines.data import MachineData
from devices.machines.static_exciter import StaticData
from devices.machines.synchronous import SynchronousMachine
from emtlab.common.errors import InputError, located
from emtlab.grid.formats.machine_table import TYPICAL_GOVERNOR, TYPICAL_TYPE1, Unit
from emtlab.grid.formats.psse.units import RawUnit
from emtlab.grid.line_data import given
from emtlab.grid.load_flow import power_mva, voltage_pu
from emtlab.model.machines import Machines
from emtlab.model.site import Site
from emtlab.model.sources import add_grid_source
from emtlab.model.units import Units

# The machine of Kundur, "Power System Stability and Control", example 13.2. The controls are our own choice.
TYPICAL_MACHINE = {
    "h_s": 3.5,
    "d_pu": 0.0,
    "ra_pu": 0.003,
    "xl_pu": 0.15,
    "xd_pu": 1.81,
    "xq_pu": 1.76,
    "xdp_pu": 0.3,
    "xqp_pu": 0.65,
    "xdpp_pu": 0.23,
    "xqpp_pu": 0.25,
    "tdop_s": 8.0,
    "tqop_s": 1.0,
    "tdopp_s": 0.03,
    "tqopp_s": 0.07,
}
TYPICAL_STATIC = StaticData(
    static_tr_s=0.01, static_ka=200, static_ta_s=0.015, static_tb_s=10, static_tc_s=1, static_max_pu=5, static_min_pu=-5
)
TYPICAL = (
    "Machines without data (network.machines) get typical values: H = 3.5 s, xd = 1.81, x'd = 0.3, x''d = 0.23 pu, "
    "no saturation, an exciter and, if they generate, a governor with 5 % droop. pandapower's xdss_pu is not used"
)
IEEE39_RESISTANCE = (
    "The IEEE 39 machines' stator resistance is assumed: x''/ra is 80, and 20 for the equivalent at bus 39 "
    '(network.machines = "ieee39-lossless" has none)'
)


class Generator(NamedTuple):
    table: str  # "ext_grid" or "gen"
    number: int  # its index there
    row: dict[str, Any]
    output_mva: complex


def add_generators(site: Site, units: Units) -> list[SynchronousMachine]:
    """Returns the machines whose rating is known."""
    grid = site.grid
    found: dict[int, list[Generator]] = {}
    for table in "ext_grid", "gen":
        for _, index, row in grid.elements(table):
            if voltage_pu(grid.flow, row["bus"]):
                found.setdefault(row["bus"], []).append(
                    Generator(table, index, row, power_mva(grid.flow, table, index))
                )
            else:
                site.notes.add("These start on a dead bus, and are left out", grid.names.describe(table, index))
    with located("network.machines"):
        data = {_generating_bus(site, label): unit for label, unit in units.by_bus.items()}
    if (site.study.network.machines or "").lower() == "ieee39":
        site.notes.add(IEEE39_RESISTANCE)
    prescribed = {}
    for name, source in site.study.source.items():
        with located(f"source.{name}.bus"):
            bus = grid.names.bus(source.bus)
            if bus not in found:
                raise InputError(f"bus {source.bus} has no live generator")
            if bus in prescribed:
                raise InputError(f"bus {source.bus} has a source already")
            prescribed[bus] = source

    fleet = Machines(site)
    for bus, elements in sorted(_shared_as_in_raw(site, found).items()):
        grids = [each for each in elements if each.table == "ext_grid"]
        machines = [each for each in elements if each.table == "gen"]
        if bus in prescribed:
            grids = elements
            machines = []
        elif all(each.row.get("name") in units.by_name for each in elements):
            _add_raw_units(site, fleet, bus, [(each, units.by_name[each.row["name"]]) for each in elements])
            continue
        elif bus in data and not machines:
            machines = grids
            grids = []
        if grids:
            rows = [each.row for each in grids if each.table == "ext_grid"] or [{}]
            add_grid_source(site, bus, sum(each.output_mva for each in grids), rows, prescribed.get(bus))
        if machines:
            _add_as_one(site, fleet, bus, machines, data.get(bus))
    return fleet.rated


def _shared_as_in_raw(site: Site, found: dict[int, list[Generator]]) -> dict[int, list[Generator]]:
    """pandapower shares a node's reactive power by the units' limits. Those of a RAW case keep their own instead."""
    nodes: dict[int, list[Generator]] = {}
    for bus, elements in found.items():
        nodes.setdefault(site.grid.point_of[bus], []).extend(elements)
    shared: dict[int, list[Generator]] = {bus: [] for bus in found}
    for elements in nodes.values():
        if all(given(each.row, "start_q_mvar") is not None for each in elements):
            extra_mvar = sum(each.output_mva.imag - each.row["start_q_mvar"] for each in elements)
            extra_pu = extra_mvar / sum(each.row["sn_mva"] for each in elements)
            for number, each in enumerate(elements):
                q_mvar = each.row["start_q_mvar"] + extra_pu * each.row["sn_mva"]
                elements[number] = each._replace(output_mva=complex(each.output_mva.real, q_mvar))
        for each in elements:
            shared[each.row["bus"]].append(each)
    return shared


def _add_as_one(site: Site, fleet: Machines, bus: int, elements: list[Generator], unit: Unit | None) -> None:
    label = site.grid.names.bus_labels[bus]
    if len(elements) > 1:
        site.notes.add("Generators that share a bus act as one", f"bus {label}")
    output_mva = sum(each.output_mva for each in elements)
    rows = [each.row for each in elements]
    is_rated = True
    if unit is None:
        unit = _typical(site, label, output_mva, rows)
        is_rated = unit.machine.sn_mva == _given_mva(rows)
    fleet.add(bus, label, output_mva, unit.machine, _chosen_controls(site, unit), unit.x0_pu, is_rated)


def _chosen_controls(site: Site, unit: Unit) -> dict[str, Any]:
    exciter = unit.static if site.study.network.exciter == "static" else unit.type1
    return {role: data for role, data in (("exciter", exciter), ("governor", unit.governor)) if data}


def _add_raw_units(site: Site, fleet: Machines, bus: int, units: list[tuple[Generator, RawUnit]]) -> None:
    """Each machine stays apart. The largest comes first, and stands for its bus."""
    if sources := [(each, unit.source) for each, unit in units if unit.source]:
        add_grid_source(site, bus, sum(each.output_mva for each, _ in sources), [row for _, row in sources], None)
    machines = sorted((pair for pair in units if not pair[1].source), key=lambda pair: -pair[0].row["sn_mva"])
    bus_label = site.grid.names.bus_labels[bus]
    for each, unit in machines:
        label = f"{bus_label}:{unit.unit_id}" if len(machines) > 1 else bus_label
        data = unit.machine
        controls: dict[str, Any] = unit.controls
        if data is None:
            typical = _typical(site, label, each.output_mva, [each.row])
            data = typical.machine
            controls = _chosen_controls(site, typical) | controls
        elif site.study.network.exciter == "static":
            site.notes.add('A DYR file\'s machines keep their own exciters, whatever network.exciter = "static" says')
        is_rated = data.sn_mva == each.row["sn_mva"]
        fleet.add(bus, label, each.output_mva, data, controls, is_rated=is_rated, from_raw=True)


def _generating_bus(site: Site, label: str) -> int:
    bus = site.grid.names.bus(label)
    net = site.grid.net
    if bus in net.gen.bus.values or bus in net.ext_grid.bus.values:
        return bus
    if bus not in net.sgen.bus.values:
        raise InputError(f"bus {label} has a machine in this table, but no gen or ext_grid in the network")
    site.notes.add("The machine table's rows are not used where an sgen has taken the machine's place", f"bus {label}")
    return bus


def _given_mva(rows: list[dict[str, Any]]) -> float:
    return sum(given(row, "sn_mva") or 0 for row in rows)


def _typical(site: Site, label: str, output_mva: complex, rows: list[dict[str, Any]]) -> Unit:
    rating_mva = _given_mva(rows)
    if not abs(output_mva) <= rating_mva < math.inf or not rating_mva:
        # Large enough to stay well inside its under-excited stability limit.
        rating_mva = float(f"{max(abs(output_mva) / 0.8, -3.5 * output_mva.imag, site.grid.base_mva / 10):.3g}")
        site.notes.add(
            "Ratings are assumed where gen.sn_mva is missing or too small", f"{rating_mva:g} MVA at bus {label}"
        )
    site.notes.add(TYPICAL, f"bus {label}")
    governor = TYPICAL_GOVERNOR if output_mva.real > 0.01 * rating_mva else None
    return Unit(MachineData(rating_mva, **TYPICAL_MACHINE), TYPICAL_TYPE1, TYPICAL_STATIC, governor)
