"""A relay's figures: its R–X plane, and what its detectors or its estimator made of the samples."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from emtlab.report.arrays import Arrays
from emtlab.report.chart import (
    AXIS,
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    RED,
    Chart,
    against_time,
    line,
    packed,
    panels,
)
from emtlab.report.lookup import of_kind
from emtlab.report.spans import spans
from emtlab.report.thin import thin
from protection.blocks import Complexes, Floats
from protection.loops import LOOPS

MOST_ENTRIES = 4
ZONE_COLOURS = RED, ORANGE, GREEN
RELAY_FLAGS = {  # each signal's label and colour
    "blocked": ("block", BLUE),
    "zone1": ("zone 1", ZONE_COLOURS[0]),
    "zone2": ("zone 2", ZONE_COLOURS[1]),
    "zone3": ("zone 3", ZONE_COLOURS[2]),
    "zone4": ("reverse zone", PINK),
    "earth_fault": ("earth fault", GREY),
}


def plane(title: str, caption: str, low_ohm: float, high_ohm: float) -> Chart:
    """An R–X plane that starts on this range of reactance."""
    span_ohm = high_ohm - low_ohm
    x_axis = {"title": {"text": "R (Ω, primary)"}, "range": [-0.95 * span_ohm, 0.95 * span_ohm]}
    y_axis = {"title": {"text": "X (Ω, primary)"}, "range": [low_ohm, high_ohm], "scaleanchor": "x"}
    return Chart(title, caption, layout={"height": 620, "xaxis": AXIS | x_axis, "yaxis": AXIS | y_axis}, timed=False)


def _outline_ohm(reach_ohm: complex, resistive_ohm: float | None, offset_ohm: float = 0.0) -> Complexes:
    behind_ohm = -offset_ohm * reach_ohm / abs(reach_ohm)
    if resistive_ohm is None:
        return (reach_ohm + behind_ohm + (reach_ohm - behind_ohm) * np.exp(2j * np.pi * np.linspace(0, 1, 181))) / 2
    resistive_ohm = math.copysign(resistive_ohm, reach_ohm.imag)
    directional_ohm = -1j * resistive_ohm * reach_ohm * reach_ohm.imag / abs(reach_ohm) ** 2
    across_ohm = resistive_ohm if offset_ohm else directional_ohm
    corners_ohm = [
        behind_ohm + across_ohm,
        reach_ohm + resistive_ohm,
        reach_ohm - resistive_ohm,
        behind_ohm - across_ohm,
    ]
    return np.array([*corners_ohm, corners_ohm[0]])


def _outlines_ohm(relay: dict[str, Any]) -> Iterator[tuple[str, Complexes, str, str]]:
    """Each with its label, colour and dashes. Results of earlier releases lack the keys that are read with `get`."""
    resistive_ohm = relay["resistive_reach_ohm"]
    earth_resistive_ohm = relay.get("earth_resistive_reach_ohm", resistive_ohm)
    for n, (zone_ohm, colour) in enumerate(zip(relay["zones_ohm"], ZONE_COLOURS, strict=True)):
        offset_ohm = relay.get("offsets_ohm", [0, 0, 0])[n]
        yield f"Zone {n + 1}", _outline_ohm(complex(*zone_ohm), resistive_ohm, offset_ohm), colour, "dot"
        earth_ohm = relay.get("earth_zones_ohm", relay["zones_ohm"])[n]
        if (earth_ohm, earth_resistive_ohm) != (zone_ohm, resistive_ohm):
            outline_ohm = _outline_ohm(complex(*earth_ohm), earth_resistive_ohm, offset_ohm)
            yield f"Zone {n + 1}, earth", outline_ohm, colour, "dash"
    if reverse_ohm := relay.get("reverse_ohm"):
        yield "Zone 4", _outline_ohm(-complex(*reverse_ohm), resistive_ohm), PINK, "dot"


def zones_plane(title: str, caption: str, relay: dict[str, Any]) -> Chart:
    size_ohm = max(abs(complex(*relay["zones_ohm"][-1])), 0.7 * (relay["resistive_reach_ohm"] or 0))
    behind_ohm = max(0.6 * size_ohm, 1.2 * abs(complex(*relay.get("reverse_ohm") or [0])))
    chart = plane(title, caption, -behind_ohm, 1.4 * size_ohm)
    for label, edge_ohm, colour, dashes in _outlines_ohm(relay):
        chart.data.append(line(label, edge_ohm.real, edge_ohm.imag, colour, 2, dashes))
    chart.data.append(line("Line", [0, relay["line_ohm"][0]], [0, relay["line_ohm"][1]], "#000000", 3))
    return chart


def blinders_plane(title: str, caption: str, relay: dict[str, Any]) -> Chart:
    r_ohm, x_ohm = np.array(relay["blinders_ohm"]).T
    chart = plane(title, caption, x_ohm.min() - 0.3 * np.ptp(x_ohm), x_ohm.max() + 0.3 * np.ptp(x_ohm))
    chart.data.append(line("Blinders", r_ohm, x_ohm, RED, 2, "dot"))
    return chart


def locus(
    label: str, t_s: Floats, ohm: Complexes, colour: str, width: float = 1.2, most: int = 16000, **more: Any
) -> dict[str, Any]:
    kept = thin(t_s, np.abs(ohm), most)
    hover = "%{customdata:.4f} s<br>R %{x:.4g} Ω, X %{y:.4g} Ω"
    return line(
        label, ohm.real[kept], ohm.imag[kept], colour, width, customdata=packed(t_s[kept]), hovertemplate=hover, **more
    )


def faulted_loop(relay: dict[str, Any]) -> str | None:
    """The loop that measures the last unbalanced fault on its line."""
    kinds = [fault["type"] for fault in relay["faults"] if not fault["type"].startswith("ABC")]
    return kinds[-1][:2] if kinds else None


def impedance_plane(name: str, relay: dict[str, Any], signals: Arrays) -> Chart:
    polarised = (
        "Shaded ones stand as they did at the cursor, with their polarisation, for the loop marked there. A loop "
        "inside one is restrained if the relay's supervision, such as its phase selection, holds it back."
    )
    if "loops" not in signals:
        polarised = "Polarisation moves their edges, which a result of an earlier release holds only at a trip."
    caption = f"Dotted zones are as set. {polarised} Zoom out for the load, and click the legend for the six loops."
    chart = zones_plane(f"Relay {name}: impedance", caption, relay)
    t_s = signals["t_s"]
    positive_ohm = signals["z1_ohm"]
    chart.data.append(locus("Positive sequence", t_s, positive_ohm, BLUE))
    if signals["blocked"].any():
        chart.data.append(locus("While blocked", t_s, np.where(signals["blocked"], positive_ohm, np.nan * 1j), BLUE, 4))
    for loop, colour in zip(LOOPS, COLOURS[4:], strict=True):
        shown = True if loop == faulted_loop(relay) else "legendonly"
        chart.data.append(locus(loop, t_s, signals[f"z_{loop.lower()}_ohm"], colour, 1.8, visible=shown))
    edges = {edge["t_s"]: edge for edge in relay.get("at_trips", [])}
    for event in of_kind(relay["events"], "trip")[:MOST_ENTRIES]:
        loop = event["detail"].partition("(")[2][:2]  # the first that it names, in brackets
        if edge := edges.get(event["t_s"]):
            loop = edge["loop"]
            r_ohm, x_ohm = np.array(edge["outline_ohm"]).T
            chart.data.append(line(f"{loop} zone at {event['t_s']:.3f} s", r_ohm, x_ohm, RED, 1))
        ohm = signals[f"z_{loop.lower()}_ohm" if loop in LOOPS else "z1_ohm"]
        at_ohm = ohm[[np.searchsorted(t_s, event["t_s"])]]
        chart.data.append(
            line("Trip", at_ohm.real, at_ohm.imag, RED, mode="markers", marker={"symbol": "x", "size": 13})
        )
    chart.layout["annotations"] = _entries(t_s, positive_ohm, complex(*relay["zones_ohm"][-1]) / 2)
    return chart


def _entries(t_s: Floats, ohm: Complexes, centre_ohm: complex) -> list[dict[str, Any]]:
    """An arrow with its time wherever the locus comes into the last zone's circle."""
    inside = np.abs(ohm - centre_ohm) < abs(centre_ohm)
    arrows = []
    entries = np.flatnonzero(inside[1:] & ~inside[:-1] & np.isfinite(ohm[:-1]))[:MOST_ENTRIES]
    for number, n in enumerate(entries):
        neighbours = (np.abs(ohm[entries[:number]] - ohm[n]) < 0.6 * abs(centre_ohm)).sum()  # their labels are nearer
        back = (ohm[n] - ohm[n + 1]) / abs(ohm[n] - ohm[n + 1])
        label_px = 20 + 30 * abs(back.real)  # its extent that way
        back_px = (25 + label_px * (neighbours + 0.4)) * back
        place = {"x": ohm[n + 1].real, "y": ohm[n + 1].imag, "ax": back_px.real, "ay": -back_px.imag}
        arrows.append(place | {"text": f"{t_s[n + 1]:.3f} s", "arrowhead": 2, "arrowwidth": 1.5, "bgcolor": "white"})
    return arrows


def index_traces(detector: str, signals: Arrays) -> dict[str, Floats]:
    """Its index, or each phase's."""
    names = {"Index": f"{detector}.index"} | {f"Phase {phase.upper()}": f"{detector}.index_{phase}" for phase in "abc"}
    return {label: signals[name] for label, name in names.items() if name in signals}


def detector_index(title: str, name: str, relay: dict[str, Any], signals: Arrays, duration_s: float) -> Chart:
    detector = relay["detectors"][name]
    t_s = signals["t_s"]
    indices = zip(index_traces(name, signals).items(), COLOURS, strict=False)
    traces = [against_time(label, t_s, index, colour, 6000) for (label, index), colour in indices]
    for (key, value), colour in zip(detector["thresholds"].items(), (RED, GREY, PINK), strict=False):
        traces.append(line(f"{key} = {value:g}", [0, duration_s], [value, value], colour, dash="dash"))
    chart = panels(title, "Shaded while the relay is blocked.", duration_s, {detector["index"]: traces})
    shade = {
        "type": "rect",
        "yref": "paper",
        "y0": 0,
        "y1": 1,
        "fillcolor": BLUE,
        "opacity": 0.13,
        "line": {"width": 0},
    }
    chart.layout["shapes"] = [shade | {"x0": start, "x1": end} for start, end in spans(t_s, signals["blocked"])]
    return chart


def thevenin_estimate(title: str, signals: Arrays, duration_s: float) -> Chart:
    t_s = signals["t_s"]
    stacked = {
        "|E| (pu)": [against_time("|E|", t_s, np.abs(signals["thevenin_emf_pu"]), BLUE)],
        "|Z| (pu)": [against_time("|Z|", t_s, np.abs(signals["thevenin_impedance_pu"]), ORANGE)],
    }
    return panels(title, "The network as the machine sees it, on the machine's rating.", duration_s, stacked)


def relay_charts(name: str, relay: dict[str, Any], signals: Arrays, duration_s: float) -> list[Chart]:
    if relay["kind"] == "distance":
        indices = [
            detector_index(f"Relay {name}: {each} detector", each, relay, signals, duration_s)
            for each in relay["detectors"]
        ]
        return [impedance_plane(name, relay, signals), *indices]
    chart = blinders_plane(f"Relay {name}: impedance", "A slip comes in on one side and leaves on the other.", relay)
    chart.data.append(locus("Measured", signals["t_s"], signals["z1_ohm"], BLUE))
    if relay["correction"] != "none":
        chart.data.append(locus("Corrected", signals["t_s"], signals["z_used_ohm"], ORANGE))
    if relay["correction"] != "thevenin":
        return [chart]
    return [chart, thevenin_estimate(f"Relay {name}: Thévenin equivalent", signals, duration_s)]
