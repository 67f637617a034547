"""The pi section of a short line that is untransposed, or whose losses vary with frequency."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emt.device import Device
from emt.elements.chain import held_per_ampere, links
from emt.elements.line_modes import MOST_POLES, LineModes
from emt.kernel import Clock, Floats, Rows, inline, step_kernel
from emt.phases import between
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

MOST_LINKS = MOST_POLES + 1  # with the plain inductor
PLAIN_RATE = 2.0


def _series_row(conductors: int) -> np.dtype[Any]:
    square = (conductors, conductors)
    fields = [
        ("nodes", "u4", (2, conductors)),
        ("links", "i8"),
        ("from_nodes_s", "f8", square),  # a mode's current, per volt along a conductor ...
        ("from_modes_s", "f8", square),  # ... and per volt of a mode's history
        ("current_a", "f8", conductors),  # of each mode
        ("history_v", "f8", conductors),
        ("rates", "f8", MOST_LINKS),
        ("gains_ohm", "f8", (conductors, MOST_LINKS)),
        ("held_a", "f8", (conductors, MOST_LINKS)),
    ]
    return np.dtype(fields, align=True)


def _shunt_row(conductors: int) -> np.dtype[Any]:
    fields = [("nodes", "u4", conductors), ("gain_s", "f8", (conductors, conductors)), ("held_v", "f8", conductors)]
    return np.dtype(fields, align=True)


@inline
def _step_series(branches: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    pace = 0.5 if clock.damping else 1.0  # backward Euler holds the present value, and does not run past it
    for b in branches:
        count = len(b.current_a)
        for mode in range(count):
            current_a = 0.0
            for k in range(count):
                current_a += b.from_nodes_s[mode, k] * (v[b.nodes[0, k]] - v[b.nodes[1, k]])
                current_a += b.from_modes_s[mode, k] * b.history_v[k]
            b.current_a[mode] = current_a
        for mode in range(count):
            current_a = b.current_a[mode]
            history_v = 0.0
            for link in range(b.links):
                b.held_a[mode, link] += pace * b.rates[link] * (current_a - b.held_a[mode, link])
                history_v += b.gains_ohm[mode, link] * b.held_a[mode, link]
            b.history_v[mode] = history_v
        for k in range(count):
            norton_a = 0.0
            for mode in range(count):
                norton_a += b.from_nodes_s[mode, k] * b.history_v[mode]
            injected[b.nodes[0, k]] -= norton_a
            injected[b.nodes[1, k]] += norton_a


@inline
def _step_shunts(shunts: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    rate = PLAIN_RATE / 2 if clock.damping else PLAIN_RATE
    for shunt in shunts:
        count = len(shunt.nodes)
        for k in range(count):
            shunt.held_v[k] += rate * (v[shunt.nodes[k]] - shunt.held_v[k])
        for k in range(count):
            norton_a = 0.0
            for other in range(count):
                norton_a += shunt.gain_s[k, other] * shunt.held_v[other]
            injected[shunt.nodes[k]] += norton_a


@step_kernel(_series_row(3))
def step_lossy_series(branches: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    _step_series(branches, clock, v, injected)


@step_kernel(_series_row(6))
def step_lossy_double_series(branches: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    _step_series(branches, clock, v, injected)


@step_kernel(_shunt_row(3))
def step_charging(shunts: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    _step_shunts(shunts, clock, v, injected)


@step_kernel(_shunt_row(6))
def step_double_charging(shunts: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    _step_shunts(shunts, clock, v, injected)


class LossySeries(Device):
    """The series impedance of one or two circuits."""

    def __init__(
        self, name: str, start: tuple[int, ...], end: tuple[int, ...], modes: LineModes, timing: Timing
    ) -> None:
        super().__init__(name, start + end)
        self.kernel = step_lossy_series if len(start) == 3 else step_lossy_double_series
        self._to_modes = modes.currents.T
        self._r_ohm = modes.r_ohm
        gains_ohm, rates = links(modes, timing)
        self._gains_ohm = np.column_stack([2 * modes.l_h / timing.step_s, gains_ohm])
        self._rates = np.append(PLAIN_RATE, rates)

    def setup(self, rows: Rows, layout: Layout) -> None:
        b = rows[0]
        count = b["links"] = len(self._rates)
        b["nodes"] = np.reshape(self.nodes, (2, -1))
        b["rates"][:count] = self._rates
        b["gains_ohm"][:, :count] = self._gains_ohm
        b["from_modes_s"] = np.linalg.inv(self._r_ohm + np.diag(self._gains_ohm.sum(axis=1)))
        b["from_nodes_s"] = b["from_modes_s"] @ self._to_modes

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        matrix_s = self._to_modes.T @ rows[0]["from_nodes_s"]
        return between((matrix_s + matrix_s.T) / 2)

    def _from_nodes_s(self, timing: Timing) -> NDArray[Any]:
        chains_ohm = self._gains_ohm @ (1 - held_per_ampere(self._rates, timing))
        return np.linalg.solve(self._r_ohm + np.diag(chains_ohm), self._to_modes)

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        return between(self._to_modes.T @ self._from_nodes_s(timing))

    def start(self, rows: Rows, steady: SteadyState) -> None:
        start_v, end_v = steady.voltages_v(self.nodes).reshape(2, -1)
        current_a = self._from_nodes_s(steady.timing) @ (start_v - end_v)
        held_a = np.outer(current_a, held_per_ampere(self._rates, steady.timing)).real
        rows[0]["held_a"][:, : len(self._rates)] = held_a
        rows[0]["history_v"] = (self._gains_ohm * held_a).sum(axis=1)


class Charging(Device):
    """A matrix of capacitance from the nodes of one or two circuits to earth."""

    def __init__(self, name: str, nodes: tuple[int, ...], c_f: Floats) -> None:
        super().__init__(name, nodes)
        self.kernel = step_charging if len(nodes) == 3 else step_double_charging
        self._c_f = (c_f + c_f.T) / 2

    def setup(self, rows: Rows, layout: Layout) -> None:
        rows["nodes"] = self.nodes
        rows["gain_s"] = self.conductance(rows, layout.timing)

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return 2 * self._c_f / timing.step_s

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        return timing.s * self._c_f

    def start(self, rows: Rows, steady: SteadyState) -> None:
        rows["held_v"] = (steady.voltages_v(self.nodes) * 2 / (steady.timing.z + 1)).real
