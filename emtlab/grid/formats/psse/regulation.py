"""Solves a RAW case as PSS/E does, and writes the answer back as set-points that a plain load flow keeps.

pandapower has no remote regulation, and mishandles voltage-dependent loads that share a bus. So each plant ends up
holding its own bus at the solved voltage, and each load draws its solved power.
"""

import contextlib
import copy
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pandapower as pp
from pandapower.topology import connected_components, create_nxgraph
from scipy.optimize import NoConvergence, anderson

from emt.kernel import Floats
from emtlab.grid.formats.psse.draft import SWING_BUS, Draft, Regulator

TOLERANCE_PU = 5e-5  # a RAW file's voltages have five decimals
MOST_ROUNDS = 40
AT_LIMIT_MVAR = 0.01
BEYOND_MVAR = 0.5
UNLIMITED_MVAR = 1e6
SET_POINTS_PU = (0.5, 1.5)
COLLAPSED_SHARE = 0.7  # of a stored voltage
DOUBTFUL_PU = 0.01  # from the file's own solution
FAILURES = pp.LoadflowNotConverged, NoConvergence, ArithmeticError, ValueError, UserWarning


@dataclass
class Plant:
    """The regulators on one node. As in PSS/E, the first one's target counts."""

    units: list[Regulator]

    def __post_init__(self) -> None:
        self.units.sort(key=lambda unit: unit.table != "ext_grid")
        self.lead = self.units[0]
        self.is_swing = self.lead.bus.kind == SWING_BUS and self.lead.table == "ext_grid"
        self.is_remote = self.lead.regulated != self.lead.bus
        self.output_mva = sum(unit.output_mva for unit in self.units)
        self.min_mvar = sum(unit.min_mvar for unit in self.units)
        self.max_mvar = sum(unit.max_mvar for unit in self.units)
        q_mvar = self.output_mva.imag
        self.is_beyond = bool(q_mvar) and not self.min_mvar - BEYOND_MVAR < q_mvar < self.max_mvar + BEYOND_MVAR
        if self.is_beyond:  # the case was solved with its limits off
            self.min_mvar = -UNLIMITED_MVAR
            self.max_mvar = UNLIMITED_MVAR

    def limit(self, q_mvar: float, error_pu: float) -> bool:
        """Whether a limit keeps it from mending this error in the regulated voltage."""
        room_mvar = self.max_mvar - q_mvar if error_pu > 0 else q_mvar - self.min_mvar
        return not self.is_swing and room_mvar < AT_LIMIT_MVAR

    def first_guess_pu(self) -> float:
        lead = self.lead
        limited = self.limit(self.output_mva.imag, lead.target_pu - lead.regulated.vm_pu)
        return lead.bus.vm_pu if self.is_remote or limited else lead.target_pu


def settle(draft: Draft, net: pp.pandapowerNet) -> None:
    plants = _plants(draft, net)
    for plant in plants:
        _hold(net, plant, plant.first_guess_pu())
    for with_limits in True, False:
        flow = _Flow(draft, net, plants, with_limits)
        try:
            flow.solve()
        except FAILURES:
            continue
        flow.write_back(net)
        _compare(draft, net)
        if not with_limits:
            draft.doubts.add("The RAW case has no solution within its generators' reactive limits, so they are ignored")
        return
    draft.doubts.add(
        "The RAW case could not be solved with its remote regulation and voltage-dependent loads, so those plants and "
        "loads keep to the file's own voltages"
    )


def _plants(draft: Draft, net: pp.pandapowerNet) -> list[Plant]:
    couplers = create_nxgraph(net, include_lines=False, include_trafos=False, include_trafo3ws=False)
    node_of: dict[int, int] = {}
    for joined in connected_components(couplers):
        node_of |= dict.fromkeys(joined, min(joined))
    units = defaultdict(list)
    for unit in draft.regulators:
        units[node_of.get(unit.bus.row, unit.bus.row)].append(unit)
    return [Plant(each) for each in units.values()]


def _hold(net: pp.pandapowerNet, plant: Plant, vm_pu: float) -> None:
    for unit in plant.units:
        if unit.table in ("gen", "ext_grid"):
            net[unit.table].at[unit.row, "vm_pu"] = vm_pu


class _Flow:
    """On a copy of the network, in which each plant is one generator."""

    def __init__(self, draft: Draft, net: pp.pandapowerNet, plants: list[Plant], with_limits: bool) -> None:
        self._draft = draft
        self._with_limits = with_limits
        self._swings = [plant for plant in plants if plant.is_swing]
        self._plants = [plant for plant in plants if not plant.is_swing]
        self._net = copy.deepcopy(net)
        self._net.gen.drop(self._net.gen.index, inplace=True)
        for unit in draft.regulators:
            if unit.table != "gen":
                self._net[unit.table].at[unit.row, "in_service"] = any(unit is each.lead for each in self._swings)
        if self._plants:
            pp.create_gens(
                self._net,
                buses=[plant.lead.bus.row for plant in self._plants],
                p_mw=[plant.output_mva.real for plant in self._plants],
                min_q_mvar=[plant.min_mvar for plant in self._plants],
                max_q_mvar=[plant.max_mvar for plant in self._plants],
            )

    def solve(self) -> None:
        """The unknowns are each plant's own voltage, and the voltage for which each load's power is worked out."""
        guess_pu = np.array(
            [plant.first_guess_pu() for plant in self._plants] + [load.bus.vm_pu for load in self._draft.zip_loads]
        )
        if np.abs(self._errors_pu(guess_pu)).max(initial=0) > TOLERANCE_PU:
            options = {"alpha": 1.0, "M": 10, "line_search": None, "maxiter": MOST_ROUNDS, "f_tol": TOLERANCE_PU}
            self._errors_pu(anderson(self._errors_pu, guess_pu, **options))

    def _errors_pu(self, unknowns_pu: Floats) -> Floats:
        net = self._net
        loads = self._draft.zip_loads
        held_pu, at_loads_pu = np.split(np.clip(unknowns_pu, *SET_POINTS_PU), [len(self._plants)])
        net.gen["vm_pu"] = held_pu
        drawn_mva = np.array([load.drawn_mva(vm_pu) for load, vm_pu in zip(loads, at_loads_pu, strict=True)])
        net.load.loc[[load.row for load in loads], ["p_mw", "q_mvar"]] = np.c_[drawn_mva.real, drawn_mva.imag]
        self._run()
        vm_pu = net.res_bus.vm_pu.to_numpy()
        errors_pu = []
        for plant, set_pu, q_mvar in zip(self._plants, held_pu, net.res_gen.q_mvar, strict=True):
            error_pu = plant.lead.target_pu - vm_pu[plant.lead.regulated.row]
            limited = self._with_limits and plant.limit(q_mvar, error_pu)
            errors_pu.append(0.0 if limited else error_pu + vm_pu[plant.lead.bus.row] - set_pu)
        errors_pu += [vm_pu[load.bus.row] - guess_pu for load, guess_pu in zip(loads, at_loads_pu, strict=True)]
        return np.nan_to_num(errors_pu)  # a dead bus has none

    def _run(self) -> None:
        buses = self._draft.buses.values()
        options = {"numba": False, "enforce_q_lims": self._with_limits, "max_iteration": 30}
        stored = {"init_vm_pu": [bus.vm_pu for bus in buses], "init_va_degree": [bus.va_deg for bus in buses]}
        with contextlib.suppress(pp.LoadflowNotConverged):
            pp.runpp(self._net, calculate_voltage_angles=True, **stored, **options)
            # Star points have no stored voltage here, and a poor guess at one can lead to the low-voltage solution.
            if not (self._net.res_bus.vm_pu < COLLAPSED_SHARE * np.array(stored["init_vm_pu"])).any():
                return
        pp.runpp(self._net, calculate_voltage_angles=True, init="dc", **options)

    def write_back(self, net: pp.pandapowerNet) -> None:
        solved = self._net
        notes = self._draft.notes
        net.res_bus = solved.res_bus
        net.load[["p_mw", "q_mvar"]] = solved.load[["p_mw", "q_mvar"]]
        if self._draft.zip_loads:
            notes.add("Loads of constant current or admittance start at what they draw at the solved voltage")
        results = [solved.res_ext_grid.loc[plant.lead.row] for plant in self._swings]
        results += [result for _, result in solved.res_gen.iterrows()]
        for plant, result in zip(self._swings + self._plants, results, strict=True):
            lead = plant.lead
            vm_pu = solved.res_bus.vm_pu[lead.bus.row]
            if np.isnan(vm_pu):
                continue
            _hold(net, plant, vm_pu)
            _share(net, plant, complex(result.p_mw, result.q_mvar))
            if abs(solved.res_bus.vm_pu[lead.regulated.row] - lead.target_pu) > 10 * TOLERANCE_PU:
                notes.add("These plants start at a reactive limit, and not at their VS", f"bus {lead.bus.number}")
            if plant.is_beyond and not plant.is_swing:
                notes.add(
                    "The RAW file has these plants beyond a reactive limit, which is ignored", str(lead.bus.number)
                )
            if plant.is_remote:
                notes.add(
                    "Remote regulation (IREG) sets only the start, and from there each plant holds its own bus",
                    str(lead.bus.number),
                )


def _share(net: pp.pandapowerNet, plant: Plant, output_mva: complex) -> None:
    """Each unit keeps the file's output, and takes a share of any difference by its rating."""
    machines = [unit for unit in plant.units if unit.table in ("gen", "ext_grid")]
    sharing = [unit for unit in plant.units if unit.max_mvar > unit.min_mvar] or plant.units
    extra_mva = output_mva - plant.output_mva
    extra_mw_per_mva = extra_mva.real / sum(unit.rating_mva for unit in machines) if plant.is_swing else 0.0
    extra_mvar_per_mva = extra_mva.imag / sum(unit.rating_mva for unit in sharing)
    for unit in plant.units:
        q_mvar = unit.output_mva.imag + (extra_mvar_per_mva * unit.rating_mva if unit in sharing else 0.0)
        table = net[unit.table]
        if unit not in machines:
            table.at[unit.row, "q_mvar"] = q_mvar if unit.table == "sgen" else -q_mvar
            continue
        table.at[unit.row, "start_q_mvar"] = q_mvar
        table.at[unit.row, "start_p_mw"] = unit.output_mva.real + extra_mw_per_mva * unit.rating_mva
        if unit.table == "gen":
            table.at[unit.row, "p_mw"] = table.at[unit.row, "start_p_mw"]


def _compare(draft: Draft, net: pp.pandapowerNet) -> None:
    buses = list(draft.buses.values())
    if not any(bus.va_deg for bus in buses if bus.kind != SWING_BUS):
        draft.notes.add("The RAW file holds no solution, so it is solved with its taps and shunts as they stand")
        return
    stored_pu = np.array([bus.vm_pu * np.exp(1j * np.radians(bus.va_deg)) for bus in buses])
    solved_pu = net.res_bus.vm_pu.to_numpy() * np.exp(1j * np.radians(net.res_bus.va_degree.to_numpy()))
    errors_pu = np.nan_to_num(np.abs(solved_pu - stored_pu))
    worst = errors_pu.argmax()
    if errors_pu[worst] > DOUBTFUL_PU:
        draft.doubts.add(
            f"The load flow is {errors_pu[worst]:.2g} pu from the RAW file's own voltage at bus {buses[worst].number}. "
            "Either the file was changed after it was solved, or a part of it has no exact model here"
        )
    else:
        draft.notes.add(f"The load flow is within {max(errors_pu[worst], 1e-5):.1g} pu of the RAW file's own voltages")
