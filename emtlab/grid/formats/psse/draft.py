"""A RAW case on its way to a pandapower network."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandapower as pp

from emtlab.common.errors import InputError
from emtlab.common.notes import Notes
from emtlab.grid.formats.psse.fields import Record
from emtlab.grid.formats.psse.sections import Sections

ASSUMED_KV = 138.0
LOAD_BUS = 1
SWING_BUS = 3
ISOLATED = 4
NO_LINE = -1
CREATORS = {
    "load": pp.create_loads,
    "sgen": pp.create_sgens,
    "shunt": pp.create_shunts,
    "gen": pp.create_gens,
    "line": pp.create_lines_from_parameters,
    "trafo": pp.create_transformers_from_parameters,
    "trafo3w": pp.create_transformers3w_from_parameters,
    "switch": pp.create_switches,
}


class RawBus(NamedTuple):
    row: int  # its index in pandapower
    number: int
    kv: float
    kind: int
    vm_pu: float
    va_deg: float

    @property
    def live(self) -> bool:
        return self.kind != ISOLATED


class Regulator(NamedTuple):
    """An element whose reactive power holds a bus's voltage. Its powers are what it gives to the network."""

    table: str
    row: int
    bus: RawBus
    regulated: RawBus
    target_pu: float
    output_mva: complex  # as the file has it
    min_mvar: float
    max_mvar: float
    rating_mva: float


class ZipLoad(NamedTuple):
    """What a load draws at 1 pu, by the way in which it follows the voltage."""

    row: int
    bus: RawBus
    power_mva: complex
    current_mva: complex
    impedance_mva: complex

    def drawn_mva(self, vm_pu: float) -> complex:
        return self.power_mva + self.current_mva * vm_pu + self.impedance_mva * vm_pu**2


@dataclass
class Draft:
    """Rows are gathered first, since pandapower is slow to add them one by one."""

    sections: Sections
    frequency_hz: float
    notes: Notes
    doubts: Notes  # they become warnings

    def __post_init__(self) -> None:
        self.base_mva = self.sections.header.positive("SBASE", 100.0)
        self.rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self.regulators: list[Regulator] = []
        self.zip_loads: list[ZipLoad] = []
        self.buses: dict[int, RawBus] = {}
        for record in self.sections.each("bus"):
            self._add_bus(record)
        if not self.buses:
            raise InputError("has no buses")

    def _add_bus(self, record: Record) -> None:
        number = record.code("I", 0, range(1, 1_000_000))
        if number in self.buses:
            raise record.error(f"bus {number} has a record already")
        if not record.number("BASKV"):
            self.notes.add(f"Buses without a base voltage are taken as {ASSUMED_KV:g} kV", str(number))
        kv = record.positive("BASKV") if record.number("BASKV") else ASSUMED_KV
        kind = 2 if record.whole("IDE") == -2 else record.code("IDE", LOAD_BUS, range(1, 5))
        vm_pu = record.number("VM") or 1.0
        self.buses[number] = RawBus(len(self.buses), number, kv, kind, vm_pu, record.number("VA"))

    def bus(self, record: Record, name: str = "I") -> RawBus:
        number = abs(record.whole(name, None))  # a minus sign marks the metered end
        if number not in self.buses:
            raise record.error(f"{name} is bus {number}, which is not in the bus data")
        return self.buses[number]

    def regulated(self, record: Record, own: RawBus) -> RawBus:
        """As in PSS/E, a remote bus counts only if it is of type 1 or 2."""
        remote = self.bus(record, "IREG") if record.whole("IREG") else own
        return remote if remote.kind < SWING_BUS and own.kind != SWING_BUS else own

    def add(self, table: str, **columns: Any) -> int:
        """The columns are the arguments of pandapower's function that creates many. Returns the row's index."""
        self.rows[table].append(columns)
        return len(self.rows[table]) - 1

    def add_load(self, name: str, bus: RawBus, drawn_mva: complex, is_on: bool = True) -> int:
        return self.add("load", **_injection(name, bus, drawn_mva, is_on))

    def add_sgen(self, name: str, bus: RawBus, output_mva: complex, is_on: bool = True) -> int:
        return self.add("sgen", **_injection(name, bus, output_mva, is_on))

    def add_shunt(self, name: str, bus: RawBus, admittance_mva: complex, is_on: bool, of_line: int = NO_LINE) -> None:
        """The admittance is G + jB at 1 pu, where a capacitor's B is positive. `of_line` is the line it belongs to."""
        if admittance_mva.real < 0 and admittance_mva.imag:  # an equivalent's, of which only G need be a source
            self.add_shunt(f"{name} conductance", bus, admittance_mva.real, is_on)
            admittance_mva = complex(0, admittance_mva.imag)
        self.add("shunt", vn_kv=bus.kv, of_line=of_line, **_injection(name, bus, admittance_mva.conjugate(), is_on))

    def network(self) -> pp.pandapowerNet:
        net = pp.create_empty_network(f_hz=self.frequency_hz, sn_mva=self.base_mva, add_stdtypes=False)
        buses = list(self.buses.values())
        pp.create_buses(
            net,
            len(buses),
            vn_kv=[bus.kv for bus in buses],
            name=[str(bus.number) for bus in buses],
            in_service=[bus.live for bus in buses],
        )
        for table, create in CREATORS.items():
            if rows := self.rows[table]:
                columns = {column: [row[column] for row in rows] for column in rows[0]}
                groups = columns.pop("vector_group", None)
                create(net, **columns)
                if groups:
                    net[table]["vector_group"] = groups
        for row in self.rows["ext_grid"]:
            pp.create_ext_grid(net, **row)
        return net


def _injection(name: str, bus: RawBus, power_mva: complex, is_on: bool) -> dict[str, Any]:
    return {"buses": bus.row, "p_mw": power_mva.real, "q_mvar": power_mva.imag, "name": name, "in_service": is_on}
