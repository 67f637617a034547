"""A long arc in air. Its voltage is nearly constant and follows its current's sign, so its resistance falls as 1/I."""

import math

import numpy as np

from emt.circuit import Circuit
from emt.device import Device
from emt.elements.branch import ENDS, paired
from emt.elements.switch import Switch
from emt.kernel import Clock, Floats, Row, Rows, inline, step_kernel
from emt.phases import GROUND, between
from emt.solver.layout import Layout
from emt.timing import Timing

COLD_OHM = 1e7  # of an arc that is out. It gives an unearthed star point its voltage

ROW = np.dtype(
    [
        *ENDS,
        ("arc_v", "f8"),
        ("closed_s", "f8"),
        ("emf_v", "f8"),  # ±arc_v
        ("current_a", "f8"),
        ("just_turned", "?"),
        ("closed", "?"),
    ],
    align=True,
)


@inline
def _burn(arc: Row, across_v: float, clock: Clock) -> None:
    """At a current zero it strikes again the other way at once. It goes out if the current will not follow."""
    if not arc.closed:
        if abs(across_v) > arc.arc_v:
            arc.closed = True
            arc.emf_v = math.copysign(arc.arc_v, across_v)
            clock.switched = True
    elif arc.current_a * arc.emf_v <= 0:
        arc.closed = not arc.just_turned
        arc.just_turned = arc.closed
        arc.emf_v = -arc.emf_v
        clock.switched = True
    else:
        arc.just_turned = False


@step_kernel(ROW, switching=True)
def step_arcs(arcs: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    for arc in arcs:
        across_v = v[arc.start] - v[arc.end]
        arc.current_a = arc.closed * arc.closed_s * (across_v - arc.emf_v)
        if not clock.midway:
            _burn(arc, across_v, clock)
        norton_a = arc.closed * arc.closed_s * arc.emf_v
        injected[arc.start] += norton_a
        injected[arc.end] -= norton_a


class Arcs(Device):
    """One from each start node to `end`: ±`arc_v` behind `r_ohm`, while the circuit can drive a current through it."""

    kernel = step_arcs

    def __init__(self, name: str, start: tuple[int, ...], end: int, arc_v: float, r_ohm: float) -> None:
        super().__init__(name, paired(start, end), len(start))
        self.arc_v = arc_v
        self.r_ohm = r_ohm

    def setup(self, rows: Rows, layout: Layout) -> None:
        rows["start"], rows["end"] = np.reshape(self.nodes, (2, -1))
        rows["arc_v"] = self.arc_v
        rows["closed_s"] = 1 / self.r_ohm

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return between(np.diag(np.where(rows["closed"], rows["closed_s"], 1 / COLD_OHM)))


def add_arcing_fault(
    circuit: Circuit, name: str, phases: tuple[int, ...], earthed: bool, r_ohm: float, arc_v: float
) -> Switch:
    """An open switch that joins each of these nodes to a star point through `r_ohm` and an arc of `arc_v`."""
    roots = tuple(circuit.node(f"{name}, root of arc {number + 1}") for number in range(len(phases)))
    star = GROUND if earthed else circuit.node(f"star point of {name}")
    circuit.add(Arcs(f"{name} (arc)", roots, star, arc_v, r_ohm / 2))
    return circuit.add(Switch(name, phases, roots, r_ohm / 2, closed=False))
