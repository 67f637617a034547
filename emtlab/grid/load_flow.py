"""Runs pandapower's load flow, and checks its answer."""

import cmath
from contextlib import suppress
from typing import Any

import numpy as np
import pandapower as pp

from emtlab.common.errors import InputError
from emtlab.grid.checks import in_service, numbers
from emtlab.grid.names import Names
from emtlab.grid.quiet import quietly
from emtlab.grid.stored_voltages import shifted_voltages, stored_voltages

CONSUMERS = ("load", "asymmetric_load", "motor", "storage", "shunt", "ward", "xward")
PRODUCERS = ("gen", "sgen", "ext_grid")
BRANCH_SIDES = {
    "line": ("from", "to"),
    "impedance": ("from", "to"),
    "trafo": ("hv", "lv"),
    "trafo3w": ("hv", "mv", "lv"),
}
STARTS = ("dc", "stored", "auto", "flat", "shifted")  # "dc" and "auto" fail on a branch without reactance
DOUBTFUL_PU = 0.85
TOLERANCE_PU = 1e-8
LOOSEST_PU = 1e-5


class LoadFlowError(InputError):
    pass


def solve(net: pp.pandapowerNet) -> None:
    slacks = in_service(net, "gen").get("slack", np.zeros(0)).any()
    if in_service(net, "ext_grid").empty and not slacks:
        raise InputError("the load flow needs a reference: an ext_grid, or a gen with slack set, in service")
    _run(net)
    grids = in_service(net, "ext_grid")
    if len(grids) and not net.res_bus.va_degree.fillna(0).any() and grids.va_degree.any():
        # When every bus is a slack, pandapower skips its solver and drops their angles. An idle spur makes it solve.
        bus = grids.bus[net.res_bus.vm_pu[grids.bus].notna().to_numpy()].iloc[0]
        end = pp.create_bus(net, net.bus.vn_kv[bus])
        spur = pp.create_impedance(net, bus, end, 0.0, 1.0, net.sn_mva)
        _run(net)
        for table, index in ("bus", end), ("res_bus", end), ("impedance", spur), ("res_impedance", spur):
            net[table].drop(index, inplace=True)


def solve_again(net: pp.pandapowerNet) -> None:
    """After a small change to loads alone. pandapower keeps its model, and starts from its last answer."""
    if not net.user_pf_options:  # an option, such as reactive limits, may have changed that model
        with quietly(), suppress(pp.LoadflowNotConverged, FloatingPointError):
            pp.runpp(net, numba=False, recycle={"bus_pq": True, "gen": False, "trafo": False})
            return
    solve(net)


def _run(net: pp.pandapowerNet) -> None:
    """Newton's method can fail from one start, or find a false solution at a low voltage, so it may try several."""
    lowest_pu = {}
    for start in sorted(STARTS, key=lambda start: start != net.get("_start")):  # the last good one first
        if _converges(net, start):
            lowest_pu[start] = net.res_bus.vm_pu.min()
            if lowest_pu[start] > DOUBTFUL_PU or start == net.get("_start"):
                net["_start"] = start
                return
    if not lowest_pu:
        raise LoadFlowError("the load flow does not converge: the network may be loaded beyond what it can carry")
    net["_start"] = max(lowest_pu, key=lambda start: round(lowest_pu[start], 6))
    _converges(net, net["_start"])


def _converges(net: pp.pandapowerNet, start: str) -> bool:
    options: dict[str, Any] = {"init": start}
    if start in ("stored", "shifted"):
        voltages = stored_voltages(net) if start == "stored" else shifted_voltages(net)
        if voltages is None:
            return False
        options = {"init_vm_pu": list(voltages[0]), "init_va_degree": list(voltages[1])}
    with quietly():
        try:
            pp.runpp(net, numba=False, max_iteration=50, tolerance_mva=_tolerance_pu(net), **options)
        except (pp.LoadflowNotConverged, FloatingPointError):
            return False
        except Exception as error:  # pandapower raises every kind of error on bad data
            raise InputError(f"the load flow failed: {error} ({type(error).__name__})") from None
    return True


def _tolerance_pu(net: pp.pandapowerNet) -> float:
    """Across a line of next to no impedance, rounding alone leaves more than the usual mismatch."""
    lines = in_service(net, "line")
    if lines.empty:
        return TOLERANCE_PU
    ohm = np.hypot(numbers(lines, "r_ohm_per_km"), numbers(lines, "x_ohm_per_km")) * numbers(lines, "length_km")
    admittance_pu = net.bus.vn_kv.reindex(lines.from_bus).to_numpy() ** 2 / net.sn_mva / ohm
    return float(np.clip(4 * np.finfo(float).eps * admittance_pu.max(), TOLERANCE_PU, LOOSEST_PU))


def voltage_pu(net: pp.pandapowerNet, bus: int) -> complex:
    """Zero on a dead bus."""
    magnitude_pu = net.res_bus.at[bus, "vm_pu"]
    angle_rad = np.radians(net.res_bus.at[bus, "va_degree"])
    return _or_zero(complex(magnitude_pu * np.exp(1j * angle_rad)))


def power_mva(net: pp.pandapowerNet, table: str, index: int, side: str = "") -> complex:
    result = net[f"res_{table}"]
    side = f"_{side}" if side else ""
    return _or_zero(complex(result.at[index, f"p{side}_mw"], result.at[index, f"q{side}_mvar"]))


def _or_zero(value: complex) -> complex:
    """NumPy's own is slow on one number."""
    return value if cmath.isfinite(value) else complex(np.nan_to_num(value))


def check_balance(net: pp.pandapowerNet, names: Names) -> None:
    """The powers that pandapower reports must sum to zero at every bus, or the circuit could not start from them."""
    # Each is a table, its bus column, the side in its result columns, and the sign of a power that leaves the bus.
    flows = [(table, "bus", "", 1) for table in CONSUMERS]
    flows += [(table, "bus", "", -1) for table in PRODUCERS]
    for table, sides in BRANCH_SIDES.items():
        flows += [(table, f"{side}_bus", f"_{side}", 1) for side in sides]
    flows += [("switch", "bus", "_from", 1), ("switch", "element", "_to", 1)]
    merged = net._pd2ppc_lookups["bus"]
    total_mva = np.zeros(len(net._ppc["bus"]), complex)
    through_mva = np.zeros(len(net._ppc["bus"]))
    for table, bus_column, side, sign in flows:
        elements = in_service(net, table)
        if table == "switch" and len(elements):
            elements = elements[(elements.et == "b") & (elements.z_ohm > 0)]
        if len(elements):
            result = net[f"res_{table}"].loc[elements.index]
            flow_mva = np.nan_to_num((result[f"p{side}_mw"] + 1j * result[f"q{side}_mvar"]).to_numpy(complex))
            points = merged[elements[bus_column].to_numpy(int)]
            np.add.at(total_mva, points, sign * flow_mva)
            np.add.at(through_mva, points, np.abs(flow_mva))
    unbalanced = np.abs(total_mva) > 1e-5 * through_mva + 1e-6 * net.sn_mva
    for bus, label in names.bus_labels.items():
        if voltage_pu(net, bus) and unbalanced[merged[bus]]:
            message = f"pandapower's load flow leaves {abs(total_mva[merged[bus]]):.3g} MVA unbalanced at bus {label}"
            loads = net.load[net.load.bus.isin(np.flatnonzero(merged == merged[bus]))]
            if loads.filter(regex="^const_[zi]_").any(axis=None):
                message += (
                    ". It does so when a voltage-dependent load shares a bus: set its const_z and const_i percentages "
                    "to 0"
                )
            raise InputError(message)
