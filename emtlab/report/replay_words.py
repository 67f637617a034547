"""Says in a few plain sentences what a replay's summary holds."""

from typing import Any

from emtlab.common.errors import listing
from emtlab.report.distances import distance_words
from emtlab.report.lookup import first
from emtlab.report.narrative import relay_verdict

DISTURBANCE_WORDS = {
    "inrush": "a transformer's inrush",
    "switching": "switching or a change of load",
    "dip": "a dip in voltage with no fault current here",
}
MOST_FAULTS = 2  # in a headline


def replay_verdicts(summary: dict[str, Any]) -> list[str]:
    """The warnings, the two trips side by side, the faults, the relay, and what was assumed."""
    channels = summary["record"]["channels"]
    warnings = [f"Warning: {warning}{'' if warning.endswith(('.', '?')) else '.'}" for warning in summary["warnings"]]
    told = _trips(summary) + [_fault(fault) for fault in summary["faults"]] + _findings(summary)
    chosen = ", ".join(f"{role} = {each['number']} ({each['name']})" for role, each in channels.items())
    return [*warnings, *told, f"Channels: {chosen}.", *(f"{note}." for note in summary["assumptions"])]


def replay_headline(summary: dict[str, Any]) -> list[str]:
    faults = [_fault(fault) for fault in summary["faults"]]
    if len(faults) > MOST_FAULTS:
        faults = [f"It holds {len(faults)} faults, of which this is the first. {faults[0]}"]
    return _trips(summary) + faults + _findings(summary)


def _findings(summary: dict[str, Any]) -> list[str]:
    channels = summary["record"]["channels"]
    told = []
    if "ia" in channels and not summary["faults"]:
        told.append("No fault was found.")
        others = [f"{DISTURBANCE_WORDS[each['kind']]} at {each['t_s']:.4f} s" for each in summary["disturbances"]]
        if others:
            told.append(f"What changed suddenly looks like {listing(others, 4)}.")
    if summary["relays"]:
        told.append(f"The relay {relay_verdict(summary['relays']['main'], None)}")
    elif len(channels) == 6:
        told.append("To locate faults and run a relay on it, set the line's x1_ohm and r1_ohm.")
    return told


def _trips(summary: dict[str, Any]) -> list[str]:
    recorded = summary["record"]["trip"]
    if not recorded:
        return []
    theirs_s = recorded["t_s"]
    theirs = f"the record's own trip ('{recorded['channel']}') "
    theirs += "never came" if theirs_s is None else f"came at {theirs_s:.4f} s"
    if not summary["relays"]:
        return [f"T{theirs[1:]}."]
    trip = first(summary["relays"]["main"]["events"], "trip")
    if not trip:
        return [f"They {'agree' if theirs_s is None else 'disagree'}: our relay did not trip, and {theirs}."]
    ours = f"our relay trips at {trip['t_s']:.4f} s ({trip['detail']})"
    if theirs_s is None:
        return [f"They disagree: {ours}, and {theirs}."]
    apart_ms = 1e3 * (theirs_s - trip["t_s"])
    apart = f"{abs(apart_ms):.1f} ms " + ("later" if apart_ms > 0 else "sooner")
    if abs(apart_ms) < 0.05:
        apart = "at the same time"
    return [f"Both trip: {ours}, and {theirs}, {apart}."]


def _fault(fault: dict[str, Any]) -> str:
    told = f"Fault {fault['type']} at {fault['inception_s']:.4f} s"
    if fault["cleared_s"] is None:
        told += ", not cleared within the waveform."
    else:
        lasted_ms = 1e3 * (fault["cleared_s"] - fault["inception_s"])
        told += f", cleared at {fault['cleared_s']:.4f} s, after {lasted_ms:.0f} ms."
    return f"{told} It lies {distance_words(fault)}" if "where" in fault else told
