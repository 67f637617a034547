"""The distance relay: phasors, mho zones, swing blocking, timers and the trip."""

import math
from dataclasses import dataclass

import numpy as np

from protection.blocks import Complexes, Delay, Flags, Floats, RunLength
from protection.detectors.base import Decision, Detector
from protection.mho import LOOPS, MhoElements
from protection.phasor import FullCycleDft, impedance_ohm
from protection.settings import RelaySettings

CONFIRM_CYCLES = 0.25  # a zone must pick up for this long to count, which rides through the DFT's transient


@dataclass(frozen=True)
class Event:
    t_s: float
    event: str  # zone_enter, zone_exit, block, unblock, trip, or trip_blocked
    detail: str


@dataclass(frozen=True)
class Trace:
    """What the relay made of each sample."""

    t_s: Floats
    loop_ohm: Complexes  # a column for each of LOOPS; NaN without current
    positive_ohm: Complexes
    in_zone: Flags  # a column a zone
    blocked: Flags
    index: Floats  # the detector's; zero without one


class DistanceRelay:
    """The detector blocks every zone, and holds their timers at zero. The relay trips once."""

    def __init__(self, settings: RelaySettings, detector: Detector | None = None) -> None:
        self.settings, self.detector = settings, detector
        self.events: list[Event] = []
        self.trip_s: float | None = None
        self.loops = np.zeros((len(settings.zones), len(LOOPS)), bool)  # those picked up at the last sample, by zone
        self._dft = FullCycleDft(settings.frequency_hz, settings.samples_per_cycle)
        self._mho = MhoElements(settings)
        self._confirm = math.ceil(CONFIRM_CYCLES * settings.samples_per_cycle)
        self._delays = np.array([max(round(z.delay_s * settings.rate_hz), self._confirm) for z in settings.zones])
        self._picked_up, self._unblocked = RunLength(len(settings.zones)), RunLength(len(settings.zones))
        self._was_in_zone, self._was_blocked = Delay(before=np.zeros(len(settings.zones), bool)), Delay(before=False)

    def process(self, t_s: Floats, samples_v: Floats, samples_a: Floats) -> Trace | None:
        """Takes the next samples, a column a phase. None until a sample completes a cycle."""
        measured = self._dft.process(t_s, samples_v, samples_a)
        if not len(measured.t_s):
            return None
        loop_ohm, loops = self._mho.process(measured)
        self.loops = loops[-1]
        zones, quiet = np.any(loops, axis=2), np.zeros(len(measured.t_s), bool)
        if self.detector:
            decision = self.detector.process(measured, np.any(zones, axis=1))
        else:
            decision = Decision(blocked=quiet, fault=quiet, index=np.zeros(len(quiet)))
        picked_up = self._picked_up.process(zones)
        in_zone = picked_up >= self._confirm
        timed_out = self._unblocked.process(zones & ~decision.blocked[:, None]) >= self._delays
        held_back = (picked_up == self._delays) & ~timed_out

        entered = in_zone != self._was_in_zone.process(in_zone)
        toggled = decision.blocked != self._was_blocked.process(decision.blocked)
        armed = timed_out.any(axis=1) & (self.trip_s is None)
        for n in np.flatnonzero(entered.any(axis=1) | toggled | held_back.any(axis=1) | armed):
            now_s = float(measured.t_s[n])
            if toggled[n]:
                self.events.append(Event(now_s, *_block_event(decision, n)))
            for zone in reversed(np.flatnonzero(entered[n])):
                event = "zone_enter" if in_zone[n, zone] else "zone_exit"
                self.events.append(Event(now_s, event, _detail(zone, loops[n] & in_zone[n, zone])))
            if self.trip_s is None and timed_out[n].any():
                self.trip_s = now_s
                self.events.append(Event(now_s, "trip", _detail(timed_out[n].argmax(), loops[n])))
            elif self.trip_s is None and held_back[n].any():
                self.events.append(Event(now_s, "trip_blocked", _detail(held_back[n].argmax(), loops[n])))

        positive_ohm = impedance_ohm(measured.positive_v, measured.positive_a, self.settings.min_current_a)
        return Trace(measured.t_s, loop_ohm, positive_ohm, in_zone, decision.blocked, decision.index)


def _block_event(decision: Decision, n: np.intp) -> tuple[str, str]:
    if decision.blocked[n]:
        return "block", "swing detected"
    return "unblock", "fault detected" if decision.fault[n] else "swing passed"


def _detail(zone: np.intp, loops: Flags) -> str:
    names = " ".join(name for name, picked_up in zip(LOOPS, loops[zone], strict=True) if picked_up)
    return f"zone {zone + 1} ({names})" if names else f"zone {zone + 1}"
