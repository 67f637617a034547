"""Places all the state of a circuit in one flat array: node voltages, a table for each kernel, then delay lines."""

import numpy as np

from emt.circuit import Circuit
from emt.device import Device, Signal
from emt.kernel import Floats, Kernel, Rows
from emt.lanes import WIDTH
from emt.solver.loop import FIXED, SLOW, SWITCHING, TABLE

FLOAT_BYTES = 8


def aligned(floats: Floats) -> Floats:
    """A copy in which lanes do not straddle cache lines."""
    room = np.empty(len(floats) + WIDTH)
    first = -room.ctypes.data // FLOAT_BYTES % WIDTH
    copy = room[first : first + len(floats)]
    copy[:] = floats
    return copy


class Layout:
    def __init__(self, circuit: Circuit) -> None:
        self.timing = circuit.timing
        kinds: dict[Kernel, list[Device]] = {}
        for device in sorted(circuit.devices, key=lambda device: not device.kernel.switching):
            kinds.setdefault(device.kernel, []).append(device)

        self._node_count = len(circuit.node_names)
        self.size = self._node_count
        tables = []
        self._rows: dict[Device, slice] = {}
        for kernel, devices in kinds.items():
            self._align()
            if count := sum(device.row_count for device in devices):
                stage = SWITCHING if kernel.switching else SLOW if kernel.slow else FIXED
                tables.append((kernel.machine_code.address, self.size, count, kernel.row.itemsize, stage))
            for device in devices:
                self._rows[device] = self._take(device.row_count * kernel.row.itemsize // FLOAT_BYTES)
        self.tables = np.array(tables, TABLE)
        self._align()
        self._scratch = {device: self._take(device.scratch_size(self.timing)) for device in circuit.devices}

    def _align(self) -> None:
        self.size += -self.size % WIDTH

    def _take(self, floats: int) -> slice:
        self.size += floats
        return slice(self.size - floats, self.size)

    def rows(self, state: Floats, device: Device) -> Rows:
        return state[self._rows[device]].view(device.kernel.row)

    def scratch(self, device: Device) -> slice:
        return self._scratch[device]

    def slot(self, probe: int | Signal) -> int:
        """Where a node's voltage or a signal lies in the state."""
        if not isinstance(probe, Signal):
            if not isinstance(probe, int | np.integer) or not 0 <= probe < self._node_count:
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
