"""A network's elements as rows, under the names that a study takes, with their flows and fault levels."""

import math
from typing import Any

from devices.machines.synchronous import SynchronousMachine
from emtlab.grid.grid import Grid
from emtlab.grid.line_data import Pi
from emtlab.grid.one_line import OneLine
from emtlab.model.builder import Model
from emtlab.model.fault_levels import FaultLevel, fault_levels
from emtlab.model.watch import UNRATED_MVA

Row = dict[str, Any]
Rows = dict[int, Row]  # by pandapower's index

UNRATED_KA = 99.0  # pandapower's cases give a line with no rating this, or more
NO_LEVEL = dict.fromkeys([*FaultLevel._fields, "three_phase_mva"])


class Inventory:
    """The flows are those of `grid`, which may have UPFCs that the `model` has not."""

    def __init__(self, model: Model, grid: Grid, one_line: OneLine) -> None:
        self._model = model
        self._grid = grid
        self._one_line = one_line
        self._bus_labels = grid.names.bus_labels

    def buses(self) -> Rows:
        grid = self._grid
        levels = fault_levels(self._model)
        rows = {}
        for index, flow in self._results("bus").items():
            kv = float(grid.net.bus.at[index, "vn_kv"])
            row = {"name": self._bus_labels[index], "kv": kv, "v_pu": flow["vm_pu"], "angle_deg": flow["va_degree"]}
            rows[index] = row | NO_LEVEL
            if flow["vm_pu"] and (level := levels.get(grid.point_of[index])):
                rows[index] |= level._asdict() | {"three_phase_mva": math.sqrt(3) * kv * level.three_phase_ka}
        return rows

    def lines(self) -> Rows:
        """Each is seen from the end that a study counts from, when it gives this name."""
        net = self._grid.net
        names = self._grid.names
        labels = names.labels("line")
        flows = self._results("line")
        rows = {}
        for index, line in net.line.to_dict("index").items():
            is_reversed = names.buses_in(labels[index]) == (line["to_bus"], line["from_bus"])
            near, far = ("to", "from") if is_reversed else ("from", "to")
            series_ohm = Pi.of(line, net.f_hz).series_ohm if line["parallel"] else complex(math.nan, math.nan)
            kv = _number(net.bus.vn_kv.get(line[f"{near}_bus"]))
            rows[index] = {
                "name": labels[index],
                "from_bus": self._bus_labels.get(line[f"{near}_bus"]),
                "to_bus": self._bus_labels.get(line[f"{far}_bus"]),
                "kv": kv,
                "r_ohm": _number(series_ohm.real),
                "x_ohm": _number(series_ohm.imag),
                "p_mw": flows[index][f"p_{near}_mw"],
                "q_mvar": flows[index][f"q_{near}_mvar"],
                "current_ka": flows[index][f"i_{near}_ka"],
                "loading_percent": flows[index]["loading_percent"] if _is_rated(line["max_i_ka"], kv) else None,
                "state": self._state("line", index, flows[index]["vm_from_pu"] or flows[index]["vm_to_pu"]),
            }
        return rows

    def transformers(self) -> Rows:
        labels = self._grid.names.labels("trafo")
        flows = self._results("trafo")
        rows = {}
        for index, transformer in self._grid.net.trafo.to_dict("index").items():
            is_rated = round(transformer["sn_mva"], 3) not in UNRATED_MVA
            rows[index] = {
                "name": labels[index],
                "hv_bus": self._bus_labels.get(transformer["hv_bus"]),
                "lv_bus": self._bus_labels.get(transformer["lv_bus"]),
                "sn_mva": _number(transformer["sn_mva"] * transformer["parallel"]) if is_rated else None,
                "p_mw": flows[index]["p_hv_mw"],
                "q_mvar": flows[index]["q_hv_mvar"],
                "loading_percent": flows[index]["loading_percent"] if is_rated else None,
                "state": self._state("trafo", index, flows[index]["vm_hv_pu"] or flows[index]["vm_lv_pu"]),
            }
        return rows

    def machines(self) -> Rows:
        """By bus, as a study names them. The rating, inertia and reactance are of all the units there together."""
        site = self._model.site
        outputs_mva: dict[int, complex] = {}
        for table in "ext_grid", "gen":
            flows = self._results(table)
            for _, index, row in self._grid.elements(table):
                output_mva = complex(flows[index]["p_mw"] or 0, flows[index]["q_mvar"] or 0)
                outputs_mva[row["bus"]] = outputs_mva.get(row["bus"], 0) + output_mva
        units: dict[tuple[int, ...], list[SynchronousMachine]] = {}
        for device in site.circuit.devices:
            if isinstance(device, SynchronousMachine):
                units.setdefault(device.nodes, []).append(device)
        rows: Rows = {}
        for bus, output_mva in sorted(outputs_mva.items()):
            label = self._bus_labels[bus]
            rows[bus] = {"bus": label, "kind": "source", "p_mw": output_mva.real, "q_mvar": output_mva.imag}
            rows[bus] |= {"sn_mva": None, "h_s": None, "xdpp_pu": None}
            if bus in site.machines:
                name = f"machine at bus {label}"
                here = units[site.machines[bus].nodes]  # buses that a closed switch joins share their nodes
                data = [unit.data for unit in here if name in (unit.name, unit.name.rpartition(":")[0])]
                sn_mva = sum(each.sn_mva for each in data)
                rows[bus] |= {
                    "kind": "machine",
                    "sn_mva": sn_mva,
                    "h_s": sum(each.h_s * each.sn_mva for each in data) / sn_mva,
                    "xdpp_pu": sn_mva / sum(each.sn_mva / each.xdpp_pu for each in data),
                }
        return rows

    def inverters(self) -> list[Row]:
        """Static generation. `key` is the one that takes the name in an `[inverter]` table."""
        plants = {(each.generation.table, each.generation.number): each.table for each in self._model.fleet.plants}
        rows = []
        for table in "sgen", "storage", "load":
            labels = self._grid.names.labels(table)
            flows = self._results(table)
            sign = 1 if table == "sgen" else -1
            for _, index, element in self._grid.elements(table):
                p_mw, q_mvar = (sign * (flows[index][key] or 0.0) for key in ("p_mw", "q_mvar"))
                if table == "load" and p_mw <= 0:
                    continue
                plant = plants.get((table, index))
                without_controls = "source" if p_mw > 0 or (table == "sgen" and not p_mw and q_mvar) else None
                rows.append(
                    {
                        "key": table,
                        "name": labels[index],
                        "bus": self._bus_labels[element["bus"]],
                        "model": plant.model if plant else without_controls,
                        "sn_mva": plant.sn_mva if plant else _number(element.get("sn_mva")),
                        "p_mw": p_mw,
                        "q_mvar": q_mvar,
                    }
                )
        return rows

    def others(self) -> list[Row]:
        """What else a study can name, each with the key that takes it."""
        names = self._grid.names
        rows = []
        for table, columns in (
            ("load", ["bus"]),
            ("shunt", ["bus"]),
            ("coupler", ["bus", "element"]),
            ("impedance", ["from_bus", "to_bus"]),
        ):
            labels = names.labels(table)
            for index, *buses in names.elements(table)[columns].itertuples():
                near, far = [*map(self._bus_labels.get, buses), None][:2]
                rows.append({"key": table, "name": labels[index], "bus": near, "to_bus": far})
        return rows

    def _results(self, table: str) -> Rows:
        """Of the network's own elements. None stands for what the load flow did not reach."""
        results = self._grid.flow[f"res_{table}"].reindex(self._grid.net[table].index).to_dict("index")
        return {index: {key: _number(value) for key, value in row.items()} for index, row in results.items()}

    def _state(self, table: str, index: int, voltage_pu: float | None) -> str:
        if not self._grid.net[table].at[index, "in_service"]:
            return "out of service"
        if not self._one_line.branches[table, index]["closed"]:
            return "open"
        return "in service" if voltage_pu else "dead"


def _number(value: Any) -> float | None:
    return float(value) if isinstance(value, int | float) and math.isfinite(value) else None


def _is_rated(rating_ka: float, kv: float | None) -> bool:
    rating_mva = math.sqrt(3) * (kv or 0) * rating_ka
    return rating_ka < UNRATED_KA and not any(math.isclose(rating_mva, each, rel_tol=1e-6) for each in UNRATED_MVA)
