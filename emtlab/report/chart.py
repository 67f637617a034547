"""Plotly figures as plain dictionaries, which cost far less to build than plotly's own objects."""

import base64
import html
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from emtlab.report.thin import thin
from protection.blocks import Floats

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
PINK = "#cc79a7"
SKY = "#56b4e9"
GREY = "#667085"
COLOURS = [BLUE, ORANGE, GREEN, RED, PINK, SKY, "#000000", "#8c6d31", "#7b61c9", GREY]
AXIS = {"gridcolor": "#e8ebef", "zerolinecolor": "#c5cbd3", "automargin": True, "ticklabelstandoff": 5}
PANEL_PX = 190
GAP_PX = 22


def text(words: str) -> str:
    """Plotly reads tags in its labels, so users' names are escaped."""
    return html.escape(words, quote=False)


def packed(values: ArrayLike) -> dict[str, str]:
    singles = np.asarray(values, float).clip(-1e38, 1e38).astype("<f4")
    return {"dtype": "f4", "bdata": base64.b64encode(singles.tobytes()).decode()}


def line(
    name: str, x: ArrayLike, y: ArrayLike, colour: str, width: float = 1.4, dash: str = "solid", **more: Any
) -> dict[str, Any]:
    style = {"color": colour, "width": width, "dash": dash, "simplify": False}
    return {
        "type": "scatter",
        "mode": "lines",
        "name": text(name),
        "x": packed(x),
        "y": packed(y),
        "line": style,
    } | more


def against_time(
    name: str,
    t_s: Floats,
    values: Floats,
    colour: str,
    most: int = 3000,
    whole_s: Sequence[tuple[float, float]] = (),
    **more: Any,
) -> dict[str, Any]:
    kept = thin(t_s, values, most, whole_s)
    return line(name, t_s[kept], values[kept], colour, **more)


@dataclass
class Chart:
    title: str
    caption: str
    data: list[dict[str, Any]] = field(default_factory=list)
    layout: dict[str, Any] = field(default_factory=dict)
    timed: bool = True  # its x axis is time, and zooms with the others
    secondary: dict[str, tuple[str, float]] = field(default_factory=dict)  # by axis: its other title, and the factor

    def __post_init__(self) -> None:
        self.layout = {
            "font": {"family": "system-ui, sans-serif", "size": 13},
            "margin": {"l": 80, "r": 20, "t": 36, "b": 46},
            "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"},
            "showlegend": True,
        } | self.layout


def panels(title: str, caption: str, duration_s: float, stacked: dict[str, list[dict[str, Any]]]) -> Chart:
    """One panel for each y-axis label, over a shared time axis."""
    panel_px = PANEL_PX if len(stacked) > 1 else 280
    total_px = len(stacked) * (panel_px + GAP_PX) - GAP_PX
    time = AXIS | {
        "title": {"text": "Time (s)"},
        "range": [0, duration_s],
        "anchor": f"y{len(stacked)}".replace("y1", "y"),
    }
    chart = Chart(title, caption, layout={"height": total_px + 82, "xaxis": time})
    for row, (label, traces) in enumerate(stacked.items()):
        number = str(row + 1) if row else ""
        top = 1 - row * (panel_px + GAP_PX) / total_px
        chart.layout[f"yaxis{number}"] = AXIS | {
            "title": {"text": text(label)},
            "domain": [max(top - panel_px / total_px, 0), top],
        }
        chart.data += [trace | {"yaxis": f"y{number}"} for trace in traces]
    return chart


class Lanes:
    """A chart of named rows over time, each with bars where its flag was up."""

    def __init__(self, title: str, caption: str, duration_s: float) -> None:
        self._chart = panels(title, caption, duration_s, {"": []})
        self.labels: list[str] = []

    def add_bars(self, label: str, spans_s: list[tuple[float, float]], colour: str) -> None:
        x = [at_s for span in spans_s for at_s in (*span, np.nan)]  # NaN breaks the line
        ends = {"symbol": "line-ns", "size": 10, "line": {"color": colour, "width": 2}}  # so that a brief one shows
        bars = line(label, x, [len(self.labels)] * len(x), colour, 14, mode="lines+markers", marker=ends)
        self._chart.data.append(bars | {"showlegend": False, "hoverinfo": "x"})
        self.labels.append(label)

    def chart(self, lane_px: int) -> Chart:
        count = len(self.labels)
        ticks = {"tickvals": list(range(count)), "ticktext": list(map(text, self.labels)), "range": [count - 0.4, -0.6]}
        axis = AXIS | ticks | {"fixedrange": True, "zeroline": False}
        self._chart.layout |= {"height": 90 + lane_px * count, "yaxis": axis}
        return self._chart
