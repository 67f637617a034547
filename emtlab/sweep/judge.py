"""Feeds one trial to every scheme, and says what each did. docs/guide/validation.md defines the words."""

import math
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from emtlab.common.errors import InputError
from emtlab.extend.detectors import Guarded
from emtlab.model.relays.assembly import Made, with_scheme
from emtlab.study.relays import Blocking
from emtlab.sweep.duties import VISIBLE_CYCLES, WINDOW_S, Duties
from emtlab.sweep.simulate import Trial
from protection.blocks import Flags
from protection.detectors.base import Decision, Detector
from protection.out_of_step import SlipTrip
from protection.phasor import Measurement
from protection.relay import DistanceRelay
from protection.scheme import Verdict
from protection.slips import Passage

PROMPT_CYCLES = 1.5
FAULT_FREE = "swing", "disturbance"


class Judge:
    def __init__(self, trial: Trial) -> None:
        self._settings = trial.settings
        self._way = trial.out_of_step
        self.may_pass = False  # whether a detector broke for a cause that may be gone next time
        self._made: Made = {}
        self._decided: dict[Detector, Decision] = {}
        fed = trial.fed
        self.truth = dict(trial.truth)
        far = fed[:, 7:] if fed.shape[1] > 7 else None
        measured = DistanceRelay(trial.settings).measure(fed[:, 0], fed[:, 1:7], far)
        if not measured:
            raise InputError("the relay's samples end before a cycle is full")
        self.measured: Measurement = measured
        self._cycle_s = 1 / trial.settings.frequency_hz
        self._duties = Duties(trial, measured)
        if self.truth["kind"] == "fault":
            self._look_at_fault()
        self._backup = None if self.truth["kind"] == "fault" else self._duties.backup()
        if self._backup:
            self.truth["backup_zone"] = self._backup.zone
        if self.truth["kind"] in FAULT_FREE:
            self._may_trip = self._duties.may_trip()
            self._must_part = self._duties.must_trip_out_of_step(self._way)

    def _look_at_fault(self) -> None:
        self._since_s = self.measured.t_s - self.truth["inception_s"]
        if self._since_s[-1] < WINDOW_S - 1.01 / self._settings.rate_hz:
            raise InputError(f"the run must go on for {WINDOW_S} s after the fault; set after_fault_s")
        self._seen_s = self._duties.seen_s()
        if not self._seen_s <= VISIBLE_CYCLES * self._cycle_s:
            self.truth |= {"kind": "unseen", "unseen_cause": self._duties.why_unseen()}

    def outcomes(self, schemes: Mapping[str, Blocking]) -> dict[str, dict[str, Any]]:
        return {name: self._outcome(table) for name, table in schemes.items()}

    def forget(self, keeping: Collection[str]) -> None:
        """Frees the decisions of all other detectors than these."""
        self._made = {key: each for key, each in self._made.items() if each.name in keeping}
        self._decided = {each: decision for each, decision in self._decided.items() if each.name in keeping}

    def _outcome(self, table: Blocking) -> dict[str, Any]:
        kind = self.truth["kind"]
        if kind == "beyond" and not self._backup:
            return {"outcome": "not scored"}
        try:
            relay = with_scheme(self._settings, table, self._made)
        except InputError as error:
            return {"outcome": "error", "error": str(error)}
        detectors = relay.scheme.detectors
        verdict, tripping = relay.decide(self.measured, {each.name: self._decision(each) for each in detectors})
        for detector in detectors:
            if detector.failure:
                self.may_pass |= isinstance(detector, Guarded) and detector.may_pass
                return {"outcome": "error", "error": f"{detector.name}: {detector.failure}"}
        if kind == "fault":
            return self._on_fault(tripping[:, 0], verdict)
        outcome: dict[str, Any] = {"outcome": "not scored"}
        if kind == "unseen":
            outcome["tripped"] = not math.isnan(self._duties.first_s(tripping[:, 0]))
        elif kind in FAULT_FREE:
            outcome = self._without_fault(tripping, verdict, table)
        if self._backup:
            first, last = np.searchsorted(self.measured.t_s, [self._backup.from_s, self._backup.until_s])
            outcome["backup"] = "made" if tripping[first:last].any() else "missed"
        return outcome

    def _decision(self, detector: Detector) -> Decision:
        """Many schemes have a detector in common, and it runs once."""
        if detector not in self._decided:
            self._decided[detector] = detector.process(self.measured)
        return self._decided[detector]

    @cached_property
    def _passages(self) -> list[Passage]:
        return SlipTrip(self._settings, self._way).passages(self.measured)

    def _without_fault(self, tripping: Flags, verdict: Verdict, table: Blocking) -> dict[str, Any]:
        """The first trip decides, since it would open the line."""
        first = tripping.argmax() // tripping.shape[1]
        is_false = tripping[first].any() and not (tripping[first] & self._may_trip[first]).any()
        swing = None if table.blocking == "none" else verdict.decisions[table.blocking].swing
        released = swing is not None and bool((verdict.released & swing).any())
        outcome: dict[str, Any] = {"outcome": "false trip" if is_false else "held", "false_release": released}
        if self._must_part is not None:
            tripped = SlipTrip(self._settings, self._way).trips(self._passages, verdict.blocked).any()
            words = ("missed", "made") if self._must_part else ("held", "false trip")
            outcome["out_of_step"] = words[int(tripped)]
        return outcome

    def _on_fault(self, tripping: Flags, verdict: Verdict) -> dict[str, Any]:
        delay_s = self._duties.first_s(tripping)
        if math.isnan(delay_s):
            return {"outcome": "missed"}
        # A trip takes a quarter cycle of confirmation after the release.
        prompt = delay_s <= max((PROMPT_CYCLES + 0.25) * self._cycle_s, self._seen_s) + 1e-9
        outcome: dict[str, Any] = {"outcome": "prompt" if prompt else "late", "delay_ms": round(1e3 * delay_s, 3)}
        for decision in verdict.decisions.values():
            flags = decision.fault
            if flags is None or flags.ndim != 2:  # it does not work by phase
                continue
            found_s = self._duties.first_s(np.asarray(flags.any(axis=1)))
            if math.isnan(found_s):
                continue
            next_cycle = (self._since_s >= found_s) & (self._since_s <= found_s + self._cycle_s)
            named = np.compress(flags[next_cycle].any(axis=0), ["A", "B", "C"])
            outcome["phases_right"] = set(named) == set(self.truth["type"].removesuffix("G"))
        return outcome
