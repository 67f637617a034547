"""Feeds one trial to every scheme, and says what each did. docs/guide/validation.md defines the words."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from emtlab.common.errors import InputError
from emtlab.extend.detectors import Guarded
from emtlab.model.relays.assembly import with_scheme
from emtlab.study.relays import Blocking
from emtlab.sweep.simulate import Trial
from protection.blocks import Flags, RunLength
from protection.detectors.base import Decision, Detector
from protection.loops import LOOPS
from protection.phasor import Measurement
from protection.relay import DistanceRelay
from protection.scheme import Verdict
from protection.zones import confirming_samples

VISIBLE_CYCLES = 2.0
PROMPT_CYCLES = 1.5
WINDOW_S = 0.15


class Judge:
    def __init__(self, trial: Trial) -> None:
        self._settings = trial.settings
        self.may_pass = False  # whether a detector broke for a cause that may be gone next time
        self._decided: dict[tuple[Any, ...], tuple[Detector, Decision]] = {}
        fed = trial.fed
        self.truth = dict(trial.truth)
        far = fed[:, 7:] if fed.shape[1] > 7 else None
        measured = DistanceRelay(trial.settings).measure(fed[:, 0], fed[:, 1:7], far)
        assert measured
        self.measured: Measurement = measured
        self._cycle_s = 1 / trial.settings.frequency_hz
        if self.truth["kind"] != "fault":
            return
        self._since_s = measured.t_s - self.truth["inception_s"]
        self._phases = self.truth["type"].removesuffix("G")
        if self._since_s[-1] < WINDOW_S - 1.01 / trial.settings.rate_hz:
            raise InputError(f"the run must go on for {WINDOW_S} s after the fault; set after_fault_s")
        faulted = [set(loop) <= set(self.truth["type"]) for loop in LOOPS]
        seen = measured.loops[:, 0, faulted].any(axis=1) & (self._since_s > 0)
        confirmed = RunLength().process(seen) >= confirming_samples(trial.settings)
        self._seen_s = self._first_s(confirmed & ~measured.zone1_held)
        if not self._seen_s <= VISIBLE_CYCLES * self._cycle_s:
            self.truth["kind"] = "unseen"

    def _first_s(self, flags: Flags) -> float:
        """Since the inception, within the window. NaN if never."""
        times_s = self._since_s[flags & (self._since_s > 0) & (self._since_s <= WINDOW_S)]
        return float(times_s[0]) if len(times_s) else math.nan

    def outcomes(self, schemes: Mapping[str, Blocking]) -> dict[str, dict[str, Any]]:
        return {name: self._outcome(table) for name, table in schemes.items()}

    def _outcome(self, table: Blocking) -> dict[str, Any]:
        kind = self.truth["kind"]
        if kind in ("beyond", "unseen"):
            return {"outcome": "not scored"}
        try:
            relay = with_scheme(self._settings, table)
        except InputError as error:
            return {"outcome": "error", "error": str(error)}
        scheme = relay.scheme
        detectors = [self._run_once(detector, table) for detector in scheme.detectors]
        verdict, tripping = relay.decide(self.measured, {each.name: decision for each, decision in detectors})
        for detector, _ in detectors:
            if detector.failure:
                self.may_pass |= isinstance(detector, Guarded) and detector.may_pass
                return {"outcome": "error", "error": f"{detector.name}: {detector.failure}"}
        if kind == "fault":
            return self._on_fault(tripping[:, 0], verdict)
        swing = verdict.decisions[table.blocking].swing if scheme.blocking else None
        released = swing is not None and bool((verdict.released & swing).any())
        return {"outcome": "false trip" if tripping.any() else "held", "false_release": released}

    def _run_once(self, detector: Detector, table: Blocking) -> tuple[Detector, Decision]:
        """Many schemes have a detector in common. Returns the one that ran, with its decision."""
        key = detector.name, detector.relay, *table.detectors.get(detector.name, {}).items()
        if key not in self._decided:
            self._decided[key] = detector, detector.process(self.measured)
        return self._decided[key]

    def _on_fault(self, tripping: Flags, verdict: Verdict) -> dict[str, Any]:
        delay_s = self._first_s(tripping)
        if math.isnan(delay_s):
            return {"outcome": "missed"}
        # A trip takes a quarter cycle of confirmation after the release.
        prompt = delay_s <= max((PROMPT_CYCLES + 0.25) * self._cycle_s, self._seen_s) + 1e-9
        outcome: dict[str, Any] = {"outcome": "prompt" if prompt else "late", "delay_ms": round(1e3 * delay_s, 3)}
        for decision in verdict.decisions.values():
            flags = decision.fault
            if flags is None or flags.ndim != 2:  # it does not work by phase
                continue
            found_s = self._first_s(np.asarray(flags.any(axis=1)))
            if math.isnan(found_s):
                continue
            next_cycle = (self._since_s >= found_s) & (self._since_s <= found_s + self._cycle_s)
            named = np.compress(flags[next_cycle].any(axis=0), ["A", "B", "C"])
            outcome["phases_right"] = set(named) == set(self._phases)
        return outcome
