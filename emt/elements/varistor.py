"""A metal-oxide varistor, as straight segments that each conduct beyond their own knee."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from emt.device import Device
from emt.elements.branch import ENDS, paired
from emt.kernel import Clock, Floats, Rows, step_kernel
from emt.phases import between
from emt.solver.layout import Layout
from emt.timing import Timing


class Segment(NamedTuple):
    """Beyond ±`knee_v` it adds a current of `slope_s` for each further volt."""

    knee_v: float
    slope_s: float


ROW = np.dtype(
    [
        *ENDS,
        ("knee_v", "f8"),
        ("slope_s", "f8"),
        ("emf_v", "f8"),  # the knee, with the sign of the voltage that made it conduct
        ("current_a", "f8"),
        ("closed", "?"),
    ],
    align=True,
)


@step_kernel(ROW, switching=True)
def step_varistors(segments: Rows, clock: Clock, v: Floats, injected: Floats) -> None:
    for s in segments:
        across_v = v[s.start] - v[s.end]
        if not s.closed and abs(across_v) <= s.knee_v:  # as it nearly always is
            s.current_a = 0.0
            continue
        s.current_a = s.closed * s.slope_s * (across_v - s.emf_v)
        if not clock.midway:
            conducts = s.current_a * s.emf_v > 0 if s.closed else abs(across_v) > s.knee_v
            if conducts != s.closed:
                s.closed = conducts
                s.emf_v = math.copysign(s.knee_v, across_v)
                clock.switched = True
        norton_a = s.closed * s.slope_s * s.emf_v
        injected[s.start] += norton_a
        injected[s.end] -= norton_a


class Varistor(Device):
    """One across each pair of nodes. Its rows are the first segment's phases, then the second's, and so on.

    A segment conducts from the step after its knee is passed, so a steep front overshoots for one step.
    """

    kernel = step_varistors

    def __init__(self, name: str, start: tuple[int, ...], end: tuple[int, ...], segments: Sequence[Segment]) -> None:
        super().__init__(name, paired(start, end), len(start) * len(segments))
        self.segments = segments

    def setup(self, rows: Rows, layout: Layout) -> None:
        by_segment = rows.reshape(len(self.segments), -1)
        for phases, segment in zip(by_segment, self.segments, strict=True):
            phases["start"], phases["end"] = np.reshape(self.nodes, (2, -1))
            phases["knee_v"] = segment.knee_v
            phases["slope_s"] = segment.slope_s

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        by_segment = (rows["closed"] * rows["slope_s"]).reshape(len(self.segments), -1)
        return between(np.diag(by_segment.sum(axis=0)))
