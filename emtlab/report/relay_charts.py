"""A relay's figures: its R–X plane and its detector's index."""

from typing import Any

import numpy as np

from emtlab.report.chart import AXIS, BLUE, COLOURS, GREEN, GREY, ORANGE, RED, Chart, against_time, line, packed, panels
from emtlab.report.thin import Floats, thin

ZONE_COLOURS = RED, ORANGE, GREEN
LOOPS = "ag", "bg", "cg", "ab", "bc", "ca"


def spans(t_s: Floats, flags: Any) -> list[tuple[float, float]]:
    """When `flags` is true."""
    edges = np.flatnonzero(np.diff(flags.astype(int), prepend=0, append=0)).reshape(-1, 2)
    return [(float(t_s[start]), float(t_s[min(end, len(t_s) - 1)])) for start, end in edges]


def impedance_plane(name: str, relay: dict[str, Any], signals: dict[str, Any]) -> Chart:
    t_s, reach_ohm, positive_ohm = signals["t_s"], complex(*relay["zones_ohm"][-1]), signals["z1_ohm"]
    size_ohm = abs(reach_ohm)
    caption = (
        "The circles are the zones as set; memory polarisation moves their edges during a transient. The view starts "
        "near the zones: zoom out for the load. Click the legend for the six loops."
    )
    x_axis = {"title": {"text": "R (Ω, primary)"}, "range": [-1.9 * size_ohm, 1.9 * size_ohm]}
    y_axis = {"title": {"text": "X (Ω, primary)"}, "range": [-0.6 * size_ohm, 1.4 * size_ohm], "scaleanchor": "x"}
    layout = {"height": 620, "xaxis": AXIS | x_axis, "yaxis": AXIS | y_axis}
    chart = Chart(f"Relay {name}: impedance", caption, layout=layout, timed=False)
    circle = (1 + np.exp(2j * np.pi * np.linspace(0, 1, 181))) / 2
    for number, (zone_ohm, colour) in enumerate(zip(relay["zones_ohm"], ZONE_COLOURS, strict=True)):
        edge_ohm = complex(*zone_ohm) * circle
        chart.data.append(line(f"Zone {number + 1}", edge_ohm.real, edge_ohm.imag, colour, 2))
    chart.data.append(line("Line", [0, relay["line_ohm"][0]], [0, relay["line_ohm"][1]], "#000000", 3))

    def locus(label: str, ohm: Any, colour: str, width: float, **more: Any) -> dict[str, Any]:
        kept = thin(t_s, np.abs(ohm - reach_ohm / 2), 16000)
        hover = "%{customdata:.4f} s<br>R %{x:.4g} Ω, X %{y:.4g} Ω"
        return line(
            label,
            ohm.real[kept],
            ohm.imag[kept],
            colour,
            width,
            customdata=packed(t_s[kept]),
            hovertemplate=hover,
            **more,
        )

    chart.data.append(locus("Positive sequence", positive_ohm, BLUE, 1.2))
    if signals["blocked"].any():
        chart.data.append(locus("While blocked", np.where(signals["blocked"], positive_ohm, np.nan * 1j), BLUE, 4))
    unbalanced = {
        loop
        for event in relay["events"]
        if event["event"] == "trip"
        for loop in LOOPS
        if loop.upper() in event["detail"]
    }
    for loop, colour in zip(LOOPS, COLOURS[4:], strict=True):
        shown = loop in unbalanced and len(unbalanced) <= 3
        chart.data.append(locus(loop.upper(), signals[f"z_{loop}_ohm"], colour, 1.2, visible=shown or "legendonly"))
    for event in relay["events"]:
        if event["event"] == "trip":
            at_ohm = positive_ohm[[np.searchsorted(t_s, event["t_s"])]]
            marker = {"symbol": "x", "size": 13}
            chart.data.append(line("Trip", at_ohm.real, at_ohm.imag, RED, mode="markers", marker=marker))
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
