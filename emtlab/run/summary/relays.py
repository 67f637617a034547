"""A relay's entry in summary.json."""

from dataclasses import asdict
from typing import Any

import numpy as np

from protection.generator_relay import GeneratorRelay
from protection.journal import Signals
from protection.loops import LOOPS
from protection.relay import DistanceRelay


def describe(relay: DistanceRelay | GeneratorRelay, signals: Signals, place: str, trips: bool) -> dict[str, Any]:
    events = [asdict(event) | {"t_s": max(event.t_s, 0.0)} for event in relay.events]
    common = {"place": place, "trips": trips, "events": events, "faults": []}
    if isinstance(relay, GeneratorRelay):
        outline = list(map(_pair, relay.settings.blinders.outline_ohm()))
        return {"kind": "out_of_step", **common, "blinders_ohm": outline, "correction": relay.settings.correction}
    settings = relay.settings
    last = {loop: signals[f"z_{loop.lower()}_ohm"][-1] for loop in LOOPS}
    detectors = {}
    for detector in relay.scheme.detectors:
        thresholds = {key: detector.settings[key] for key in detector.plotted}
        detectors[detector.name] = {"index": detector.index_label, "thresholds": thresholds}
    return {
        "kind": "distance",
        **common,
        "impedance_ohm": {loop: _pair(ohm) if np.isfinite(ohm) else None for loop, ohm in last.items()},
        "picked_up": {f"zone{n}": np.compress(loops, LOOPS).tolist() for n, loops in enumerate(relay.loops, 1)},
        "timing": running_timers(relay, float(signals["t_s"][-1])),
        "line_ohm": _pair(settings.line_ohm),
        "line_zero_ohm": _pair(settings.line_zero_ohm),
        "zones_ohm": [_pair(zone.reach_ohm) for zone in settings.zones],
        "resistive_reach_ohm": settings.resistive_reach_ohm,
        "earth_zones_ohm": [_pair(zone.earth_ohm) for zone in settings.zones],
        "earth_resistive_reach_ohm": settings.earth_resistive_reach_ohm or settings.resistive_reach_ohm,
        "offsets_ohm": [zone.offset_ohm for zone in settings.zones],
        "reverse_ohm": _pair(settings.reverse.reach_ohm) if settings.reverse else None,
        "min_current_a": settings.min_current_a,
        "rotation": settings.phases.lower(),
        "at_trips": [
            {"t_s": max(edge.t_s, 0.0), "loop": edge.loop, "outline_ohm": list(map(_pair, edge.outline_ohm.round(4)))}
            for edge in relay.edges
        ],
        "recloses_s": relay.recloses_s,
        "detectors": detectors,
    }


def running_timers(relay: DistanceRelay, last_s: float) -> list[dict[str, Any]]:
    """The zones still timing at its last sample, the first one due first."""
    timers = [
        {"zone": zone, "since_s": max(last_s - run_s, 0.0), "due_s": last_s + left_s}
        for zone, run_s, left_s in relay.timing()
    ]
    return sorted(timers, key=lambda timer: timer["due_s"])


def _pair(impedance_ohm: complex) -> list[float]:
    return [float(impedance_ohm.real), float(impedance_ohm.imag)]
