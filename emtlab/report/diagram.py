"""A one-line diagram as a section of a page. diagram.js draws it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from protection.blocks import Complexes

HINT = "Drag it, zoom in (Ctrl and the wheel) for more detail, and point at a bus or a branch to read about it."


@dataclass
class Diagram:
    """`one_line` is the data of a `OneLine`, from emtlab/grid/one_line.py.

    Any bus or branch of it may have `about`, which shows when it is pointed at. A branch may have `p_mw`, which gives
    it an arrow, and `switched`, which labels it.
    """

    title: str
    caption: str
    one_line: dict[str, Any]
    template = "diagram.html"
    hint = HINT

    def drawing(self) -> dict[str, Any]:
        """With each way to lay it out, the best first."""
        from emtlab.report.layout import by_coordinates, by_topology  # SciPy is slow to import

        buses = self.one_line["buses"]
        ends = np.array([branch["ends"] for branch in self.one_line["branches"]], int).reshape(-1, 2)
        layouts = {
            "The network's coordinates": by_coordinates([bus["xy"] for bus in buses], ends),
            "Automatic layout": by_topology(len(buses), ends),
        }
        drawn = [{"name": name, "places": _pairs(places)} for name, places in layouts.items() if places is not None]
        bare = [{key: value for key, value in bus.items() if key != "xy"} for bus in buses]
        return self.one_line | {"buses": bare, "layouts": drawn}


def _pairs(places: Complexes) -> list[list[float]]:
    return np.column_stack([places.real, places.imag]).round(3).tolist()
