"""What a relay ought to do in one trial, by the truth and by what it sees with no blocking."""

import math
from dataclasses import dataclass

import numpy as np

from emtlab.sweep.simulate import Trial
from emtlab.sweep.truth import Burning
from protection.blocks import Flags, RunLength
from protection.loops import LOOPS
from protection.out_of_step import slip_blinders
from protection.phasor import Measurement
from protection.slips import SingleBlinder
from protection.zones import ZoneTimers, confirming_samples

VISIBLE_CYCLES = 2.0
DROP_OFF_CYCLES = 1.5  # a zone still sees a fault for this long after its end
WINDOW_S = 0.15
NEAR_THE_REACH = 0.9
WIDE_DEG = 90.0


@dataclass(frozen=True)
class Backup:
    zone: int  # counted from 1
    from_s: float
    until_s: float


class Duties:
    def __init__(self, trial: Trial, measured: Measurement) -> None:
        self._trial = trial
        self._settings = trial.settings
        self._measured = measured
        self._cycle_s = 1 / trial.settings.frequency_hz

    def first_s(self, flags: Flags) -> float:
        """Since the inception of the fault on the line, within the window. NaN if never."""
        since_s = self._measured.t_s - self._trial.truth["inception_s"]
        times_s = since_s[flags & (since_s > 0) & (since_s <= WINDOW_S)]
        return float(times_s[0]) if len(times_s) else math.nan

    def seen_s(self) -> float:
        """When zone 1 would trip for that fault in one of its own loops."""
        measured = self._measured
        after = measured.t_s > self._trial.truth["inception_s"]
        seen = measured.loops[:, 0, self._faulted()].any(axis=1) & after
        confirmed = RunLength().process(seen) >= confirming_samples(self._settings)
        return self.first_s(confirmed & ~measured.zone1_held)

    def why_unseen(self) -> str:
        """The first cause that applies."""
        truth = self._trial.truth
        measured = self._measured
        hindrances = self._trial.hindrances
        sample = np.searchsorted(measured.t_s, truth["inception_s"] + VISIBLE_CYCLES * self._cycle_s)
        loop_ohm = measured.loop_ohm[sample, self._faulted()]
        reach_ohm = self._settings.zones[0].reach_ohm
        true_ohm = truth["distance"] * self._settings.line_ohm
        wide = WIDE_DEG < truth["angle_deg"] < 360 - WIDE_DEG
        if not math.isnan(self.seen_s()):
            return "seen after two cycles"
        if np.isnan(loop_ohm).all():
            return "too little current"
        if abs(true_ohm) > NEAR_THE_REACH * abs(reach_ohm):
            return "within a tenth of the reach"
        if np.nanmin(np.abs(loop_ohm - true_ohm)) < abs(reach_ohm - true_ohm) / 4:
            return "measured right, but held by the relay's logic"
        if "fault resistance" in hindrances:
            return "fault resistance at a wide angle" if wide else "fault resistance"
        return hindrances[0] if hindrances else "another measuring error"

    def _faulted(self) -> list[bool]:
        return [set(loop) <= set(self._trial.truth["type"]) for loop in LOOPS]

    def may_trip(self) -> Flags:
        """By (sample, zone): a fault that the zone answers for has outlasted its delay."""
        t_s = self._measured.t_s
        zones = self._settings.all_zones
        allowed = np.zeros((len(t_s), len(zones)), bool)
        for span in self._trial.burning:
            until_s = span.until_s + DROP_OFF_CYCLES * self._cycle_s
            for number, zone in enumerate(zones):
                if span.on_line or (number and self._answers_for(span, number)):
                    allowed[:, number] |= (t_s >= span.from_s + zone.delay_s) & (t_s <= until_s)
        return allowed

    def _answers_for(self, span: Burning, zone: int) -> bool:
        """Further away than the next line, a fault is the zone's only if it took the impedance into it."""
        measured = self._measured
        first, last = np.searchsorted(measured.t_s, span.from_s + np.array([0, VISIBLE_CYCLES * self._cycle_s]))
        inside = measured.zones[first : last + 1, zone]
        return span.ahead or bool(inside.any() and not inside[0])

    def backup(self) -> Backup | None:
        """The first fault that zone 2 or 3 sees from its start, and that burns on for the window after that delay."""
        measured = self._measured
        t_s = measured.t_s
        zones = self._settings.zones
        for span in self._trial.burning:
            end_s = min(span.until_s, t_s[-1])
            long_enough = [k for k in range(1, len(zones)) if span.from_s + zones[k].delay_s + WINDOW_S < end_s]
            if not long_enough:
                continue
            timed_out = ZoneTimers(self._settings).process(measured, (t_s < span.from_s)[:, None])
            for zone in long_enough:
                due_s = t_s[timed_out[:, zone]].min(initial=math.inf)
                in_time = due_s <= span.from_s + zones[zone].delay_s + VISIBLE_CYCLES * self._cycle_s
                if in_time and due_s + WINDOW_S <= end_s and self._answers_for(span, zone):
                    return Backup(zone + 1, span.from_s, due_s + WINDOW_S)
        return None

    def must_trip_out_of_step(self, way: str) -> bool | None:
        """True for a slip through this line, False for a stable run, and None if neither is sure."""
        trial = self._trial
        if trial.truth["stable"]:
            return None if trial.may_yet_slip else False
        measured = self._measured
        t_s = measured.t_s
        turned_ohm = measured.positive_ohm / self._settings.axis
        on_line = (turned_ohm.real > 0) & (turned_ohm.real < abs(self._settings.line_ohm))
        crosses = np.r_[False, on_line[1:] & on_line[:-1] & (turned_ohm.imag[1:] * turned_ohm.imag[:-1] < 0)]
        for span in trial.burning:
            crosses &= (t_s < span.from_s) | (t_s > span.until_s + VISIBLE_CYCLES * self._cycle_s)
        if not crosses[t_s < t_s[-1] - WINDOW_S].any():
            return None
        if way == "way-out":  # the run may end in its first passage
            passages = SingleBlinder(slip_blinders(self._settings)).process(t_s, measured.positive_ohm)
            stages = [passage.stage for passage in passages]
            if stages[-1:] == ["centre"] and "out" not in stages:
                return None
        return True
