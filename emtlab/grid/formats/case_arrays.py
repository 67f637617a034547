"""A case's arrays, in MATPOWER's columns and with its meanings, become a pandapower network."""

import numpy as np
import pandapower as pp
from pandapower.converter.pypower import from_ppc
from pandapower.pypower.idx_brch import BR_B, BR_R, BR_STATUS, BR_X, F_BUS, RATE_A, SHIFT, T_BUS, TAP
from pandapower.pypower.idx_bus import BASE_KV, BS, BUS_I, BUS_TYPE, GS, NONE, PD, PQ, PV, QD, REF, VA, VM, ZONE
from pandapower.pypower.idx_gen import GEN_BUS, GEN_STATUS, MBASE, PG, PMAX, PMIN, QG, QMAX, QMIN, VG
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from emt.kernel import Floats
from emtlab.common.errors import InputError
from emtlab.common.notes import Notes
from emtlab.grid.stored_voltages import keep_voltages

COLUMNS = {"bus": 13, "gen": 10, "branch": 11}  # the fewest that each matrix may have
FINITE = {
    "bus": [BUS_I, BUS_TYPE, PD, QD, GS, BS, BASE_KV],
    "gen": [GEN_BUS, PG, QG, VG, GEN_STATUS],
    "branch": [F_BUS, T_BUS, BR_R, BR_X, BR_B, TAP, SHIFT, BR_STATUS],
}
ASSUMED_KV = 138.0
NO_RATING_MVA = 99999.0  # pandapower's own mark of a branch without one
HIGHEST_MBASE_MVA = 1e12
HIGHEST_BUS = 10_000_000  # pandapower allocates arrays up to the highest index


def case_network(
    base_mva: float,
    bus: Floats,
    gen: Floats,
    branch: Floats,
    frequency_hz: float,
    notes: Notes,
) -> pp.pandapowerNet:
    """A bus's index is its number, and so is its name. The arrays are not changed.

    A branch with a tap, a shift or two voltage levels is a `trafo`, and any other a `line`. The units on a bus become
    one: an `ext_grid` at a reference, a `gen` at a PV bus, and an `sgen` at a PQ bus.
    """
    if not 0 < base_mva < np.inf:
        raise InputError(f"baseMVA must be a positive number, not {base_mva:g}")
    bus = _checked("bus", bus)
    gen = _checked("gen", gen)
    branch = _checked("branch", branch)
    _check_buses(bus, gen, branch)
    for row in bus[bus[:, BASE_KV] <= 0]:
        notes.add(f"Buses without a baseKV are taken as {ASSUMED_KV:g} kV", f"{row[BUS_I]:.0f}")
    bus[bus[:, BASE_KV] <= 0, BASE_KV] = ASSUMED_KV
    ends = _rows_of(bus, branch[:, [F_BUS, T_BUS]])
    branch[(bus[ends, BUS_TYPE] == NONE).any(axis=1), BR_STATUS] = 0  # pandapower would charge it from its live end
    gen = _merged_units(gen, notes)
    _choose_references(bus, gen, ends[branch[:, BR_STATUS] != 0], notes)

    branch[branch[:, TAP] == 0, TAP] = 1.0
    branch[~np.isfinite(branch[:, RATE_A]) | (branch[:, RATE_A] < 0), RATE_A] = 0.0
    tapped = (branch[:, TAP] != 1) | (branch[:, SHIFT] != 0)
    is_line = ~tapped & (bus[ends[:, 0], BASE_KV] == bus[ends[:, 1], BASE_KV])
    transformers = np.concatenate([np.flatnonzero(tapped), np.flatnonzero(~tapped & ~is_line)])
    for row in transformers:
        _normalise_transformer(branch[row], bus[ends[row, 0]], bus[ends[row, 1]], base_mva, notes)
    case = {
        "baseMVA": base_mva,
        "bus": bus,
        "gen": gen,
        "branch": branch[is_line],
        "bus_name": [f"{number:.0f}" for number in bus[:, BUS_I]],
    }
    net = from_ppc(case, f_hz=frequency_hz)
    _add_transformers(net, branch[transformers])
    keep_voltages(net, bus[:, VM], bus[:, VA])
    return net


def _checked(name: str, given: Floats) -> Floats:
    """A copy, of the columns that matter."""
    columns = COLUMNS[name]
    matrix = np.array(given, float, ndmin=2) if np.size(given) else np.zeros((0, columns))
    if matrix.ndim != 2 or matrix.shape[1] < columns:
        raise InputError(f"the {name} table needs at least {columns} columns")
    for row, column in np.argwhere(~np.isfinite(matrix[:, FINITE[name]])):
        raise InputError(f"row {row + 1} of the {name} table needs a number in column {FINITE[name][column] + 1}")
    return matrix[:, :columns]


def _check_buses(bus: Floats, gen: Floats, branch: Floats) -> None:
    numbers = bus[:, BUS_I]
    for number in numbers[(numbers % 1 != 0) | (numbers < 0) | (numbers > HIGHEST_BUS)]:
        raise InputError(f"a bus's number must be whole, and from 0 to {HIGHEST_BUS:,}, not {number:g}")
    distinct, counts = np.unique(numbers, return_counts=True)
    for number in distinct[counts > 1]:
        raise InputError(f"bus {number:.0f} is in the bus table twice")
    for row in bus[~np.isin(bus[:, BUS_TYPE], (PQ, PV, REF, NONE))]:
        raise InputError(f"bus {row[BUS_I]:.0f} has the type {row[BUS_TYPE]:g}, and the types are 1 to 4")
    for what, used in ("a branch ends", branch[:, [F_BUS, T_BUS]]), ("a generator is", gen[:, GEN_BUS]):
        for number in np.setdiff1d(used, numbers):
            raise InputError(f"{what} at bus {number:.10g}, which is not in the bus table")
    for row in gen[np.isfinite(gen[:, MBASE]) & (gen[:, MBASE] > HIGHEST_MBASE_MVA)]:
        raise InputError(f"the generator at bus {row[GEN_BUS]:.0f} has an mBase of {row[MBASE]:g} MVA, beyond any unit")
    for row in branch[branch[:, TAP] < 0]:
        raise InputError(f"branch {row[F_BUS]:.0f}-{row[T_BUS]:.0f} has a negative tap ratio")
    bus[:, ZONE] = np.nan_to_num(bus[:, ZONE])


def _rows_of(bus: Floats, numbers: Floats) -> np.ndarray:
    order = np.argsort(bus[:, BUS_I])
    return order[np.searchsorted(bus[order, BUS_I], numbers)]


def _merged_units(gen: Floats, notes: Notes) -> Floats:
    """pandapower would keep one a bus as a generator, and make static generation of the others."""
    merged: dict[float, Floats] = {}
    summed = [PG, QG, QMAX, QMIN, MBASE, PMAX, PMIN]
    for row in sorted(gen, key=lambda row: row[GEN_STATUS] <= 0):
        first = merged.setdefault(row[GEN_BUS], row)
        if first is not row and row[GEN_STATUS] > 0:
            place = f"bus {row[GEN_BUS]:.0f}"
            first[summed] += row[summed]
            notes.add("Generators that share a bus act as one", place)
            if first[VG] != row[VG]:
                first[VG] = row[VG]
                notes.add("As in MATPOWER, where units on a bus differ in voltage, the last one's holds", place)
    return np.array(list(merged.values())).reshape(-1, gen.shape[1])


def _choose_references(bus: Floats, gen: Floats, live_ends: np.ndarray, notes: Notes) -> None:
    """A reference needs a unit in service. Failing that, the first PV bus of its island that has one takes over."""
    has_unit = np.isin(bus[:, BUS_I], gen[gen[:, GEN_STATUS] > 0, GEN_BUS])
    links = coo_array((np.ones(len(live_ends)), tuple(live_ends.T)), shape=(len(bus), len(bus)))
    _, islands = connected_components(links, directed=False)
    marked = bus[:, BUS_TYPE] == REF
    bus[marked & ~has_unit, BUS_TYPE] = PV
    able = has_unit & (bus[:, BUS_TYPE] == PV)
    wanting = islands[marked] if marked.any() else islands[able][:1]
    for island in np.setdiff1d(wanting, islands[marked & has_unit]):
        for row in np.flatnonzero(able & (islands == island))[:1]:
            bus[row, BUS_TYPE] = REF
            statement = "As in MATPOWER, with no unit in service at a reference bus, the first PV bus is the reference"
            notes.add(statement, f"bus {bus[row, BUS_I]:.0f}")
    if not (bus[:, BUS_TYPE] == REF).any():
        raise InputError("no reference or PV bus has a generator in service")
    bus[:, VA] = np.nan_to_num(bus[:, VA], posinf=0, neginf=0)


def _normalise_transformer(branch: Floats, start: Floats, end: Floats, base_mva: float, notes: Notes) -> None:
    """Rewrites it as an equal one with its tap on the higher voltage, and no charging, as pandapower's have."""
    tap = branch[TAP]
    if branch[BR_B]:
        name = f"{branch[F_BUS]:.0f}-{branch[T_BUS]:.0f}"
        notes.add("A transformer's charging is a shunt at each of its buses, which does not switch with it", name)
        charging_mvar = branch[BR_B] * base_mva / 2 if branch[BR_STATUS] else 0.0
        start[BS] += charging_mvar / tap**2
        end[BS] += charging_mvar
    if start[BASE_KV] < end[BASE_KV]:
        branch[[F_BUS, T_BUS, TAP, SHIFT]] = branch[T_BUS], branch[F_BUS], 1 / tap, -branch[SHIFT]
        branch[[BR_R, BR_X]] *= tap**2


def _add_transformers(net: pp.pandapowerNet, branch: Floats) -> None:
    """pandapower's converter would make an impedance of one at its nominal ratio, and ignore that one's status."""
    if not len(branch):
        return
    high = branch[:, F_BUS].astype(int)
    low = branch[:, T_BUS].astype(int)
    rating_mva = np.where(branch[:, RATE_A] > 0, branch[:, RATE_A], NO_RATING_MVA)
    percent_per_pu = 100 * rating_mva / net.sn_mva
    off_nominal = branch[:, TAP] - 1
    pp.create_transformers_from_parameters(
        net,
        hv_buses=high,
        lv_buses=low,
        sn_mva=rating_mva,
        vn_hv_kv=net.bus.vn_kv.loc[high].to_numpy(),
        vn_lv_kv=net.bus.vn_kv.loc[low].to_numpy(),
        vk_percent=np.copysign(np.hypot(branch[:, BR_R], branch[:, BR_X]), branch[:, BR_X]) * percent_per_pu,
        vkr_percent=branch[:, BR_R] * percent_per_pu,
        pfe_kw=0.0,
        i0_percent=0.0,
        shift_degree=branch[:, SHIFT],
        tap_side="hv",
        tap_neutral=0,
        tap_pos=np.sign(off_nominal),
        tap_step_percent=100 * np.abs(off_nominal),
        tap_changer_type="Ratio",
        max_loading_percent=100,
        in_service=branch[:, BR_STATUS] != 0,
    )
