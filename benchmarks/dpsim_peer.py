"""IEEE 39 in DPsim's three-phase EMT domain, in the fastest arrangement found that has machines with controls.

Machines are fourth-order voltage-behind-reactance models with an ST1 exciter and a governor. Lines are R-L branches
with their charging gathered at the buses, which DPsim steps faster than its own pi lines and loads.
"""

import math
from typing import Any

import dpsimpy
import numpy as np

from emtlab.grid.formats.machine_table import Unit

QUIET = dpsimpy.LogLevel.off
PARTS = dpsimpy.emt.ph3
EARTH = dpsimpy.emt.SimNode.gnd
LINE_V = 345e3


class Peer:
    """Built from a solved case39."""

    def __init__(self, net: Any, units: dict[str, Unit], step_s: float) -> None:
        self._net = net
        self._omega = 2 * math.pi * net.f_hz
        self._v = LINE_V * net.res_bus.vm_pu * np.exp(1j * np.radians(net.res_bus.va_degree))
        self._nodes: list[Any] = []
        self._parts: list[Any] = []
        self._buses = [self._node(voltage) for voltage in self._v]
        self._add_lines_and_loads()
        self._add_transformers()
        for table in "gen", "ext_grid":
            for bus, result in zip(net[table].bus, net[f"res_{table}"].itertuples(), strict=True):
                self._add_machine(bus, units[str(net.bus.name[bus])], complex(result.p_mw, result.q_mvar) * 1e6)

        simulation = self.simulation = dpsimpy.Simulation("peer", QUIET)
        simulation.set_system(dpsimpy.SystemTopology(net.f_hz, self._nodes, self._parts))
        simulation.set_domain(dpsimpy.Domain.EMT)
        simulation.set_time_step(step_s)
        simulation.set_final_time(1e3)
        simulation.do_init_from_nodes_and_terminals(True)
        simulation.do_system_matrix_recomputation(True)  # these machines need it
        simulation.set_direct_solver_implementation(dpsimpy.DirectLinearSolverImpl.KLU)
        simulation.start()

    def advance(self, steps: int) -> None:
        step = self.simulation.next
        for _ in range(steps):
            step()

    def voltage_error_pu(self) -> float:
        magnitudes_v = [np.linalg.norm(bus.attr("v").get()) for bus in self._buses]
        return float(np.abs(magnitudes_v - np.abs(self._v)).max() / LINE_V)

    def _node(self, voltage_v: complex) -> Any:
        self._nodes.append(dpsimpy.emt.SimNode(f"n{len(self._nodes)}", dpsimpy.PhaseType.ABC))
        self._nodes[-1].set_initial_voltage(complex(voltage_v))
        return self._nodes[-1]

    def _attach(self, part: Any, *ends: Any) -> None:
        part.connect(list(ends))
        self._parts.append(part)

    def _add(self, kind: Any, values: list[float], *ends: Any) -> None:
        part = kind(f"p{len(self._parts)}", QUIET)
        part.set_parameters(*(value * np.eye(3) for value in values))
        self._attach(part, *ends)

    def _add_lines_and_loads(self) -> None:
        farads = np.zeros(len(self._buses))
        for line in self._net.line.itertuples():  # each is 1 km long
            henries = line.x_ohm_per_km / self._omega
            ends = [line.from_bus, line.to_bus]
            state_space = [-line.r_ohm_per_km / henries, 1 / henries, 1, 0]
            self._add(PARTS.GenericTwoTerminalVTypeSSN, state_space, *(self._buses[end] for end in ends))
            farads[ends] += line.c_nf_per_km * 0.5e-9
        for load in self._net.load.itertuples():
            ohm_mw = abs(self._v[load.bus]) ** 2 / 1e6
            self._add(PARTS.Resistor, [ohm_mw / load.p_mw], EARTH, self._buses[load.bus])
            if load.q_mvar > 0:
                self._add(PARTS.Inductor, [ohm_mw / load.q_mvar / self._omega], EARTH, self._buses[load.bus])
            farads[load.bus] += max(-load.q_mvar, 0) / ohm_mw / self._omega
        for bus in np.flatnonzero(farads):
            self._add(PARTS.Capacitor, [farads[bus]], EARTH, self._buses[bus])

    def _add_transformers(self) -> None:
        for t in self._net.trafo.itertuples():
            ratio = 1 + t.tap_pos * t.tap_step_percent / 100
            start = self._buses[t.hv_bus]
            ohm = (
                complex(t.vkr_percent, math.sqrt(t.vk_percent**2 - t.vkr_percent**2))
                * (ratio * LINE_V) ** 2
                / t.sn_mva
                / 1e8
            )
            if ohm.real:  # apart from the transformer, whose own resistance does not start in the steady state
                drop_v = (self._v[t.hv_bus] - ratio * self._v[t.lv_bus]) * ohm.real / ohm
                start = self._node(self._v[t.hv_bus] - drop_v)
                self._add(PARTS.Resistor, [ohm.real], self._buses[t.hv_bus], start)
            part = PARTS.Transformer(f"t{t.Index}", f"t{t.Index}", QUIET, False)
            snubber_va = t.sn_mva * 1e3  # this rating only sizes DPsim's snubbers
            part.set_parameters(
                LINE_V, LINE_V, snubber_va, ratio, 0, np.zeros((3, 3)), ohm.imag / self._omega * np.eye(3)
            )
            self._attach(part, start, self._buses[t.lv_bus])

    def _add_machine(self, bus: int, unit: Unit, output_va: complex) -> None:
        m = unit.machine
        machine = PARTS.SynchronGenerator4OrderVBR(f"g{bus}", QUIET)
        machine.set_operational_parameters_per_unit(
            m.sn_mva * 1e6,
            LINE_V,
            self._net.f_hz,
            m.h_s,
            m.xd_pu,
            m.xq_pu,
            m.xl_pu,
            m.xdp_pu,
            m.xqp_pu,
            m.tdop_s,
            m.tqop_s,
        )
        machine.set_initial_values(output_va, output_va.real, self._v[bus])
        machine.set_model_as_norton_source(True)
        exciter = dpsimpy.signal.ExciterST1Parameters()
        output_pu = output_va.real / m.sn_mva / 1e6
        exciter.Tr = 0.02
        exciter.Ka = 20.0
        exciter.MaxVa = 6.0
        exciter.MinVa = -6.0
        machine.add_exciter(dpsimpy.signal.ExciterST1Simp(f"e{bus}", QUIET), exciter)
        machine.add_governor(0.0, 1.25, 5.0, 0.45, 0.1, 0.05, 0.0, 1.5, 1.0, output_pu)
        self._attach(machine, self._buses[bus])
