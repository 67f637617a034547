"""The report of a replay."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from emtlab.records.record import Channel, labels
from emtlab.report.arrays import Arrays
from emtlab.report.chart import COLOURS, GREY, RED, Chart, Lanes, against_time, panels
from emtlab.report.cursor import cursor_for, relay_view
from emtlab.report.lookup import event_at, first_trip_s
from emtlab.report.narrative import event_words
from emtlab.report.page import Listing, Page, RelayView
from emtlab.report.ratios import Ratios
from emtlab.report.relay_charts import RELAY_FLAGS, locus, plane, relay_charts
from emtlab.report.relay_settings import settings_tables
from emtlab.report.replay_words import replay_headline, replay_verdicts
from emtlab.report.spans import spans
from protection.blocks import Floats
from protection.loops import LOOPS, to_loops
from protection.phasor import Measurement, impedance_ohm

MOST_LANES = 40


def replay_page(
    summary: dict[str, Any],
    stretches: list[Measurement],
    t_s: Floats,
    statuses: list[Channel],
    signals: Arrays | None,
    table: dict[str, Any],
    ratios: Ratios | None,
) -> Page:
    """`table` has the keys of the relay that gave the `signals`."""
    record = summary["record"]
    faults = summary["faults"]
    end_s = float(stretches[-1].t_s[-1]) if stretches else summary["duration_s"]  # magnitudes may follow for long
    waves = _waves(summary, stretches, end_s)
    sections: list[Chart | Listing | RelayView] = [*_timeline(summary, t_s, statuses, signals, end_s), *waves]
    events = [event_at(fault["inception_s"], "fault_on", fault["type"]) for fault in faults]
    if signals:
        relay = summary["relays"]["main"]
        rows = [[f"{event['t_s']:.4f}", event_words(event["event"]), event["detail"]] for event in relay["events"]]
        sections.insert(
            1, Listing(f"Relay events ({len(rows)})", "", ["Time (s)", "Event", "Detail"], rows, folded=True)
        )
        events = sorted(events + relay["events"], key=lambda event: event["t_s"])
        impedances, *indices = relay_charts("main", relay | {"faults": faults}, signals, end_s)
        sections.append(relay_view(impedances, relay, signals, ratios, summary["frequency_hz"], events))
        sections += [*settings_tables("Relay main", relay, table, ratios), *indices]
        if ratios:
            for chart in waves:
                ratios.offer(chart)
    elif len(record["channels"]) == 6:
        sections.append(_plane(stretches, faults))
    rate = f"{record['samples_per_cycle']} a cycle of {summary['frequency_hz']:g} Hz"
    subtitle = f"{record['name']}: {record['samples']} samples, resampled to {rate}."
    cursor = cursor_for(sections, events, summary["frequency_hz"], end_s)
    told = replay_verdicts(summary)
    return Page(summary["title"], subtitle, told, sections, headline=replay_headline(summary), cursor=cursor)


def _joined(stretches: list[Measurement], name: str) -> NDArray[Any]:
    """With a break in the line between stretches."""
    pieces = []
    for stretch in stretches:
        values = getattr(stretch, name)
        gap = values[-1:] if name == "t_s" else values[-1:] * np.nan
        pieces += [values, gap]
    return np.concatenate(pieces)


def _timeline(
    summary: dict[str, Any], t_s: Floats, statuses: list[Channel], signals: Arrays | None, end_s: float
) -> list[Chart]:
    named = zip(labels(statuses), statuses, strict=True)
    changing = [(name, each.values) for name, each in named if each.values.any() != each.values.all()]
    shown = changing[:MOST_LANES]
    some = f"{len(shown)} of " if len(shown) < len(changing) else ""
    caption = f"In grey are {some}the record's {len(changing)} status channels that change."
    lanes = Lanes("Decisions and statuses", caption if changing else "", end_s)
    if signals:
        tripped = signals["t_s"] >= first_trip_s(summary["relays"]["main"])
        lanes.add_bars("emtlab: trip", spans(signals["t_s"], tripped), RED)
        for key, (words, colour) in RELAY_FLAGS.items():
            if key in signals:
                lanes.add_bars(f"emtlab: {words}", spans(signals["t_s"], signals[key]), colour)
    for name, flags in shown:
        lanes.add_bars(name, spans(t_s, flags), GREY)
    return [lanes.chart(22)] if lanes.labels else []


def _waves(summary: dict[str, Any], stretches: list[Measurement], end_s: float) -> list[Chart]:
    t_s = _joined(stretches, "t_s")
    cycle_s = 1 / summary["frequency_hz"]
    charts = []
    whole_s = [(fault["inception_s"] - cycle_s, fault["inception_s"] + 4 * cycle_s) for fault in summary["faults"][:6]]
    for title, caption, kind in (
        ("Waveforms", "Instantaneous values.", "samples"),
        ("Phasors", "RMS of the fundamental.", "phasors"),
    ):
        stacked: dict[str, list[dict[str, Any]]] = {}
        for label, role, unit in ("Voltage (kV)", "va", "v"), ("Current (kA)", "ia", "a"):
            if role in summary["record"]["channels"]:
                values = 1e-3 * _joined(stretches, f"{kind}_{unit}")
                if kind == "phasors":
                    values = np.abs(values)
                first = not stacked
                stacked[label] = [
                    against_time(phase, t_s, wave, colour, 6000, whole_s, width=1, legendgroup=phase, showlegend=first)
                    for phase, wave, colour in zip("ABC", values.T, COLOURS, strict=False)
                ]
        charts.append(panels(title, caption, end_s, stacked))
    return charts


def _plane(stretches: list[Measurement], faults: list[dict[str, Any]]) -> Chart:
    t_s = _joined(stretches, "t_s")
    volts = _joined(stretches, "phasors_v")
    amperes = _joined(stretches, "phasors_a")
    loops_ohm = impedance_ohm(to_loops(volts), to_loops(amperes), 0.02 * np.nanmax(np.abs(amperes)))
    size_ohm = 4 * np.abs(loops_ohm[np.isfinite(loops_ohm)]).min(initial=1e6) or 1.0
    caption = (
        "Without line data an earth loop is its phase's V/I, with no residual compensation. Click the legend for more."
    )
    chart = plane("Impedance", caption, -0.6 * size_ohm, 1.4 * size_ohm)
    shown = {fault["type"][:2] for fault in faults} or {"AB"}
    for name, ohm, colour in zip(LOOPS, loops_ohm.T, COLOURS, strict=False):
        chart.data.append(locus(name, t_s, ohm, colour, visible=True if name in shown else "legendonly"))
    return chart
