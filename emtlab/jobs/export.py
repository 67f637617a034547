"""Writes each relay's and meter's waveforms as a record, with a relay's decisions as status channels."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from emtlab.common.errors import InputError
from emtlab.common.result_folder import FORMAT, write_results
from emtlab.records.record import Channel, Record
from emtlab.records.window import Window
from emtlab.records.writing import Ratings, cff_file, comtrade_files, csv_file
from emtlab.report.arrays import Arrays
from emtlab.report.lookup import first_trip_s, of_kind
from emtlab.report.ratios import Ratios
from emtlab.run.outcome import Outcome
from emtlab.study.base import known
from emtlab.study.file import study_text
from emtlab.study.replay import ReplaySettings
from protection.blocks import Floats
from protection.journal import QUANTITIES

KINDS = "comtrade", "cff", "csv"
END_OF_FILE = b"\x1a"  # closes an ASCII data file of 1999
# A replay's ratios scale the stored values, so a relay's own would scale a primary record a second time.
SAME_IN_A_REPLAY = set(ReplaySettings.model_fields) - {"vt_ratio", "ct_ratio", "pilot", "compensate_upfc"}


@dataclass(frozen=True)
class Recorders:
    """A study's relay and meter tables by name, as plain keys."""

    relays: dict[str, dict[str, Any]]
    meters: dict[str, dict[str, Any]]


def export_result(
    result: Outcome,
    recorders: Recorders,
    folder: Path,
    to: str,
    revision: int | None,
    ascii_data: bool,
    secondary: bool,
    sampled: bool,
    window: Window,
) -> list[Path]:
    to = to.lower()
    revision = revision or (2013 if to == "cff" else 1999)
    if to not in KINDS:
        raise InputError(f"a result can be exported to {', '.join(KINDS)}, and not to '{to}'")
    if revision not in (1999, 2013) or (to == "cff" and revision != 2013):
        raise InputError("the revision is 1999 or 2013, and a CFF file is of 2013")
    window.check(result.summary["duration_s"], result.summary["frequency_hz"])
    files: dict[str, str | bytes] = {}
    stems: set[str] = set()
    meters = None if secondary or sampled else recorders.meters
    for name, whole, relay in _places(result, meters, sampled):
        waves = _within(whole, window)
        described = result.summary["relays"].get(relay)
        stem = _file_stem(name, stems)
        ratings: Ratings = {}
        if described:
            ratings = _ratings(described, recorders.relays.get(relay or "", {}))
        channels = _channels(waves, ratings if secondary else None)
        record = Record(name, waves["t_s"], channels, statuses=[], frequency_hz=result.summary["frequency_hz"])
        if name == relay:
            record.statuses = _statuses(result, relay, waves["t_s"])
            if described["kind"] == "distance":
                stated = ratings if secondary and to == "csv" else None
                files[f"{stem}.toml"] = _settings(result.summary, relay, recorders.relays[relay], stated, sampled)
        if to == "csv":
            files[f"{stem}.csv"] = csv_file(record)
            continue
        trigger_s = _trigger_s(result.summary, waves["t_s"])
        configuration, data = comtrade_files(record, ratings, secondary, revision, not ascii_data, trigger_s)
        if to == "cff":
            files[f"{stem}.cff"] = cff_file(configuration, data, not ascii_data)
        else:
            if ascii_data and revision == 1999:
                data += END_OF_FILE
            files[f"{stem}.cfg"] = configuration
            files[f"{stem}.dat"] = data
    write_results(folder, {"format": FORMAT}, files, {})
    return [folder / name for name in files]


def _places(result: Outcome, meters: Iterable[str] | None, sampled: bool) -> list[tuple[str, Arrays, str | None]]:
    """Each record's name and waves, and the relay whose instruments it has. None as `meters` asks for relays only."""
    frames = result.relays
    waveforms = result.waveforms
    places = []
    for name in result.summary["relays"]:
        for record_name, end in (name, ""), (f"{name}-far", "far."):
            if sampled:
                places.append((record_name, frames[name], end, name))
            else:
                places.append((record_name, waveforms, f"relay.{name}.{end}", name))
    places += [(name, waveforms, f"{name}.", None) for name in meters or []]
    found = []
    for name, frame, prefix, relay in places:
        waves = {key: frame[prefix + key].to_numpy() for key in QUANTITIES if prefix + key in frame}
        if waves:
            found.append((name, waves | {"t_s": frame.index.to_numpy()}, relay))
    if not found:
        raise InputError("the run has no relay" + (", so no instruments" if meters is None else " or meter to export"))
    return found


def _ratings(described: dict[str, Any], table: dict[str, Any]) -> Ratings:
    """The ratios with which the run's report shows secondary values."""
    primary_v = 1e3 * described["nominal_kv"]
    return {"V": (primary_v, primary_v / known(Ratios.of(described, table)).vt), "A": tuple(described["ct_a"])}


def _within(waves: Arrays, window: Window) -> Arrays:
    keys = [key for key in waves if key != "t_s"]
    t_s, columns = window.of(waves["t_s"], np.column_stack([waves[key] for key in keys]))
    return dict(zip(keys, columns.T, strict=True)) | {"t_s": t_s}


def _trigger_s(summary: dict[str, Any], t_s: Floats) -> float:
    """The first fault within the record, from which a test set times a relay; or else its start."""
    faults_s = [event["t_s"] for event in of_kind(summary["events"], "fault_on")]
    return float(min((each for each in faults_s if t_s[0] <= each <= t_s[-1]), default=t_s[0]))


def _file_stem(name: str, taken: set[str]) -> str:
    stem = re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "record"
    while stem.lower() in taken or re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", stem.lower()):
        stem += "_"
    taken.add(stem.lower())
    return stem


def _channels(waves: Arrays, ratings: Ratings | None) -> list[Channel]:
    channels = []
    for key in QUANTITIES:
        if key not in waves:
            continue
        letter = key[-1].upper()  # V or A
        if ratings:
            primary, secondary = ratings[letter]
            unit = letter
            scale = 1e3 * secondary / primary
        else:
            unit = f"k{letter}"
            scale = 1.0
        channels.append(Channel(key[:2].upper(), unit, waves[key] * scale, key[1].upper()))
    return channels


def _statuses(result: Outcome, relay: str, t_s: Floats) -> list[Channel]:
    seen = result.relays[relay]
    latest = np.maximum(np.searchsorted(seen.index, t_s + 1e-9) - 1, 0)
    flags = {name: seen[name].to_numpy()[latest] for name in seen if seen[name].dtype == bool}
    flags = {"trip": t_s + 1e-9 >= first_trip_s(result.summary["relays"][relay])} | flags
    return [Channel(name, "", values) for name, values in flags.items()]


def _settings(
    summary: dict[str, Any], relay: str, table: dict[str, Any], ratings: Ratings | None, sampled: bool
) -> str:
    """What `replay` needs to be the same relay, or to say where it cannot be."""
    described = summary["relays"][relay]
    keys = {"format": 1, "frequency_hz": summary["frequency_hz"], "nominal_kv": described["nominal_kv"]}
    keys["r1_ohm"], keys["x1_ohm"] = described["line_ohm"]
    keys["r0_ohm"], keys["x0_ohm"] = described["line_zero_ohm"]
    if "line_nf" in described:  # an earlier release's result has none
        keys["c1_nf"], keys["c0_nf"] = described["line_nf"]
    if ratings:  # a CSV file cannot say that its values are secondary
        for key, unit in ("vt_ratio", "V"), ("ct_ratio", "A"):
            primary, secondary = ratings[unit]
            keys[key] = primary / secondary
    for pilot in summary.get("pilots", []):
        if relay in pilot["relays"]:
            keys["pilot"] = pilot["scheme"]
    if table.get("compensate_upfc") and not sampled:  # a relay's own samples are compensated already
        keys["compensate_upfc"] = True
    return study_text(keys | {key: value for key, value in table.items() if key in SAME_IN_A_REPLAY})
