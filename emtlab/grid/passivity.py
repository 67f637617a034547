"""Takes out the negative resistances of equivalents and star legs. In a circuit they would make energy."""

from collections import defaultdict

import numpy as np
import pandapower as pp
from pandapower.pypower.idx_brch import BR_R, BR_X, F_BUS, SHIFT, T_BUS, TAP
from pandapower.pypower.idx_bus import VA, VM

from emt.kernel import Complexes
from emtlab.common.errors import listing
from emtlab.common.notes import Notes
from emtlab.grid.checks import in_service, numbers
from emtlab.grid.load_flow import LoadFlowError, solve
from emtlab.grid.names import ENDS, Names
from emtlab.grid.stored_voltages import keep_results

Branch = tuple[str, int]  # its table and index

RESISTANCE = {"line": "r_ohm_per_km", "trafo": "vkr_percent", "impedance": "rft_pu"}
NEGLIGIBLE_PU = 3e-4  # a move of the load flow that is left as it is


def negative_resistances(net: pp.pandapowerNet) -> list[Branch]:
    """The branches in service that have one."""
    found = []
    for table, column in RESISTANCE.items():
        resistances = numbers(in_service(net, table), column)
        found += [(table, index) for index in resistances.index[resistances < 0]]
    return found


def remove_negative_resistances(net: pp.pandapowerNet, branches: list[Branch], names: Names, notes: Notes) -> None:
    """`net` is solved, and stays so."""
    if not branches:
        return
    keep_results(net)
    before_pu = _voltages_pu(net)
    lost_mva = _lost_mva(net, branches)
    for table, index in branches:
        _set_to_zero(net, table, index)
    described = [names.describe(*branch) for branch in branches]
    try:
        solve(net)
        is_negligible = _moved_pu(net, before_pu) <= NEGLIGIBLE_PU
    except LoadFlowError:
        is_negligible = False
    if not is_negligible:
        _make_up(net, lost_mva, names)
        solve(net)
        largest = max(lost_mva, key=lambda bus: abs(lost_mva[bus]))
        notes.warnings.append(
            f"Negative resistances are taken as 0 in {listing(described, 4)}. To keep the load flow's voltages, loads "
            f"and inverter plant at their ends make up the difference, of up to {abs(lost_mva[largest]):.3g} MVA at "
            f"bus {names.bus_labels[largest]}. Currents near them are approximate."
        )
    moved_pu = max(_moved_pu(net, before_pu), 1e-6)
    for name in described:
        notes.add(f"Negative resistances are taken as 0, and the load flow moves by at most {moved_pu:.1g} pu", name)


def _voltages_pu(net: pp.pandapowerNet) -> Complexes:
    return np.nan_to_num(net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree)))


def _moved_pu(net: pp.pandapowerNet, before_pu: Complexes) -> float:
    return float(np.abs(_voltages_pu(net) - before_pu).max())


def _set_to_zero(net: pp.pandapowerNet, table: str, index: int) -> None:
    elements = net[table]
    if table == "trafo":  # its reactance stays
        vk, vkr = elements.loc[index, ["vk_percent", "vkr_percent"]]
        elements.at[index, "vk_percent"] = np.sign(vk) * np.sqrt(vk**2 - vkr**2)
    for column in RESISTANCE[table], "rtf_pu", "rft0_pu", "r0_ohm_per_km", "vkr0_percent":
        if numbers(elements, column)[index] < 0:
            elements.at[index, column] = 0.0


def _lost_mva(net: pp.pandapowerNet, branches: list[Branch]) -> dict[int, complex]:
    """At the present voltages, what each bus sends into these branches, less what it would without their resistance."""
    model = net._ppc
    points_pu = model["bus"][:, VM] * np.exp(1j * np.radians(model["bus"][:, VA]))
    lost_mva: dict[int, complex] = defaultdict(complex)
    for table, index in branches:
        first, _ = net._pd2ppc_lookups["branch"][table]
        branch = model["branch"][first + net[table].index.get_loc(index)].real
        buses = [int(net[table].at[index, column]) for column in ENDS[table]]
        points = branch[[F_BUS, T_BUS]].astype(int)
        is_closed = net[table].at[index, "in_service"] and (net._pd2ppc_lookups["bus"][buses] == points).all()
        if is_closed and net.res_bus.vm_pu[buses].notna().all():
            start_pu = points_pu[points[0]] / ((branch[TAP] or 1) * np.exp(1j * np.radians(branch[SHIFT])))
            end_pu = points_pu[points[1]]
            current_pu = (start_pu - end_pu) * (1 / complex(branch[BR_R], branch[BR_X]) - 1 / (1j * branch[BR_X]))
            lost_mva[buses[0]] += start_pu * current_pu.conjugate() * model["baseMVA"]
            lost_mva[buses[1]] -= end_pu * current_pu.conjugate() * model["baseMVA"]
    return lost_mva


def _make_up(net: pp.pandapowerNet, lost_mva: dict[int, complex], names: Names) -> None:
    """What feeds is inverter plant. Its reactive part is a load of its own, so that the plant stays small."""
    for bus, drawn_mva in lost_mva.items():
        name = f"balance at bus {names.bus_labels[bus]}"
        pp.create_load(net, bus, max(drawn_mva.real, 0.0), drawn_mva.imag, name=name)
        if drawn_mva.real < 0:
            pp.create_sgen(net, bus, -drawn_mva.real, name=name)
