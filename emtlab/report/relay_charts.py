"""A relay's figures: its R–X plane and its detector's index."""

from typing import Any

import numpy as np

from emtlab.outcome.spans import spans
from emtlab.report.chart import AXIS, BLUE, COLOURS, GREEN, GREY, ORANGE, RED, Chart, against_time, line, packed, panels
from emtlab.report.thin import thin

ZONE_COLOURS = RED, ORANGE, GREEN
LOOPS = "AG", "BG", "CG", "AB", "BC", "CA"


def zones_plane(title: str, caption: str, relay: dict[str, Any]) -> Chart:
    size_ohm = abs(complex(*relay["zones_ohm"][-1]))
    x_axis = {"title": {"text": "R (Ω, primary)"}, "range": [-1.9 * size_ohm, 1.9 * size_ohm]}
    y_axis = {"title": {"text": "X (Ω, primary)"}, "range": [-0.6 * size_ohm, 1.4 * size_ohm], "scaleanchor": "x"}
    chart = Chart(title, caption, layout={"height": 620, "xaxis": AXIS | x_axis, "yaxis": AXIS | y_axis}, timed=False)
    circle = (1 + np.exp(2j * np.pi * np.linspace(0, 1, 181))) / 2
    for number, (zone_ohm, colour) in enumerate(zip(relay["zones_ohm"], ZONE_COLOURS, strict=True)):
        edge_ohm = complex(*zone_ohm) * circle
        chart.data.append(line(f"Zone {number + 1}", edge_ohm.real, edge_ohm.imag, colour, 2, "dot"))
    chart.data.append(line("Line", [0, relay["line_ohm"][0]], [0, relay["line_ohm"][1]], "#000000", 3))
    return chart


def locus(
    label: str, t_s: Any, ohm: Any, colour: str, width: float = 1.2, most: int = 16000, **more: Any
) -> dict[str, Any]:
    kept, hover = thin(t_s, np.abs(ohm), most), "%{customdata:.4f} s<br>R %{x:.4g} Ω, X %{y:.4g} Ω"
    return line(
        label, ohm.real[kept], ohm.imag[kept], colour, width, customdata=packed(t_s[kept]), hovertemplate=hover, **more
    )


def faulted_loop(relay: dict[str, Any]) -> str | None:
    """The loop that measures the last unbalanced fault on its line."""
    kinds = [fault["type"] for fault in relay["faults"] if not fault["type"].startswith("ABC")]
    return kinds[-1][:2] if kinds else None


def impedance_plane(name: str, relay: dict[str, Any], signals: dict[str, Any]) -> Chart:
    caption = (
        "The circles are the zones as set; memory polarisation moves their edges during a transient. The view starts "
        "near the zones: zoom out for the load. Click the legend for the six loops."
    )
    chart, t_s, positive_ohm = (
        zones_plane(f"Relay {name}: impedance", caption, relay),
        signals["t_s"],
        signals["z1_ohm"],
    )
    chart.data.append(locus("Positive sequence", t_s, positive_ohm, BLUE))
    if signals["blocked"].any():
        chart.data.append(locus("While blocked", t_s, np.where(signals["blocked"], positive_ohm, np.nan * 1j), BLUE, 4))
    for loop, colour in zip(LOOPS, COLOURS[4:], strict=True):
        shown = loop == faulted_loop(relay) or "legendonly"
        chart.data.append(locus(loop, t_s, signals[f"z_{loop.lower()}_ohm"], colour, 1.8, visible=shown))
    for event in relay["events"]:
        if event["event"] == "trip":
            at_ohm = signals[f"z_{event['detail'].partition('(')[2][:2].lower()}_ohm"][
                [np.searchsorted(t_s, event["t_s"])]
            ]
            chart.data.append(
                line("Trip", at_ohm.real, at_ohm.imag, RED, mode="markers", marker={"symbol": "x", "size": 13})
            )
    return chart


def detector_index(name: str, relay: dict[str, Any], signals: dict[str, Any], duration_s: float) -> Chart:
    detector = relay["detector"]
    traces = [against_time("Index", signals["t_s"], signals["index"], BLUE, 8000)]
    for (key, value), colour in zip(detector["thresholds"].items(), (GREEN, RED, ORANGE, GREY), strict=False):
        traces.append(line(f"{key} = {value:g}", [0, duration_s], [value, value], colour, dash="dash"))
    chart = panels(
        f"Relay {name}: {detector['name']} detector", "Shaded while it blocks.", duration_s, {detector["index"]: traces}
    )
    shade = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": BLUE,
        "opacity": 0.13,
        "line": {"width": 0},
    }
    chart.layout["shapes"] = [
        shade | {"x0": start, "x1": end} for start, end in spans(signals["t_s"], signals["blocked"])
    ]
    return chart
