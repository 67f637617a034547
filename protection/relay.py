"""The distance relay: phasors, zones, a blocking scheme, out-of-step tripping, timers and the trip."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from protection.blocks import Complexes, Delay, Flags, Floats, RunLength
from protection.distance import LOOPS, DistanceElements
from protection.phasor import Measurement, Measurer
from protection.scheme import Scheme, Verdict
from protection.settings import RelaySettings
from protection.slips import Blinders, SingleBlinder

Signals = dict[str, NDArray[Any]]  # a row a sample, by the names in docs/reference/results.md
OutOfStep = Literal["none", "way-in", "way-out"]

CONFIRM_CYCLES = 0.25  # a zone must pick up for this long to count, which rides through the DFT's transient
BEYOND_RECOVERY_DEG = 120.0
QUANTITIES = "va_kv", "vb_kv", "vc_kv", "ia_ka", "ib_ka", "ic_ka"


@dataclass(frozen=True)
class Event:
    t_s: float
    event: str
    detail: str


@dataclass(frozen=True)
class Sensed:
    """A block, as far as a relay can take it without word from the line's other end."""

    measured: Measurement
    verdict: Verdict
    timed_out: Flags  # by (sample, zone), as are the rest
    picked_up_samples: NDArray[np.int_]
    acting: Flags  # confirmed, and not blocked


@dataclass(frozen=True)
class Aid:
    """What a pilot scheme makes of that block."""

    trips: dict[str, Flags]  # by their causes, in words
    signals: Signals


def measured_signals(measured: Measurement) -> Signals:
    samples = np.hstack([measured.samples_v, measured.samples_a]).T * 1e-3
    return {"t_s": measured.t_s, **dict(zip(QUANTITIES, samples, strict=True)), "z1_ohm": measured.positive_ohm}


def slip_blinders(settings: RelaySettings) -> Blinders:
    """From one source to the other, and as wide as a swing of 120°."""
    width_ohm = settings.total_ohm / 2 / math.tan(math.radians(BEYOND_RECOVERY_DEG / 2))
    return Blinders(
        axis=settings.axis,
        reverse_ohm=settings.source_ohm,
        forward_ohm=settings.total_ohm - settings.source_ohm,
        width_ohm=width_ohm,
        least_s=1.5 / settings.frequency_hz,
    )


def confirming_samples(settings: RelaySettings) -> int:
    return math.ceil(CONFIRM_CYCLES * settings.samples_per_cycle)


class ZoneTimers:
    """A blocked zone's timer is held at zero."""

    def __init__(self, settings: RelaySettings, blockable: Flags) -> None:
        self.confirm = confirming_samples(settings)
        self.delays = np.array([max(round(zone.delay_s * settings.rate_hz), self.confirm) for zone in settings.zones])
        self._blockable = blockable
        self._running = RunLength()
        self.counts = np.zeros(len(settings.zones), int)  # the samples that each has run, by the last one

    def process(self, zones: Flags, blocked: Flags) -> Flags:
        """Which zones have timed out, by (sample, zone)."""
        held = blocked[:, None] & self._blockable
        counts = self._running.process(zones & ~held)
        self.counts = counts[-1].copy()
        return counts >= self.delays


class DistanceRelay:
    """It measures, then decides, then records its events. It trips once."""

    def __init__(self, settings: RelaySettings, scheme: Scheme | None = None, out_of_step: OutOfStep = "none") -> None:
        self.settings = settings
        self.scheme = scheme or Scheme(settings, None, [])
        self._out_of_step = out_of_step
        self.events: list[Event] = []
        self.trip_s: float | None = None
        self.loops = np.zeros((len(settings.zones), len(LOOPS)), bool)  # those picked up at the last sample, by zone
        x_per_r = settings.line_ohm.imag / max(settings.line_ohm.real, 1e-9) if settings.dc_rejection else None
        self._measurer = Measurer(settings.frequency_hz, settings.samples_per_cycle, settings.min_current_a, x_per_r)
        self._elements = DistanceElements(settings)
        self._blinder = SingleBlinder(slip_blinders(settings))
        self._timers = ZoneTimers(settings, self.scheme.zones)
        self._picked_up = RunLength()
        self._steady = RunLength()
        self._was_in_zone = Delay(before=np.zeros(len(settings.zones), bool))
        self._was_blocked = Delay(before=False)

    def measure(self, t_s: Floats, samples: Floats, far: Floats | None = None) -> Measurement | None:
        """The part of `process` that no scheme affects."""
        if measured := self._measurer.process(t_s, samples, far):
            measured.loop_ohm, measured.loops = self._elements.process(measured)
        return measured

    def decide(self, measured: Measurement) -> tuple[Verdict, Flags]:
        """The scheme's verdict, and which zones have timed out, by (sample, zone). It records no events."""
        verdict = self.scheme.process(measured)
        return verdict, self._timers.process(np.any(measured.loops, axis=2), verdict.blocked)

    def process(self, t_s: Floats, samples: Floats, far: Floats | None = None) -> Signals | None:
        """Takes the next three voltages and three currents, a row a sample. None until a sample completes a cycle."""
        sensed = self.sense(t_s, samples, far)
        return self.act(sensed, Aid({}, {})) if sensed else None

    def sense(self, t_s: Floats, samples: Floats, far: Floats | None = None) -> Sensed | None:
        """The first half of `process`."""
        if not (measured := self.measure(t_s, samples, far)):
            return None
        verdict, timed_out = self.decide(measured)
        picked_up_samples = self._picked_up.process(np.any(measured.loops, axis=2))
        held = verdict.blocked[:, None] & self.scheme.zones
        acting = (picked_up_samples >= self._timers.confirm) & ~held
        return Sensed(measured, verdict, timed_out, picked_up_samples, acting)

    def act(self, sensed: Sensed, aid: Aid) -> Signals:
        """The second half."""
        measured = sensed.measured
        verdict = sensed.verdict
        timed_out = sensed.timed_out
        picked_up_samples = sensed.picked_up_samples
        loops = measured.loops
        self.loops = loops[-1]
        in_zone = picked_up_samples >= self._timers.confirm
        held_back = (picked_up_samples == self._timers.delays) & ~timed_out
        slipped = self._slipped(measured, verdict.blocked)
        entered = in_zone != self._was_in_zone.process(in_zone)
        toggled = verdict.blocked != self._was_blocked.process(verdict.blocked)
        own = timed_out.any(axis=1) | slipped
        armed = np.any([own, *aid.trips.values()], axis=0) & (self.trip_s is None)

        eventful = entered.any(axis=1) | toggled | held_back.any(axis=1) | armed
        for n in np.flatnonzero(eventful).tolist():
            now_s = float(measured.t_s[n])
            if toggled[n]:
                self.events.append(Event(now_s, *self._block_event(verdict, n)))
            for zone in reversed(np.flatnonzero(entered[n])):
                event = "zone_enter" if in_zone[n, zone] else "zone_exit"
                self.events.append(Event(now_s, event, _detail(zone, loops[n] & in_zone[n, zone])))
            if self.trip_s is None and armed[n]:
                slip = f"out of step, on the {self._out_of_step.replace('-', ' ')}"
                self.trip_s = now_s
                detail = slip if slipped[n] else _detail(timed_out[n].argmax(), loops[n])
                if not own[n]:
                    detail = next(cause for cause, flags in aid.trips.items() if flags[n])
                self.events.append(Event(now_s, "trip", detail))
            elif self.trip_s is None and held_back[n].any():
                self.events.append(Event(now_s, "trip_blocked", _detail(held_back[n].argmax(), loops[n])))
        return measured_signals(measured) | _signals(measured.loop_ohm, in_zone, verdict) | aid.signals

    def timing(self) -> list[tuple[int, float, float]]:
        """Each zone whose timer runs at the last sample: its number, how long it has run, and how long it has left."""
        if self.trip_s is not None:
            return []
        rate_hz = self.settings.rate_hz
        timers = enumerate(zip(self._timers.counts.tolist(), self._timers.delays.tolist(), strict=True), 1)
        return [(zone, (count - 1) / rate_hz, (delay - count) / rate_hz) for zone, (count, delay) in timers if count]

    def _slipped(self, measured: Measurement, blocked: Flags) -> Flags:
        """On the way in, only while it has been blocking for a cycle: a fault's jump crosses the blinder too."""
        slipped = np.zeros(len(blocked), bool)
        if self._out_of_step == "none":
            return slipped
        swinging = self._steady.process(blocked) >= self.settings.samples(1)
        for passage in self._blinder.process(measured.t_s, measured.positive_ohm):
            if self._out_of_step == "way-in":
                slipped[passage.sample] = passage.stage in ("in", "centre") and swinging[passage.sample]
            else:
                slipped[passage.sample] = passage.stage == "out"
        return slipped

    def _block_event(self, verdict: Verdict, n: int) -> tuple[str, str]:
        if verdict.blocked[n]:
            return "block", "swing detected"
        if verdict.released[n]:
            return "unblock", f"fault detected by {self.scheme.cause(verdict, n)}"
        return "unblock", "swing passed"


def _signals(loop_ohm: Complexes, in_zone: Flags, verdict: Verdict) -> Signals:
    signals: Signals = {f"z_{loop.lower()}_ohm": ohm for loop, ohm in zip(LOOPS, loop_ohm.T, strict=True)}
    signals["blocked"] = verdict.blocked
    signals |= {f"zone{number}": flags for number, flags in enumerate(in_zone.T, 1)}
    for name, decision in verdict.decisions.items():
        for key, values in vars(decision).items():
            if values is None:
                continue
            if values.ndim == 1:
                signals[f"{name}.{key}"] = values
            else:
                for phase, column in zip("abc", values.T, strict=True):
                    signals[f"{name}.{key}_{phase}"] = column
    return signals


def _detail(zone: np.intp, loops: Flags) -> str:
    names = " ".join(name for name, picked_up in zip(LOOPS, loops[zone], strict=True) if picked_up)
    return f"zone {zone + 1} ({names})" if names else f"zone {zone + 1}"
