"""The outcomes that `limit` looks for, and whether a run has shown one, ruled it out, or ended too soon to say."""

import re
from dataclasses import dataclass
from typing import Any, Literal

from emtlab.common.errors import InputError, listing, suggestion
from emtlab.report.lookup import Event, first, of_kind
from emtlab.report.narrative import timer_name
from emtlab.study.slips.check import NEVER_S
from emtlab.study.study import StudyTables

Summary = dict[str, Any]
OUTCOMES = "lost-synchronism", "trip", "no-trip", "pickup", "no-pickup"
Answer = Literal["yes", "no", "undecided", "failed"]  # whether the outcome came about
REVERSE_ZONE = 4
SEEING_S = 0.1  # a relay has answered an event by then, or started a timer
HOLDING_S = 2.0  # a relay that is still held back this long after the last event is taken to stay so


@dataclass(frozen=True)
class Until:
    outcome: str
    relay: str | None = None
    zone: int | None = None

    @property
    def of_synchronism(self) -> bool:
        return self.outcome == "lost-synchronism"

    @property
    def of_pickup(self) -> bool:
        return self.outcome.endswith("pickup")

    def words(self, answer: Answer) -> str:
        """What a run with this answer does."""
        if answer in ("undecided", "failed"):
            return "the outcome is undecided" if answer == "undecided" else "the study cannot be run"
        acts = (answer == "yes") != self.outcome.startswith("no-")
        if self.of_synchronism:
            return "synchronism is lost" if acts else "synchronism is held"
        zone = f" in zone {self.zone}" if self.zone else ""
        if self.of_pickup:
            return f"relay {self.relay} {'picks' if acts else 'does not pick'} up{zone}"
        lower = " or a lower one" if self.zone in (2, 3) else ""
        return f"relay {self.relay} {'trips' if acts else 'does not trip'}{zone}{lower}"

    def event(self, summary: Summary) -> Event:
        """The first slip, trip or pick-up that counts. Empty if there is none."""
        if self.of_synchronism:
            return first(summary["events"], "pole_slip")
        events = of_kind(summary["relays"][self.relay]["events"], "zone_enter" if self.of_pickup else "trip")
        return next((event for event in events if self._counts(zone_of(event))), {})

    def answer(self, study: StudyTables, summary: Summary, longest_s: float) -> tuple[Answer, list[str]]:
        """And why it is undecided. `longest_s` is as far as the run may go on."""
        acted = bool(self.event(summary))
        if not acted and (doubts := self._doubts(study, summary, longest_s)):
            return "undecided", doubts
        return "no" if acted == self.outcome.startswith("no-") else "yes", []

    def may_come_late(self, summary: Summary) -> bool:
        """Whether a run that has shown no event, and leaves no doubt, is worth watching for longer all the same.

        A swing that has turned back may slip later. A fault that stays on may drift into a zone.
        """
        if self.event(summary):
            return False
        if self.of_synchronism:
            return True
        return _is_fed(summary) and not first(summary["relays"][self.relay]["events"], "trip")

    def _counts(self, zone: int | None) -> bool:
        """A fault that zone 1 trips has not been missed by zone 2."""
        if self.zone is None or zone == self.zone:
            return True
        return not self.of_pickup and zone is not None and zone < self.zone < REVERSE_ZONE

    def _doubts(self, study: StudyTables, summary: Summary, longest_s: float) -> list[str]:
        end_s = summary["duration_s"]
        doubts = []
        if to_come_s := [at_s for at_s in _scheduled_s(study) if end_s - SEEING_S < at_s < longest_s]:
            doubts.append(f"the event at {min(to_come_s):g} s had yet to take effect")
        # What other relays are about to do changes what this one sees, and what the machines feel. But a zone's reach
        # must not wait for that with the fault on, or it would be that of the swing which follows.
        of_reach = (self.of_pickup or self.zone is not None) and _is_fed(summary)
        for name, relay in summary["relays"].items():
            doubts += self._timing(name, relay, longest_s if relay["trips"] and not of_reach else 0.0)
            if name == self.relay or (relay["trips"] and not of_reach):
                doubts += _switching(name, relay, study, end_s, longest_s)
        if self.of_synchronism:
            return summary["undecided_because"] + doubts
        relay = summary["relays"][self.relay]
        # A fault that is never cleared leaves synchronism undecided for ever.
        if not _is_fed(summary):
            doubts += summary["undecided_because"]
            if not summary["stable"] and end_s < longest_s and not first(relay["events"], "trip"):
                doubts.append("the poles were slipping")
        last_s = max((event["t_s"] for event in summary["events"]), default=0.0)
        if end_s < last_s + SEEING_S and not doubts:
            doubts.append(f"the event at {last_s:.3f} s had yet to take effect")
        if end_s < last_s + HOLDING_S and not self.of_pickup and (held_back := _held_back(relay)):
            doubts.append(f"relay {self.relay} {held_back}")
        return doubts

    def _timing(self, name: str, relay: dict[str, Any], others_until_s: float) -> list[str]:
        """The timers that would bring the outcome about, and any others that are due by `others_until_s`."""
        doubts = []
        for timer in relay.get("timing", []):
            zone = timer["zone"] if isinstance(timer["zone"], int) else None
            decides = name == self.relay and self._counts(zone)
            if timer["due_s"] < (NEVER_S if decides else others_until_s):
                doubts.append(
                    f"relay {name}'s {timer_name(timer).lower()} was still timing, to trip at {timer['due_s']:.3f} s"
                )
        return doubts


def until_for(study: StudyTables, outcome: str, relay: str | None, zone: int | None, key: str) -> Until:
    """Checks what a user asked for along `key`. The only relay of a study needs no name."""
    outcome = str(outcome).strip().lower().replace("_", "-")
    if outcome not in OUTCOMES:
        raise InputError(f"until: there is no outcome '{outcome}'. Choose from {listing(OUTCOMES)}.")
    if outcome == "lost-synchronism":
        if relay is not None or zone is not None:
            raise InputError("a relay and a zone go with a relay's outcome, not with lost-synchronism")
        return Until(outcome)
    names = [*study.relay, *study.out_of_step]
    if not names:
        raise InputError(f"until: {outcome} needs a relay, and the study has none")
    if relay is None and len(names) > 1:
        raise InputError(f"relay: say which one is meant, of {listing(names)}")
    if relay is not None and relay not in names:
        raise InputError(f"relay: the study has no relay '{relay}'.{suggestion(str(relay), names)}")
    until = Until(outcome, relay or names[0], zone)
    table = study.relay.get(relay or names[0])
    if not table and (zone is not None or until.of_pickup):
        raise InputError(f"relay {until.relay} is a generator's, and has no zones; it takes trip or no-trip")
    if zone not in (None, 1, 2, 3, REVERSE_ZONE):
        raise InputError(f"zone: should be 1, 2, 3, or {REVERSE_ZONE} for the reverse zone, not {zone!r}")
    if table and zone == REVERSE_ZONE and not table.reverse_reach_ohm and not key.endswith(".reverse_reach_ohm"):
        raise InputError(f"zone: relay {until.relay} has no reverse zone; reverse_reach_ohm gives it one")
    return until


def zone_of(event: Event) -> int | None:
    """Of a pick-up or a trip. None for a pilot scheme's, or another element's."""
    named = re.match(r"zone (\d)", event["detail"])
    return int(named[1]) if named else None


def _is_fed(summary: Summary) -> bool:
    """Whether a fault is still on."""
    return any(fault["fed_s"] and fault["fed_s"][-1][1] is None for fault in summary["faults"].values())


def _switching(name: str, relay: dict[str, Any], study: StudyTables, end_s: float, longest_s: float) -> list[str]:
    if (relay.get("recloses_s") or longest_s) < longest_s:
        return [f"relay {name} had yet to reclose"]
    orders_s = [event["t_s"] for event in relay["events"] if event["event"] in ("trip", "reclose")]
    acts_s = max(orders_s, default=-NEVER_S) + (study.relay.get(name) or study.out_of_step[name]).breaker_time_s
    if relay["trips"] and end_s - SEEING_S < acts_s < longest_s:
        return [f"relay {name}'s breaker had yet to finish"]
    return []


def _held_back(relay: dict[str, Any]) -> str | None:
    """What may end in a trip, though no timer runs."""
    if relay["kind"] == "out_of_step":
        passing = relay["events"] and relay["events"][-1]["event"] in ("slip_enter", "slip_centre")
        return "had a passage under way" if passing else None
    blocks = [event["event"] for event in relay["events"] if event["event"] in ("block", "unblock")]
    is_held = blocks[-1:] == ["block"] and any(relay["picked_up"].values()) and not first(relay["events"], "trip")
    return "was blocked, with a zone picked up" if is_held else None


def _scheduled_s(study: StudyTables) -> list[float]:
    times_s: list[float | None] = []
    for fault in study.fault.values():
        cleared_s = fault.at_s + (fault.clear_after_s or 0)
        times_s += [fault.at_s, cleared_s, cleared_s + (fault.reclose_after_s or 0)]
    for switch in study.switch.values():
        times_s += [switch.open_at_s, switch.close_at_s]
    times_s += [change.at_s for upfc in study.upfc.values() for change in upfc.change.values()]
    times_s += [inverter.trip_at_s for inverter in study.inverter.values()]
    times_s += [source.at_s for source in study.source.values() if source.slip_hz or source.swing_deg]
    return [at_s for at_s in times_s if at_s is not None]
