"""Core saturation: beyond the knee, a winding's flux also links its air-core inductance."""

import numpy as np

from emt.circuit import Circuit
from emt.elements.branch import Branch, paired
from emt.elements.companion import Series
from emt.elements.switch import POLE, Switch, nearing_zero
from emt.kernel import Clock, Floats, Rows, step_kernel
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState

FIELDS = [(name, POLE[name]) for name in POLE.names or ()]
CORE = np.dtype(
    [("far", "u4"), ("knee_wb", "f8"), ("flux_wb", "f8"), ("last_v", "f8"), ("taken_out", "f8"), *FIELDS], align=True
)


@step_kernel(CORE, switching=True)
def step_cores(cores: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    for core in cores:
        winding_v = v[core.start] - v[core.far]
        # By the rule of the step just taken, so that the flux keeps step with the inductance's current.
        core.flux_wb += clock.behind_s * (winding_v if clock.damping else (winding_v + core.last_v) / 2)
        core.last_v = winding_v
        if clock.midway:
            continue
        saturating = abs(core.flux_wb + winding_v * clock.step_s / 2) > core.knee_wb and winding_v * core.flux_wb > 0
        if not (saturating or core.closed or core.current_a or core.taken_out):  # as it nearly always is
            continue
        at_zero = nearing_zero(core, v)
        changes = (at_zero and not saturating) if core.closed else saturating
        if core.taken_out:  # another device says so by a wire, and the core comes back with no flux
            core.flux_wb = 0.0
            changes = core.closed
        if changes:
            core.closed = not core.closed
            clock.switched = True


class Core(Switch):
    """Closes while the flux between its start and `far` nodes is beyond the knee."""

    kernel = step_cores

    def __init__(
        self,
        name: str,
        start: tuple[int, ...],
        end: tuple[int, ...],
        far: tuple[int, ...],
        r_ohm: float,
        knee_wb: float,
    ) -> None:
        super().__init__(name, start, end, r_ohm, closed=False)
        self.far = far
        self.knee_wb = knee_wb

    def setup(self, rows: Rows, layout: Layout) -> None:
        super().setup(rows, layout)
        rows["far"] = self.far
        rows["knee_wb"] = self.knee_wb

    def start(self, rows: Rows, steady: SteadyState) -> None:
        before_v = (steady.voltages_v(self.nodes[: self.row_count]) - steady.voltages_v(self.far)) / steady.timing.z
        rows["flux_wb"] = (before_v / steady.timing.s).real
        rows["last_v"] = before_v.real


def add_saturation(
    circuit: Circuit, name: str, start: tuple[int, ...], end: int | tuple[int, ...], knee_v: float, air_core_h: float
) -> Core:
    """Adds a two-slope core across each winding from `start` to `end`. `knee_v` is a peak at nominal frequency."""
    far = paired(start, end)[len(start) :]
    inner: tuple[int, ...]
    if len(start) == 3:  # which the solver then takes as one block
        inner = circuit.bus(f"{name}, winding")
    else:
        inner = tuple(circuit.node(f"{name}, winding {number + 1}") for number in range(len(start)))
    omega_rad_s = circuit.timing.omega_rad_s
    circuit.add(Branch(f"{name} (air core)", inner, far, Series(l_h=air_core_h)))
    closed_ohm = 1e-6 * omega_rad_s * air_core_h
    return circuit.add(Core(name, start, inner, far, closed_ohm, knee_wb=knee_v / omega_rad_s))
