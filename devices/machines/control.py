"""What every control of a machine has in common."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, fields
from typing import Any, ClassVar

import numpy as np

from devices.blocks import LimitError
from devices.machines.synchronous import SynchronousMachine
from emt.device import Device, Signal
from emt.kernel import Row, Rows
from emt.solver.layout import Layout

Widened = Callable[[str, str], None]  # it is told what needed a wider limit, and by how much


def control_row(slots: Iterable[str], data: Any, states: Iterable[str]) -> np.dtype[Any]:
    """Its wires, then the fields of its `data` class, then its states."""
    numbers = [*(field.name for field in fields(data)), *states]
    return np.dtype([*((slot, "u4") for slot in slots), *((name, "f8") for name in numbers)], align=True)


def check_signs(data: Any, *positive: str) -> None:
    """These fields must be positive, and no time constant negative."""
    for name, value in vars(data).items():
        if name in positive and not value > 0:
            raise ValueError(f"{name} must be positive")
        if name.endswith("_s") and value < 0:
            raise ValueError(f"{name} must not be negative")


class MachineControl(Device):
    """Copies its data into like-named fields, and wires each of its `slots` to a field of the machine.

    A start beyond a limit is a `LimitError`. With `widened`, the limit moves out to the start instead.
    """

    slots: ClassVar[dict[str, str]]

    def __init__(self, name: str, machine: SynchronousMachine, data: Any, widened: Widened | None = None) -> None:
        super().__init__(name)
        self.machine = machine
        self.data = data
        self._widened = widened

    def setup(self, rows: Rows, layout: Layout) -> None:
        for field, value in asdict(self.data).items():
            rows[field] = value
        for slot, field in self.slots.items():
            rows[slot] = layout.slot(Signal(self.machine, field))

    def require(self, row: Row, what: str, value_pu: float, low: str | None, high: str) -> None:
        """`low` and `high` are the fields that hold the limits."""
        low_pu = row[low] if low else -np.inf
        high_pu = row[high]
        if low_pu <= value_pu <= high_pu:
            return
        limits = f"{low_pu:g} to {high_pu:g} pu" if low else f"limit of {high_pu:g} pu"
        if not self._widened:
            raise LimitError(f"{self.name} needs {what} of {value_pu:.3g} pu at the load flow, outside its {limits}")
        row[high] = max(high_pu, value_pu)
        if low:
            row[low] = min(low_pu, value_pu)
        if not low_pu - 1e-3 <= value_pu <= high_pu + 1e-3:  # a unit that is dispatched at its limit is no surprise
            self._widened(f"{self.name} needs {what}", f"of {value_pu:.3g} pu, outside its {limits}")
