"""Runs a user's own control function after the built-in loops, compiled like any other kernel."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from devices.facts.controller import COMMANDS, IO, Controller
from emt.device import Device, Signal
from emt.kernel import OPTIONS, Clock, Floats, Kernel, Rows
from emt.solver.layout import Layout

FIELDS = len(IO.names or ())


def control_kernel(function: Callable[[Any, Any], None], memory: dict[str, float]) -> Kernel:
    own = np.dtype([(name, "f8") for name in memory or ["unused"]], align=True)
    # `values` lies over `io`, so that the kernel can copy it by index and the user can read it by name.
    row = np.dtype(
        {
            "names": ["io", "values", "own", "first"],
            "formats": [IO, ("f8", FIELDS), own, "u8"],
            "offsets": [0, 0, IO.itemsize, IO.itemsize + own.itemsize],
        },
        align=True,
    )
    control = numba.njit(**OPTIONS)(function)
    first_command = FIELDS - len(COMMANDS)

    def step(rows: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
        for row in rows:
            first = np.intp(row.first)
            for k in range(FIELDS):
                row.values[k] = state[first + k]
            control(row.io, row.own)
            for k in range(first_command, FIELDS):
                state[first + k] = row.values[k]

    return Kernel(step, row, switching=False)


class CustomControl(Device):
    def __init__(self, name: str, controller: Controller, kernel: Kernel, memory: dict[str, float]) -> None:
        super().__init__(name)
        self.controller = controller
        self.kernel = kernel
        self.memory = memory

    def setup(self, rows: Rows, layout: Layout) -> None:
        rows["first"] = layout.slot(Signal(self.controller, "io.t_s"))
        for name, value in self.memory.items():
            rows["own"][name] = value
