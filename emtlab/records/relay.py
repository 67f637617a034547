"""Sets a distance relay for a record, and runs it there."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from emtlab.errors import InputError
from emtlab.outcome.relays import describe
from emtlab.relay_factory import ZONE1_SHARE, ZONE2_SHARE, ZONE3_PER_ZONE2, distance_relay, usual_resistive_reach_ohm
from emtlab.study.replay import ReplaySettings
from protection.relay import Signals

ZERO_PER_POSITIVE = 3.0


@dataclass
class Excerpt:
    """An unbroken stretch of waveform, evenly sampled."""

    t_s: Any
    samples: Any
    far: Any = None  # the far end's samples at the same instants


def filled_settings(
    settings: ReplaySettings, frequency_hz: float, cycle: int, samples: Any, notes: list[str]
) -> ReplaySettings:
    """What the settings leave open comes from the line, and from the record's first cycle."""
    line_ohm, first = math.hypot(settings.r1_ohm, settings.x1_ohm or 0), np.sqrt((samples[:cycle] ** 2).mean(axis=0))
    nominal_v = 1e3 * settings.nominal_kv / math.sqrt(3) if settings.nominal_kv else first[:3].max()
    if not nominal_v > 0:
        raise InputError("the record starts with no voltage, so set nominal_kv")
    zone1_ohm = settings.zone1_reach_ohm or ZONE1_SHARE * line_ohm
    zone2_ohm = settings.zone2_reach_ohm or ZONE2_SHARE * line_ohm
    load_a = settings.max_load_a or max(1.5 * first[3:].max(), 0.1 * nominal_v / line_ohm)
    defaults = {
        "nominal_kv": nominal_v * math.sqrt(3) / 1e3,
        "r0_ohm": ZERO_PER_POSITIVE * settings.r1_ohm,
        "x0_ohm": ZERO_PER_POSITIVE * (settings.x1_ohm or 0),
        "zone1_reach_ohm": zone1_ohm,
        "zone2_reach_ohm": zone2_ohm,
        "zone3_reach_ohm": ZONE3_PER_ZONE2 * zone2_ohm,
        "max_load_a": load_a,
        "min_current_a": 0.05 * load_a,
        **dict.fromkeys(["source_ohm", "remote_source_ohm"], 0.5 * line_ohm),
    }
    if settings.characteristic == "quadrilateral":
        defaults["resistive_reach_ohm"] = usual_resistive_reach_ohm(zone1_ohm, nominal_v, load_a)
    assumed = {key: float(f"{value:.4g}") for key, value in defaults.items() if getattr(settings, key) is None}
    notes += [f"The relay assumes {', '.join(f'{key} = {value:g}' for key, value in assumed.items())}"] * bool(assumed)
    return settings.model_copy(update=assumed | {"frequency_hz": frequency_hz, "samples_per_cycle": cycle})


def run_relay(table: Any, stretches: list[Excerpt], warnings: list[str]) -> tuple[dict[str, Any], Signals]:
    line_ohm, zero_ohm = complex(table.r1_ohm, table.x1_ohm), complex(table.r0_ohm, table.x0_ohm)
    events, parts = [], []
    for stretch in stretches:
        relay = distance_relay(table, table.frequency_hz, 1e3 * table.nominal_kv / math.sqrt(3), line_ohm, zero_ohm)
        parts.append(relay.process(stretch.t_s, stretch.samples, stretch.far) or {})
        events += relay.events
        warnings += [
            f"The detector {each.name} broke: {each.failure}" for each in relay.scheme.detectors if each.failure
        ]
    relay.events, signals = events, {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return describe(relay, signals, "on the record", trips=False), signals
