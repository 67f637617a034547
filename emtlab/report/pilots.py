"""What a report says and shows of the pilot schemes. Results of earlier releases have no `pilots`."""

from typing import Any

from emtlab.report.arrays import Arrays
from emtlab.report.chart import BLUE, GREEN, GREY, ORANGE, PINK, RED, Chart, Lanes, against_time, panels
from emtlab.report.lookup import Event, first
from emtlab.report.page import Listing
from emtlab.report.spans import spans

SCHEME_WORDS = {"putt": "PUTT", "pott": "POTT", "dcb": "DCB", "differential": "Line differential"}
PILOT_EVENT_WORDS = {"pilot_send": "Sends", "pilot_receive": "Receives", "pilot_echo": "Echoes"}
LANES = {  # each signal's label and colour
    "pilot_reverse": ("fault behind", GREY),
    "pilot_earth_fault": ("earth fault ahead", ORANGE),
    "pilot_send": ("sends", BLUE),
    "pilot_echo": ("echoes", BLUE),
    "pilot_receive": ("receives", PINK),
    "differential_cautious": ("cautious", GREY),
    "pilot_trip": ("pilot trip", RED),
    "channel_lost": ("channel lost", "#000000"),
}
ELEMENTS = {"a": ("Phase A", BLUE), "b": ("Phase B", ORANGE), "c": ("Phase C", GREEN), "earth": ("Earth", PINK)}
WITHOUT_CHANNEL = {
    "putt": "no permission could arrive",
    "pott": "no permission could arrive",
    "dcb": "no block could arrive, for a fault outside either",
    "differential": "the differential was out of service",
}


def channel_verdicts(summary: dict[str, Any]) -> list[str]:
    lines = []
    for pilot in summary.get("pilots", []):
        near, far = pilot["relays"]
        events = summary["relays"][near]["events"]
        if lost := first(events, "channel_lost"):
            back = first(events, "channel_back")
            until = f"to {back['t_s']:.3f} s" if back else "on"
            lines.append(
                f"The channel between relays {near} and {far} was out from {lost['t_s']:.3f} s {until}, so "
                f"{WITHOUT_CHANNEL[pilot['scheme']]}."
            )
    return lines


def add_pilot_lanes(lanes: Lanes, name: str, signals: Arrays) -> None:
    for key, (words, colour) in LANES.items():
        if key in signals and signals[key].any():
            lanes.add_bars(f"Relay {name}: {words}", spans(signals["t_s"], signals[key]), colour)


def pilot_tables(summary: dict[str, Any]) -> list[Listing]:
    """One for all the schemes, if there are any."""
    rows = []
    for pilot in summary.get("pilots", []):
        for name in pilot["relays"]:
            relay = summary["relays"][name]
            trip = first(relay["events"], "trip")
            scheme = [SCHEME_WORDS[pilot["scheme"]], name, f"{1e3 * pilot['channel_delay_s']:g}"]
            rows.append(scheme + _trip_cells(trip, relay["faults"]))
    columns = ["Scheme", "Relay", "Channel (ms)", "Trip (s)", "After the fault (ms)", "Cause"]
    caption = "Each end's first trip, by the scheme or by its own elements."
    return [Listing("Pilot schemes", caption, columns, rows)] if rows else []


def differential_charts(summary: dict[str, Any], relays: dict[str, Arrays]) -> list[Chart]:
    pairs = [pilot["relays"] for pilot in summary.get("pilots", []) if pilot["scheme"] == "differential"]
    return [_balance(near, far, relays[near], summary["duration_s"]) for near, far in pairs]


def _trip_cells(trip: Event, faults: list[dict[str, Any]]) -> list[str]:
    if not trip:
        return ["none", "", ""]
    begun_s = [fault["on_s"] for fault in faults if fault["on_s"] <= trip["t_s"]]
    after = f"{1e3 * (trip['t_s'] - max(begun_s)):.0f}" if begun_s else "no fault on its line"
    return [f"{trip['t_s']:.3f}", after, trip["detail"]]


def _balance(near: str, far: str, signals: Arrays, duration_s: float) -> Chart:
    t_s = signals["t_s"]
    stacked: dict[str, list[dict[str, Any]]] = {}
    for element, (label, colour) in ELEMENTS.items():
        if f"differential_{element}_ka" in signals:
            threshold_ka = signals[f"threshold_{element}_ka"]
            stacked[f"{label} (kA)"] = [
                against_time(label, t_s, signals[f"differential_{element}_ka"], colour),
                against_time("Threshold", t_s, threshold_ka, GREY, dash="dash", showlegend=not stacked),
            ]
    caption = "The RMS sum of the currents into the line, a channel's delay late, and the level that it must pass."
    return panels(f"Relays {near} and {far}: differential current", caption, duration_s, stacked)
