"""What a distance relay puts on record: its events and its signals, with phases by the names that they came with."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from protection.blocks import Delay, Flags, Floats
from protection.loops import LOOPS
from protection.phasor import Measurement
from protection.scheme import Scheme, Verdict

Signals = dict[str, NDArray[Any]]  # a row a sample, by the names in docs/reference/results.md

QUANTITIES = "va_kv", "vb_kv", "vc_kv", "ia_ka", "ib_ka", "ic_ka"
IMPEDANCES = tuple(f"z_{loop.lower()}_ohm" for loop in LOOPS)
# From the order of rotation to that of the alphabet, and back.
PHASE_ORDER = {"ABC": [0, 1, 2], "ACB": [0, 2, 1]}
SAMPLE_ORDER = {"ABC": [0, 1, 2, 3, 4, 5], "ACB": [0, 2, 1, 3, 5, 4]}  # three voltages and three currents
LOOP_ORDER = {"ABC": [0, 1, 2, 3, 4, 5], "ACB": [0, 2, 1, 5, 4, 3]}


@dataclass(frozen=True)
class Event:
    t_s: float
    event: str
    detail: str


def measured_signals(measured: Measurement, phases: str = "ABC") -> Signals:
    order = PHASE_ORDER[phases]
    columns = [each[:, phase] * 1e-3 for each in (measured.samples_v, measured.samples_a) for phase in order]
    return {"t_s": measured.t_s, **dict(zip(QUANTITIES, columns, strict=True)), "z1_ohm": measured.positive_ohm}


class Journal:
    def __init__(self, scheme: Scheme, phases: str) -> None:
        self._scheme = scheme
        self._phases = phases
        self._before: dict[str, Delay] = {}

    def changed(self, name: str, flags: Flags) -> Flags:
        """Where these flags differ from those a sample earlier."""
        if name not in self._before:
            self._before[name] = Delay(before=np.zeros(flags.shape[1:], bool))
        return flags != self._before[name].process(flags)

    def zone_words(self, zone: int, loops: Flags) -> str:
        names = " ".join(name for name, loop in zip(LOOPS, LOOP_ORDER[self._phases], strict=True) if loops[loop])
        return f"zone {zone + 1} ({names})" if names else f"zone {zone + 1}"

    def zone_events(self, t_s: Floats, in_zone: Flags, loops_at: Callable[[int, int], Flags]) -> list[Event]:
        """`loops_at` names the fault's loops, for a sample and a zone."""
        samples, zones = np.nonzero(self.changed("zones", in_zone))
        events = []
        for n, zone in sorted(zip(samples.tolist(), zones.tolist(), strict=True), key=lambda at: (at[0], -at[1])):
            words = self.zone_words(zone, loops_at(n, zone) & in_zone[n, zone])
            events.append(Event(float(t_s[n]), "zone_enter" if in_zone[n, zone] else "zone_exit", words))
        return events

    def flag_events(self, t_s: Floats, name: str, flags: Flags) -> list[Event]:
        edges = np.flatnonzero(self.changed(name, flags))
        return [Event(float(t_s[n]), "zone_enter" if flags[n] else "zone_exit", name) for n in edges]

    def block_events(self, t_s: Floats, verdict: Verdict) -> list[Event]:
        edges = np.flatnonzero(self.changed("blocked", verdict.blocked)).tolist()
        return [Event(float(t_s[n]), *self._block_words(verdict, n)) for n in edges]

    def _block_words(self, verdict: Verdict, n: int) -> tuple[str, str]:
        if verdict.blocked[n]:
            return "block", "swing detected"
        if verdict.released[n]:
            return "unblock", f"fault detected by {self._scheme.cause(verdict, n)}"
        return "unblock", "swing passed"

    def signals(self, measured: Measurement, in_zone: Flags, verdict: Verdict) -> Signals:
        signals = measured_signals(measured, self._phases)
        for name, column in zip(IMPEDANCES, LOOP_ORDER[self._phases], strict=True):
            signals[name] = measured.loop_ohm[:, column]
        signals["blocked"] = verdict.blocked
        signals |= {f"zone{number}": flags for number, flags in enumerate(in_zone.T, 1)}
        for name, decision in verdict.decisions.items():
            for key, values in vars(decision).items():
                if values is None:
                    continue
                if values.ndim == 1:
                    signals[f"{name}.{key}"] = values
                else:
                    for phase, column in zip("abc", PHASE_ORDER[self._phases], strict=True):
                        signals[f"{name}.{key}_{phase}"] = values[:, column]
        return signals
