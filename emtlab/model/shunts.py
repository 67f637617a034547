"""Loads, shunts and wards, each held at its load-flow power."""

import math
from collections.abc import Collection
from typing import Any

from emt.elements.branch import Resistors
from emt.elements.companion import Series
from emt.elements.coupled import CoupledBranch
from emt.phases import EARTH, Bus, balanced
from emtlab.common.errors import InputError
from emtlab.grid.line_data import given
from emtlab.grid.load_flow import power_mva, voltage_pu
from emtlab.model.site import Site
from emtlab.model.sources import Generation, add_source
from emtlab.model.unbalanced_loads import add_shared_load

# A lossless reactor would hold the DC offset that a fault leaves in it for many seconds.
REACTOR_X_PER_R = 10.0


def add_admittance(
    site: Site, name: str, bus: Bus, admittance_s: complex, earthed: bool = True, x_per_r: float = math.inf
) -> None:
    """A star of resistors beside one of reactors or capacitors. Reactors take losses up to `x_per_r` from the total."""
    circuit = site.circuit
    conductance_s = max(admittance_s.real, 0.0)
    if admittance_s.imag:
        reactive_s = complex(min(conductance_s, max(-admittance_s.imag / x_per_r, 0.0)), admittance_s.imag)
        conductance_s -= reactive_s.real
        series = Series.of(1 / reactive_s, circuit.timing)
        circuit.add(CoupledBranch(name, bus, EARTH, series, series if earthed else None))
    if conductance_s:
        circuit.add(Resistors(name, bus, balanced(conductance_s, conductance_s if earthed else 0.0)))


def add_load(site: Site, name: str, bus: Bus, kv: float, drawn_mva: complex) -> None:
    """A constant impedance that draws this power at this voltage."""
    earthed = site.study.network.loads_earthed
    add_admittance(site, name, bus, drawn_mva.conjugate() / kv**2, earthed, REACTOR_X_PER_R)
    site.notes.add(
        f"Loads and shunts are constant impedances in {'an earthed' if earthed else 'an unearthed'} star "
        f"(network.loads_earthed), with X/R = {REACTOR_X_PER_R:g} in their inductive part where their losses allow"
    )


def add_shunt_elements(site: Site, plants: Collection[tuple[str, int]]) -> list[Generation]:
    """Returns the static generation, which it leaves to be added. Storage among `plants` is that even as it charges."""
    grid = site.grid
    generation = []
    for table in "load", "motor", "shunt", "ward", "xward", "storage", "sgen":
        for _, index, row in grid.elements(table):
            name = grid.names.describe(table, index)
            point = grid.point_of[row["bus"]]
            bus = _on_its_line(site, index, name, row) if table == "shunt" else None
            bus = bus or site.terminal((table, index), name, point)
            kv = grid.kv(point)
            bus_pu = voltage_pu(grid.flow, row["bus"])
            if row["in_service"] and bus_pu:
                drawn_mva = power_mva(grid.flow, table, index) * (-1 if table == "sgen" else 1)
            elif table in ("load", "shunt"):  # to be switched in
                drawn_mva = _nominal_mva(site, table, name, row, kv)
                bus_pu = bus_pu / abs(bus_pu) if bus_pu else 1
            else:
                site.notes.add("These start on a dead bus, and are left out", name)
                continue
            if table == "xward":
                drawn_mva = _split_off_source(site, name, bus, kv * bus_pu, drawn_mva, row, abs(bus_pu))
            is_plant = table == "sgen" or (table == "storage" and (not drawn_mva or (table, index) in plants))
            if is_plant or drawn_mva.real < 0:
                label = grid.names.bus_labels[row["bus"]]
                generation.append(Generation(table, index, row, name, label, bus, kv, bus_pu, -drawn_mva, _rating(row)))
            elif table == "load" and site.study.network.load_shares:
                add_shared_load(site, name, bus, kv * abs(bus_pu), drawn_mva, site.study.network.load_shares)
            elif drawn_mva:
                add_load(site, name, bus, kv * abs(bus_pu), drawn_mva)
    return generation


def _on_its_line(site: Site, index: int, name: str, shunt: dict[str, Any]) -> Bus | None:
    """A line's own shunt, as a RAW case has them, lies inside the line's breaker if it has one."""
    grid = site.grid
    line = ("line", shunt.get("of_line", -1))
    if line not in site.breakers or ("shunt", index) in grid.switched:
        return None
    if not grid.switched.get(line, True) or shunt["p_mw"] < 0:
        site.notes.warnings.append(f"The {name} belongs to a line, but stays on its bus while that line is open.")
        return None
    site.notes.add("These shunts open with their line, and its relays and meters see their current", name)
    at_far_end = grid.net.line.at[line[1], "to_bus"] == shunt["bus"]
    a, b, c = site.breakers[line][int(at_far_end)].nodes[3:]
    return a, b, c


def _rating(row: dict[str, Any]) -> float | None:
    sn_mva = given(row, "sn_mva")
    return sn_mva if sn_mva and 0 < sn_mva < math.inf else None


def _nominal_mva(site: Site, table: str, name: str, row: dict[str, Any], kv: float) -> complex:
    own_mva = complex(row["p_mw"], row["q_mvar"])
    if table == "load":
        return own_mva * row["scaling"]
    step_mva = _tabled_mva(site, name, row) if given(row, "step_dependency_table") else own_mva * row["step"]
    return step_mva * (kv / (given(row, "vn_kv") or kv)) ** 2


def _tabled_mva(site: Site, name: str, shunt: dict[str, Any]) -> complex:
    steps = site.grid.net.get("shunt_characteristic_table")
    for step in [] if steps is None else steps.to_dict("records"):
        if step["id_characteristic"] == given(shunt, "id_characteristic_table") and step["step"] == shunt["step"]:
            return complex(given(step, "p_mw") or 0.0, given(step, "q_mvar") or 0.0)
    raise InputError(f"network: {name}: shunt_characteristic_table has no row for its step {shunt['step']:g}")


def _split_off_source(
    site: Site, name: str, bus: Bus, bus_kv: complex, drawn_mva: complex, row: dict[str, Any], magnitude_pu: float
) -> complex:
    """Adds an extended ward's source, and returns the power of its other parts."""
    rest_mva = complex(row["ps_mw"], row["qs_mvar"]) + complex(row["pz_mw"], row["qz_mvar"]) * magnitude_pu**2
    impedance_ohm = complex(row["r_ohm"], row["x_ohm"])
    add_source(site, name, bus, bus_kv, rest_mva - drawn_mva, impedance_ohm, impedance_ohm)
    site.notes.add("An extended ward's source is earthed, with Z0 = Z1", name)
    return rest_mva
