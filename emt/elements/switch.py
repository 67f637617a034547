"""Breakers and faults: poles that close on time, and open each at its own current zero."""

import math

import numpy as np

from emt.circuit import Circuit
from emt.device import Device
from emt.elements.branch import ENDS, paired
from emt.kernel import Clock, Floats, Rows, step_kernel
from emt.phases import GROUND, Bus, between
from emt.solver.layout import Layout
from emt.timing import Timing

FAULT_TYPES = ("AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG")

POLE = np.dtype(
    [
        *ENDS,
        ("closed_s", "f8"),  # conductance when closed
        ("close_at_s", "f8"),  # pending commands; infinite when there is none
        ("open_at_s", "f8"),
        ("opened_at_s", "f8"),  # when it last broke its current; infinite if it never has
        ("current_a", "f8"),
        ("closed", "?"),
    ],
    align=True,
)


@step_kernel(POLE, switching=True)
def step_poles(poles: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    if clock.midway:
        return
    due_s = clock.t_s + clock.step_s / 2  # a command takes effect at the nearest step
    for pole in poles:
        before_a = pole.current_a
        now_a = pole.current_a = pole.closed * pole.closed_s * (v[pole.start] - v[pole.end])
        if pole.close_at_s < due_s:
            clock.switched |= not pole.closed
            pole.closed, pole.close_at_s = True, math.inf
        # Looking one step ahead opens the pole before its current reverses, so that nothing is chopped.
        elif pole.open_at_s < due_s and (now_a * (2 * now_a - before_a) <= 0 or now_a * before_a < 0):
            if pole.closed:
                clock.switched, pole.opened_at_s = True, clock.t_s
            pole.closed, pole.open_at_s = False, math.inf


class Switch(Device):
    """One pole for each start node: a resistance when closed, nothing when open. `current_a` flows start to end.

    It starts closed unless it has a time to close.
    """

    kernel = step_poles

    def __init__(
        self,
        name: str,
        start: int | tuple[int, ...],
        end: int | tuple[int, ...],
        r_ohm: float = 1e-4,
        close_at_s: float | None = None,
        open_at_s: float = math.inf,
    ) -> None:
        nodes = paired(start, end)
        super().__init__(name, nodes, len(nodes) // 2)
        self.r_ohm, self.close_at_s, self.open_at_s = r_ohm, close_at_s, open_at_s

    def setup(self, rows: Rows, layout: Layout) -> None:
        rows["start"], rows["end"] = np.reshape(self.nodes, (2, -1))
        rows["closed_s"], rows["closed"] = 1 / self.r_ohm, self.close_at_s is None
        rows["close_at_s"] = math.inf if self.close_at_s is None else self.close_at_s
        rows["open_at_s"], rows["opened_at_s"] = self.open_at_s, math.inf

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return between(np.diag(rows["closed"] * rows["closed_s"]))

    @staticmethod
    def order_open(rows: Rows, at_s: float) -> None:
        """Parts the contacts of a running switch at `at_s`, unless an earlier order stands."""
        rows["open_at_s"] = np.minimum(rows["open_at_s"], at_s)


def add_fault(
    circuit: Circuit, name: str, bus: Bus, kind: str, r_ohm: float, at_s: float, out_at_s: float = math.inf
) -> Switch:
    """Joins each faulted phase through `r_ohm` to a star point, which a type ending in G earths."""
    if kind not in FAULT_TYPES:
        raise ValueError(f"{name}: the fault type must be one of {', '.join(FAULT_TYPES)}, not {kind!r}")
    phases = tuple(bus["ABC".index(phase)] for phase in kind.removesuffix("G"))
    star = GROUND if kind.endswith("G") else circuit.node(f"star point of {name}")
    return circuit.add(Switch(name, phases, star, r_ohm, at_s, out_at_s))
