"""A page's time cursor, and what it shows of a relay. cursor.js draws them, and zones.js the zones as they stood."""

import base64
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emtlab.report.arrays import Arrays
from emtlab.report.chart import Chart
from emtlab.report.lookup import Event, first
from emtlab.report.narrative import event_words
from emtlab.report.page import Cursor, RelayView
from emtlab.report.ratios import Ratios
from protection.blocks import Floats
from protection.journal import QUANTITIES
from protection.loops import LOOPS
from protection.phasor import Dft
from protection.view import PHASORS

SAMPLE_BUDGET = 16_000  # over all of a page's relays. Each takes some 100 bytes
FEWEST_SAMPLES = 1500
WHOLE_CYCLES = -1, 4  # about an event, every sample is kept
FIRST_KEPT = "trip", "fault_on"
SETTLED_CYCLES = 1.5  # after a fault begins
ZONE_KEYS = (  # of a relay's summary
    "line_ohm",
    "line_zero_ohm",
    "zones_ohm",
    "earth_zones_ohm",
    "offsets_ohm",
    "reverse_ohm",
    "resistive_reach_ohm",
    "earth_resistive_reach_ohm",
    "min_current_a",
)
STATES = {"blocked": "blocked for a swing", "zone1_held": "zone 1 waits for its phasors to settle"}


def cursor_for(sections: Sequence[object], events: list[Event], frequency_hz: float, end_s: float) -> Cursor | None:
    """None if no section would follow it. `events` are in time order."""
    views = [section for section in sections if isinstance(section, RelayView)]
    if not views:
        return None
    stops = [(event["t_s"], _in_words(event)) for event in events]
    has_ratios = any(view.data["ratios"] for view in views)
    return Cursor(end_s, min(view.step_s for view in views), _opening_s(events, frequency_hz, end_s), stops, has_ratios)


def _in_words(event: Event) -> str:
    source = event.get("source", "network")
    parts = ["" if source == "network" else source.replace(".", " ", 1), event_words(event["event"]), event["detail"]]
    return ", ".join(filter(None, parts))


def _opening_s(events: list[Event], frequency_hz: float, end_s: float) -> float:
    """The instant that a reader would look at first."""
    for kind in "trip", "trip_blocked", "slip_centre":
        if event := first(events, kind):
            return event["t_s"]
    event = first(events, "fault_on") or first(events, "zone_enter")
    return min(event["t_s"] + SETTLED_CYCLES / frequency_hz, end_s) if event else end_s


def relay_view(
    plane: Chart,
    relay: dict[str, Any],
    signals: Arrays,
    ratios: Ratios | None,
    frequency_hz: float,
    events: list[Event],
    relay_count: int = 1,
) -> RelayView | Chart:
    """Just the plane, if its samples give no phasors."""
    t_s = signals["t_s"]
    has_zones = "loops" in signals
    if has_zones and len(t_s) > 1:
        first_whole = 0
        phasors = [signals[name] for name in (*PHASORS, "polarising_kv")]
    elif set(QUANTITIES) <= signals.keys() and t_s[-1] - t_s[0] > 1 / frequency_hz:
        per_cycle = round(1 / (frequency_hz * (t_s[1] - t_s[0])))
        first_whole = per_cycle - 1
        samples = np.column_stack([signals[name] for name in QUANTITIES])
        phasors = list(Dft(frequency_hz, per_cycle, 6).process(t_s, samples).T)
    else:
        return plane
    most = max(SAMPLE_BUDGET // relay_count, FEWEST_SAMPLES)
    events_s = [event["t_s"] for event in sorted(events, key=lambda event: event["event"] not in FIRST_KEPT)]
    kept = first_whole + _kept(t_s[first_whole:], events_s, 1 / frequency_hz, most)
    flags = {name: words for name, words in STATES.items() if name in signals}
    data = {
        "t_s": _bytes(t_s[kept], "<f8"),
        "phasors": [_bytes(each[kept], "<c8") for each in phasors],
        "rotation": relay.get("rotation", "abc"),
        "ratios": ratios and {"vt": ratios.vt, "ct": ratios.ct},
        "states": {words: _bytes(signals[name][kept], "u1") for name, words in flags.items()},
        "cycle_s": 1 / frequency_hz,
    }
    if has_zones:
        data["zones"] = {key: relay[key] for key in ZONE_KEYS} | {"is_secure": "zone1_held" in signals}
        data["loops"] = _bytes(signals["loops"][kept], "<i4")
        data["earth_shape"] = _bytes(signals["earth_shape"][kept], "u1")
    else:
        names = {loop: f"z_{loop.lower()}_ohm" for loop in LOOPS}
        if relay["kind"] != "distance":
            names = {"Measured": "z1_ohm"} | ({"Corrected": "z_used_ohm"} if relay["correction"] != "none" else {})
        data["ohms"] = [[label, _bytes(signals[name][kept], "<c8")] for label, name in names.items()]
    _narrow(plane)
    return RelayView(ratios.offer(plane) if ratios else plane, data, float(t_s[1] - t_s[0]))


def _kept(t_s: Floats, events_s: list[float], cycle_s: float, most: int) -> NDArray[np.intp]:
    """Evenly spread samples, each event's own, and all those about as many events as there is room for."""
    if len(t_s) <= most:
        return np.arange(len(t_s))
    kept = np.zeros(len(t_s), bool)
    kept[:: math.ceil(2 * len(t_s) / most)] = kept[-1] = True
    kept[np.searchsorted(t_s, events_s[:most]).clip(max=len(t_s) - 1)] = True
    for event_s in events_s:
        if kept.sum() > most:
            break
        start, end = np.searchsorted(t_s, event_s + cycle_s * np.array(WHOLE_CYCLES))
        kept[start:end] = True
    return np.flatnonzero(kept)


def _narrow(plane: Chart) -> None:
    """It shares the page's width with the phasors."""
    across = plane.layout["xaxis"]
    plane.layout["xaxis"] = across | {"range": [0.6 * ohm for ohm in across["range"]]}
    plane.layout["legend"] = plane.layout["legend"] | {"font": {"size": 12}, "entrywidth": 0}
    plane.layout["height"] = 590


def _bytes(values: NDArray[Any], dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
