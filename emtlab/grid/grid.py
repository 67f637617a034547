"""A study's network, checked and solved."""

import copy
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd
from pandapower.pypower.idx_brch import BR_STATUS, F_BUS, T_BUS
from pandapower.pypower.idx_bus import BASE_KV, BS, BUS_TYPE, GS, NONE

from emt.kernel import Floats
from emtlab.common.errors import InputError, listing, located
from emtlab.common.notes import Notes
from emtlab.grid.checks import MODELLED, check_flags, check_network
from emtlab.grid.couplers import check_coupler, sections
from emtlab.grid.dc_links import replace_dc_lines
from emtlab.grid.line_settings import take_tower_constants
from emtlab.grid.load_flow import check_balance, solve
from emtlab.grid.mending import mend
from emtlab.grid.names import Names
from emtlab.grid.passivity import negative_resistances, remove_negative_resistances
from emtlab.grid.reactive_limits import note_reactive_limits
from emtlab.grid.upfc_flow import solve_with_upfcs
from emtlab.grid.upfc_point import OperatingPoint
from emtlab.study.study import StudyTables
from emtlab.study.upfc import UPFC

TABLE_OF = {"line": "line", "transformer": "trafo", "load": "load", "shunt": "shunt", "coupler": "coupler"}
# For each run of a table's rows in pandapower's model, the columns that hold the buses at their two ends.
BRANCH_BUSES: dict[str, list[dict[int, str]]] = {
    "line": [{F_BUS: "from_bus", T_BUS: "to_bus"}],
    "impedance": [{F_BUS: "from_bus", T_BUS: "to_bus"}],
    "trafo": [{F_BUS: "hv_bus", T_BUS: "lv_bus"}],
    "trafo3w": [{F_BUS: "hv_bus"}, {T_BUS: "mv_bus"}, {T_BUS: "lv_bus"}],
    "switch": [{F_BUS: "bus", T_BUS: "element"}],
}


class Grid:
    """`net` has the topology, and `flow` the results, with the UPFCs in once `with_upfcs` has placed them.

    A point is a bus of pandapower's solved model. There closed bus-bus switches have merged their buses, and open
    switches and three-winding transformers have added some. Branch values are read from that model too, so that they
    are the load flow's own, taps and all. Buses that only the study's couplers merge are parted again after the load
    flow, which is therefore the network's own too.
    """

    def __init__(self, net: pp.pandapowerNet, study: StudyTables, notes: Notes) -> None:
        self.net = net
        with located("network"):
            check_flags(net)
        self.names = Names(net)
        take_tower_constants(net, study.network, self.names, notes)
        self.switched = self._switched_elements(study)  # whether each starts closed
        self._close_own_switches(notes)
        self._set_in_service(dict.fromkeys(self.switched, True))
        with located("network"):
            check_network(net, self.names, notes)
            mend(net, self.names, notes)
            if study.network.enforce_q_limits:
                net.user_pf_options["enforce_q_lims"] = True
            negative = negative_resistances(net)
            self._set_in_service(self.switched)
            replace_dc_lines(net, self.names, notes)
            solve(net)
            remove_negative_resistances(net, negative, self.names, notes)
            self.names = Names(net)  # there may be new loads and plant
            check_balance(net, self.names)
        self.flow = net
        self.upfc_tables: dict[str, UPFC] = {}
        self.upfcs: list[OperatingPoint] = []

        self.base_mva = float(net._ppc["baseMVA"])
        self._points = net._ppc["bus"]
        rows = net._pd2ppc_lookups["branch"]
        self._branches = {table: net._ppc["branch"][first:end].real.copy() for table, (first, end) in rows.items()}
        self.point_of: dict[int, int] = {bus: int(net._pd2ppc_lookups["bus"][bus]) for bus in net.bus.index}
        self.impedance_switches = net.switch.index[net._impedance_bb_switches] if "switch" in rows else []
        if couplers := [index for table, index in self.switched if table == "coupler"]:
            self._take_out(couplers)
        self._present = self._points[:, BUS_TYPE] != NONE
        if any(not closed and table in ("line", "trafo", "coupler") for (table, _), closed in self.switched.items()):
            self._present[:] = True  # a dead island may be about to come alive
            out_of_service = net.bus.index[~net.bus.in_service.astype(bool)]
            self._present[[self.point_of[bus] for bus in out_of_service]] = False
        self._note_absences(notes)
        self._rows: dict[str, dict[int, dict[str, Any]]] = {}  # by table, since pandas is slow to give them

    def with_upfcs(self, tables: dict[str, UPFC], notes: Notes) -> "Grid":
        """A twin whose `flow` has these UPFCs, if any. It shares the rest, and leaves it as it was."""
        grid = copy.copy(self)
        grid.upfc_tables = {}
        for name, given in tables.items():
            with located(f"upfc.{name}"):
                grid.upfc_tables[name] = given.merged()
                if lost := given.overridden():
                    notes.warnings.append(f"UPFC {name}'s own keys override its settings file's {listing(lost)}.")
        grid.flow, grid.upfcs = solve_with_upfcs(self.net, self.names, grid.upfc_tables)
        note_reactive_limits(grid.flow, self.net, self.names, notes)
        return grid

    def _switched_elements(self, study: StudyTables) -> dict[tuple[str, int], bool]:
        """An element's earliest switch decides how it starts."""
        switched: dict[tuple[str, int], bool] = {}
        for name, switch in sorted(study.switch.items(), key=lambda item: item[1].first_s):
            if switch.kind == "bus":
                continue
            with located(f"switch.{name}.{switch.kind}"):
                table = TABLE_OF[switch.kind]
                index = self.names.element(table, getattr(switch, switch.kind))
                if (table, index) in switched:
                    continue
                if table == "coupler":
                    check_coupler(self.net, index, switch.starts_open)
                elif not switch.starts_open and not self.net[table].at[index, "in_service"]:
                    raise InputError("it is out of service, so it cannot open")
                switched[table, index] = not switch.starts_open
        for name, fault in study.fault.items():
            with located(f"fault.{name}.also_opens"):
                for table, index in map(self.names.branch, fault.also_opens):
                    if (table, index) not in switched and not self.net[table].at[index, "in_service"]:
                        raise InputError(f"{self.names.describe(table, index)} is out of service, so it cannot open")
                    switched.setdefault((table, index), True)
        return switched

    def _close_own_switches(self, notes: Notes) -> None:
        """The network's own open switches would keep a branch open after the study has closed it."""
        for (table, index), closed in self.switched.items():
            switches = self.net.switch
            own = (switches.et == table[0]) & (switches.element == index) & ~switches.closed.astype(bool)
            if table in ("line", "trafo") and not closed and own.any():
                switches.loc[own, "closed"] = True
                notes.add(
                    "The study closes these at a time, so they start open at both ends and not by their own switches",
                    self.names.describe(table, index),
                )

    def _set_in_service(self, elements: dict[tuple[str, int], bool]) -> None:
        for (table, index), closed in elements.items():
            if table == "coupler":
                self.net.switch.at[index, "closed"] = closed
            else:
                self.net[table].at[index, "in_service"] = closed

    def _take_out(self, couplers: list[int]) -> None:
        """Removes these from the solved model, so that breakers can take their place."""
        if "switch" in self._branches:
            kept = [index not in couplers for index in self.impedance_switches]
            self._branches["switch"] = self._branches["switch"][kept]
            self.impedance_switches = pd.Index(self.impedance_switches)[kept]
        merged = dict(self.point_of)
        taken = set()
        for section in sections(self.net, couplers):
            point = merged[min(section)]
            if point in taken:
                self.point_of |= dict.fromkeys(section, len(self._points))
                self._points = np.vstack([self._points, self._points[point]])
            taken.add(point)
        for table in BRANCH_BUSES.keys() & self._branches.keys():
            self._reconnect(table, merged)

    def _reconnect(self, table: str, merged: dict[int, int]) -> None:
        """Moves the ends of a table's branches from their buses' `merged` points to their present ones."""
        elements = self.net.switch.loc[self.impedance_switches] if table == "switch" else self.net[table]
        for run, columns in enumerate(BRANCH_BUSES[table]):
            branches = self._branches[table][run * len(elements) : (run + 1) * len(elements)]
            for end, column in columns.items():
                for branch, bus in zip(branches, elements[column], strict=True):
                    if branch[end] == merged.get(bus):  # otherwise an open switch has given it a point of its own
                        branch[end] = self.point_of[bus]

    def kv(self, point: int) -> float:
        return float(self._points[point, BASE_KV])

    def shunt_s(self, point: int) -> complex:
        return complex(*self._points[point, [GS, BS]]) / self.kv(point) ** 2

    @property
    def highest_kv(self) -> float:
        return float(self.net.bus.vn_kv.max())

    def has_bus(self, bus: int) -> bool:
        return bool(self._present[self.point_of[bus]])

    def branch(self, table: str, number: int) -> Floats:
        """The model's row for the table's `number`th branch."""
        return self._branches[table][number]

    def live_branches(self) -> list[tuple[tuple[str, int], tuple[int, int], Floats]]:
        """Those in the load flow: each one's table and number, its two points, and its row."""
        return [
            ((table, number), ends, branch)
            for table, branches in self._branches.items()
            for number, branch in enumerate(branches)
            if branch[BR_STATUS] and (ends := self.ends(branch))
        ]

    def ends(self, branch: Floats) -> tuple[int, int] | None:
        """Its two points, unless it is dead."""
        start = int(branch[F_BUS])
        end = int(branch[T_BUS])
        return (start, end) if self._present[start] and self._present[end] else None

    def elements(self, table: str) -> list[tuple[int, int, dict[str, Any]]]:
        """The position, index and row of each element that is in service or will be switched in."""
        if table not in self._rows:
            self._rows[table] = self.net[table].to_dict("index") if len(self.net[table]) else {}
        found = []
        for number, (index, row) in enumerate(self._rows[table].items()):
            used = row["in_service"] or (table, index) in self.switched
            if used and ("bus" not in row or self.has_bus(row["bus"])):
                found.append((number, index, dict(row)))
        return found

    def _note_absences(self, notes: Notes) -> None:
        labels = self.names.bus_labels
        for bus in labels:
            if not self.has_bus(bus):
                notes.add("Buses that are dead or out of service are left out, with all that is on them", labels[bus])
        for table in MODELLED:
            for index in self.net[table].index[~self.net[table].in_service.to_numpy(bool)]:
                if (table, index) not in self.switched:
                    notes.add("Elements out of service are left out", self.names.describe(table, index))
        if len(np.unique(list(self.point_of.values()))) < len(labels):
            notes.add("Buses joined by a closed switch without impedance are one node")
