"""Where each distance relay's own samples put the faults, as a fault locator would after the event."""

import math
from typing import Any

import numpy as np

from emtlab.model.builder import Model
from emtlab.model.overhead import Overheads
from emtlab.model.relays.placed import PlacedRelay
from emtlab.records.ends import list_faults
from emtlab.records.locating import Trace
from emtlab.run.station import Station
from protection.location import LongLine


def describe_distances(model: Model, station: Station, stations: list[Station]) -> dict[str, Any]:
    """Its keys in the relay's entry. A relay at the line's other end, or a far PMU, gives the second end."""
    placed = station.placed
    if not isinstance(placed, PlacedRelay):
        return {}
    positive = placed.line.positive
    zero = placed.line.zero
    per_nf_s = 1e-9 * math.tau * model.site.circuit.timing.frequency_hz
    line_nf = [positive.shunt_s.imag / per_nf_s, zero.shunt_s.imag / per_nf_s]
    if not model.faults:
        return {"line_nf": line_nf, "located": []}
    line = LongLine(positive.series_ohm, zero.series_ohm, positive.shunt_s.imag, zero.shunt_s.imag)
    cycle = placed.table.samples_per_cycle
    fed = np.vstack(station.fed)
    near = Trace(fed[:, 0], fed[:, 1:7], cycle)
    far = [Trace(fed[:, 0], fed[:, 7:13], cycle)] if len(placed.taps) > 1 else _opposite(placed, stations, near)
    located = list_faults([near], far, line)
    for entry in located:
        entry["inception_s"] = max(entry["inception_s"], 0.0)
        if entry["position"] is not None:
            entry["doubts"] = _spoilers(model, placed, entry) + entry["doubts"]
    return {"line_nf": line_nf, "located": located}


def _opposite(placed: PlacedRelay, stations: list[Station], near: Trace) -> list[Trace]:
    """One that samples and filters alike, so that the two ends' phasors compare."""
    for station in stations:
        other = station.placed
        facing = other.line_index == placed.line_index and other.at_far_end != placed.at_far_end
        if facing and other.table.samples_per_cycle == near.cycle:
            fed = np.vstack(station.fed)
            return [Trace(fed[:, 0], fed[:, 1:7], near.cycle)]
    return []


def _spoilers(model: Model, placed: PlacedRelay, entry: dict[str, Any]) -> list[str]:
    """What the study knows of the line, and the formulas leave out."""
    index = placed.line_index
    doubts = [
        f"UPFC {upfc.point.name} is in the line, and its voltage and current are not allowed for"
        for upfc in model.upfcs
        if upfc.point.end.line == index and upfc.point.table.mode != "off"
    ]
    if entry["ends"] == 1 and entry["type"] in ("AG", "BG", "CG"):
        names = model.site.grid.names
        coupled = [label for _, labels, _ in Overheads(model.site).double_circuits() for label in labels]
        if any(names.element("line", label) == index for label in coupled):
            doubts.append("the coupling with the line beside it is not allowed for")
    if not model.study.network.transposed:
        doubts.append("the line is taken as transposed")
    return doubts
