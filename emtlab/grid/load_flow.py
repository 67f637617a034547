"""Runs pandapower's load flow, and checks its answer."""

import numpy as np
import pandapower as pp

from emtlab.common.errors import InputError
from emtlab.grid.checks import in_service
from emtlab.grid.names import Names
from emtlab.grid.network import quietly

CONSUMERS = ("load", "asymmetric_load", "motor", "storage", "shunt", "ward", "xward")
PRODUCERS = ("gen", "sgen", "ext_grid")
BRANCH_SIDES = {
    "line": ("from", "to"),
    "impedance": ("from", "to"),
    "trafo": ("hv", "lv"),
    "trafo3w": ("hv", "mv", "lv"),
}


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


def _run(net: pp.pandapowerNet) -> None:
    with quietly():
        for start in "dc", "flat":  # the DC start fails on a branch without reactance
            try:
                pp.runpp(net, numba=False, calculate_voltage_angles=True, init=start, max_iteration=50)
                return
            except (pp.LoadflowNotConverged, FloatingPointError):
                continue
            except Exception as error:  # pandapower raises every kind of error on bad data
                raise InputError(f"the load flow failed: {error} ({type(error).__name__})") from None
    raise LoadFlowError("the load flow does not converge: the network may be loaded beyond what it can carry")


def voltage_pu(net: pp.pandapowerNet, bus: int) -> complex:
    """Zero on a dead bus."""
    magnitude_pu = net.res_bus.at[bus, "vm_pu"]
    angle_rad = np.radians(net.res_bus.at[bus, "va_degree"])
    return complex(np.nan_to_num(magnitude_pu * np.exp(1j * angle_rad)))


def power_mva(net: pp.pandapowerNet, table: str, index: int, side: str = "") -> complex:
    result = net[f"res_{table}"]
    side = f"_{side}" if side else ""
    return complex(np.nan_to_num(complex(result.at[index, f"p{side}_mw"], result.at[index, f"q{side}_mvar"])))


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
            raise InputError(
                f"pandapower's load flow leaves {abs(total_mva[merged[bus]]):.3g} MVA unbalanced at bus {label}. "
                "It does so when a voltage-dependent load shares a bus: set its const_z and const_i percentages to 0"
            )
