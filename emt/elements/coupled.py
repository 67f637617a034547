"""Coupled branches between two buses, solved as independent modes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emt.device import Device
from emt.elements.companion import COMPANION, Series, advance
from emt.kernel import Clock, Floats, Rows, step_kernel
from emt.phases import Bus
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

# Orthonormal rows, so that the same weights gather a mode's voltage and share out its current.
ALPHA = np.array([2, -1, -1]) / np.sqrt(6)
BETA = np.array([0, 1, -1]) / np.sqrt(2)
ZERO = np.ones(3) / np.sqrt(3)


@step_kernel(np.dtype([("nodes", "u4", 6), ("weights", "f8", 6), *COMPANION], align=True))
def step_modes(modes: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    for mode in modes:
        across_v = 0.0
        for k in range(6):
            across_v += mode.weights[k] * v[mode.nodes[k]]
        norton_a = mode.gain_s * advance(mode, across_v, clock.damping)
        for k in range(6):
            injected[mode.nodes[k]] += mode.weights[k] * norton_a


class ModalBranch(Device):
    """Series branches, each across a weighted sum of the six terminal voltages."""

    kernel = step_modes

    def __init__(self, name: str, start: Bus, end: Bus, modes: Sequence[tuple[Floats, Series]]) -> None:
        super().__init__(name, start + end, len(modes))
        self.weights = np.array([weights for weights, _ in modes])
        self.series = [series for _, series in modes]

    def setup(self, rows: Rows, layout: Layout) -> None:
        rows["nodes"], rows["weights"] = self.nodes, self.weights
        for row, series in zip(rows, self.series, strict=True):
            series.setup(row, layout.timing)

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return self.weights.T * rows["gain_s"] @ self.weights

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        return self.weights.T * [series.admittance_s(timing.s) for series in self.series] @ self.weights

    def start(self, rows: Rows, steady: SteadyState) -> None:
        across_v = self.weights @ steady.voltages_v(self.nodes)
        for row, series, mode_v in zip(rows, self.series, across_v, strict=True):
            series.start(row, mode_v, steady.timing)


class CoupledBranch(ModalBranch):
    """A transposed three-phase branch, given by sequence. None leaves that sequence open."""

    def __init__(self, name: str, start: Bus, end: Bus, positive: Series | None, zero: Series | None) -> None:
        modes = [(ALPHA, positive), (BETA, positive), (ZERO, zero)]
        super().__init__(name, start, end, [(np.r_[mode, -mode], series) for mode, series in modes if series])
