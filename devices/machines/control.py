"""What every control of a machine has in common."""

from dataclasses import asdict
from typing import Any, ClassVar

from devices.blocks import LimitError
from devices.machines.synchronous import SynchronousMachine
from emt.device import Device, Signal
from emt.kernel import Rows
from emt.solver.layout import Layout


class MachineControl(Device):
    """Copies its data into like-named fields, and wires each of its `slots` to a field of the machine."""

    slots: ClassVar[dict[str, str]]

    def __init__(self, name: str, machine: SynchronousMachine, data: Any) -> None:
        super().__init__(name)
        self.machine = machine
        self.data = data

    def setup(self, rows: Rows, layout: Layout) -> None:
        for field, value in asdict(self.data).items():
            rows[field] = value
        for slot, field in self.slots.items():
            rows[slot] = layout.slot(Signal(self.machine, field))

    def require(self, what: str, value_pu: float, low_pu: float, high_pu: float) -> None:
        if not low_pu <= value_pu <= high_pu:
            limits = f"{low_pu:g} to {high_pu:g} pu"
            raise LimitError(f"{self.name} needs {what} of {value_pu:.3g} pu at the load flow, outside its {limits}")
