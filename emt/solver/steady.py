"""The phasor solution of the discretised circuit, from which every device starts."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import SuperLU, splu

from emt.circuit import Circuit
from emt.device import Device
from emt.kernel import Complexes, Floats, Rows
from emt.phases import POSITIVE_SEQUENCE, Bus, positive_sequence
from emt.solver.layout import Layout
from emt.solver.matrix import Entries
from emt.timing import Timing


@dataclass(frozen=True)
class _OffNominal(Timing):
    """The same circuit, driven at another frequency."""

    driven_hz: float = 0.0

    @property
    def z(self) -> complex:
        return Timing(self.driven_hz, self.step_s).z

    @property
    def s(self) -> complex:
        return Timing(self.driven_hz, self.step_s).s


class SteadyState:
    def __init__(self, circuit: Circuit, layout: Layout, state: Floats, references: Entries) -> None:
        self.timing = circuit.timing
        self._layout = layout
        self._state = state
        self._circuit = circuit
        self._references = references
        self._factors: dict[tuple[float, Device | None], SuperLU] = {}
        injected = np.zeros(len(circuit.node_names), complex)
        for device in circuit.devices:
            np.add.at(injected, list(device.nodes), device.source(self.timing))
        self.node_voltages_v = self._solve(injected, self.timing.frequency_hz, None)

    def _solve(self, injected: Complexes, frequency_hz: float, without: Device | None) -> Complexes:
        if (frequency_hz, without) not in self._factors:
            timing = _OffNominal(self.timing.frequency_hz, self.timing.step_s, frequency_hz)
            devices = [device for device in self._circuit.devices if device is not without]
            stamps = [(device.nodes, device.admittance(self.rows(device), timing)) for device in devices]
            matrix = Entries.of(stamps, len(injected)) + self._references
            self._factors[frequency_hz, without] = splu(matrix.csc().astype(complex, copy=False))
        return np.concatenate([[0], self._factors[frequency_hz, without].solve(injected[1:])])

    def voltages_v(self, nodes: tuple[int, ...]) -> Complexes:
        return self.node_voltages_v[list(nodes)]

    def currents_a(self, device: Device) -> Complexes:
        """The currents from its nodes into a device."""
        admittance = device.admittance(self.rows(device), self.timing)
        return admittance @ self.voltages_v(device.nodes) - device.source(self.timing)

    def impedances_ohm(
        self, buses: list[Bus], frequency_hz: float | None = None, without: Device | None = None
    ) -> Complexes:
        """The circuit's positive-sequence impedance matrix at these buses. Ask before the run starts to switch."""
        columns = []
        for bus in buses:
            injected = np.zeros_like(self.node_voltages_v)
            injected[list(bus)] = POSITIVE_SEQUENCE
            response = self._solve(injected, frequency_hz or self.timing.frequency_hz, without)
            columns.append([positive_sequence(phasors) for phasors in response[np.array(buses)]])
        return np.array(columns).T

    def rows(self, device: Device) -> Rows:
        """Devices start in the order they were added, so a control can read the device that it acts on."""
        return self._layout.rows(self._state, device)

    def scratch(self, device: Device) -> Floats:
        return self._state[self._layout.scratch(device)]
