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
from emtlab.records.writing import Ratings, cff_file, comtrade_files, csv_file
from emtlab.report.lookup import first_trip_s
from emtlab.run.outcome import Outcome
from emtlab.study.file import study_text
from emtlab.study.replay import ReplaySettings
from protection.relay import QUANTITIES

VT_SECONDARY_V = 115.0  # between phases
KINDS = "comtrade", "cff", "csv"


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
) -> list[Path]:
    to, revision = to.lower(), revision or (2013 if to.lower() == "cff" else 1999)
    if to not in KINDS:
        raise InputError(f"a result can be exported to {', '.join(KINDS)}, and not to '{to}'")
    if revision not in (1999, 2013) or (to == "cff" and revision != 2013):
        raise InputError("the revision is 1999 or 2013, and a CFF file is of 2013")
    files: dict[str, str | bytes] = {}
    stems: set[str] = set()
    for name, waves, relay in _places(result, None if secondary or sampled else recorders.meters, sampled):
        described = result.summary["relays"].get(relay)
        stem = _file_stem(name, stems)
        ratings: Ratings = {}
        if described:
            ratings = {"V": (1e3 * described["nominal_kv"], VT_SECONDARY_V), "A": tuple(described["ct_a"])}
        record = Record(
            name, waves["t_s"], _channels(waves, ratings if secondary else None), [], result.summary["frequency_hz"]
        )
        if name == relay:
            record.statuses = _statuses(result, relay, waves["t_s"])
            if described["kind"] == "distance":
                stated = ratings if secondary and to == "csv" else None
                files[f"{stem}.toml"] = _settings(result.summary, relay, recorders.relays[relay], stated)
        if to == "csv":
            files[f"{stem}.csv"] = csv_file(record)
            continue
        configuration, data = comtrade_files(record, ratings, secondary, revision, not ascii_data)
        if to == "cff":
            files[f"{stem}.cff"] = cff_file(configuration, data, not ascii_data)
        else:
            files |= {f"{stem}.cfg": configuration, f"{stem}.dat": data + b"\x1a" * (ascii_data and revision == 1999)}
    write_results(folder, {"format": FORMAT}, files, {})
    return [folder / name for name in files]


def _places(
    result: Outcome, meters: Iterable[str] | None, sampled: bool
) -> list[tuple[str, dict[str, Any], str | None]]:
    """Each record's name and waves, and the relay whose instruments it has. None as `meters` asks for relays only."""
    frames = result.relays
    waveforms = result.waveforms
    places = []
    for name in result.summary["relays"]:
        for suffix in "", "far.":
            frame, prefix = (frames[name], suffix) if sampled else (waveforms, f"relay.{name}.{suffix}")
            places.append((name + "-far" * bool(suffix), frame, prefix, name))
    places += [(name, waveforms, f"{name}.", None) for name in meters or []]
    found = []
    for name, frame, prefix, relay in places:
        if waves := {key: frame[prefix + key].to_numpy() for key in QUANTITIES if prefix + key in frame}:
            found.append((name, waves | {"t_s": frame.index.to_numpy()}, relay))
    if not found:
        raise InputError("the run has no relay" + (", so no instruments" if meters is None else " or meter to export"))
    return found


def _file_stem(name: str, taken: set[str]) -> str:
    stem = re.sub(r"[^\w-]+", "_", name).strip("_-")[:60] or "record"
    while stem.lower() in taken or re.fullmatch(r"con|prn|aux|nul|com\d|lpt\d", stem.lower()):
        stem += "_"
    taken.add(stem.lower())
    return stem


def _channels(waves: dict[str, Any], ratings: Ratings | None) -> list[Channel]:
    channels = []
    for key in filter(waves.__contains__, QUANTITIES):
        letter = key[-1].upper()
        unit, scale = (letter, 1e3 * ratings[letter][1] / ratings[letter][0]) if ratings else (f"k{letter}", 1.0)
        channels.append(Channel(key[:2].upper(), unit, waves[key] * scale, key[1].upper()))
    return channels


def _statuses(result: Outcome, relay: str, t_s: Any) -> list[Channel]:
    seen = result.relays[relay]
    latest = np.maximum(np.searchsorted(seen.index, t_s + 1e-9) - 1, 0)
    flags = {name: seen[name].to_numpy()[latest] for name in seen if seen[name].dtype == bool}
    flags = {"trip": t_s + 1e-9 >= first_trip_s(result.summary["relays"][relay])} | flags
    return [Channel(name, "", values) for name, values in flags.items()]


def _settings(summary: dict[str, Any], relay: str, table: dict[str, Any], ratings: Ratings | None) -> str:
    """What `replay` needs to be the same relay."""
    described = summary["relays"][relay]
    keys = {"format": 1, "frequency_hz": summary["frequency_hz"], "nominal_kv": described["nominal_kv"]}
    keys["r1_ohm"], keys["x1_ohm"] = described["line_ohm"]
    keys["r0_ohm"], keys["x0_ohm"] = described["line_zero_ohm"]
    if ratings:  # a CSV file cannot say that its values are secondary
        keys |= {key: ratings[unit][0] / ratings[unit][1] for key, unit in (("vt_ratio", "V"), ("ct_ratio", "A"))}
    return study_text(keys | {key: value for key, value in table.items() if key in ReplaySettings.model_fields})
