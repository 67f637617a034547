"""Changes what would make pandapower's load flow wrong, or unlike the circuit, and says so."""

import numpy as np
import pandapower as pp
import pandas as pd

from emtlab.common.notes import Notes
from emtlab.grid.checks import in_service, numbers
from emtlab.grid.names import Names

# The stored options that describe the network, and that the circuit follows. The others choose or shortcut a solver.
FOLLOWED_OPTIONS = (
    "trafo_model",
    "trafo3w_losses",
    "switch_rx_ratio",
    "voltage_depend_loads",
    "distributed_slack",
    "enforce_p_lims",
    "enforce_q_lims",
    "delta_q",
)
Q_LIMITS = {
    "gen": ("min_q_mvar", "max_q_mvar"),
    "ext_grid": ("min_q_mvar", "max_q_mvar"),
    "dcline": ("min_q_from_mvar", "max_q_from_mvar", "min_q_to_mvar", "max_q_to_mvar"),
}
UNLIMITED_MVAR = 1e9  # what pandapower takes for a blank
ALPHA_PER_K = 0.004  # pandapower's default
REFERENCE_C = 20.0


def mend(net: pp.pandapowerNet, names: Names, notes: Notes) -> None:
    _take_options(net, notes)
    _blank_infinite_limits(net, names, notes)
    _free_star_point_taps(net, names, notes)


def _take_options(net: pp.pandapowerNet, notes: Notes) -> None:
    """pandapower lets them overrule any argument of runpp that has its default value."""
    stored = net.get("user_pf_options")
    options = dict(stored) if isinstance(stored, dict) else {}
    if options.pop("consider_line_temperature", False):
        _warm_lines(net, notes)
    net["user_pf_options"] = {}
    for key, value in options.items():
        if key in FOLLOWED_OPTIONS:
            net.user_pf_options[key] = value
            notes.add("The load flow follows these of the network's user_pf_options", f"{key} = {value}")
        else:
            notes.add("The load flow ignores these of the network's user_pf_options", f"{key} = {value}")


def _warm_lines(net: pp.pandapowerNet, notes: Notes) -> None:
    rise_k = (numbers(net.line, "temperature_degree_celsius") - REFERENCE_C).fillna(0)
    factor = 1 + numbers(net.line, "alpha").fillna(ALPHA_PER_K) * rise_k
    for column in net.line.columns.intersection(["r_ohm_per_km", "r0_ohm_per_km"]):
        net.line[column] = numbers(net.line, column) * factor
    notes.add("As the network's user_pf_options ask, lines' resistances are those at their temperature_degree_celsius")


def _blank_infinite_limits(net: pp.pandapowerNet, names: Names, notes: Notes) -> None:
    """pandapower shares reactive power by each unit's range, which must be finite."""
    for table, columns in Q_LIMITS.items():
        for column in columns:
            infinite = numbers(net[table], column).abs() > UNLIMITED_MVAR
            for index in infinite.index[infinite]:
                net[table].at[index, column] = np.nan
                notes.add("An infinite reactive limit is taken as none", names.describe(table, index))


def _free_star_point_taps(net: pp.pandapowerNet, names: Names, notes: Notes) -> None:
    """At a star point, pandapower makes a whole step blank if either its size or its angle is."""
    for index, row in in_service(net, "trafo3w").iterrows():
        at_star_point, tabled = row.reindex(["tap_at_star_point", "tap_dependency_table"]).isin([True])
        if tabled or not at_star_point:
            continue
        kind = str(row.get("tap_changer_type"))
        if kind == "Ideal":  # the checks have refused it unless it is at its neutral position
            net.trafo3w.at[index, "tap_at_star_point"] = False
        elif kind in ("Ratio", "Symmetrical") and pd.isna(row.get("tap_step_degree")):
            net.trafo3w.at[index, "tap_step_degree"] = 0.0
            if row.tap_pos != row.tap_neutral:
                statement = "A tap at the star point acts, though pandapower ignores one whose tap_step_degree is blank"
                notes.add(statement, names.describe("trafo3w", index))
