"""Breakers and faults: poles that close on time, and open each at its own current zero."""

import numpy as np

from emt.circuit import Circuit
from emt.device import Device, Order
from emt.elements.branch import ENDS, paired
from emt.kernel import Clock, Floats, Row, Rows, inline, step_kernel
from emt.phases import GROUND, Bus, between
from emt.solver.layout import Layout
from emt.timing import Timing

FAULT_TYPES = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG")
ROUNDING = 1e-13  # of a pole's voltage to earth: less than this across it is the solver's error, and no current
STRAIGHT = 0.1  # of a step's change: a current that is further off a straight line at midway has jumped

POLE = np.dtype(
    [
        *ENDS,
        ("closed_s", "f8"),
        ("current_a", "f8"),
        ("midway_a", "f8"),  # the current half a step after the last switching
        ("change_a", "f8"),  # of the current, in one step
        ("wanted", "f8"),  # 1 for closed. It is a number so that another device can be wired to it
        ("closed", "?"),
    ],
    align=True,
)


@inline
def _current_a(pole: Row, v: Floats) -> float:
    return pole.closed * pole.closed_s * (v[pole.start] - v[pole.end])


@inline
def nearing_zero(pole: Row, v: Floats) -> bool:
    """Updates the pole's current, and says whether it has passed zero or will within the next step.

    Looking ahead opens a pole before its current reverses.
    """
    before_a = pole.current_a
    pole.current_a = _current_a(pole, v)
    pole.change_a = pole.current_a - before_a
    return abs(pole.current_a) <= abs(pole.change_a)


@step_kernel(POLE, switching=True)
def step_poles(poles: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    for pole in poles:
        if not (pole.closed or pole.wanted or pole.current_a):  # as most of a sweep's faults are
            continue
        if clock.midway:
            pole.midway_a = _current_a(pole, v)
            continue
        at_zero = nearing_zero(pole, v)
        if pole.closed == (pole.wanted != 0):
            continue
        if clock.damping:  # a switching can make the current jump, which says nothing of where it is heading
            bend_a = pole.midway_a - (pole.current_a - pole.change_a / 2)
            at_zero = at_zero and abs(bend_a) <= STRAIGHT * abs(pole.change_a)
        at_zero = at_zero or abs(pole.current_a) <= ROUNDING * pole.closed_s * abs(v[pole.start])
        if at_zero or not pole.closed:
            pole.closed = not pole.closed
            clock.switched = True


class Switch(Device):
    """A pole for each start node: a resistance when closed, nothing when open.

    Its signal `current_a` flows from start to end.

    Args:
        name: What messages call it.
        start, end: Nodes or buses. A single `end` node is a star point.
        r_ohm: Of a closed pole. It must be positive.
        closed: Whether it starts closed.
    """

    kernel = step_poles

    def __init__(
        self,
        name: str,
        start: int | tuple[int, ...],
        end: int | tuple[int, ...],
        r_ohm: float = 1e-4,
        closed: bool = True,
    ) -> None:
        nodes = paired(start, end)
        super().__init__(name, nodes, len(nodes) // 2)
        if not r_ohm > 0:
            raise ValueError(f"{name}: a closed pole needs a positive resistance, however small")
        self.r_ohm = r_ohm
        self.closed = closed

    def closing(self, at_s: float, poles: tuple[int, ...] | None = None) -> Order:
        """An order to close at `at_s`, in seconds, for `Simulation.order`.

        `poles` is a tuple of their numbers, from 0. By default all act.
        """
        return self._order(at_s, True, poles)

    def opening(self, at_s: float, poles: tuple[int, ...] | None = None) -> Order:
        """An order to part the contacts at `at_s`, in seconds. Each pole conducts until its next current zero.

        `poles` is a tuple of their numbers, from 0. By default all act.
        """
        return self._order(at_s, False, poles)

    def _order(self, at_s: float, closed: bool, poles: tuple[int, ...] | None) -> Order:
        if poles is not None and not (isinstance(poles, tuple | list) and set(poles) <= set(range(self.row_count))):
            raise ValueError(f"{self.name}: poles must be a tuple of numbers below {self.row_count}, not {poles!r}")
        return Order(at_s, self, "wanted", closed, poles)

    def setup(self, rows: Rows, layout: Layout) -> None:
        rows["start"], rows["end"] = np.reshape(self.nodes, (2, -1))
        rows["closed_s"] = 1 / self.r_ohm
        rows["closed"] = self.closed
        rows["wanted"] = self.closed

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return between(np.diag(rows["closed"] * rows["closed_s"]))


def add_fault(circuit: Circuit, name: str, bus: Bus, kind: str, r_ohm: float) -> Switch:
    """Adds a fault as an open `Switch`, and returns it. Closing that switch begins the fault.

    Args:
        circuit: Where to add it.
        name: What messages call it.
        bus: Where it is.
        kind: "AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC" or "ABCG".
        r_ohm: In each faulted phase, up to a star point that G earths.
    """
    if kind not in FAULT_TYPES:
        raise ValueError(f"{name}: the fault type must be one of {', '.join(FAULT_TYPES)}, not {kind!r}")
    phases = tuple(bus["ABC".index(phase)] for phase in kind.removesuffix("G"))
    star = GROUND if kind.endswith("G") else circuit.node(f"star point of {name}")
    return circuit.add(Switch(name, phases, star, r_ohm, closed=False))
