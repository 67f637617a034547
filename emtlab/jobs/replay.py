"""Finds the faults in a record, and runs a relay on it if the line is given."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from emtlab.common.errors import InputError, located
from emtlab.common.toml import read_toml
from emtlab.model.relays.assembly import needs_far_end
from emtlab.model.relays.defaults import in_primary
from emtlab.records.channels import RATIO_KEYS, choose, parse_channels
from emtlab.records.columns import from_frame
from emtlab.records.ends import list_faults, matching_offset_s
from emtlab.records.locating import ZERO_PER_POSITIVE_C, Trace
from emtlab.records.reading import read_record
from emtlab.records.record import labels
from emtlab.records.resample import NO_WAVEFORM, Waves
from emtlab.records.system import TO_ABC, Rotation, nominal_frequency_hz, own_name, rotation_of
from emtlab.records.trips import recorded_trip
from emtlab.report.pilots import SCHEME_WORDS
from emtlab.report.ratios import Ratios
from emtlab.report.replay_page import replay_page
from emtlab.report.report import Report
from emtlab.run.playback import Excerpt, filled_settings, run_relay
from emtlab.study.base import known, set_dotted
from emtlab.study.relays import Distance
from emtlab.study.replay import ReplaySettings
from emtlab.study.slips.check import slips
from emtlab.study.slips.relay_rules import RECORD
from protection.location import LongLine
from protection.phasor import Measurer

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Channels = str | Mapping[str, str | int] | None

HIGHEST_SECONDARY_V = 1000.0
HIGHEST_PRIMARY_V = 3e6  # a peak to earth
OF_A_RELAY = {*Distance.model_fields, "r1_ohm", "r0_ohm", "x0_ohm", "c1_nf", "c0_nf"} - {"rotation"}
SAME_RATIO = 0.005  # a header rounds its ratings


@dataclass
class _End:
    """One end's record, resampled."""

    waves: Waves
    chosen: dict[str, int]
    frequency_hz: float
    cycle: int
    stretches: list[Excerpt]
    rotation: Rotation | None

    def traces(self, later_s: float) -> list[Trace]:
        columns = TO_ABC[self.rotation or "abc"]
        return [Trace(each.t_s + later_s, each.samples[:, columns], self.cycle) for each in self.stretches]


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
        if "network" in keys:
            raise InputError("this is a study, not a relay's settings. emtlab export writes a run's")
        set_dotted(keys, values)
        settings = ReplaySettings(**keys)
    notes: list[str] = []
    warnings: list[str] = []
    given = settings
    if settings.ohms == "secondary":
        settings = _with_primary_ohms(settings, _open(source, channels, settings, [], []), notes)
    near = _open(source, channels, settings, notes, warnings)
    record = near.waves.record
    frequency_hz = near.frequency_hz
    if len(near.stretches) > 1:
        notes.append(f"It is taken as {len(near.stretches)} stretches of waveform, and in each the relay starts afresh")
    if "ia" not in near.chosen:
        notes.append("Without currents a fault cannot be told from another dip, so none is looked for")
    warnings += slips("", settings, RECORD, far=far is not None)
    relays = {}
    signals = None
    filled = {}
    line = None
    far_traces = []
    traces = near.traces(0.0)
    if settings.x1_ohm is not None:
        if len(near.chosen) < 6:
            raise InputError(f"{_label(source)}: a relay needs three voltages and three currents")
        stretches = near.stretches
        turning = settings.model_copy(update={"rotation": settings.rotation or near.rotation})
        table = filled_settings(turning, frequency_hz, near.cycle, stretches[0], notes)
        filled = table.model_dump(exclude_none=True, exclude={"format", "pilot", "compensate_upfc"})
        line = _line(table, far is not None, notes)
        if far is not None:
            far_end = _open_far(far, far_channels, table, near, notes, warnings)
            offset_s = _far_offset_s(table, near, traces, far_end, notes, warnings)
            far_traces = far_end.traces(offset_s)
            with located(_label(far)):
                shared = _with_far_samples(stretches, far_end, offset_s)
            if needs_far_end(table):
                stretches = shared
        elif needs_far_end(table):
            raise InputError("a two-ended detector needs the record from the line's other end: give --far")
        relays["main"], signals = run_relay(table, settings, stretches, warnings)
        warnings += _not_repeated(settings)
    elif far is not None or settings.model_fields_set & OF_A_RELAY:
        raise InputError("a relay needs the line's impedance: set x1_ohm, with r1_ohm, r0_ohm and x0_ohm")
    faults = list_faults(traces, far_traces, line)
    for fault in faults:
        fault["type"] = own_name(fault["type"], near.rotation)
    names = labels(record.channels)
    with located(_label(source)):
        trip = recorded_trip(record, settings.trip_channel)
    summary: dict[str, Any] = {
        "title": f"Replay of {Path(_label(source)).name}",
        "duration_s": float(record.t_s[-1]),
        "frequency_hz": frequency_hz,
        "record": {
            "name": record.name,
            "samples": len(record.t_s),
            "samples_per_cycle": near.cycle,
            "channels": {role: {"number": k + 1, "name": names[k]} for role, k in near.chosen.items()},
            "rotation": near.rotation,
            "trip": trip,
        },
        "faults": faults,
        "disturbances": [
            {"kind": each.kind, "t_s": round(float(trace.t_s[each.onset]), 6)}
            for trace in traces
            for each in trace.disturbances
            if not each.is_fault
        ],
        "relays": relays,
        "warnings": warnings,
        "assumptions": notes,
    }
    measured = [Measurer(frequency_hz, near.cycle, 0).process(each.t_s, each.samples) for each in near.stretches]
    whole = [each for each in measured if each]
    vt_ratio, ct_ratio = _ratios(given, near)
    ratios = Ratios(vt_ratio, ct_ratio) if vt_ratio and ct_ratio else None
    page = replay_page(summary, whole, record.t_s, record.statuses, signals, filled, ratios)
    return Report(page, summary, faults)


def _label(source: Source) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else "the DataFrame"


def _not_repeated(settings: ReplaySettings) -> list[str]:
    """What the recorded relay had and ours cannot have, which may part their trips."""
    told = []
    if settings.pilot != "none":
        told.append(
            f"The recorded relay had a pilot scheme ({SCHEME_WORDS[settings.pilot]}), which a replay does not run. "
            "Ours trips only by its own elements, so it may trip later than the record's, or not at all"
        )
    if settings.compensate_upfc:
        told.append(
            "The recorded relay had compensate_upfc, and the record lacks the series converter's voltage, so ours may "
            "measure an earth fault elsewhere. A record from export --sampled is compensated already"
        )
    return told


def _overruled_ratios(settings: ReplaySettings, waves: Waves, chosen: dict[str, int]) -> list[str]:
    """A given ratio wins, since headers are often wrong. But a sheet's ratio on a record that has its own is a slip."""
    told = []
    for letter, key in RATIO_KEYS.items():
        given = getattr(settings, key)
        if not given or f"{letter}a" not in chosen:
            continue
        own = waves.record.channels[chosen[f"{letter}a"]].to_primary
        if own and own != 1 and not math.isclose(given, own, rel_tol=SAME_RATIO):
            told.append(f"{key} = {given:g} is used in place of the record's own, which is {own:g}")
    if (settings.vt_ratio or 1) > 1 and np.nanmax(np.abs(waves.values[:, :3])) > HIGHEST_PRIMARY_V:
        told.append(
            f"vt_ratio = {settings.vt_ratio:g} gives a voltage that no grid has. The ratios scale the stored values, "
            "so leave out vt_ratio and ct_ratio if the record is primary already"
        )
    return told


def _ratios(settings: ReplaySettings, end: _End) -> tuple[float | None, float | None]:
    """The VT's and the CT's: the settings', or else those that the record's secondary values came with."""
    channels = end.waves.record.channels
    own = {role: channels[index].to_primary for role, index in end.chosen.items() if channels[index].to_primary != 1}
    return settings.vt_ratio or own.get("va"), settings.ct_ratio or own.get("ia")


def _with_primary_ohms(settings: ReplaySettings, end: _End, notes: list[str]) -> ReplaySettings:
    """A sheet's ratios convert its ohms, and the record's own stand in for them. They scale no primary record."""
    vt_ratio, ct_ratio = _ratios(settings, end)
    primary, note = in_primary(settings, ct_ratio, vt_ratio)
    notes.append(f"In the settings, {note}")
    highest_v = max(np.abs(each.samples[:, :3]).max() for each in end.stretches)
    if settings.vt_ratio and highest_v / settings.vt_ratio > HIGHEST_SECONDARY_V:
        notes.append("The record is in primary values, so the ratios convert only the ohms")
        return primary.model_copy(update={"vt_ratio": None, "ct_ratio": None})
    return primary


def _open(source: Source, channels: Channels, settings: ReplaySettings, notes: list[str], warnings: list[str]) -> _End:
    if isinstance(source, str | os.PathLike):
        record = read_record(source, settings.encoding, sample_rate_hz=settings.sample_rate_hz)
    else:
        with located(_label(source)):
            record = from_frame(source, settings.sample_rate_hz)
    warnings += record.notes
    with located(_label(source)):
        try:
            asked = parse_channels(channels) if isinstance(channels, str) else channels
            chosen = choose(record, asked or {}, warnings)
        except InputError as error:
            raise InputError("\n".join([str(error), *(f"{note}." for note in record.notes)])) from None
        waves = Waves.of(record, chosen, {"vt_ratio": settings.vt_ratio, "ct_ratio": settings.ct_ratio}, notes)
        warnings += _overruled_ratios(settings, waves, chosen)
        frequency_hz = nominal_frequency_hz(waves, settings.frequency_hz, warnings)
        spans = waves.spans(frequency_hz)
        if not spans:
            raise InputError(". ".join([NO_WAVEFORM, *record.notes]))
        cycle = settings.samples_per_cycle or min(waves.own_per_cycle(span, frequency_hz) for span in spans)
        rate_hz = cycle * frequency_hz
        stretches = []
        for span in spans:
            count = math.floor(np.ptp(record.t_s[span]) * rate_hz + 0.01) + 1
            t_s = record.t_s[span.start] + np.arange(count) / rate_hz
            stretches.append(Excerpt(t_s, waves.at(span, t_s, rate_hz)))
    rotation = rotation_of([each.samples for each in stretches], cycle, warnings)
    if settings.rotation and rotation and settings.rotation != rotation:
        warnings.append(
            f'rotation is "{settings.rotation}", but its phases turn {rotation.upper()}, so the relay may trip on load'
        )
    elif rotation == "acb" and not settings.rotation:
        warnings.append("Its phases turn in ACB rotation, and are taken so. Faults and loops keep the record's letters")
    rotation = rotation or settings.rotation
    return _End(waves, chosen, frequency_hz, cycle, stretches, rotation)


def _line(table: ReplaySettings, has_far_end: bool, notes: list[str]) -> LongLine:
    per_nf_s = 1e-9 * math.tau * known(table.frequency_hz)
    positive_nf = table.c1_nf or 0.0
    zero_nf = ZERO_PER_POSITIVE_C * positive_nf if table.c0_nf is None else table.c0_nf
    line = LongLine(
        positive_ohm=complex(table.r1_ohm, known(table.x1_ohm)),
        zero_ohm=complex(known(table.r0_ohm), known(table.x0_ohm)),
        positive_s=per_nf_s * positive_nf,
        zero_s=per_nf_s * zero_nf,
    )
    if max(abs(line.positive_ohm) * line.positive_s, abs(line.zero_ohm) * line.zero_s) > 2:
        raise InputError("c1_nf and c0_nf are the whole line's in nF, and no line of this impedance has so much")
    if table.c1_nf is None:
        capacitance = "the capacitance that its two ends show" if has_far_end else "no capacitance"
        capacitance += " (c1_nf)"
    else:
        capacitance = f"c1_nf = {positive_nf:g} and c0_nf = {zero_nf:g}"
    notes.append(
        f"A distance assumes a uniform line with {capacitance}. A series capacitor or converter in it spoils the "
        "distance, and from one end so do a fault's resistance and a coupled line"
    )
    return line


def _open_far(
    far: Source, channels: Channels, table: ReplaySettings, near: _End, notes: list[str], warnings: list[str]
) -> _End:
    its_warnings: list[str] = []
    end = _open(far, channels, table.model_copy(update={"rotation": near.rotation}), notes, its_warnings)
    warnings += [f"At the far end: {warning}" for warning in its_warnings]
    if len(end.chosen) < 6:
        raise InputError(f"{_label(far)}: the far end needs three voltages and three currents")
    if near.rotation and end.rotation and near.rotation != end.rotation:
        raise InputError(f"{_label(far)}: its phases turn the other way; match them with --far-channels")
    return replace(end, rotation=near.rotation)


def _far_offset_s(
    table: ReplaySettings, near: _End, traces: list[Trace], far: _End, notes: list[str], warnings: list[str]
) -> float:
    """The user's; or else the clocks', unless the faults show that they are not one clock."""
    near_start = near.waves.record.start
    far_start = far.waves.record.start
    has_clocks = near_start and far_start
    stated_s = (far_start - near_start).total_seconds() if near_start and far_start else 0.0
    if table.far_offset_s is not None:
        stated_s = table.far_offset_s
    offset_s = matching_offset_s(traces, far.traces(0.0), stated_s, near.frequency_hz)
    if offset_s != stated_s:
        shown = f"their faults show that the far record starts {offset_s:.4f} s later"
        if table.far_offset_s is not None:
            warnings.append(f"far_offset_s is {stated_s:g}, but {shown}")
            offset_s = stated_s
        elif has_clocks:
            warnings.append(f"The two ends' clocks are {abs(offset_s - stated_s):.4f} s apart: {shown}")
        if needs_far_end(table) and offset_s != stated_s:
            warnings.append("A two-ended detector needs a common clock, and a fault's inception is too coarse for one")
    notes.append(f"The far record starts {offset_s:g} s later (far_offset_s), with its currents into the line")
    return offset_s


def _with_far_samples(stretches: list[Excerpt], far: _End, offset_s: float) -> list[Excerpt]:
    """The stretches cut to what both records cover, with the far record's samples."""
    shared = []
    for stretch, span in itertools.product(stretches, far.waves.spans(far.frequency_hz)):
        first_s, last_s = far.waves.record.t_s[span][[0, -1]] + offset_s
        both = (stretch.t_s > first_s - 1e-6) & (stretch.t_s < last_s + 1e-6)
        if both.sum() > far.cycle:
            far_samples = far.waves.at(span, stretch.t_s[both] - offset_s, far.cycle * far.frequency_hz)
            shared.append(Excerpt(stretch.t_s[both], stretch.samples[both], far_samples))
    if not shared:
        raise InputError(f"starting {offset_s:g} s later, it does not overlap the near record; set far_offset_s")
    return shared
