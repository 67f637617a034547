"""Swing blocking by the trend of the current's angle.

After eqs. 21–25 of Khodaparast, Khederzadeh, Faria da Silva and Bak, "Power Swing Detection in UPFC-Compensated Line by
Phase Angle of Current", on positive-sequence phasors.
"""

import math
from typing import ClassVar

import numpy as np

from protection.blocks import Complexes, Flags, Floats
from protection.compiled import Rows, compiled
from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Measurement
from protection.stepwise import ago, ago_or_zeros, by_column, latched, new_past, size

SAMPLE = np.dtype([("current_a", "c16"), ("turn_rad", "f8"), ("distance_ohm", "f8")], align=True)
STATE = np.dtype(
    [
        ("cycle", "i8"),
        ("min_current_a", "f8"),
        ("centre_ohm", "c16"),  # of the longest zone
        ("block_above_rad", "f8"),
        ("release_below_rad", "f8"),
        ("taken", "i8"),  # samples, so far
        ("trend_rad", "f8"),
        ("swing", "?"),
        ("fault", "?"),
    ],
    align=True,
)


@compiled
def _follow(
    states: Rows, past: Rows, given: tuple[Complexes, Complexes, Flags], trend_rad: Floats, swing: Flags, fault: Flags
) -> None:
    s = states[0]
    positive_a, positive_ohm, picked_up = given
    for n in range(len(trend_rad)):
        now = ago(past, s.taken, 0)
        last = ago(past, s.taken, 1)
        flows = size(positive_a[n]) > s.min_current_a
        now.current_a = positive_a[n] if flows else 0j
        turn = now.current_a * last.current_a.conjugate()
        now.turn_rad = math.atan2(turn.imag, turn.real) if turn else 0.0
        s.trend_rad += now.turn_rad - ago_or_zeros(past, s.taken, s.cycle).turn_rad

        now.distance_ohm = size(positive_ohm[n] - s.centre_ohm) if flows else math.inf
        outside = not (now.distance_ohm < size(s.centre_ohm) or picked_up[n])
        approaching = now.distance_ohm < last.distance_ohm
        s.swing = latched(s.swing, approaching and s.trend_rad > s.block_above_rad, outside)
        # The release holds while the impedance stays inside, or the ripple of the fault's DC offset would block again.
        s.fault = latched(s.fault, s.trend_rad < s.release_below_rad, outside)
        trend_rad[n], swing[n], fault[n] = s.trend_rad, s.swing, s.fault
        s.taken += 1


class CurrentAngle(Detector):
    name = "current-angle"
    finds = ("swing", "fault")
    index_label = "Angle change in a cycle (rad)"
    defaults: ClassVar[Defaults] = {"block_above_rad": 0.005, "release_below_rad": -0.05}
    plotted = tuple(defaults)

    def start(self) -> None:
        relay = self.relay
        self._past = new_past(SAMPLE, relay.samples_per_cycle)
        self._states = np.zeros(1, STATE)
        self._states["cycle"] = relay.samples_per_cycle
        self._states["min_current_a"] = relay.min_current_a
        self._states["centre_ohm"] = relay.zones[-1].reach_ohm / 2
        for name in self.defaults:
            self._states[name] = self.settings[name]

    def process(self, measured: Measurement) -> Decision:
        positive = by_column(measured.positive_a, complex), by_column(measured.positive_ohm, complex)
        trend_rad = np.empty(len(measured.t_s))
        swing, fault = np.empty((2, len(trend_rad)), bool)
        _follow(self._states, self._past, (*positive, by_column(measured.picked_up, bool)), trend_rad, swing, fault)
        return Decision(trend_rad, swing, fault)
