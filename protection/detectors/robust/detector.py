"""`robust` as a detector: its settings, and its rules run over a block."""

from typing import ClassVar

import numpy as np

from protection.blocks import Complexes, Flags, Floats
from protection.compiled import Rows, compiled
from protection.detectors.base import Decision, Defaults, Detector, Graded
from protection.detectors.robust.events import start_finder
from protection.detectors.robust.line import start_model
from protection.detectors.robust.rules import CALM_CYCLES, LATELY_CYCLES, LONGEST_CYCLES, ROBUST, SAMPLE, rule
from protection.loops import only
from protection.phasor import Measurement
from protection.stepwise import by_column, new_past, relay_row, three_at


@compiled
def _rule_on_each(
    states: Rows,
    past: Rows,
    phasors_v: Complexes,
    phasors_a: Complexes,
    zone1: Flags,
    picked_up: Flags,
    surprise_pu: Floats,
    fault: Flags,
    backup: Flags,
) -> None:
    for n in range(len(picked_up)):
        in_zone1 = 0
        for loop in range(6):
            in_zone1 |= only(loop, zone1[loop, n])
        ruling = rule(states[0], past, three_at(phasors_v, n), three_at(phasors_a, n), picked_up[n], in_zone1)
        surprise_pu[n], fault[n], backup[n] = ruling


class Robust(Detector):
    name = "robust"
    finds = ("swing", "fault")
    latches = False
    index_label = "Surprise at zone 1's reach (pu)"
    defaults: ClassVar[Defaults] = {
        "event_pu": 0.035,
        "event_ratio": 2.5,
        "large_pu": lambda relay: 0.5 if relay.has_upfc else 0.05,
        "unbalance_pu": 0.04,
        "on_line_pu": 0.02,
        "still_s": 2.0,
    }
    plotted = "large_pu", "event_pu"

    def start(self) -> None:
        relay = self.relay
        settings = self.settings
        self._past = new_past(SAMPLE, relay.samples(LONGEST_CYCLES))
        self._states = np.zeros(1, ROBUST)
        robust = self._states[0]
        robust["relay"] = relay_row(relay)
        robust["stuck_samples"] = relay.samples(settings["still_s"] * relay.frequency_hz)
        robust["settled_for"] = relay.samples(CALM_CYCLES)
        robust["since_calm"] = relay.samples(LATELY_CYCLES)
        robust["since_pick_up"] = relay.samples(1)
        start_model(robust["model"], relay)
        start_finder(robust["finder"], relay, settings["event_pu"], settings["event_ratio"])
        weigher = robust["weigher"]
        weigher["reach"] = abs(relay.zones[0].reach_ohm / relay.line_ohm)
        weigher["last_reach"] = abs(relay.zones[-1].reach_ohm / relay.line_ohm)
        for name in "large_pu", "unbalance_pu", "on_line_pu":
            weigher[name] = settings[name]

    def process(self, measured: Measurement) -> Decision:
        phasors = by_column(measured.phasors_v, complex), by_column(measured.phasors_a, complex)
        zones = by_column(measured.loops[:, 0], bool), by_column(measured.picked_up, bool)
        surprise_pu = np.empty(len(measured.t_s))
        fault, backup = np.empty((2, len(measured.t_s)), bool)
        _rule_on_each(self._states, self._past, *phasors, *zones, surprise_pu, fault, backup)
        return Graded(surprise_pu, swing=measured.picked_up, fault=fault, backup=backup)
