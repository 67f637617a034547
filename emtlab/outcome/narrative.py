"""Says in a few plain sentences what a run's summary holds."""

import math
from typing import Any

from emtlab.errors import listing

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
    "trip_blocked": "Trip held back",
    "slip_enter": "Inside the blinders",
    "slip_centre": "Across the axis",
    "slip_back": "Not a slip",
    "slip": "Slip counted",
    "set_point": "Set-point",
    "current_limit": "Current limit",
    "current_limit_end": "Current limit left",
    "voltage_limit": "Voltage limit",
    "voltage_limit_end": "Voltage limit left",
    "dc_overvoltage": "DC overvoltage",
    "dc_overvoltage_end": "DC overvoltage over",
    "bypass": "Bypass",
    "reinsert": "Reinsertion",
}
UPFC_TROUBLES = {
    "current_limit": "its current limit",
    "voltage_limit": "its series voltage limit",
    "dc_overvoltage": "a DC overvoltage",
    "bypass": "the bypass current",
}
WINDOW_S = 0.02  # a relay's window still holds a fault for this long
MOST_TOLD = 6  # network events; the report has them all


def timeline(summary: dict[str, Any]) -> list[dict[str, Any]]:
    events = [{"source": "network"} | event for event in summary["events"]]
    for kind in "relay", "upfc":
        for name, device in summary[f"{kind}s"].items():
            events += [{"source": f"{kind}.{name}"} | event for event in device["events"]]
    return sorted(events, key=lambda event: event["t_s"])


def first_trip_s(relay: dict[str, Any]) -> float:
    """Infinite if it never trips."""
    return min((event["t_s"] for event in _of(relay["events"], "trip")), default=math.inf)


def tell(summary: dict[str, Any]) -> list[str]:
    """The first switchings, then the verdicts."""
    switching = [event for event in summary["events"] if event["event"] not in ("pole_slip", "island")]
    lines = [f"{_at(event)}  {EVENT_WORDS[event['event']]}: {event['detail']}." for event in switching[:MOST_TOLD]]
    if len(switching) > MOST_TOLD:
        lines.append(f"{len(switching) - MOST_TOLD} more switchings followed.")
    return lines + verdicts(summary)


def verdicts(summary: dict[str, Any]) -> list[str]:
    slips = _of(summary["events"], "pole_slip")
    lines = [f"The system lost synchronism at {_at(slip)}: {slip['detail']}." for slip in slips]
    lines = lines or [f"The system stayed in synchronism for the {summary['duration_s']:g} s simulated."]
    lines += [f"At {_at(event)} {event['detail']}." for event in _of(summary["events"], "island")]
    lines += [
        f"Relay {name} {relay['place']} {_relay(relay, summary['events'])}" for name, relay in summary["relays"].items()
    ]
    lines += [f"UPFC {name} {_upfc(upfc)}" for name, upfc in summary["upfcs"].items()]
    return lines + [f"Warning: {warning}" for warning in summary["warnings"]]


def _upfc(upfc: dict[str, Any]) -> str:
    flow = f"{upfc['p_mw']:.1f} MW, {upfc['q_mvar']:.1f} Mvar and " if "p_mw" in upfc else ""
    told = f"ended at {flow}{upfc['v_pu']:.3f} pu."
    firsts = [first for kind in UPFC_TROUBLES for first in _of(upfc["events"], kind)[:1]]
    troubles = [f"{UPFC_TROUBLES[event['event']]} at {_at(event)}" for event in sorted(firsts, key=lambda e: e["t_s"])]
    return told + f" It reached {listing(troubles)}." * bool(troubles)


def _relay(relay: dict[str, Any], network: list[dict[str, Any]]) -> str:
    events = relay["events"]
    if relay["kind"] == "out_of_step":
        return _out_of_step(relay)
    if trips := _of(events, "trip"):
        told = _trip(relay, trips[0], network)
        if relay["trips"] and any(relay["picked_up"].values()):
            told += " A zone is picked up at the end of the run, but the relay trips only once."
        events = [event for event in events if event["t_s"] <= trips[0]["t_s"]]
    else:
        told = (
            f"did not trip for fault {relay['faults'][0]['name']} on its line." if relay["faults"] else "did not trip."
        )
        zones = sorted({event["detail"].partition(" (")[0] for event in _of(events, "zone_enter")})
        told += f" It picked up in {listing(zones)}." if zones else " No zone picked up."
    if blocks := _of(events, "block"):
        told += (
            f" It blocked for a swing at {_at(blocks[0])}"
            + f", the first of {len(blocks)} times" * (len(blocks) > 1)
            + "."
        )
    if held := _of(events, "trip_blocked"):
        told += f" Unblocked, it would have tripped at {_at(held[0])}."
    if releases := [event for event in _of(events, "unblock") if event["detail"].startswith("fault")]:
        told += f" The block was released at {_at(releases[-1])}: {releases[-1]['detail']}."
    return told


def _out_of_step(relay: dict[str, Any]) -> str:
    slips, verb = _of(relay["events"], "slip"), "tripped" if relay["trips"] else "would have tripped"
    for trip in _of(relay["events"], "trip"):
        return f"{verb} at {_at(trip)} on {trip['detail']}."
    return f"did not trip. It counted {len(slips)} slip{'s' * (len(slips) != 1)}."


def _trip(relay: dict[str, Any], trip: dict[str, Any], network: list[dict[str, Any]]) -> str:
    t_s, why = trip["t_s"], "with no fault on its line"
    how = f"in {trip['detail']}" if trip["detail"].startswith("zone") else f"for {trip['detail']}"
    for latest in _of([event for event in network if event["t_s"] <= t_s][-1:], "fault_on"):
        why = f"for a fault outside its line: {latest['detail']}"
    for fault in relay["faults"]:
        if fault["on_s"] <= t_s <= (fault["off_s"] or t_s) + WINDOW_S:
            why = f"{1e3 * (t_s - fault['on_s']):.0f} ms after fault {fault['name']}"
    return f"{'tripped' if relay['trips'] else 'would have tripped'} at {_at(trip)} {how}, {why}."


def _of(events: list[dict[str, Any]], kind: str) -> list[dict[str, Any]]:
    return [event for event in events if event["event"] == kind]


def _at(event: dict[str, Any]) -> str:
    return f"{event['t_s']:.3f} s"
