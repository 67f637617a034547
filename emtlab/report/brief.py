"""A run's verdict in one line, for where many runs stand side by side."""

from typing import Any

from emtlab.common.errors import listing
from emtlab.report.lookup import Event, first, of_kind
from emtlab.report.narrative import event_words, timer_name, trip_cause
from emtlab.report.upfcs import UPFC_TROUBLES


def brief_verdict(summary: dict[str, Any]) -> str:
    parts = [_synchronism(summary)]
    parts += [f"relay {name} {_relay(relay, summary['events'])}" for name, relay in summary["relays"].items()]
    if fed := [name for name, fault in summary["faults"].items() if fault["fed_s"] and fault["cleared_s"] is None]:
        parts.append(f"fault {listing(fed, 3)} not cleared")
    for name, upfc in summary["upfcs"].items():
        if troubles := [event_words(kind) for kind in UPFC_TROUBLES if first(upfc["events"], kind)]:
            parts.append(f"UPFC {name}: {listing(troubles).lower().replace('dc ', 'DC ')}")
    if tripped := of_kind(summary["events"], "inverter_trip"):
        parts.append(f"inverter trips: {len(tripped)}")
    return "; ".join(parts) + "."


def _synchronism(summary: dict[str, Any]) -> str:
    if slip := first(summary["events"], "pole_slip"):
        return f"Lost synchronism at {slip['t_s']:.3f} s"
    return f"Synchronism {summary['synchronism']}"


def _relay(relay: dict[str, Any], network: list[Event]) -> str:
    if trip := first(relay["events"], "trip"):
        verb = "tripped" if relay["trips"] else "would have tripped"
        why = f", {trip_cause(relay, trip['t_s'], network)}" if relay["kind"] == "distance" else ""
        return f"{verb} at {trip['t_s']:.3f} s by {trip['detail']}{why}"
    if timers := relay.get("timing"):
        return f"undecided: {timer_name(timers[0]).lower()} was still timing, to trip at {timers[0]['due_s']:.3f} s"
    missed = f" for fault {relay['faults'][0]['name']} on its line" if relay["faults"] else ""
    blocked = ", and blocked for a swing" if first(relay["events"], "block") else ""
    return f"did not trip{missed}{blocked}"
