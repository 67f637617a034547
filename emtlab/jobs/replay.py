"""Finds the faults in a record, and runs a relay on it if the line is given."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from emtlab.common.errors import InputError, located
from emtlab.common.toml import read_toml
from emtlab.model.relays.assembly import needs_far_end
from emtlab.records.channels import choose, parse_channels
from emtlab.records.columns import from_frame
from emtlab.records.faults import find_faults
from emtlab.records.reading import read_record
from emtlab.records.record import FEWEST_A_CYCLE, labels
from emtlab.records.resample import Waves
from emtlab.report.replay_page import replay_page
from emtlab.report.report import Report
from emtlab.run.playback import Excerpt, filled_settings, run_relay
from emtlab.study.base import set_dotted
from emtlab.study.relays import Distance
from emtlab.study.replay import ReplaySettings
from emtlab.study.slips.check import slips
from emtlab.study.slips.relay_rules import RECORD
from protection.phasor import Measurer

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Channels = str | Mapping[str, str | int] | None


def replay_record(
    source: Source,
    channels: Channels,
    file: str | os.PathLike[str] | None,
    values: Mapping[str, Any],
    far: Source | None,
    far_channels: Channels,
) -> Report:
    with located(file or "settings"):
        keys = read_toml(Path(file)) if file else {}
        set_dotted(keys, values)
        settings = ReplaySettings(**keys)
    notes: list[str] = []
    waves, chosen = _open(source, channels, settings, notes)
    record = waves.record
    with located(_label(source)):
        frequency_hz = settings.frequency_hz or record.frequency_hz or waves.frequency_hz()
        if not 10 <= frequency_hz <= 1000:
            raise InputError(f"its frequency is {frequency_hz:g} Hz; set frequency_hz")
        spans = waves.spans(frequency_hz)
        if not spans:
            cause = f"it has no two cycles of waveform at {FEWEST_A_CYCLE} or more samples a cycle"
            raise InputError(". ".join([cause, *record.notes]))
        cycle = settings.samples_per_cycle or min(waves.own_per_cycle(span, frequency_hz) for span in spans)
        rate_hz = cycle * frequency_hz
        stretches = []
        for span in spans:
            count = math.floor(np.ptp(record.t_s[span]) * rate_hz + 0.01) + 1
            t_s = record.t_s[span.start] + np.arange(count) / rate_hz
            stretches.append(Excerpt(t_s, waves.at(span, t_s, rate_hz)))
    if len(spans) > 1:
        notes.append(f"It is taken as {len(spans)} stretches of waveform, and in each the relay starts afresh")
    if "ia" not in chosen:
        notes.append("Without currents a fault cannot be told from another dip, so none is looked for")
    names = labels(record.channels)
    summary: dict[str, Any] = {
        "title": f"Replay of {Path(_label(source)).name}",
        "duration_s": float(record.t_s[-1]),
        "frequency_hz": frequency_hz,
        "record": {
            "name": record.name,
            "samples": len(record.t_s),
            "samples_per_cycle": cycle,
            "channels": {role: {"number": k + 1, "name": names[k]} for role, k in chosen.items()},
        },
        "faults": [fault for each in stretches for fault in find_faults(each.t_s, each.samples, cycle)],
        "relays": {},
        "warnings": [*record.notes, *slips("", settings, RECORD, far=far is not None)],
        "assumptions": notes,
    }
    signals = None
    if settings.x1_ohm is not None:
        if len(chosen) < 6:
            raise InputError(f"{_label(source)}: a relay needs three voltages and three currents")
        table = filled_settings(settings, frequency_hz, cycle, stretches[0], notes)
        stretches = _with_far_end(far, far_channels, table, waves, stretches, summary)
        summary["relays"]["main"], signals = run_relay(table, stretches, summary["warnings"])
    elif far is not None or settings.model_fields_set & {*Distance.model_fields, "r1_ohm", "r0_ohm", "x0_ohm"}:
        raise InputError("a relay needs the line's impedance: set x1_ohm, with r1_ohm, r0_ohm and x0_ohm")
    measured = [Measurer(frequency_hz, cycle, 0).process(each.t_s, each.samples) for each in stretches]
    page = replay_page(summary, [each for each in measured if each], record.t_s, record.statuses, signals)
    return Report(page, summary, summary["faults"])


def _label(source: Source) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "the DataFrame"


def _open(
    source: Source, channels: Channels, settings: ReplaySettings, notes: list[str]
) -> tuple[Waves, dict[str, int]]:
    if isinstance(source, str | os.PathLike):
        record = read_record(source, settings.encoding)
    else:
        with located(_label(source)):
            record = from_frame(source)
    with located(_label(source)):
        try:
            asked = parse_channels(channels) if isinstance(channels, str) else channels
            chosen = choose(record, asked or {})
        except InputError as error:
            raise InputError("\n".join([str(error), *(f"{note}." for note in record.notes)])) from None
    ratios = {"vt_ratio": settings.vt_ratio, "ct_ratio": settings.ct_ratio}
    return Waves.of(record, chosen, ratios, notes), chosen


def _with_far_end(
    far: Source | None,
    channels: Channels,
    table: ReplaySettings,
    near: Waves,
    stretches: list[Excerpt],
    summary: dict[str, Any],
) -> list[Excerpt]:
    """The stretches cut to what both records cover, with the far record's samples."""
    if far is None:
        if needs_far_end(table):
            raise InputError("a two-ended detector needs the record from the line's other end: give --far")
        return stretches
    waves, chosen = _open(far, channels, table, summary["assumptions"])
    if len(chosen) < 6:
        raise InputError(f"{_label(far)}: the far end needs three voltages and three currents")
    near_start = near.record.start
    far_start = waves.record.start
    offset_s = table.far_offset_s
    if offset_s is None:
        offset_s = (far_start - near_start).total_seconds() if near_start and far_start else 0.0
    summary["warnings"] += [f"At the far end: {note}" for note in waves.record.notes]
    summary["assumptions"].append(
        f"The far record starts {offset_s:g} s later (far_offset_s), with its currents into the line"
    )
    assert table.frequency_hz and table.samples_per_cycle  # filled_settings has set them
    rate_hz = table.frequency_hz * table.samples_per_cycle
    shared = []
    for stretch, span in itertools.product(stretches, waves.spans(table.frequency_hz)):
        first_s, last_s = waves.record.t_s[span][[0, -1]] + offset_s
        both = (stretch.t_s > first_s - 1e-6) & (stretch.t_s < last_s + 1e-6)
        if both.sum() > table.samples_per_cycle:
            far_samples = waves.at(span, stretch.t_s[both] - offset_s, rate_hz)
            shared.append(Excerpt(stretch.t_s[both], stretch.samples[both], far_samples))
    if not shared:
        raise InputError(
            f"{_label(far)}: starting {offset_s:g} s later, it does not overlap the near record; set far_offset_s"
        )
    return shared
