"""The schemes that compare directions: PUTT, POTT and DCB, at one end of a line.

An end speaks in three turns, each a bit of its own on the channel: what it sees, its echo, and its trip. Each turn
hears only the turn before, so nothing can go round in a circle, and a block may be longer than the channel's delay.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from protection.blocks import Flags, RunLength, Stretch
from protection.settings import RelaySettings
from protection.sight import Sight
from protection.timer import Timer

Comparison = Literal["putt", "pott", "dcb"]
DISTANCE, EARTH = BITS = range(2)  # of what an end sends of its own accord

GUARD_AFTER_CYCLES = 1.0  # a reverse pick-up this long is a fault behind, not a transient of one in front
ZONE_WAIT_CYCLES = 0.5  # until then the phasors are too unsettled for the reverse elements to object
ECHO_WAIT_CYCLES = 0.5  # for its own elements to pick up, if they are going to
ECHO_PULSE_S = 0.1
ECHO_LOCKOUT_S = 0.25  # after an echo, or after seeing a fault in front
UNDERREACH_HOLD_S = 0.1  # so that a far zone 2, which may wait for this end's breaker, still finds the signal
BLOCK_HOLD_CYCLES = 1.0


@dataclass(frozen=True)
class ComparisonSettings:
    scheme: Comparison
    earth_fault: bool
    echo: bool
    intertrip: bool
    on_any_zone: bool  # whether a permission lets zone 3 trip, as well as zone 2
    guard_s: float
    wait_s: float  # DCB's, for a block to arrive


class ComparingEnd:
    """Each block takes `key`, `echo` and `trips`, in that order."""

    def __init__(self, settings: ComparisonSettings, relay: RelaySettings) -> None:
        def samples(time_s: float) -> int:
            return round(time_s * relay.rate_hz)

        self._settings = settings
        self._guard = Timer(relay.samples(GUARD_AFTER_CYCLES), hold=samples(settings.guard_s))
        self._behind_lately = Stretch(relay.samples(BLOCK_HOLD_CYCLES))
        self._ahead_lately = Stretch(samples(ECHO_LOCKOUT_S))
        self._overreach = Timer(relay.samples(ZONE_WAIT_CYCLES))
        self._started = Timer(relay.samples(ZONE_WAIT_CYCLES))
        self._underreach = Timer(relay.samples(ZONE_WAIT_CYCLES), hold=samples(UNDERREACH_HOLD_S))
        self._unanswered = RunLength()
        self._echo_from = relay.samples(ECHO_WAIT_CYCLES)
        self._echo_until = self._echo_from + samples(ECHO_PULSE_S)
        self._waited = Timer(samples(settings.wait_s))

    def key(self, sight: Sight) -> Flags:
        """What it sends of its own accord, by (sample, bit)."""
        settings = self._settings
        self._sight = sight
        behind = sight.reverse
        self._held = behind | self._guard.process(behind)
        self._zone = self._overreach.process(sight.overreach & ~self._held)
        self._earth_fault = sight.earth_fault & ~self._held & settings.earth_fault
        # A weak end's zone can flicker as its load current ends, which must not lock its echo out.
        ahead = sight.overreach | self._ahead_lately.process(self._zone | self._earth_fault)
        self._quiet = ~self._held & ~ahead
        if settings.scheme == "dcb":
            block = self._held | self._behind_lately.process(behind)
            return np.column_stack([block, block])
        if settings.scheme == "putt":
            return np.column_stack([self._underreach.process(sight.underreach & ~self._held), self._earth_fault])
        return np.column_stack([self._zone, self._earth_fault])

    def echo(self, heard: Flags) -> Flags:
        """Returns a permission, once, if it sees nothing either way."""
        self._heard = heard
        able = self._settings.echo and self._settings.scheme != "dcb"
        # Load or a swing can reach the far zone 2 alone, and an end that carries them is not weak.
        asked = (heard[:, DISTANCE] & self._sight.weak) | heard[:, EARTH]
        unanswered = self._unanswered.process(asked & self._quiet & able)
        self._echoing = (unanswered >= self._echo_from) & (unanswered < self._echo_until)
        return self._echoing

    def trips(self, echoed: Flags) -> dict[str, Flags]:
        """By their causes, in words."""
        heard = np.any(self._heard, axis=1)
        if self._settings.scheme == "dcb":
            waited = self._waited.process(np.column_stack([self._zone, self._earth_fault])) & ~heard[:, None]
            return {"zone 2 and no block": waited[:, DISTANCE], "earth fault and no block": waited[:, EARTH]}
        started = self._started.process(self._sight.started & ~self._held) & self._settings.on_any_zone
        return {
            "zone 2 and a permission": self._zone & heard,
            "earth fault and a permission": self._earth_fault & heard,
            "zone 2 and an echo": self._zone & echoed,
            "earth fault and an echo": self._earth_fault & echoed,
            "weak infeed": self._echoing & self._sight.collapsed,
            "zone 3 and a permission": started & self._heard[:, DISTANCE],
        }

    def faulted_phases(self) -> Flags:
        """By (sample, phase). With no fault current to go by, it goes by its voltages. Otherwise it names none."""
        return self._sight.sagging & ~(self._sight.started | self._earth_fault)[:, None]
