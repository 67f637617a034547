"""Says in a few plain sentences what a run's summary holds."""

from typing import Any

EVENT_WORDS = {
    "fault_on": "Fault",
    "fault_off": "Fault out",
    "breaker_open": "Breaker open",
    "breaker_close": "Breaker closed",
    "pole_slip": "Pole slip",
    "zone_enter": "Pick-up",
    "zone_exit": "Drop-off",
    "block": "Block",
    "unblock": "Unblock",
    "trip": "Trip",
    "trip_blocked": "Trip held back",
}
MOST_TOLD = 6  # network events; the report has them all


def timeline(summary: dict[str, Any]) -> list[dict[str, Any]]:
    events = [{"relay": ""} | event for event in summary["events"]]
    events += [{"relay": name} | event for name, relay in summary["relays"].items() for event in relay["events"]]
    return sorted(events, key=lambda event: event["t_s"])


def tell(summary: dict[str, Any]) -> list[str]:
    """The verdicts: on the system, each relay and each UPFC."""
    slips = _of(summary["events"], "pole_slip")
    switching = [event for event in summary["events"] if event not in slips]
    lines = [f"{_at(event)}  {EVENT_WORDS[event['event']]}: {event['detail']}." for event in switching[:MOST_TOLD]]
    if len(switching) > MOST_TOLD:
        lines.append(f"{len(switching) - MOST_TOLD} more switchings followed.")
    return lines + verdicts(summary)


def verdicts(summary: dict[str, Any]) -> list[str]:
    slips = _of(summary["events"], "pole_slip")
    lines = [f"The system lost synchronism at {_at(slip)}: {slip['detail']}." for slip in slips]
    lines = lines or [f"The system stayed in synchronism for the {summary['duration_s']:g} s simulated."]
    lines += [f"Relay {name} {relay['place']} {_relay(relay)}" for name, relay in summary["relays"].items()]
    for name, last in summary["upfcs"].items():
        flow = f"{last['p_mw']:.1f} MW, {last['q_mvar']:.1f} Mvar and " if "p_mw" in last else ""
        lines.append(f"UPFC {name} ended at {flow}{last['v_pu']:.3f} pu.")
    return lines


def _relay(relay: dict[str, Any]) -> str:
    events, faults = relay["events"], relay["faults"]
    trip = next(iter(_of(events, "trip")), None)
    blocks, held = _of(events, "block"), _of(events, "trip_blocked")
    if trip is None:
        missed = f" for fault {faults[0]['name']} on its line" if faults else ""
        told = f"did not trip{missed}."
        if not blocks and not _of(events, "zone_enter"):
            told += " No zone picked up."
    else:
        present = [f for f in faults if f["on_s"] <= trip["t_s"] <= (f["off_s"] or trip["t_s"]) + 0.02]
        why = (
            f"{1e3 * (trip['t_s'] - present[-1]['on_s']):.0f} ms after fault {present[-1]['name']}"
            if present
            else "with no fault on its line"
        )
        told = f"{'tripped' if relay['trips'] else 'would have tripped'} at {_at(trip)} in {trip['detail']}, {why}."
        events = [event for event in events if event["t_s"] <= trip["t_s"]]
        blocks = _of(events, "block")
    if blocks:
        told += f" It blocked for a swing at {_at(blocks[0])}" + (
            f" and {len(blocks) - 1} more times."
            if len(blocks) > 2
            else f" and at {_at(blocks[1])}."
            if len(blocks) == 2
            else "."
        )
    if held:
        told += f" Unblocked, it would have tripped at {_at(held[0])}."
    if releases := [event for event in _of(events, "unblock") if event["detail"] == "fault detected"]:
        told += f" Its detector saw a fault and released the block at {_at(releases[-1])}."
    return told


def _of(events: list[dict[str, Any]], kind: str) -> list[dict[str, Any]]:
    return [event for event in events if event["event"] == kind]


def _at(event: dict[str, Any]) -> str:
    return f"{event['t_s']:.3f} s"
