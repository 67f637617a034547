"""A distance relay in open loop, on recorded samples."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from emt.kernel import announcing_compilation
from emtlab.model.relays.assembly import ProtectedLine, distance_relay
from emtlab.model.relays.defaults import on_record
from emtlab.model.relays.slips import relay_slips, unseen_surroundings
from emtlab.report.narrative import timer_name
from emtlab.run.summary.relays import describe, running_timers
from emtlab.study.base import known
from emtlab.study.replay import ReplaySettings
from emtlab.study.slips.relay_rules import REPLAY
from protection.blocks import Floats
from protection.journal import Signals
from protection.relay import DistanceRelay

DEAD_PU = 0.5


@dataclass
class Excerpt:
    """An unbroken stretch of waveform, evenly sampled. A row of `samples` is three voltages and three currents."""

    t_s: Floats
    samples: Floats
    far: Floats | None = None  # the far end's samples at the same instants


def filled_settings(
    settings: ReplaySettings, frequency_hz: float, samples_per_cycle: int, first: Excerpt, notes: list[str]
) -> ReplaySettings:
    """What the settings leave open comes from the line, and from the record's first cycle.

    A line that starts dead gives its highest voltage instead.
    """
    rms = _rms_by_cycle(first, samples_per_cycle)
    volts = rms[:, :3].max(axis=1)
    first_v = volts[0] if volts[0] > DEAD_PU * volts.max() else volts.max()
    filled = on_record(settings, float(first_v), rms[0, 3:].max(), notes)
    return filled.model_copy(update={"frequency_hz": frequency_hz, "samples_per_cycle": samples_per_cycle})


def run_relay(
    table: ReplaySettings, given: ReplaySettings, stretches: list[Excerpt], warnings: list[str]
) -> tuple[dict[str, Any], Signals]:
    """Its entry in summary.json, and its signals. It starts afresh in each stretch. `table` is `given`, filled in."""
    line = ProtectedLine(
        frequency_hz=known(table.frequency_hz),
        nominal_v=1e3 * known(table.nominal_kv) / math.sqrt(3),
        positive_ohm=complex(table.r1_ohm, known(table.x1_ohm)),
        zero_ohm=complex(known(table.r0_ohm), known(table.x0_ohm)),
    )
    events = []
    edges = []
    parts = []
    for number, stretch in enumerate(stretches, 1):
        relay = distance_relay(table, line, known(table.samples_per_cycle))
        with announcing_compilation():
            parts.append(relay.process(stretch.t_s, stretch.samples, stretch.far) or {})
        events += relay.events
        edges += relay.edges
        broken = [each for each in relay.scheme.detectors if each.failure]
        warnings += [f"The detector {each.name} broke: {each.failure}" for each in broken]
        timers = running_timers(relay, float(stretch.t_s[-1]))
        if timers and number < len(stretches):
            warnings.append(
                f"{timer_name(timers[0])} was still timing when the waveform broke off at {stretch.t_s[-1]:.3f} s"
            )
    relay.events = events
    relay.edges = edges
    warnings += _slips(table, given, relay, stretches[0])
    signals = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    return describe(relay, signals, "on the record", trips=False), signals


def _rms_by_cycle(stretch: Excerpt, cycle: int) -> Floats:
    cycles = stretch.samples[: len(stretch.samples) // cycle * cycle].reshape(-1, cycle, 6)
    return np.sqrt((cycles**2).mean(axis=1))


def _slips(table: ReplaySettings, given: ReplaySettings, relay: DistanceRelay, first: Excerpt) -> list[str]:
    """The record's highest voltage stands for its nominal one, and its least current for its load."""
    settings = relay.settings
    rms = _rms_by_cycle(first, settings.samples_per_cycle)
    highest_v = float(rms[:, :3].max())
    first_a = float(rms[0, 3:].max())
    least_a = float(rms[:, 3:].max(axis=1).min())
    kv = highest_v * math.sqrt(3) / 1e3
    unseen = unseen_surroundings(relay, given.zone2_reach_ohm, first_a)
    return relay_slips("", table, REPLAY, relay, kv=kv, load_ohm=least_a and highest_v / least_a, **unseen)
