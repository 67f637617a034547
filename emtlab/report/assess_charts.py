"""An assessment's pictures: maps of reach and of the time to clear, the measured distance, and the swings."""

from collections.abc import Callable
from typing import Any

import numpy as np

from emtlab.report.chart import AXIS, BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, Chart, line, text

Entry = dict[str, Any]
Cell = tuple[int, str, str]  # its colour's number, its label, and what pointing at it shows
ZONES = {"Zone 1": "#a6dcc6", "Zone 2": "#f7e3a1", "Zone 3": "#f3b079", "No zone": "#d9a3c4", "Failed": "#d0d5dd"}
CLEARING_S = 0.15, 0.5
TIMES = dict(zip(["Within 150 ms", "Within 500 ms", "Later", "Not cleared", "Failed"], ZONES.values(), strict=True))
NONE, FAILED = 3, 4
ZONE_COLOURS = RED, ORANGE, GREEN, PINK
SWING_COLOURS = BLUE, "#7b61c9", SKY, "#8c6d31", PINK
ROW_PX = 24
IN_VIEW = 3.0  # a locus is drawn within this many views of the origin


def line_charts(entry: Entry) -> list[Chart]:
    charts = []
    own = [name for name, relay in entry["relays"].items() if not relay["assumed"]]
    if entry["reach"]:
        for name in own:
            charts += [_zone_map(entry, name), _measured(entry, name)]
        charts.append(_clearing_map(entry))
    return charts + [_swing_plane(entry, name) for name in own]


def _fault_of(row: Entry) -> tuple[str, float, float]:
    return row["type"], row["resistance_ohm"], row["position"]


def _zone_number(row: Entry, name: str) -> int:
    if "relays" not in row:
        return FAILED
    zone = row["relays"][name]["zone"]
    return zone - 1 if zone in (1, 2, 3) else NONE


def later_with_upfc(entry: Entry, name: str) -> list[Entry]:
    """The faults that this relay sees in a later zone than with the UPFC off."""
    off = {_fault_of(row): _zone_number(row, name) for row in entry["reach"] if not row["upfc"]}
    in_service = [row for row in entry["reach"] if row["upfc"]]
    return [row for row in in_service if off.get(_fault_of(row), FAILED) < _zone_number(row, name) < FAILED]


def _distance(entry: Entry, name: str, row: Entry) -> float:
    return row["position"] if name == next(iter(entry["relays"])) else round(1 - row["position"], 6)


def _in_ms(time_s: float | None) -> str:
    return "–" if time_s is None else f"{1e3 * time_s:.0f}"


def _zone_map(entry: Entry, name: str) -> Chart:
    def cell(row: Entry) -> Cell:
        if "relays" not in row:
            return FAILED, "", row["doubt"]
        seen = row["relays"][name]
        tripped = f"tripped by {seen['tripped_by']}" if seen["tripped_by"] else "no trip"
        return _zone_number(row, name), _in_ms(seen["tripped_after_s"]), tripped

    caption = (
        "The colour is the zone that saw the fault, and the figure the time to the trip in ms, by whichever element. "
        "A dash is no trip. A question mark follows a run that warned of something."
    )
    later = later_with_upfc(entry, name)
    caption += " Framed faults fall in a later zone than with the UPFC off." * bool(later)
    return _map(f"What relay {name} sees on {entry['name']}", caption, entry, name, cell, ZONES, later)


def _clearing_map(entry: Entry) -> Chart:
    def cell(row: Entry) -> Cell:
        if "relays" not in row:
            return FAILED, "", row["doubt"]
        time_s = row["cleared_after_s"]
        trips = [f"{name}: {seen['tripped_by'] or 'no trip'}" for name, seen in row["relays"].items()]
        return NONE if time_s is None else int(np.searchsorted(CLEARING_S, time_s)), _in_ms(time_s), "; ".join(trips)

    caption = f"In ms, until no end feeds the fault. Only faults of up to {entry['arc_ohm']:g} Ω are judged."
    title = f"The time to clear {entry['name']} from both ends"
    return _map(title, caption, entry, next(iter(entry["relays"])), cell, TIMES, [])


def _map(
    title: str,
    caption: str,
    entry: Entry,
    name: str,
    cell: Callable[[Entry], Cell],
    colours: dict[str, str],
    framed: list[Entry],
) -> Chart:
    """A panel for each state of the UPFC, with a row for each type and resistance."""
    rows = entry["reach"]
    faults = list(dict.fromkeys(_fault_of(row)[:2] for row in rows))
    distances = sorted({_distance(entry, name, row) for row in rows})
    states = list(dict.fromkeys(row["upfc"] for row in rows))

    def place(row: Entry) -> tuple[int, int]:
        return distances.index(_distance(entry, name, row)), faults.index(_fault_of(row)[:2])

    labels = [f"{kind}, {f'{ohm:g} Ω' if ohm else 'solid'}" for kind, ohm in faults]
    y_axis = {"tickvals": list(range(len(faults))), "ticktext": labels, "range": [len(faults) - 0.5, -0.5]}
    fixed = AXIS | {"fixedrange": True, "showgrid": False, "zeroline": False}
    chart = Chart(title, caption, layout={"height": 100 + ROW_PX * len(faults), "yaxis": fixed | y_axis}, timed=False)
    for number, state in enumerate(states):
        axis = f"x{number + 1}".replace("x1", "x")
        cells = {place(row): (row, cell(row)) for row in rows if row["upfc"] == state}
        chart.data.append(_heatmap(cells, len(distances), len(faults), list(colours.values())) | {"xaxis": axis})
        chart.data.append(_dividers(faults, len(distances)) | {"xaxis": axis})
        whose = "" if len(states) == 1 else f"UPFC {'in service' if state else 'off'}: "
        chart.layout[axis.replace("x", "xaxis")] = fixed | {
            "title": {"text": text(f"{whose}% of the line from bus {entry['relays'][name]['bus']}")},
            "tickvals": list(range(len(distances))),
            "ticktext": [f"{100 * distance:.0f}" for distance in distances],
            "range": [-0.5, len(distances) - 0.5],
            "domain": [0, 1] if len(states) == 1 else [0.52 * number, 0.52 * number + 0.48],
        }
    shown = {cell(row)[0] for row in rows}
    for number, (label, colour) in enumerate(colours.items()):
        marker = {"symbol": "square", "size": 14, "color": colour}
        chart.data += [
            {"type": "scatter", "mode": "markers", "name": label, "x": [None], "y": [None], "marker": marker}
        ] * (number in shown)
    if framed:
        corners = 0.46 * np.array([-1 - 1j, 1 - 1j, 1 + 1j, -1 + 1j, -1 - 1j, np.nan])
        frames = np.concatenate([complex(*place(row)) + corners for row in framed])
        chart.data.append(line("Under-reach by the UPFC", frames.real, frames.imag, "#000000", 2, hoverinfo="skip"))
    return chart


def _heatmap(cells: dict[tuple[int, int], tuple[Entry, Cell]], width: int, height: int, colours: list[str]) -> Entry:
    def grid(value: Callable[[Entry, Cell], Any]) -> list[list[Any]]:
        return [[value(*cells[column, row]) for column in range(width)] for row in range(height)]

    steps = [[(number + side) / len(colours), colour] for number, colour in enumerate(colours) for side in (0, 1)]
    return {
        "type": "heatmap",
        "z": grid(lambda row, cell: cell[0]),
        "text": grid(lambda row, cell: cell[1] + "?" * bool(row["doubt"])),
        "customdata": grid(lambda row, cell: text(f"{row['scenario']}: {cell[2]}")),
        "texttemplate": "%{text}",
        "textfont": {"size": 12, "color": "#1d2433"},
        "hovertemplate": "%{customdata}<extra></extra>",
        "colorscale": steps,
        "zmin": -0.5,
        "zmax": len(colours) - 0.5,
        "showscale": False,
        "xgap": 1,
        "ygap": 1,
    }


def _dividers(faults: list[tuple[str, float]], width: int) -> Entry:
    """Between the types."""
    rows = [number - 0.5 for number, (_, ohm) in enumerate(faults) if number and not ohm]
    x = [-0.5, width - 0.5, np.nan] * len(rows)
    return line("", x, np.repeat(rows, 3), "#ffffff", 4, showlegend=False, hoverinfo="skip")


def _measured(entry: Entry, name: str) -> Chart:
    relay = entry["relays"][name]
    curves: dict[tuple[str, bool], list[tuple[float, float]]] = {}
    for row in entry["reach"]:
        if not row["resistance_ohm"] and "relays" in row:
            share = row["relays"][name]["measured_share"]
            point = 100 * _distance(entry, name, row), np.nan if share is None else 100 * share
            curves.setdefault((row["type"], row["upfc"]), []).append(point)
    has_upfc = not all(in_service for _, in_service in curves)
    highest = np.nanmax([100, *(y for points in curves.values() for _, y in points)])
    top = 1.1 * min(max(highest, 100 * relay["reach_shares"][1]), 400)
    x_axis = {"title": {"text": text(f"The fault's place (% of the line from bus {relay['bus']})")}, "range": [0, 100]}
    y_axis = {"title": {"text": "Measured reactance (% of the line's)"}, "range": [0, top]}
    caption = (
        "For solid faults, in the faulted loop, before any breaker parts. Above the true distance it under-reaches."
    )
    layout = {"height": 430, "xaxis": AXIS | x_axis, "yaxis": AXIS | y_axis}
    chart = Chart(f"How far relay {name} takes a fault to be", caption, layout=layout, timed=False)
    chart.data.append(line("True", [0, 100], [0, 100], "#d0d5dd", 7))
    kinds = list(dict.fromkeys(kind for kind, _ in curves))
    for (kind, in_service), points in curves.items():
        label = f"{kind}, UPFC {'on' if in_service else 'off'}" if has_upfc else kind
        x, y = np.array(sorted(points)).T
        colour = (BLUE, SKY, "#7b61c9", "#000000")[kinds.index(kind)]
        style = {"mode": "lines+markers"} if in_service else {"dash": "dot"}
        chart.data.append(line(label, x, y, colour, 1.8, **style))
    for zone, share in enumerate(relay["reach_shares"]):
        if 100 * share < top:
            chart.data.append(line(f"Zone {zone + 1}", [0, 100], [100 * share] * 2, ZONE_COLOURS[zone], 1.4, "dash"))
    return chart


def _swing_plane(entry: Entry, name: str) -> Chart:
    relay = entry["relays"][name]
    outlines = [np.array(outline) for outline in relay["outlines_ohm"]]
    corners = np.vstack(outlines)
    span_ohm = 2 * max(np.ptp(corners[:, 1]), np.ptp(corners[:, 0]) / 2)
    middle_ohm = (corners[:, 1].max() + corners[:, 1].min()) / 2
    x_axis = {"title": {"text": "R (Ω, primary)"}, "range": [-0.95 * span_ohm, 0.95 * span_ohm]}
    y_range = [middle_ohm - span_ohm / 2, middle_ohm + span_ohm / 2]
    y_axis = {"title": {"text": "X (Ω, primary)"}, "range": y_range, "scaleanchor": "x"}
    layout = {"height": 640, "xaxis": AXIS | x_axis, "yaxis": AXIS | y_axis}
    chart = Chart(f"Swings and the zones of relay {name}", "", layout=layout, timed=False)
    told = []
    if region := relay.get("prc026"):
        r_ohm, x_ohm = np.array(region["outline_ohm"]).T
        chart.data.append(line("Region after PRC-026", r_ohm, x_ohm, GREY, 1, fill="toself", fillcolor="#66708518"))
        behind, beyond = (f"{r:.3g} + j{x:.3g} Ω" for r, x in (region["source_ohm"], region["remote_source_ohm"]))
        told.append(
            f"A fast zone that is not blocked should lie within the shaded region, which is for sources of {behind} "
            f"behind and {beyond} beyond. Any fast phase overcurrent element should be set above "
            f"{region['overcurrent_a']:.0f} A."
        )
    for zone, outline in enumerate(outlines):
        chart.data.append(line(f"Zone {zone + 1}", outline[:, 0], outline[:, 1], ZONE_COLOURS[zone], 2, "dot"))
    chart.data.append(line("Line", [0, entry["line_ohm"][0]], [0, entry["line_ohm"][1]], "#000000", 4))
    for swing, colour in zip(entry["swings"], SWING_COLOURS, strict=False):
        chart.data += _locus(swing, swing["relays"][name], colour, IN_VIEW * span_ohm)
        told.append(f"{swing['scenario']} is {swing['words']}.")
    chart.caption = " ".join(told)
    return chart


def _locus(swing: Entry, seen: Entry, colour: str, within_ohm: float) -> list[Entry]:
    if not seen["locus"]:
        return []
    t_s, r_ohm, x_ohm = np.array(seen["locus"]).T
    # Where it passes through infinity, a straight stroke would cross the zones.
    r_ohm = np.where(np.hypot(r_ohm, x_ohm) < within_ohm, r_ohm, np.nan)
    label = f"{swing['scenario']}, {'forced, ' * swing['forced']}{'stable' if swing['stable'] else 'unstable'}"
    hover = {"customdata": t_s.tolist(), "hovertemplate": "%{customdata:.3f} s<br>R %{x:.4g} Ω, X %{y:.4g} Ω"}
    traces = [line(label, r_ohm, x_ohm, colour, 2 if swing["stable"] else 1, **hover)]
    if seen["trip_s"] is not None and seen["trip_s"] >= t_s[0]:
        at = int(np.abs(t_s - seen["trip_s"]).argmin())
        marker = {"symbol": "x", "size": 12, "color": RED}
        traces.append(
            line(f"Its trip, at {seen['trip_s']:.2f} s", [r_ohm[at]], [x_ohm[at]], RED, mode="markers", marker=marker)
        )
    return traces
