"""Places a circuit's state in one flat array: node voltages, ports, a table a kernel, then delay lines."""

import numpy as np

from emt.circuit import Circuit
from emt.device import Device, Signal
from emt.kernel import Floats, Kernel, Rows
from emt.lanes import WIDTH
from emt.phases import CLARKE, Bus, buses_in
from emt.ports import PORT_SIZE
from emt.solver.factors import LOOSE, Groups
from emt.solver.loop import FIXED, SLOW, SWITCHING, TABLE

FLOAT_BYTES = 8


class Layout:
    def __init__(self, circuit: Circuit) -> None:
        self.timing = circuit.timing
        kinds: dict[Kernel, list[Device]] = {}
        for device in sorted(circuit.devices, key=lambda device: not device.kernel.switching):
            kinds.setdefault(device.kernel, []).append(device)

        self.node_count = len(circuit.node_names)
        self.size = self.node_count + WIDTH  # the solver reads and writes the last node as the first of its lanes
        self._align()
        self.node_room = self.size
        self._place_ports(circuit)
        tables = []
        self._rows: dict[Device, slice] = {}
        for kernel, devices in kinds.items():
            self._align()
            if count := sum(device.row_count for device in devices):
                stage = SWITCHING if kernel.switching else SLOW if kernel.slow else FIXED
                tables.append((kernel.address, self.size, count, kernel.row.itemsize, stage))
            for device in devices:
                self._rows[device] = self._take(device.row_count * kernel.row.itemsize // FLOAT_BYTES)
        self.tables = np.array(sorted(tables, key=lambda table: table[-1]), TABLE)
        self._align()
        self._scratch = {device: self._take(device.scratch_size(self.timing)) for device in circuit.devices}

    def _place_ports(self, circuit: Circuit) -> None:
        """Each of the solver's groups has one. So have any other three nodes that a device takes for a bus."""
        in_buses = {node for bus in circuit.buses for node in bus}
        lone = [(node, 0, 0) for node in range(1, self.node_count) if node not in in_buses]
        groups = sorted(circuit.buses + lone)
        ports = {nodes: self._take(PORT_SIZE).start for nodes in groups}
        self.groups = Groups(np.array(groups, int).reshape(-1, 3), np.array(list(ports.values()), int))
        self._ports: dict[Bus, int] = {bus: ports[bus] for bus in circuit.buses}
        wanted = [bus for device in circuit.devices if device.on_ports for bus in buses_in(device.nodes)]
        loose = {bus: self._take(PORT_SIZE).start for bus in dict.fromkeys(wanted) if bus not in self._ports}
        self.loose = np.array(list(loose.items()), LOOSE)
        self._ports |= loose

    def ports(self, device: Device) -> list[int]:
        return [self._ports[bus] for bus in buses_in(device.nodes)]

    def put_voltages(self, state: Floats, voltages_v: Floats) -> None:
        """Every node's, as the solver would leave them."""
        state[: self.node_count] = voltages_v
        buses = np.array(list(self._ports), int).reshape(-1, 3)
        ports = np.array(list(self._ports.values()), int)
        state[ports[:, None] + np.arange(3)] = voltages_v[buses] @ CLARKE.T

    def _align(self) -> None:
        self.size += -self.size % PORT_SIZE

    def _take(self, floats: int) -> slice:
        self.size += floats
        return slice(self.size - floats, self.size)

    def rows(self, state: Floats, device: Device) -> Rows:
        return np.ndarray(device.row_count, device.kernel.row, state[self._rows[device]])

    def bytes_of(self, device: Device, row: int, field: str) -> range:
        """Where a field lies among the state's bytes."""
        kind = device.kernel.row
        assert kind.fields
        first = FLOAT_BYTES * self._rows[device].start + row * kind.itemsize + kind.fields[field][1]
        return range(first, first + kind[field].itemsize)

    def scratch(self, device: Device) -> slice:
        return self._scratch[device]

    def slot(self, probe: int | Signal) -> int:
        """Where a node's voltage or a signal lies in the state."""
        if not isinstance(probe, Signal):
            if not isinstance(probe, int | np.integer) or not 0 <= probe < self.node_count:
                raise ValueError(f"a probe is a node of the circuit or a Signal, not {probe!r}")
            return probe
        if probe.device not in self._rows:
            raise ValueError(f"{probe.device.name} was not added to the circuit")
        no_number = ValueError(f"{probe.device.name} has no number {probe.field!r} in row {probe.row}")
        kind = probe.device.kernel.row
        offset = probe.row * kind.itemsize
        for name in probe.field.split("."):
            if not kind.fields or name not in kind.fields:
                raise no_number
            offset += kind.fields[name][1]
            kind = kind.fields[name][0]
        if kind.base not in (np.float64, np.complex128) or not 0 <= probe.row < probe.device.row_count:
            raise no_number
        return self._rows[probe.device].start + offset // FLOAT_BYTES
