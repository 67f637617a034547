"""A distance relay in open loop, on recorded samples."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from emtlab.model.relays.assembly import ProtectedLine, distance_relay
from emtlab.model.relays.defaults import on_record
from emtlab.run.summary.relays import describe
from emtlab.study.base import known
from emtlab.study.replay import ReplaySettings
from protection.blocks import Floats
from protection.relay import Signals


@dataclass
class Excerpt:
    """An unbroken stretch of waveform, evenly sampled. A row of `samples` is three voltages and three currents."""

    t_s: Floats
    samples: Floats
    far: Floats | None = None  # the far end's samples at the same instants


def filled_settings(
    settings: ReplaySettings, frequency_hz: float, samples_per_cycle: int, first: Excerpt, notes: list[str]
) -> ReplaySettings:
    """What the settings leave open comes from the line, and from the record's first cycle."""
    rms = np.sqrt((first.samples[:samples_per_cycle] ** 2).mean(axis=0))
    filled = on_record(settings, rms[:3].max(), rms[3:].max(), notes)
    return filled.model_copy(update={"frequency_hz": frequency_hz, "samples_per_cycle": samples_per_cycle})


def run_relay(table: ReplaySettings, stretches: list[Excerpt], warnings: list[str]) -> tuple[dict[str, Any], Signals]:
    """Its entry in summary.json, and its signals. It starts afresh in each stretch."""
    line = ProtectedLine(
        frequency_hz=known(table.frequency_hz),
        nominal_v=1e3 * known(table.nominal_kv) / math.sqrt(3),
        positive_ohm=complex(table.r1_ohm, known(table.x1_ohm)),
        zero_ohm=complex(known(table.r0_ohm), known(table.x0_ohm)),
    )
    events = []
    parts = []
    for stretch in stretches:
        relay = distance_relay(table, line, known(table.samples_per_cycle))
        parts.append(relay.process(stretch.t_s, stretch.samples, stretch.far) or {})
        events += relay.events
        broken = [each for each in relay.scheme.detectors if each.failure]
        warnings += [f"The detector {each.name} broke: {each.failure}" for each in broken]
    relay.events = events
    signals = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return describe(relay, signals, "on the record", trips=False), signals
