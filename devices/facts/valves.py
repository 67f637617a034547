"""Whether each of the converters' paths conducts. Blocked valves that carry no current leave theirs open."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emt.device import Device
from emt.kernel import Clock, Floats, Rows, step_kernel
from emt.solver.layout import Layout
from emt.timing import Timing

# `wanted` and `conducting` are numbers, so that the converters can be wired to them.
ROW = np.dtype([("wanted", "f8"), ("conducting", "f8"), ("closed", "?")], align=True)


@step_kernel(ROW, switching=True)
def step_valves(paths: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    if clock.midway:
        return
    for path in paths:
        if path.wanted != path.conducting:
            path.conducting = path.wanted
            path.closed = path.wanted > 0
            clock.switched = True


class Valves(Device):
    """A row for each path, which adds its conductance over `nodes` while it conducts. The converters step the paths."""

    kernel = step_valves

    def __init__(self, name: str, nodes: tuple[int, ...], conductances_s: list[Floats], closed: list[bool]) -> None:
        super().__init__(name, nodes, len(closed))
        self._conductances_s = np.array(conductances_s)
        self._closed = closed

    def setup(self, rows: Rows, layout: Layout) -> None:
        rows["wanted"] = rows["conducting"] = rows["closed"] = self._closed

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return self._conductances_s[rows["closed"]].sum(axis=0)

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        """None: the converters give the whole of it."""
        return np.zeros((len(self.nodes), len(self.nodes)))
