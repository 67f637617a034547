"""The conventional schemes: a swing takes time to cross from an outer characteristic to an inner one."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from protection.blocks import Floats, RunLength
from protection.detectors.base import Decision, Defaults, Detector
from protection.phasor import Measurement
from protection.settings import RelaySettings

MARGIN = 1.1  # of the inner characteristic round the longest zone


def _inner_ohm(relay: RelaySettings) -> float:
    return MARGIN * (relay.resistive_reach_ohm or abs(relay.zones[-1].reach_ohm) / 2)


def _circle_ohm(relay: RelaySettings) -> float:
    return MARGIN * math.hypot(abs(relay.zones[-1].reach_ohm) / 2, relay.resistive_reach_ohm or 0)


def _outer_ohm(relay: RelaySettings, inner_ohm: float) -> float:
    """Twice the inner one, but short of the heaviest load if there is room."""
    return min(2 * inner_ohm, max(0.8 * relay.nominal_v / relay.max_load_a, 1.25 * inner_ohm))


def crossing_s(total_ohm: float, outer_ohm: float, inner_ohm: float, slip_hz: float) -> float:
    """A blinder at R meets the swing when the angle is 2 atan(Z / 2R)."""
    return (math.atan(total_ohm / 2 / inner_ohm) - math.atan(total_ohm / 2 / outer_ohm)) / (math.pi * slip_hz)


def _defaults(inner: Callable[[RelaySettings], float]) -> Defaults:
    def time_s(relay: RelaySettings) -> float:
        inner_ohm = inner(relay)
        fastest_s = crossing_s(relay.total_ohm, _outer_ohm(relay, inner_ohm), inner_ohm, relay.max_slip_hz)
        return max(fastest_s, 1 / relay.frequency_hz)  # a fault's jump takes up to a cycle to pass through the DFT

    return {
        "inner_ohm": inner,
        "outer_ohm": lambda relay: _outer_ohm(relay, inner(relay)),
        "time_s": time_s,
        "reset_s": 2.0,
    }


class TimedCrossing(Detector):
    """It cannot see a fault during a swing, so it gives up its block after `reset_s`."""

    finds = ("swing",)
    plotted = ("inner_ohm", "outer_ohm")

    @abstractmethod
    def distance_ohm(self, measured: Measurement) -> Floats: ...

    def start(self) -> None:
        if not 0 < self.settings["inner_ohm"] < self.settings["outer_ohm"]:
            raise ValueError("inner_ohm must be positive, and below outer_ohm")
        self._between = RunLength()
        self._blocking = RunLength()

    def process(self, measured: Measurement) -> Decision:
        settings = self.settings
        rate_hz = self.relay.rate_hz
        distance_ohm = np.fmin(self.distance_ohm(measured), 5 * settings["outer_ohm"])
        outside = distance_ohm > settings["outer_ohm"]
        within = distance_ohm < settings["inner_ohm"]
        crossing = self.latched("came in", outside, resets=within) & ~outside
        slow = self._between.process(crossing) > settings["time_s"] * rate_hz
        swing = self.latched("swing", slow, resets=outside & ~measured.picked_up)
        in_time = self._blocking.process(swing) <= settings["reset_s"] * rate_hz
        return Decision(distance_ohm, swing=swing & in_time)


class DoubleBlinder(TimedCrossing):
    """Blinders parallel to the line, closed above and below the zones in the same proportion."""

    name = "double-blinder"
    index_label = "Distance from the line's axis (Ω)"
    defaults: ClassVar[Defaults] = _defaults(_inner_ohm)

    def distance_ohm(self, measured: Measurement) -> Floats:
        half_ohm = abs(self.relay.zones[-1].reach_ohm) / 2
        turned_ohm = measured.positive_ohm / self.relay.axis - half_ohm
        across_ohm = np.abs(turned_ohm.imag)
        along_ohm = np.abs(turned_ohm.real) * self.settings["inner_ohm"] / (MARGIN * half_ohm)
        return np.maximum(across_ohm, along_ohm)


class Concentric(TimedCrossing):
    name = "concentric"
    index_label = "Distance from zone 3's centre (Ω)"
    defaults: ClassVar[Defaults] = _defaults(_circle_ohm)

    def distance_ohm(self, measured: Measurement) -> Floats:
        return self.from_last_zone_ohm(measured)
