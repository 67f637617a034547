"""The few lines that head a run's report. The rest of its story is folded away beneath them."""

from typing import Any

from emtlab.common.errors import listing
from emtlab.report.centres import centre_verdicts
from emtlab.report.faults import fault_verdicts
from emtlab.report.lookup import first, first_trip_s, of_kind
from emtlab.report.narrative import relay_verdict, synchronism_verdict, trip_cause
from emtlab.report.page import Listing
from emtlab.report.pilots import channel_verdicts

MOST_TOLD = 2  # relays. More are counted, and get a table
MOST_NAMED = 4


def headline(summary: dict[str, Any]) -> list[str]:
    """A line each for the system, the faults, the relays and what else stopped working."""
    lines = [" ".join([synchronism_verdict(summary), *centre_verdicts(summary)])]
    lines += _faults(summary.get("faults", {}))
    relays = summary["relays"]
    if len(relays) <= MOST_TOLD:
        lines += [
            f"Relay {name} {each['place']} {relay_verdict(each, summary['events'])}" for name, each in relays.items()
        ]
    else:
        lines.append(_many_relays(summary))
    stopped = _stopped(summary) + channel_verdicts(summary)[:1]
    return lines + [" ".join(stopped)] * bool(stopped)


def relay_tables(summary: dict[str, Any]) -> list[Listing]:
    """One, if the headline only counts them."""
    relays = summary["relays"]
    rows = [[name, each["place"], f"It {relay_verdict(each, summary['events'])}"] for name, each in relays.items()]
    tripped = [number for number, each in enumerate(relays.values()) if first(each["events"], "trip")]
    return [Listing("Relays", "", ["Relay", "Place", "What it did"], rows, tripped)] if len(rows) > MOST_TOLD else []


def _faults(faults: dict[str, dict[str, Any]]) -> list[str]:
    begun = [name for name, fault in faults.items() if fault["on_s"] is not None]
    if len(begun) < 2:
        return fault_verdicts(faults)
    left = [name for name in begun if faults[name]["fed_s"] and faults[name]["cleared_s"] is None]
    fate = f"{len(left)} stayed on: {listing(left, MOST_NAMED)}" if left else "none stayed on"
    return [
        f"There were {len(begun)} faults, the first at {min(faults[name]['on_s'] for name in begun):.3f} s, and {fate}."
    ]


def _many_relays(summary: dict[str, Any]) -> str:
    relays = summary["relays"]
    groups: dict[str, list[str]] = {}
    for name, relay in sorted(relays.items(), key=lambda item: first_trip_s(item[1])):
        if trip := first(relay["events"], "trip"):
            deed = "Tripped" if relay["trips"] else "Would have tripped"
            if relay["kind"] == "distance":
                is_own = " after fault " in trip_cause(relay, trip["t_s"], summary["events"])
                deed += " for a fault on the line" if is_own else " with no fault on the line"
            groups.setdefault(deed, []).append(f"{name} at {trip['t_s']:.3f} s")
        elif relay["faults"]:
            groups.setdefault("Did not trip for a fault on the line", []).append(name)
        elif relay.get("timing"):
            groups.setdefault("Still timing at the end", []).append(name)
    told = [f"{deed}: {listing(names, MOST_NAMED)}." for deed, names in groups.items()]
    return " ".join(
        [f"There are {len(relays)} relays.", *told] if told else [f"None of the {len(relays)} relays tripped."]
    )


def _stopped(summary: dict[str, Any]) -> list[str]:
    told = []
    for name, upfc in summary["upfcs"].items():
        if stop := first(upfc["events"], "converter_block") or first(upfc["events"], "bypass"):
            deed = "blocked" if stop["event"] == "converter_block" else "was bypassed"
            returns = of_kind(upfc["events"], "reinsert" if first(upfc["events"], "bypass") else "restart")
            fate = f"was first back at {returns[0]['t_s']:.3f} s" if returns else "stayed out"
            told.append(f"UPFC {name} {deed} at {stop['t_s']:.3f} s, and {fate}.")
    if trips := of_kind(summary["events"], "inverter_trip"):
        told.append(f"Inverter plant tripped, first at {trips[0]['t_s']:.3f} s.")
    if islands := of_kind(summary["events"], "island"):
        told.append(f"At {islands[0]['t_s']:.3f} s {islands[0]['detail']}.")
    return told
