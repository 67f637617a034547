"""Uncoupled branches: R, L and C in any series combination."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emt.device import Device
from emt.elements.companion import COMPANION, Series, advance
from emt.kernel import Clock, Floats, Rows, step_kernel
from emt.phases import between
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

ENDS = [("start", "u4"), ("end", "u4")]


@step_kernel(np.dtype([*ENDS, *COMPANION], align=True))
def step_branches(branches: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    for b in branches:
        norton_a = b.gain_s * advance(b, v[b.start] - v[b.end], clock.damping)
        injected[b.start] += norton_a
        injected[b.end] -= norton_a


def paired(start: int | tuple[int, ...], end: int | tuple[int, ...]) -> tuple[int, ...]:
    """The start nodes, then as many end nodes. A single end node is a star point."""
    starts = start if isinstance(start, tuple) else (start,)
    ends = end if isinstance(end, tuple) else (end,) * len(starts)
    if len(ends) != len(starts):
        raise ValueError(f"cannot join {len(starts)} nodes to {len(ends)}")
    return starts + ends


class Branch(Device):
    """One branch between two nodes, or one a phase between two buses. Its signal `current_a` flows from start to end.

    Args:
        name: What messages call it.
        start, end: Nodes or buses. A single `end` node is a star point.
        series: The R, L and C of each phase.
    """

    kernel = step_branches

    def __init__(self, name: str, start: int | tuple[int, ...], end: int | tuple[int, ...], series: Series) -> None:
        nodes = paired(start, end)
        super().__init__(name, nodes, len(nodes) // 2)
        self.series = series

    def setup(self, rows: Rows, layout: Layout) -> None:
        rows["start"], rows["end"] = np.reshape(self.nodes, (2, -1))
        self.series.setup(rows, layout.timing)

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return between(self.series.gain_s(timing) * np.eye(self.row_count))

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        return between(self.series.admittance_s(timing.s) * np.eye(self.row_count))

    def start(self, rows: Rows, steady: SteadyState) -> None:
        start_v, end_v = steady.voltages_v(self.nodes).reshape(2, -1)
        self.series.start(rows, start_v - end_v, steady.timing)


class Resistors(Device):
    """A fixed conductance matrix over `nodes`. It has no state, so it costs nothing at each step."""

    kernel = step_branches

    def __init__(self, name: str, nodes: tuple[int, ...], matrix_s: Floats) -> None:
        super().__init__(name, nodes, row_count=0)
        self.matrix_s = matrix_s

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return self.matrix_s
