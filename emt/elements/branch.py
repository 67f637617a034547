"""Uncoupled branches: R, L and C in any series combination, and a voltage source behind one."""

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emt.device import Device
from emt.elements.companion import COMPANION, Series, advance
from emt.kernel import Clock, Complexes, Floats, Rows, step_kernel
from emt.phases import EARTH, PEAK_PER_LINE_RMS, POSITIVE_SEQUENCE, Bus, between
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


@step_kernel(np.dtype([*ENDS, *COMPANION, ("emf_v", "c16")], align=True))
def step_sources(sources: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    for b in sources:
        history_v = advance(b, v[b.start] - v[b.end] + (b.emf_v * clock.turn).real, clock.damping)
        norton_a = b.gain_s * (history_v - (b.emf_v * clock.next_turn).real)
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
    """One branch between two nodes, or one a phase between two buses. `current_a` flows from start to end."""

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
        across_v = steady.currents_a(self)[: self.row_count] / self.series.admittance_s(steady.timing.s)
        self.series.start(rows, across_v, steady.timing)


class Source(Branch):
    """An earthed three-phase voltage source behind an impedance. `current_a` flows out of it."""

    kernel = step_sources

    def __init__(self, name: str, bus: Bus, series: Series, line_rms_v: float, angle_deg: float = 0.0) -> None:
        super().__init__(name, EARTH, bus, series)
        self.emf_v = cmath.rect(line_rms_v * PEAK_PER_LINE_RMS, math.radians(angle_deg)) * POSITIVE_SEQUENCE

    def setup(self, rows: Rows, layout: Layout) -> None:
        super().setup(rows, layout)
        rows["emf_v"] = self.emf_v

    def source(self, timing: Timing) -> Complexes:
        return np.concatenate([-self.emf_v, self.emf_v]) * self.series.admittance_s(timing.s)
