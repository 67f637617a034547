"""Balanced three-phase branches, solved as a space vector and a zero sequence that do not interact."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emt.device import Device
from emt.elements.companion import COMPANION, Series
from emt.kernel import Clock, Floats, Row, Rows, inline, step_kernel
from emt.lanes import LANES, Lanes, lanes_of, load, store
from emt.phases import CLARKE, EARTH, Pair, Port, terminals
from emt.ports import feed, voltage
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

ROW = np.dtype(
    [
        *((name, *LANES) for name, _ in COMPANION),
        ("start_weights", *LANES),  # what multiplies each mode of the start's voltage: a transformer's ratio
        ("cross_weights", *LANES),  # and its α and β crosswise: the phase shift
        ("end_weights", *LANES),
        ("ports", "u4", 4),  # start and end, then the second start and end of a pair
        ("weights", "f8", 2),  # of a pair's two buses
    ],
    align=True,
)


@inline
def _norton(b: Row, across_v: Lanes, damping: bool) -> Lanes:
    """The companion's `advance`, in lanes."""
    current_a = load(b.gain_s) * (across_v - load(b.history_v))
    capacitor_v = load(b.charge_v) + load(b.c_ohm) * current_a
    if damping:
        charge_v = capacitor_v
        history_v = charge_v - load(b.l_ohm) * current_a
    else:
        inductor_v = across_v - load(b.r_ohm) * current_a - capacitor_v
        charge_v = capacitor_v + load(b.c_ohm) * current_a
        history_v = charge_v - load(b.l_ohm) * current_a - inductor_v
    norton_a = load(b.gain_s) * history_v
    store(b.current_a, current_a)
    store(b.charge_v, charge_v)
    store(b.history_v, history_v)
    return norton_a


@inline
def _crosswise(value: Lanes) -> Lanes:
    return lanes_of(value[1], value[0], 0.0)


@step_kernel(ROW)
def step_shunts(branches: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    damping = clock.damping
    for b in branches:
        port = b.ports[0]
        feed(state, port, _norton(b, voltage(state, port), damping))


@step_kernel(ROW)
def step_series(branches: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    damping = clock.damping
    for b in branches:
        start = b.ports[0]
        end = b.ports[1]
        start_weights = load(b.start_weights)
        cross_weights = load(b.cross_weights)
        end_weights = load(b.end_weights)
        start_v = voltage(state, start)
        across_v = start_weights * start_v + cross_weights * _crosswise(start_v) + end_weights * voltage(state, end)
        norton_a = _norton(b, across_v, damping)
        feed(state, start, start_weights * norton_a - cross_weights * _crosswise(norton_a))
        feed(state, end, end_weights * norton_a)


@step_kernel(ROW)
def step_paired(branches: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for b in branches:
        first_v = voltage(state, b.ports[0]) - voltage(state, b.ports[1])
        second_v = voltage(state, b.ports[2]) - voltage(state, b.ports[3])
        norton_a = _norton(b, b.weights[0] * first_v + b.weights[1] * second_v, clock.damping)
        for k in range(4):
            feed(state, b.ports[k], b.weights[k // 2] * (1 - 2 * (k % 2)) * norton_a)


class CoupledBranch(Device):
    """A transposed three-phase branch, given by sequence.

    Args:
        name: What messages call it.
        start, end: Its buses. With `EARTH` as its end it is a shunt.
        positive, zero: Each sequence's `Series`, or None to leave it open. Negative sequence is the same as positive.
        turns, zero_weights: For a transformer: what multiplies the start's space vector, and each end's zero sequence.
    """

    on_ports = True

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
        b["ports"][: len(self.nodes) // 3] = layout.ports(self)
        b["start_weights"][:3] = self.turns.real, self.turns.real, self.zero_weights[0]
        b["cross_weights"][:2] = -self.turns.imag, self.turns.imag
        b["end_weights"][:3] = -1, -1, -self.zero_weights[1]
        b["weights"] = self._ports[0, ::6]
        for lanes, series in self._sequences():
            for field, value in series.constants(layout.timing).items():
                b[field][lanes] = value

    def _sequences(self) -> list[tuple[slice, Series]]:
        """Those that are not open, with their lanes."""
        return [(lanes, series) for lanes, series in ((slice(2), self.positive), (slice(2, 3), self.zero)) if series]

    def _stamp(self, s: complex) -> NDArray[Any]:
        positive_s = self.positive.admittance_s(s) if self.positive else 0.0
        zero_s = self.zero.admittance_s(s) if self.zero else 0.0
        return self._across.T * [1.5 * positive_s, 1.5 * positive_s, 3 * zero_s] @ self._across

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return self._stamp(2 / timing.step_s)

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        return self._stamp(timing.s)

    def start(self, rows: Rows, steady: SteadyState) -> None:
        across_v = self._across @ steady.voltages_v(self.nodes)
        for lanes, series in self._sequences():
            for field, per_volt in series.state_per_volt(steady.timing).items():
                rows[0][field][lanes] = (per_volt * across_v[lanes]).real
