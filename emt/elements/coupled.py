"""Balanced three-phase branches, solved as a space vector and a zero sequence that do not interact."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emt.device import Device
from emt.elements.companion import COMPANION, VECTOR_COMPANION, Series, advance
from emt.kernel import Clock, Floats, Row, Rows, inline, step_kernel
from emt.phases import CLARKE, EARTH, Modal, Pair, Port, inject, modal, nodes_of, scaled, terminals, weighted
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

ROW = np.dtype(
    [
        ("positive", np.dtype(VECTOR_COMPANION, align=True)),
        ("zero", np.dtype(COMPANION, align=True)),
        ("buses", "u4", (4, 3)),  # start and end, then the second start and end of a pair
        ("turns", "c16"),
        ("zero_weights", "f8", 2),
        ("weights", "f8", 2),  # of a pair's two buses
    ],
    align=True,
)


@inline
def _norton(b: Row, across_v: Modal, clock: Clock) -> Modal:
    vector_a = scaled(b.positive.gain_s, advance(b.positive, across_v[0], clock.damping))
    return vector_a, b.zero.gain_s * advance(b.zero, across_v[1], clock.damping)


@step_kernel(ROW)
def step_shunts(branches: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    for b in branches:
        bus = nodes_of(b.buses[0])
        vector_a, zero_a = _norton(b, modal(v, bus), clock)
        inject(injected, bus, vector_a, zero_a)


@step_kernel(ROW)
def step_series(branches: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    for b in branches:
        start = nodes_of(b.buses[0])
        end = nodes_of(b.buses[1])
        start_v, start_zero_v = modal(v, start)
        end_v, end_zero_v = modal(v, end)
        zero_v = b.zero_weights[0] * start_zero_v - b.zero_weights[1] * end_zero_v
        vector_a, zero_a = _norton(b, (b.turns * start_v - end_v, zero_v), clock)
        inject(injected, start, b.turns.conjugate() * vector_a, b.zero_weights[0] * zero_a)
        inject(injected, end, -vector_a, -b.zero_weights[1] * zero_a)


@step_kernel(ROW)
def step_paired(branches: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    for b in branches:
        start_v = weighted(b.weights, modal(v, b.buses[0]), modal(v, b.buses[2]))
        end_v = weighted(b.weights, modal(v, b.buses[1]), modal(v, b.buses[3]))
        vector_a, zero_a = _norton(b, (start_v[0] - end_v[0], start_v[1] - end_v[1]), clock)
        for k in range(4):
            weight = b.weights[k // 2] * (1 - 2 * (k % 2))
            inject(injected, b.buses[k], scaled(weight, vector_a), weight * zero_a)


class CoupledBranch(Device):
    """A transposed three-phase branch, given by sequence.

    Args:
        name: What messages call it.
        start, end: Its buses. With `EARTH` as its end it is a shunt.
        positive, zero: Each sequence's `Series`, or None to leave it open. Negative sequence is the same as positive.
        turns, zero_weights: For a transformer: what multiplies the start's space vector, and each end's zero sequence.
    """

    def __init__(
        self,
        name: str,
        start: Port,
        end: Port,
        positive: Series | None,
        zero: Series | None,
        turns: complex = 1.0,
        zero_weights: tuple[float, float] = (1.0, 1.0),
    ) -> None:
        nodes, self._ports = terminals(start, end)
        super().__init__(name, nodes)
        plain_shunt = end == EARTH and turns == 1 and zero_weights[0] == 1
        if isinstance(start, Pair):
            self.kernel = step_paired
        elif plain_shunt:
            self.kernel = step_shunts
        else:
            self.kernel = step_series
        self.positive = positive
        self.zero = zero
        self.turns = turns
        self.zero_weights = zero_weights
        at_start = np.array([[turns.real, -turns.imag, 0], [turns.imag, turns.real, 0], [0, 0, zero_weights[0]]])
        # From the nodes' voltages to those across the α, β and zero-sequence branches.
        self._across = np.hstack([at_start @ CLARKE, np.diag([-1, -1, -zero_weights[1]]) @ CLARKE]) @ self._ports

    def setup(self, rows: Rows, layout: Layout) -> None:
        b = rows[0]
        b["buses"].flat[: len(self.nodes)] = self.nodes
        b["turns"] = self.turns
        b["zero_weights"] = self.zero_weights
        b["weights"] = self._ports[0, ::6]
        for field, series in ("positive", self.positive), ("zero", self.zero):
            if series:
                series.setup(b[field], layout.timing)

    def _stamp(self, s: complex) -> NDArray[Any]:
        positive_s = self.positive.admittance_s(s) if self.positive else 0.0
        zero_s = self.zero.admittance_s(s) if self.zero else 0.0
        return self._across.T * [1.5 * positive_s, 1.5 * positive_s, 3 * zero_s] @ self._across

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return self._stamp(2 / timing.step_s)

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        return self._stamp(timing.s)

    def start(self, rows: Rows, steady: SteadyState) -> None:
        alpha_v, beta_v, zero_v = self._across @ steady.voltages_v(self.nodes)
        if self.positive:
            self.positive.start_vector(rows[0]["positive"], alpha_v, beta_v, steady.timing)
        if self.zero:
            self.zero.start(rows[0]["zero"], zero_v, steady.timing)
