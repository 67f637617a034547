"""Runs a circuit forward from its steady state."""

from collections.abc import Sequence

import numpy as np

from emt.circuit import Circuit
from emt.device import Device, Signal
from emt.kernel import Floats, Rows
from emt.solver import loop
from emt.solver.layout import Layout
from emt.solver.matrix import Conductances, factorise, references
from emt.solver.steady import SteadyState
from emt.timing import CLOCK


class DivergenceError(ArithmeticError):
    """The solution left all physical bounds. `t_s` says when, and `place` at which device or node."""

    def __init__(self, t_s: float, place: str) -> None:
        super().__init__(t_s, place)
        self.t_s, self.place = t_s, place

    def __str__(self) -> str:
        return f"the simulation diverged at t = {self.t_s:.6f} s, at {self.place}"


class Simulation:
    """Records `probes`, each a node (its voltage) or a signal. A voltage beyond `limit_v` counts as divergence."""

    def __init__(self, circuit: Circuit, probes: Sequence[int | Signal], limit_v: float = 1e9) -> None:
        self.circuit, self._limit_v = circuit, float(limit_v)
        self._layout = Layout(circuit)
        self._slots = np.array([self._layout.slot(probe) for probe in probes], np.uintp)
        self._state = np.zeros(self._layout.size)
        self._injected = np.zeros(len(circuit.node_names))
        self._clock = np.zeros(1, CLOCK)
        self._clock["step"], self._clock["next_turn"] = -1, 1
        self._clock["step_s"] = self._clock["ahead_s"] = circuit.timing.step_s
        self._clock["omega_rad_s"] = circuit.timing.omega_rad_s

        for device in circuit.devices:
            device.setup(self.rows(device), self._layout)
        self._switching = [device for device in circuit.devices if device.kernel.switching]
        self._fixed = self._conductances([device for device in circuit.devices if not device.kernel.switching])
        self._factorise()
        self.steady = SteadyState(circuit, self._layout, self._state, self._references)
        self._state[: len(self._injected)] = self.steady.node_voltages_v.real
        for device in circuit.devices:
            device.start(self.rows(device), self.steady)
        self.advance(0)  # compiles the loop now, so that no later call pays for it

    def rows(self, device: Device) -> Rows:
        """A live view of a device's state."""
        return self._layout.rows(self._state, device)

    def advance(self, steps: int) -> Floats:
        """The probes over the next `steps` steps, a row each. The first row of a run is t = 0."""
        samples = np.empty((steps, len(self._slots)))
        rest = samples
        while True:
            filled = loop.advance(
                self._layout.tables,
                self._lower,
                self._reciprocals,
                self._clock,
                self._state,
                self._injected,
                self._limit_v,
                self._slots,
                rest,
            )
            if filled < 0 or not np.isfinite(rest[:filled]).all():
                raise DivergenceError(float(self._clock["t_s"][0]), self._culprit())
            if self._clock["switched"][0]:
                self._clock["switched"] = False
                self._factorise()
            rest = rest[filled:]
            if not len(rest):
                return samples

    def _conductances(self, devices: list[Device]) -> Conductances:
        stamps = [(device.nodes, device.conductance(self.rows(device), self.circuit.timing)) for device in devices]
        return Conductances.of(stamps, len(self._injected))

    def _factorise(self) -> None:
        conductances = self._fixed + self._conductances(self._switching)
        self._references = references(conductances, self.circuit)
        self._lower, self._reciprocals = factorise(conductances.matrix + self._references)

    def _culprit(self) -> str:
        """The loop stops before bad voltages reach any kernel, so a device that holds NaN made it."""
        for device in self.circuit.devices:
            rows = self.rows(device)
            if any(np.isnan(rows[field]).any() for field in rows.dtype.names if rows.dtype[field].base.kind in "fc"):
                return device.name
        node = 1 + int(np.argmax(np.abs(self._state[1 : len(self._injected)])))
        attached = ", ".join(device.name for device in self.circuit.devices if node in device.nodes)
        return f"{self.circuit.node_names[node]} (joining {attached})"
