"""The report of a run."""

from typing import Any

import numpy as np

from emtlab.report.arrays import Arrays
from emtlab.report.chart import BLUE, COLOURS, GREEN, GREY, ORANGE, RED, Chart, Lanes, against_time, line, panels, text
from emtlab.report.cursor import cursor_for, relay_view
from emtlab.report.diagram import Diagram
from emtlab.report.headline import headline, relay_tables
from emtlab.report.inverters import inverter_sections
from emtlab.report.lookup import of_kind, timeline
from emtlab.report.narrative import event_words, verdicts, warning_lines
from emtlab.report.page import Listing, Page, RelayView
from emtlab.report.pilots import add_pilot_lanes, differential_charts, pilot_tables
from emtlab.report.ratios import Ratios
from emtlab.report.relay_charts import RELAY_FLAGS, relay_charts
from emtlab.report.relay_settings import settings_tables
from emtlab.report.spans import spans
from emtlab.report.upfcs import add_upfc_lanes, upfc_chart

PHASE_COLOURS = {"a": BLUE, "b": ORANGE, "c": GREEN}
MARKERS = {
    "fault_on": ("star", RED),
    "fault_off": ("star-open", RED),
    "breaker_open": ("square-open", "#000000"),
    "breaker_close": ("square", "#000000"),
    "pole_slip": ("diamond", ORANGE),
    "island": ("diamond-open", ORANGE),
    "slip": ("circle-open", ORANGE),
    "trip_blocked": ("x-open", GREY),
    "trip": ("x", RED),
    "reclose": ("circle", GREEN),
    "ride_through": ("triangle-down-open", ORANGE),
    "inverter_trip": ("triangle-down", RED),
    "set_point": ("triangle-up", BLUE),
}
POINT_BUDGET = 150_000  # over all phase waveforms, to keep the page light
DIAGRAM_CAPTION = "Its breakers are as the run left them."

Section = Chart | Listing | Diagram | RelayView


def run_page(
    summary: dict[str, Any],
    waveforms: Arrays,
    relays: dict[str, Arrays],
    study_text: str,
    study_keys: dict[str, Any] | None = None,
    one_line: dict[str, Any] | None = None,
) -> Page:
    """`study_keys` give the relays' settings. A result of an earlier release has no `one_line`."""
    sections: list[Section] = [*relay_tables(summary)]
    if one_line:
        sections.append(Diagram("One-line diagram", DIAGRAM_CAPTION, one_line))
    sections += [*pilot_tables(summary), _timeline(summary, waveforms, relays)]
    events = timeline(summary)
    rows = [[f"{event['t_s']:.4f}", event["source"], event_words(event["event"]), event["detail"]] for event in events]
    if rows:
        columns = ["Time (s)", "Source", "Event", "Detail"]
        sections.append(Listing(f"All events ({len(rows)})", "", columns, rows, folded=True))
    sections += differential_charts(summary, relays)
    sections += _charts(summary, waveforms, relays, study_keys or {})
    sections += inverter_sections(summary, waveforms)
    subtitle = (
        f"{summary['duration_s']:g} s at {summary['frequency_hz']:g} Hz, in steps of {summary['step_us']:.4g} µs."
    )
    told = warning_lines(summary) + verdicts(summary)
    cursor = cursor_for(sections, events, summary["frequency_hz"], summary["duration_s"])
    title = summary["title"] or "emtlab run"
    return Page(title, subtitle, told, sections, summary["assumptions"], study_text, headline(summary), cursor)


def _charts(
    summary: dict[str, Any], waveforms: Arrays, relays: dict[str, Arrays], study_keys: dict[str, Any]
) -> list[Section]:
    internal = [f"upfc.{name}.{side}.va_kv" for name in summary["upfcs"] for side in ("bus", "line")]
    meters = [name.removesuffix(".va_kv") for name in waveforms if name.endswith(".va_kv") and name not in internal]
    most = int(np.clip(POINT_BUDGET / (6 * len(meters) or 1), 400, 6000))
    charts: list[Section] = []
    for name, signals in relays.items():
        relay = summary["relays"][name]
        table = study_keys.get("relay" if relay["kind"] == "distance" else "out_of_step", {}).get(name, {})
        ratios = Ratios.of(relay, table)
        plane, *indices = relay_charts(name, relay, signals, summary["duration_s"])
        events = summary["events"] + relay["events"]
        charts.append(relay_view(plane, relay, signals, ratios, summary["frequency_hz"], events, len(relays)))
        charts += [*settings_tables(f"Relay {name}", relay, table, ratios), *indices]
        caption = "Thin lines are the network's own values. Dotted ones are the relay's samples, after any instruments."
        waves = _phases(f"Relay {name}: waveforms", caption, summary, waveforms, f"relay.{name}", most, signals)
        charts.append(ratios.offer(waves) if ratios else waves)
        meters.remove(f"relay.{name}")
    charts += _angles(summary, waveforms)
    charts += [upfc_chart(name, summary, waveforms) for name in summary["upfcs"]]
    for name in meters:
        charts.append(_phases(f"Meter {name}", "Primary, phase to earth.", summary, waveforms, name, most))
    return charts


def _timeline(summary: dict[str, Any], waveforms: Arrays, relays: dict[str, Arrays]) -> Chart:
    caption = "Drag over any plot to zoom, and all follow. Double-click to go back."
    if relays:
        caption += " A click moves the time cursor."
    lanes = Lanes("Timeline", caption, summary["duration_s"])
    first_lane = {"network": 0}
    lanes.labels.append("Network")
    for name, signals in relays.items():
        first_lane[f"relay.{name}"] = len(lanes.labels)
        lanes.labels.append(f"Relay {name}: trip")
        for key, (words, colour) in RELAY_FLAGS.items():
            if key in signals:  # an out-of-step relay has none
                lanes.add_bars(f"Relay {name}: {words}", spans(signals["t_s"], signals[key]), colour)
        add_pilot_lanes(lanes, name, signals)
    for name in summary["upfcs"]:
        first_lane[f"upfc.{name}"] = len(lanes.labels)
        add_upfc_lanes(lanes, name, summary, waveforms)

    chart = lanes.chart(30)
    every_event = timeline(summary)
    for kind, (symbol, colour) in MARKERS.items():
        if events := of_kind(every_event, kind):
            x = [event["t_s"] for event in events]
            y = [first_lane[event["source"]] for event in events]
            marks = line(event_words(kind), x, y, colour, mode="markers", marker={"symbol": symbol, "size": 13})
            details = [text(event["detail"]) for event in events]
            chart.data.append(marks | {"text": details, "hovertemplate": "%{x:.4f} s: %{text}"})
    return chart


def _phases(
    title: str,
    caption: str,
    summary: dict[str, Any],
    waveforms: Arrays,
    meter: str,
    most: int,
    sampled: Arrays | None = None,
) -> Chart:
    cycle_s = 1 / summary["frequency_hz"]
    whole_s = [(event["t_s"] - cycle_s / 2, event["t_s"] + 2 * cycle_s) for event in summary["events"][:6]]
    stacked: dict[str, list[dict[str, Any]]] = {}
    for label, pattern in ("Voltage (kV)", "v{}_kv"), ("Current (kA)", "i{}_ka"):
        for phase, colour in PHASE_COLOURS.items():
            quantity = pattern.format(phase)
            primary = waveforms.get(f"{meter}.{quantity}")
            if primary is None:
                continue
            traces = stacked.setdefault(label, [])
            name = phase.upper()
            legend = {"showlegend": quantity.startswith("v"), "legendgroup": phase}
            traces.append(against_time(name, waveforms["t_s"], primary, colour, most, whole_s, width=0.9, **legend))
            if sampled:
                name += ", sampled"
                legend["legendgroup"] = f"{phase} sampled"
                values = sampled[quantity]
                traces.append(against_time(name, sampled["t_s"], values, colour, most, whole_s, dash="dot", **legend))
    return panels(title, caption, summary["duration_s"], stacked)


def _angles(summary: dict[str, Any], waveforms: Arrays) -> list[Chart]:
    angles = {name.removesuffix(".angle_deg"): wave for name, wave in waveforms.items() if name.endswith(".angle_deg")}
    if len(angles) < 2:
        return []
    reference = summary["angle_reference"]
    reference_deg = angles.pop(reference)
    most = min(max(20_000 // len(angles), 200), 1500)
    traces = []
    for number, (name, angle_deg) in enumerate(angles.items()):
        colour = COLOURS[number % len(COLOURS)]
        traces.append(
            against_time(name.replace(".", " ", 1), waveforms["t_s"], angle_deg - reference_deg, colour, most)
        )
    caption = f"Against {reference.replace('.', ' ', 1)}. Each 360° gained is one pole slipped."
    chart = panels("Rotor angles", caption, summary["duration_s"], {"Angle (°)": traces})
    chart.layout["showlegend"] = len(traces) <= 20
    return [chart]
