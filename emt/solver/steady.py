"""The phasor solution of the discretised circuit, from which every device starts."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from emt.circuit import Circuit
from emt.device import Device
from emt.kernel import Complexes, Floats, Rows
from emt.phases import POSITIVE_SEQUENCE, Bus, positive_sequence
from emt.solver.layout import Layout
from emt.solver.matrix import assemble


class SteadyState:
    def __init__(self, circuit: Circuit, layout: Layout, state: Floats, references: sparse.csc_array) -> None:
        self.timing, self._layout, self._state = circuit.timing, layout, state
        size = len(circuit.node_names)
        stamps = [(device.nodes, device.admittance(self.rows(device), self.timing)) for device in circuit.devices]
        self._factors = splu(sparse.csc_array(assemble(stamps, size) + references, dtype=complex))
        injected = np.zeros(size, complex)
        for device in circuit.devices:
            np.add.at(injected, list(device.nodes), device.source(self.timing))
        self.node_voltages_v = self._solve(injected)

    def _solve(self, injected: Complexes) -> Complexes:
        return np.concatenate([[0], self._factors.solve(injected[1:])])

    def voltages_v(self, nodes: tuple[int, ...]) -> Complexes:
        return self.node_voltages_v[list(nodes)]

    def currents_a(self, device: Device) -> Complexes:
        """The currents from its nodes into a device."""
        admittance = device.admittance(self.rows(device), self.timing)
        return admittance @ self.voltages_v(device.nodes) - device.source(self.timing)

    def impedances_ohm(self, buses: list[Bus]) -> Complexes:
        """The positive-sequence impedance matrix of the whole circuit, as seen from these buses."""
        columns = []
        for bus in buses:
            injected = np.zeros_like(self.node_voltages_v)
            injected[list(bus)] = POSITIVE_SEQUENCE
            columns.append([positive_sequence(phasors) for phasors in self._solve(injected)[np.array(buses)]])
        return np.array(columns).T

    def rows(self, device: Device) -> Rows:
        """Devices start in the order they were added, so a control can read the device that it acts on."""
        return self._layout.rows(self._state, device)

    def scratch(self, device: Device) -> Floats:
        return self._state[self._layout.scratch(device)]
