"""The one life cycle that every part of a circuit follows."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from emt.kernel import Complexes, Floats, Kernel, Rows
from emt.timing import Timing

if TYPE_CHECKING:
    from emt.solver.layout import Layout
    from emt.solver.steady import SteadyState


class Device:
    """A description that holds no state: its state lives in rows of its kernel's table.

    A simulation calls `setup`, then `admittance` and `source` for the steady state, then `start`. From there on it
    runs `kernel`, and asks for `conductance` again only if the kernel is a switching one.
    Phasors are peak values: v(t) = Re(V exp(jωt)).

    Args:
        name: What messages call it.
        nodes: Those that it joins, in the order of its matrices.
        row_count: How many rows of its kernel's table it takes.
    """

    kernel: Kernel
    on_ports = False  # whether its kernel works on modes, through a port for each three of its nodes

    def __init__(self, name: str, nodes: tuple[int, ...] = (), row_count: int = 1) -> None:
        self.name = name
        self.nodes = nodes
        self.row_count = row_count

    def scratch_size(self, timing: Timing) -> int:
        """How many floats it needs beside its rows, for a delay line."""
        return 0

    def setup(self, rows: Rows, layout: Layout) -> None:
        """Writes the constants into its `rows`.

        `layout.timing` has the step. `layout.slot(signal)` is where a kernel finds another device's field in the state.
        """

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        """Its symmetric companion matrix over `nodes`, in siemens.

        `rows` are its own, once set up, and `timing.step_s` is the step.
        """
        return np.zeros((len(self.nodes), len(self.nodes)))

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        """The matrix over `nodes` of its discretised form, in siemens, at nominal frequency.

        `rows` are its own, once set up, and `timing.s` is jω as the trapezoidal rule sees it.
        """
        return self.conductance(rows, timing)

    def source(self, timing: Timing) -> Complexes:
        """The Norton currents that it drives into `nodes` in the steady state, as peak phasors in amperes.

        `timing.s` is jω as the trapezoidal rule sees it.
        """
        return np.zeros(len(self.nodes), complex)

    def start(self, rows: Rows, steady: SteadyState) -> None:
        """Fills its `rows` with its state as it stands just before the kernel runs at t = 0.

        `steady.voltages_v(nodes)` and `steady.currents_a(device)` give the peak phasors to start from.
        """


@dataclass(frozen=True)
class Signal:
    """A field of a device's row, which can be recorded or wired to another device.

    Args:
        device: Whose field it is.
        field: Its name, such as "current_a". Dots reach into nested records. A complex field stands for its real part;
            the imaginary part has the next slot.
        row: Which of the device's rows, from 0. A `Branch` or a `Switch` has one for each phase.
    """

    device: Device
    field: str
    row: int = 0


@dataclass(frozen=True)
class Order:
    """Writes `value` into a field of a device's rows, or of some of them, at the step nearest `at_s`."""

    at_s: float
    device: Device
    field: str
    value: complex
    rows: tuple[int, ...] | None = None
