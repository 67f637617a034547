"""What a one-line diagram shows of a grid and of a study on it, as plain data that a result folder can keep."""

import json
import math
from collections.abc import Callable, Container
from typing import Any

from emtlab.common.errors import InputError, located
from emtlab.grid.grid import Grid
from emtlab.grid.names import ENDS
from emtlab.study.study import StudyTables

KINDS = {"line": "line", "trafo": "transformer", "impedance": "impedance", "coupler": "coupler"}
PLANT = {"gen": "machine", "ext_grid": "source", "sgen": "inverter", "storage": "inverter", "load": "load"}
OWN_SWITCHES = {"line": "l", "trafo": "t"}  # pandapower's letters
THREE_WINDING = "three-winding transformer"
THIRD_WINDINGS = "trafo3w mv", "trafo3w lv"  # each is drawn as a transformer from the high side


class OneLine:
    """`buses` and `branches` go by pandapower's indices. A mark is a fault, a UPFC, a relay or the like."""

    def __init__(self, grid: Grid, machines: Container[int] | None = None) -> None:
        """`machines` are the buses that a model has given one. By default they are those with a `gen`."""
        self._grid = grid
        self.buses = _buses(grid, machines)
        self._bus_numbers = {index: number for number, index in enumerate(self.buses)}
        self.branches: dict[tuple[str, int], dict[str, Any]] = {}
        self.marks: list[dict[str, Any]] = []
        for table in KINDS:
            self._add_branches(table)
        self._add_three_windings()
        self._branch_numbers = {element: number for number, element in enumerate(self.branches)}

    def data(self) -> dict[str, Any]:
        return {"buses": list(self.buses.values()), "branches": list(self.branches.values()), "marks": self.marks}

    def mark_bus(self, kind: str, label: str, bus: int) -> None:
        self.marks.append({"kind": kind, "label": label, "bus": self._bus_numbers[bus]})

    def mark_branch(self, kind: str, label: str, element: tuple[str, int], fraction: float) -> None:
        """`fraction` counts from the branch's first bus."""
        self.marks.append({"kind": kind, "label": label, "branch": self._branch_numbers[element], "at": fraction})

    def mark_study(self, study: StudyTables) -> list[str]:
        """Its relays and faults, and the grid's UPFCs. Returns the errors of those that name no place here."""
        tables: list[tuple[str, str, str, str, Any, float]] = []  # key, name, kind of mark, label, table, position
        tables += [("relay", name, "relay", f"Relay {name}", each, 0) for name, each in study.relay.items()]
        tables += [("out_of_step", name, "relay", f"Relay {name}", each, 0) for name, each in study.out_of_step.items()]
        for name, upfc in self._grid.upfc_tables.items():
            label = f"UPFC {name}, off" if upfc.mode == "off" else f"UPFC {name}"
            tables.append(("upfc", name, "upfc", label, upfc, upfc.position))
        for name, fault in study.fault.items():
            position = 0.5 if fault.position is None else fault.position
            tables.append(("fault", name, "fault", f"Fault {name}, {fault.type}", fault, position))
        errors = []
        for key, name, kind, label, table, position in tables:
            try:
                with located(f"{key}.{name}"):
                    self._mark_table(kind, label, table, position)
            except InputError as error:
                errors.append(str(error))
        return errors

    def _mark_table(self, kind: str, label: str, table: Any, position: float) -> None:
        names = self._grid.names
        if getattr(table, "line", None) is None:
            self.mark_bus(kind, label, names.bus(table.bus))
        else:
            end = names.line_end(table.line, table.from_bus)
            self.mark_branch(kind, label, ("line", end.line), end.fraction(position))

    def _add_branches(self, table: str) -> None:
        grid = self._grid
        elements = grid.names.elements(table)
        if elements.empty:
            return
        is_closed = _closed_test(grid, table)
        flags = elements["closed" if table == "coupler" else "in_service"]
        labels = grid.names.labels(table)
        for index, start, end, flag in zip(elements.index, *(elements[key] for key in ENDS[table]), flags, strict=True):
            self._add((table, index), KINDS[table], labels[index], (start, end), bool(flag) and is_closed(index))

    def _add_three_windings(self) -> None:
        table = self._grid.net.trafo3w
        if table.empty:
            return
        labels = self._grid.names.labels("trafo3w")
        for index, row in table.to_dict("index").items():
            for key, side in zip(THIRD_WINDINGS, ("mv_bus", "lv_bus"), strict=True):
                ends = row["hv_bus"], row[side]
                self._add((key, index), THREE_WINDING, labels[index], ends, bool(row["in_service"]))

    def _add(self, element: tuple[str, int], kind: str, name: str, buses: tuple[int, int], closed: bool) -> None:
        if all(bus in self.buses for bus in buses):  # one out of service may name a bus that is gone
            ends = [self._bus_numbers[bus] for bus in buses]
            self.branches[element] = {"kind": kind, "name": name, "ends": ends, "closed": closed}


def _closed_test(grid: Grid, table: str) -> Callable[[int], bool]:
    """Whether the network's own switches leave a branch closed at both ends."""
    switches = grid.net.switch
    if table not in OWN_SWITCHES or switches.empty:
        return lambda index: True
    opened = set(switches.element[(switches.et == OWN_SWITCHES[table]) & ~switches.closed.astype(bool)])
    return lambda index: index not in opened


def _buses(grid: Grid, machines: Container[int] | None) -> dict[int, dict[str, Any]]:
    net = grid.net
    buses: dict[int, dict[str, Any]] = {}
    places = net.bus["geo"] if "geo" in net.bus else [None] * len(net.bus)
    for index, kv, place in zip(net.bus.index, net.bus.vn_kv, places, strict=True):
        name = grid.names.bus_labels[index]
        buses[index] = {"name": name, "kv": float(kv), "xy": _coordinates(place), "plant": []}
    for table in PLANT:
        for _, _, row in grid.elements(table):
            kind = PLANT[table]
            if machines is not None and table in ("gen", "ext_grid"):
                kind = "machine" if row["bus"] in machines else "source"
            if kind not in buses[row["bus"]]["plant"]:
                buses[row["bus"]]["plant"].append(kind)
    return buses


def _coordinates(place: Any) -> list[float] | None:
    """Of a GeoJSON point. A drawing can do without, so anything else counts as none."""
    try:
        point = json.loads(place) if isinstance(place, str) else place
        x, y = map(float, point["coordinates"][:2])
    except (ValueError, TypeError, KeyError, IndexError, OverflowError, RecursionError):
        return None
    return [x, y] if math.isfinite(x * x + y * y) else None
