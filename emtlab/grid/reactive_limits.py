"""Tells which generators the load flow has at or beyond a reactive limit."""

import pandapower as pp
import pandas as pd

from emtlab.common.notes import Notes
from emtlab.grid.checks import in_service, numbers
from emtlab.grid.names import Names

CLOSE_PU = 1e-4  # of the network's base
BEYOND = "The load flow has these beyond a reactive limit (network.enforce_q_limits)"
REFERENCE_BEYOND = "The load flow's reference holds its voltage, though that takes it beyond a reactive limit"
HELD = "These start at a reactive limit, and not at their vm_pu. From there no limiter holds them"


def note_reactive_limits(flow: pp.pandapowerNet, net: pp.pandapowerNet, names: Names, notes: Notes) -> None:
    """`flow` has the results for the elements of `net`."""
    for table in "ext_grid", "gen":
        units = in_service(net, table)
        if units.empty:
            continue
        q_mvar = flow[f"res_{table}"].q_mvar[units.index]
        limit_mvar = q_mvar.clip(numbers(units, "min_q_mvar"), numbers(units, "max_q_mvar"))
        vm_pu = pd.Series(flow.res_bus.vm_pu[units.bus].to_numpy(), units.index)
        for index in units.index[vm_pu > 0]:
            name = names.describe(table, index)
            if abs(q_mvar[index] - limit_mvar[index]) > CLOSE_PU * net.sn_mva:
                is_reference = table == "ext_grid" or bool(units.slack[index])
                excess = f"{name} ({q_mvar[index]:.4g} Mvar, against {limit_mvar[index]:.4g})"
                notes.add(REFERENCE_BEYOND if is_reference else BEYOND, excess)
            elif net.user_pf_options.get("enforce_q_lims") and abs(vm_pu[index] - units.vm_pu[index]) > 1e-6:
                notes.add(HELD, f"{name} ({vm_pu[index]:.4f} pu)")
