"""Says in a few plain sentences what a run's summary holds."""

import itertools
import math
from typing import Any

from emtlab.common.errors import listing
from emtlab.report.distances import locator_verdicts
from emtlab.report.faults import fault_verdicts
from emtlab.report.inverters import RIDE_THROUGH_WORDS, inverter_verdicts
from emtlab.report.lookup import Event, first, of_kind
from emtlab.report.pilots import PILOT_EVENT_WORDS, SCHEME_WORDS, channel_verdicts
from emtlab.report.upfcs import UPFC_EVENT_WORDS, upfc_verdict

EVENT_WORDS = {
    "fault_on": "Fault",
    "fault_off": "Fault out",
    "breaker_open": "Breaker open",
    "breaker_close": "Breaker closed",
    "pole_slip": "Pole slip",
    "island": "Island",
    "zone_enter": "Pick-up",
    "zone_exit": "Drop-off",
    "block": "Block",
    "unblock": "Unblock",
    "trip": "Trip",
    "reclose": "Reclose",
    "lockout": "Lock-out",
    "trip_blocked": "Trip held back",
    "slip_enter": "Inside the blinders",
    "slip_centre": "Across the axis",
    "slip_back": "Not a slip",
    "slip": "Slip counted",
    "capacitor_varistor": "Varistor conducts",
    "capacitor_bypass": "Capacitor bypassed",
    "capacitor_reinsert": "Capacitor reinserted",
    **UPFC_EVENT_WORDS,
    **PILOT_EVENT_WORDS,
    **RIDE_THROUGH_WORDS,
}
WINDOW_S = 0.02  # a relay's window still holds a fault for this long
MOST_TOLD = 6  # network events; the report has them all


def event_words(kind: str) -> str:
    return EVENT_WORDS.get(kind) or kind.replace("_", " ").capitalize()


def tell(summary: dict[str, Any]) -> list[str]:
    """The warnings, the first switchings, then the verdicts."""
    in_verdicts = "pole_slip", "island", *RIDE_THROUGH_WORDS
    switching = [event for event in summary["events"] if event["event"] not in in_verdicts]
    lines = warning_lines(summary)
    told = switching[:MOST_TOLD] + _after_a_trip(switching[MOST_TOLD:], summary["relays"])[:MOST_TOLD]
    for event in told:
        detail = f": {event['detail']}" if event["detail"] else ""
        lines.append(f"{_at(event)}  {event_words(event['event'])}{detail}.")
    if len(switching) > len(told):
        lines.append(f"The report has {len(switching) - len(told)} more.")
    return lines + verdicts(summary)


def _after_a_trip(events: list[Event], relays: dict[str, Any]) -> list[Event]:
    """What breakers did once a relay had tripped is never left out for earlier events."""
    trips_s = [trip["t_s"] for relay in relays.values() if relay["trips"] for trip in of_kind(relay["events"], "trip")]
    first_s = min(trips_s, default=math.inf)
    return [event for event in events if event["event"].startswith("breaker") and event["t_s"] > first_s]


def warning_lines(summary: dict[str, Any]) -> list[str]:
    """They go before all else, since they may void it."""
    return [f"Warning: {warning}" for warning in summary["warnings"]]


def verdicts(summary: dict[str, Any]) -> list[str]:
    """Results of earlier releases lack the keys that are read with `get`."""
    lines = [synchronism_verdict(summary)]
    lines += [f"At {_at(event)} {event['detail']}." for event in of_kind(summary["events"], "island")]
    lines += fault_verdicts(summary.get("faults", {}))
    lines += [
        f"Relay {name} {relay['place']} {relay_verdict(relay, summary['events'])}"
        for name, relay in summary["relays"].items()
    ]
    lines += channel_verdicts(summary)
    lines += [line for name, relay in summary["relays"].items() for line in locator_verdicts(name, relay)]
    lines += [f"UPFC {name} {upfc_verdict(upfc)}" for name, upfc in summary["upfcs"].items()]
    return lines + inverter_verdicts(summary.get("inverters", {}))


def synchronism_verdict(summary: dict[str, Any]) -> str:
    if slip := first(summary["events"], "pole_slip"):
        return f"The system lost synchronism at {_at(slip)}: {slip['detail']}."
    simulated = f"the {summary['duration_s']:g} s simulated"
    if doubts := summary.get("undecided_because"):
        return f"Synchronism is undecided: no pole slipped in {simulated}, but {listing(doubts, 3)}."
    if of_kind(summary["events"], "island"):
        return f"No pole slipped within any island in {simulated}."
    return f"The system stayed in synchronism for {simulated}."


def relay_verdict(relay: dict[str, Any], network: list[Event] | None) -> str:
    """What it did, to follow its name. `network` is None for a record, where what really happened is unknown."""
    events = relay["events"]
    if relay["kind"] == "out_of_step":
        return _out_of_step(relay)
    if trips := of_kind(events, "trip"):
        told = _trip(relay, trips[0], network) + _after_the_trip(relay, network)
        events = [event for event in events if event["t_s"] <= trips[0]["t_s"]]
    else:
        missed = f" for fault {relay['faults'][0]['name']} on its line" if relay["faults"] else ""
        zones = sorted({event["detail"].partition(" (")[0] for event in of_kind(events, "zone_enter")})
        told = f"did not trip{missed}. " + (f"It picked up in {listing(zones)}." if zones else "No zone picked up.")
        if timers := relay.get("timing"):
            told = f"did not trip before the end{missed}. {_timing(timers[0], network)}"
    if blocks := of_kind(events, "block"):
        how_often = f", the first of {len(blocks)} times" if len(blocks) > 1 else ""
        told += f" It blocked for a swing at {_at(blocks[0])}{how_often}."
    if held := of_kind(events, "trip_blocked"):
        told += f" Unblocked, it would have tripped at {_at(held[0])}."
    if releases := [event for event in of_kind(events, "unblock") if event["detail"].startswith("fault")]:
        told += f" The block was released at {_at(releases[-1])}: {releases[-1]['detail']}."
    return told


def _after_the_trip(relay: dict[str, Any], network: list[Event] | None) -> str:
    operations = [event for event in relay["events"] if event["event"] in ("trip", "reclose", "lockout")]
    told = ""
    for before, event in itertools.pairwise(operations):
        if event["event"] == "reclose":
            told += f" It {'reclosed' if relay['trips'] else 'would have reclosed'} {event['detail']} at {_at(event)}."
        elif event["event"] == "lockout":
            told += " It locked out."
        elif network is None and before["event"] != "reclose":
            told += f" Later it {_trip(relay, event, network)}"
        else:
            told += f" It then {_trip(relay, event, network)}"
    if recloses_s := relay.get("recloses_s"):
        return f"{told} Its dead time was still running at the end: it would reclose at {recloses_s:.3f} s."
    if operations[-1]["event"] == "reclose":
        return told + "".join(f" {_timing(timer, network)}" for timer in relay["timing"][:1])
    if not (relay["trips"] and any(relay["picked_up"].values())):
        return told
    if any(event["t_s"] > operations[-1]["t_s"] for event in of_kind(network or [], "breaker_open")):
        return f"{told} A zone is picked up at the end of the run, but the relay trips no more."
    return f"{told} Its breaker had not opened when the run ended."


def timer_name(timer: dict[str, Any]) -> str:
    return f"Zone {timer['zone']}" if isinstance(timer["zone"], int) else timer["zone"].capitalize()


def _timing(timer: dict[str, Any], network: list[Event] | None) -> str:
    name = timer_name(timer)
    return (
        f"{name} was still timing when the {'record' if network is None else 'run'} ended: it picked up at "
        f"{timer['since_s']:.3f} s, and would trip at {timer['due_s']:.3f} s."
    )


def _out_of_step(relay: dict[str, Any]) -> str:
    slips = of_kind(relay["events"], "slip")
    verb = "tripped" if relay["trips"] else "would have tripped"
    if trip := first(relay["events"], "trip"):
        return f"{verb} at {_at(trip)} on {trip['detail']}."
    noun = "slip" if len(slips) == 1 else "slips"
    passing = relay["events"] and relay["events"][-1]["event"] in ("slip_enter", "slip_centre")
    unfinished = " A passage was under way when the run ended." if passing else ""
    return f"did not trip. It counted {len(slips)} {noun}.{unfinished}"


def _trip(relay: dict[str, Any], trip: Event, network: list[Event] | None) -> str:
    how = f"in {trip['detail']}" if trip["detail"].startswith("zone") else f"for {trip['detail']}"
    if trip["detail"].partition(",")[0].lower() in SCHEME_WORDS:
        how = f"by {trip['detail']}"
    why = "" if network is None else f", {trip_cause(relay, trip['t_s'], network)}"
    verb = "tripped" if relay["trips"] else "would have tripped"
    return f"{verb} at {_at(trip)} {how}{why}."


def trip_cause(relay: dict[str, Any], t_s: float, network: list[Event]) -> str:
    for fault in reversed(relay["faults"]):
        if fault["on_s"] <= t_s <= (fault["off_s"] or t_s) + WINDOW_S:
            return f"{1e3 * (t_s - fault['on_s']):.0f} ms after fault {fault['name']}"
    earlier = [event for event in network if event["t_s"] <= t_s and event["event"].startswith(("fault", "breaker"))]
    if earlier and earlier[-1]["event"] == "fault_on":
        return f"for a fault outside its line: {earlier[-1]['detail']}"
    return "with no fault on its line"


def _at(event: dict[str, Any]) -> str:
    return f"{event['t_s']:.3f} s"
