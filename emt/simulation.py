"""Runs a circuit forward from its steady state."""

import bisect
import copy
import sys
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from emt.circuit import Circuit
from emt.device import Device, Order, Signal
from emt.elements.switch import step_poles
from emt.kernel import Floats, Rows
from emt.lanes import aligned
from emt.parting import part_in_turn
from emt.solver import loop
from emt.solver.factors import Factors, factorise
from emt.solver.layout import Layout
from emt.solver.matrix import Conductances, Entries, erring_lossy, references, voltages_for
from emt.solver.poles import Poles
from emt.solver.steady import SteadyState
from emt.timing import CLOCK

KEPT_FACTORISATIONS = 64


class DivergenceError(ArithmeticError):
    """The solution left all physical bounds. `t_s` says when, and `place` at which device or node."""

    def __init__(self, t_s: float, place: str) -> None:
        super().__init__(t_s, place)
        self.t_s = t_s
        self.place = place

    def __str__(self) -> str:
        return f"the simulation diverged at t = {self.t_s:.6f} s, at {self.place}"


@dataclass(frozen=True)
class Switching:
    t_s: float
    device: Device
    row: int
    closed: bool


class Simulation:
    """Runs a circuit forward from its steady state. `switchings` lists each pole's openings and closings so far.

    Args:
        circuit: With all its devices added.
        probes: What to record. Each is a node, for its voltage in volts, or a `Signal`.
        limit_v: A voltage beyond this raises `DivergenceError`.
    """

    def __init__(self, circuit: Circuit, probes: Sequence[int | Signal], limit_v: float = 1e9) -> None:
        self.circuit = circuit
        self._limit_v = float(limit_v)
        self._layout = Layout(circuit)
        self._probes = np.array([(self._layout.slot(probe), 1.0) for probe in probes], loop.PROBE)
        self._state = aligned(np.zeros(self._layout.size))
        self._injected = np.zeros(self._layout.node_room)
        self._clock = np.zeros(1, CLOCK)
        self._clock["step"] = -1
        self._clock["next_turn"] = 1
        self._clock["step_turn"] = circuit.timing.z
        self._clock["step_s"] = self._clock["ahead_s"] = circuit.timing.step_s
        self._clock["omega_rad_s"] = circuit.timing.omega_rad_s

        for device in circuit.devices:
            device.setup(self.rows(device), self._layout)
        self._poles = Poles(self._layout, [device for device in circuit.devices if device.kernel.switching])
        fixed = [device for device in circuit.devices if not device.kernel.switching]
        self._fixed = Conductances.total([self._stamped(fixed)])
        self._stamps: dict[tuple[Device, bytes], Conductances] = {}  # of a switching device, by its poles
        self._orders: list[Order] = []
        self.obeyed: list[Order] = []
        self.switchings: list[Switching] = []
        self._closed = self._closed_flags()
        self._factorisations: dict[bytes, Factors] = {}
        conductances = self._conductances()
        ties = references(conductances, circuit)
        self._first_matrix = self._closed, erring_lossy(conductances.matrix + ties)
        self.steady = SteadyState(circuit, self._layout, self._state, ties)
        self._layout.put_voltages(self._state, self.steady.node_voltages_v.real)
        for device in circuit.devices:
            device.start(self.rows(device), self.steady)
        self._run(self._probes, np.empty((len(probes), 0)), 0, 0)  # compiles the loop, so that no later call pays

    def rows(self, device: Device) -> Rows:
        """A live view of a device's state."""
        return self._layout.rows(self._state, device)

    @property
    def steps_done(self) -> int:
        return int(self._clock["step"][0]) + 1

    def order(self, *orders: Order) -> None:
        """Queues `orders`, such as `Switch.closing` makes. One whose time has passed takes effect at the next step."""
        for order in orders:
            bisect.insort(self._orders, order, key=lambda order: order.at_s)

    def advance(self, steps: int) -> Floats:
        """Takes this many `steps`, and returns a row for each, with a column a probe. A run's first row is t = 0."""
        record = np.empty((len(self._probes), steps))
        first = self.steps_done
        self.advance_into(record, first + steps, first_step=first)
        return record.T

    def advance_into(self, record: Floats, end_step: int, scales: Floats | float = 1.0, first_step: int = 0) -> None:
        """Steps up to `end_step`. `record` has a row for each probe, and a column for each step from `first_step`."""
        if len(record) != len(self._probes) or first_step > self.steps_done or end_step - first_step > record.shape[1]:
            raise ValueError("the record has no room for these steps")  # the loop does not check its indices
        probes = self._probes.copy()
        probes["scale"] = scales
        while self.steps_done < end_step:
            self._run(probes, record, first_step, min(self._obey(), end_step))

    def fork(self) -> "Simulation":
        """A snapshot that can be run on by itself, with other orders, to the same results bit for bit."""
        twin = copy.copy(self)
        twin._state = aligned(self._state)
        for name in "_injected", "_clock", "_orders", "obeyed", "switchings":
            setattr(twin, name, getattr(self, name).copy())
        return twin

    def _obey(self) -> int:
        """Carries out the orders that are due, and returns the step of the next one."""
        while self._orders:
            order = self._orders[0]
            step = round(order.at_s / self.circuit.timing.step_s)
            if step > self.steps_done:
                return step
            column = self.rows(order.device)
            for name in order.field.split("."):
                column = column[name]
            column[slice(None) if order.rows is None else list(order.rows)] = order.value
            self.obeyed.append(self._orders.pop(0))
        return sys.maxsize

    def _run(self, probes: Rows, record: Floats, first_step: int, end_step: int) -> None:
        """It stops early at a switching."""
        tables = self._layout.tables
        clock = self._clock
        state = self._state
        injected = self._injected
        groups, couplings = self._factors()
        loose = self._layout.loose
        limit_v = self._limit_v
        bounded = loop.advance(
            tables, groups, couplings, loose, clock, state, injected, limit_v, probes, record, first_step, end_step
        )
        t_s = float(self._clock["t_s"][0])
        if not bounded:
            raise DivergenceError(t_s, self._culprit())
        if self._clock["switched"][0]:
            self._clock["switched"] = False
            self._settle(t_s)

    def _settle(self, t_s: float) -> None:
        """Takes up the switchings that the kernels have just made."""
        closed = self._closed_flags()
        parting = [
            self.rows(each.device)[each.row]
            for each in self._changes(t_s, closed)
            if each.device.kernel is step_poles and not each.closed
        ]
        if len(parting) > 1:
            voltages_v = self._state[: self._layout.node_count]
            part_in_turn(parting, voltages_v, lambda injected_a: voltages_for(self._matrix(), injected_a))
            closed = self._closed_flags()
        self.switchings += self._changes(t_s, closed)
        self._closed = closed

    def _changes(self, t_s: float, closed: bytes) -> list[Switching]:
        moved = self._poles.moved(self._closed, closed)
        return [Switching(t_s, device, row, self.rows(device)["closed"][row].item()) for device, row in moved]

    def _closed_flags(self) -> bytes:
        return self._poles.flags(self._state)

    def _stamped(self, devices: list[Device]) -> Conductances:
        stamps = [(device.nodes, device.conductance(self.rows(device), self.circuit.timing)) for device in devices]
        return Conductances.of(stamps, self._layout.node_count)

    def _conductances(self) -> Conductances:
        """With the poles as they are now."""
        parts = [self._fixed]
        for device, closed in self._poles.by_device(self._closed_flags()):
            if (device, closed) not in self._stamps:
                self._stamps[device, closed] = self._stamped([device])
            parts.append(self._stamps[device, closed])
        return Conductances.total(parts)

    def _matrix(self) -> Entries:
        first_closed, first_matrix = self._first_matrix
        if self._closed_flags() == first_closed:
            return first_matrix
        conductances = self._conductances()
        return erring_lossy(conductances.matrix + references(conductances, self.circuit))

    def _factors(self) -> Factors:
        known = self._factorisations
        if self._closed not in known:
            if len(known) >= KEPT_FACTORISATIONS:
                del known[next(iter(known))]
            known[self._closed] = factorise(self._matrix(), self._layout.groups)
        return known[self._closed]

    def _culprit(self) -> str:
        """The loop stops before bad voltages reach any kernel, so a device that holds NaN made it."""
        for device in self.circuit.devices:
            rows = self.rows(device)
            float_fields = [field for field in rows.dtype.names if rows.dtype[field].base.kind in "fc"]
            if any(np.isnan(rows[field]).any() for field in float_fields):
                return device.name
        node = 1 + int(np.argmax(np.abs(self._state[1 : self._layout.node_count])))
        attached = ", ".join(device.name for device in self.circuit.devices if node in device.nodes)
        return f"{self.circuit.node_names[node]} (joining {attached})"
