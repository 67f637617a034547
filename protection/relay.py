"""The distance relay: phasors, zones, a blocking scheme, the other elements, and the orders to its breaker."""

from dataclasses import dataclass, replace
from functools import cached_property, partial, reduce

import numpy as np

from protection.blocks import Complexes, Flags, Floats
from protection.closing import SwitchOntoFault
from protection.detectors.base import Decision
from protection.distance import Elements
from protection.earth_fault import DirectionalEarthFault
from protection.journal import LOOP_ORDER, PHASE_ORDER, SAMPLE_ORDER, Event, Journal, Signals
from protection.loops import LOOPS, phases_of
from protection.out_of_step import OutOfStep, SlipTrip
from protection.phasor import Measurement, Measurer
from protection.reclosing import Command, Recloser
from protection.scheme import Scheme, Verdict
from protection.seen import Reading
from protection.settings import RelaySettings
from protection.view import view_signals
from protection.zones import ZoneTimers

EARTH_FAULT = "directional earth fault"
SWITCH_ONTO_FAULT = "switch-onto-fault"


@dataclass(frozen=True)
class Sensed:
    """A block, as far as a relay can take it without word from the line's other end."""

    measured: Measurement
    readings: list[Reading]  # ahead, and behind if it has a reverse zone
    verdict: Verdict
    timed_out: Flags  # by (sample, zone), as are the next two
    in_zone: Flags  # confirmed
    acting: Flags  # and not blocked. Without the reverse zone
    dead: Flags  # by (sample, phase)


@dataclass(frozen=True)
class Aid:
    """What a pilot scheme makes of that block."""

    trips: dict[str, Flags]  # by their causes, in words
    signals: Signals
    phases: Flags | None = None  # the faulted ones by (sample, phase), if the scheme knows them


@dataclass(frozen=True)
class Edge:
    """The characteristic that gave a trip, as it stood then."""

    t_s: float
    loop: str
    outline_ohm: Complexes


class DistanceRelay:
    """It measures, then decides, then gives its `commands` and records its `events`."""

    def __init__(self, settings: RelaySettings, scheme: Scheme | None = None, out_of_step: OutOfStep = "none") -> None:
        self.settings = settings
        self.scheme = scheme or Scheme(settings, None, [])
        self.out_of_step = out_of_step
        self.events: list[Event] = []
        self.commands: list[Command] = []
        self.edges: list[Edge] = []
        self.loops = np.zeros((len(settings.all_zones), len(LOOPS)), bool)  # picked up at the last sample, by zone

        self._timers = ZoneTimers(settings)
        self._slip = None if out_of_step == "none" else SlipTrip(settings, out_of_step)
        self._earth_fault = settings.earth_fault and DirectionalEarthFault(settings.earth_fault, settings)
        window_s = settings.switch_onto_fault_s
        self._closing = SwitchOntoFault(window_s, settings) if window_s else None
        self._recloser = Recloser(settings)
        self._journal = Journal(self.scheme, settings.phases)

    # A sweep makes a relay for each scheme, only to `decide`, so these parts wait until they are needed.

    @cached_property
    def _measurer(self) -> Measurer:
        settings = self.settings
        x_per_r = settings.x_per_r if settings.dc_rejection else None
        return Measurer(settings.frequency_hz, settings.samples_per_cycle, settings.min_current_a, x_per_r)

    @cached_property
    def _ahead(self) -> Elements:
        return Elements(self.settings)

    @cached_property
    def _behind(self) -> Elements | None:
        reverse = self.settings.reverse
        return Elements(replace(self.settings, zones=(reverse,))) if reverse else None

    @cached_property
    def _unblocked_timers(self) -> ZoneTimers:
        return ZoneTimers(self.settings)

    @cached_property
    def _confirmation(self) -> ZoneTimers:
        return ZoneTimers(self.settings, prompt=True)

    @property
    def trip_s(self) -> float | None:
        """Of its first trip."""
        return self.commands[0].t_s if self.commands else None

    @property
    def recloses_s(self) -> float | None:
        """When it will order the breaker to close, if a dead time is running."""
        return None if np.isinf(self._recloser.due_s) else self._recloser.due_s

    @property
    def locked_out(self) -> bool:
        """It will give no further command."""
        return self._recloser.locked_out

    def process(
        self, t_s: Floats, samples: Floats, far: Floats | None = None, closed: Flags | None = None
    ) -> Signals | None:
        """Takes the next three voltages and three currents, a row a sample. None until a sample completes a cycle.

        `closed` has the breaker's three auxiliary contacts, where they are wired in.
        """
        sensed = self.sense(t_s, samples, far, closed)
        return self.act(sensed, Aid({}, {})) if sensed else None

    def measure(self, t_s: Floats, samples: Floats, far: Floats | None = None) -> Measurement | None:
        """The part of `process` that no scheme affects."""
        return self._read(t_s, samples, far)[0]

    def decide(self, measured: Measurement, decisions: dict[str, Decision] | None = None) -> tuple[Verdict, Flags]:
        """The scheme's verdict, and which zones have timed out, by (sample, zone). It records no events."""
        verdict = self.scheme.process(measured, decisions)
        return verdict, self._timers.process(measured, verdict.blocked_zones)

    def sense(
        self, t_s: Floats, samples: Floats, far: Floats | None = None, closed: Flags | None = None
    ) -> Sensed | None:
        """The first half of `process`."""
        measured, readings = self._read(t_s, samples, far)
        if not measured:
            return None
        verdict, timed_out = self.decide(measured)
        in_zone = self._confirmation.process(measured)
        acting = (in_zone & ~verdict.blocked_zones)[:, : len(self.settings.zones)]
        dead = readings[0].dead if closed is None else ~closed[-len(measured.t_s) :]
        return Sensed(measured, readings, verdict, timed_out, in_zone, acting, dead)

    def act(self, sensed: Sensed, aid: Aid) -> Signals:
        """The second half."""
        measured = sensed.measured
        t_s = measured.t_s
        journal = self._journal
        named = partial(self._named_loops, sensed)
        self.loops = measured.loops[-1][:, LOOP_ORDER[self.settings.phases]]
        self.loops[0] &= ~measured.zone1_held[-1]
        signals = journal.signals(measured, sensed.in_zone, sensed.verdict) | aid.signals
        signals |= view_signals(self.settings.phases, sensed.readings[0], measured.loops)
        if self.settings.secure:
            signals["frequency_hz"] = self.settings.frequency_hz + sensed.readings[0].offset_hz
            signals["zone1_held"] = measured.zone1_held
        events = journal.block_events(t_s, sensed.verdict) + journal.zone_events(t_s, sensed.in_zone, named)

        final = {}  # the trips that are never reclosed, by cause
        if self._slip:
            final[self._slip.cause] = self._slip.process(measured, sensed.verdict.blocked)
        if self._closing:
            final[SWITCH_ONTO_FAULT] = self._closing.process(measured, sensed.dead, sensed.acting[:, 1])
        if self._earth_fault:
            signals["earth_fault"], final[EARTH_FAULT] = self._earth_fault.process(measured)
            events += journal.flag_events(t_s, EARTH_FAULT, signals["earth_fault"])
        events += self._command(sensed, aid, final)
        events += self._held_back(sensed)
        self.events += sorted(events, key=lambda event: event.t_s)
        return signals

    def timing(self) -> list[tuple[int | str, float, float]]:
        """Each timer that is running: its zone or element, how long it has run, and how long it has left."""
        if self.locked_out or self.recloses_s:
            return []
        timers: list[tuple[int | str, int, int]] = []
        for zone, (count, delay) in enumerate(zip(self._timers.counts, self._timers.delays, strict=True), 1):
            timers.append((zone, int(count), int(delay)))
        if self._earth_fault:
            timers.append((EARTH_FAULT, self._earth_fault.count, self._earth_fault.delay))
        rate_hz = self.settings.rate_hz
        running = [(name, count, delay) for name, count, delay in timers if 0 < count < delay]
        return [(name, (count - 1) / rate_hz, (delay - count) / rate_hz) for name, count, delay in running]

    def _read(self, t_s: Floats, samples: Floats, far: Floats | None) -> tuple[Measurement | None, list[Reading]]:
        if self.settings.phases != "ABC":
            in_rotation = SAMPLE_ORDER[self.settings.phases]
            samples = samples[:, in_rotation]
            far = far[:, in_rotation] if far is not None and far.size else far
        if not (measured := self._measurer.process(t_s, samples, far)):
            return None, []
        readings = [self._ahead.process(measured)]
        if self._behind:
            readings.append(self._behind.process(replace(measured, phasors_a=-measured.phasors_a)))
        measured.loop_ohm = readings[0].loop_ohm
        measured.zone1_held = readings[0].held
        if self._behind:
            measured.loops = np.hstack([reading.loops for reading in readings])
        else:
            measured.loops = readings[0].loops
            measured.zones = readings[0].zones
        return measured, readings

    def _named_loops(self, sensed: Sensed, n: int, zone: int) -> Flags:
        """At one sample. The first loop to enter a zone speaks for all that the fault is in."""
        reading = sensed.readings[zone >= len(self.settings.zones)]
        if self.settings.secure and self.settings.phase_selection and not reading.dead[n].any():
            return reading.faulted[n]
        return sensed.measured.loops[n, zone]

    def _command(self, sensed: Sensed, aid: Aid, final: dict[str, Flags]) -> list[Event]:
        """Goes through the samples at which something asks for a trip, or the dead time ends."""
        t_s = sensed.measured.t_s
        asked = reduce(np.logical_or, [*sensed.timed_out.T, *aid.trips.values(), *final.values()])
        events = []
        for n in np.flatnonzero(asked).tolist():
            if self.locked_out:
                break
            events += self._reclose(t_s[: n + 1])
            events += self._trip(sensed, aid, final, n)
        return events + self._reclose(t_s)

    def _trip(self, sensed: Sensed, aid: Aid, final: dict[str, Flags], n: int) -> list[Event]:
        now_s = float(sensed.measured.t_s[n])
        zone = int(sensed.timed_out[n].argmax()) if sensed.timed_out[n].any() else None
        ending = next((cause for cause, flags in final.items() if flags[n]), None)
        aided = next((cause for cause, flags in aid.trips.items() if flags[n]), None)
        prompt = not ending and (zone == 0 or aided is not None)
        if not (command := self._recloser.trip(now_s, self._faulted_phases(sensed, aid, zone, n), prompt)):
            return []
        self.commands.append(self._by_name(command))
        cause = ending or aided or ""
        if zone is not None and not ending:
            cause = self._journal.zone_words(zone, self._named_loops(sensed, n, zone))
            self.edges.append(self._edge(sensed, zone, n))
        if len(command.poles) == 1:
            cause += f", {self._pole_words(command)}"
        if self.locked_out and self.settings.reclosing:
            return [Event(now_s, "trip", cause), Event(now_s, "lockout", "")]
        return [Event(now_s, "trip", cause)]

    def _faulted_phases(self, sensed: Sensed, aid: Aid, zone: int | None, n: int) -> tuple[int, ...]:
        if zone is not None:
            return phases_of(self._named_loops(sensed, n, zone))
        if aid.phases is not None and aid.phases[n].any():
            return tuple(np.flatnonzero(aid.phases[n]).tolist())
        if self.recloses_s:  # an open pole looks like a fault to the phase selection, so only a zone is evidence
            return phases_of(sensed.measured.loops[n, 1] & sensed.in_zone[n, 1])
        return phases_of(sensed.readings[0].faulted[n])

    def _reclose(self, t_s: Floats) -> list[Event]:
        if t_s[-1] < self._recloser.due_s:
            return []
        command = self._recloser.reclose(float(t_s[np.searchsorted(t_s, self._recloser.due_s)]))
        self.commands.append(self._by_name(command))
        return [Event(command.t_s, "reclose", self._pole_words(command))]

    def _by_name(self, command: Command) -> Command:
        order = PHASE_ORDER[self.settings.phases]
        return replace(command, poles=tuple(sorted(order[pole] for pole in command.poles)))

    def _pole_words(self, command: Command) -> str:
        return f"pole {self.settings.phases[command.poles[0]]}" if len(command.poles) == 1 else "all poles"

    def _edge(self, sensed: Sensed, zone: int, n: int) -> Edge:
        loop = int(sensed.measured.loops[n, zone].argmax())
        if zone < len(self.settings.zones):
            outline_ohm = self._ahead.edge_ohm(sensed.readings[0], n, zone, loop)
        else:
            assert self._behind
            outline_ohm = -self._behind.edge_ohm(sensed.readings[1], n, 0, loop)
        return Edge(float(sensed.measured.t_s[n]), LOOPS[LOOP_ORDER[self.settings.phases][loop]], outline_ohm)

    def _held_back(self, sensed: Sensed) -> list[Event]:
        """Where a zone would have tripped but for the block, until the first trip."""
        if not self.scheme.blocking:
            return []
        unblocked = self._unblocked_timers.process(sensed.measured)
        held_back = unblocked & self._journal.changed("unblocked", unblocked) & ~sensed.timed_out
        events = []
        for n in np.flatnonzero(held_back.any(axis=1)).tolist():
            now_s = float(sensed.measured.t_s[n])
            zone = int(held_back[n].argmax())
            if self.trip_s is None or now_s < self.trip_s:
                events.append(
                    Event(now_s, "trip_blocked", self._journal.zone_words(zone, self._named_loops(sensed, n, zone)))
                )
        return events
