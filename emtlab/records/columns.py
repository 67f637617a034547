"""Reads records kept as named columns."""

import csv
import re
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np

from emtlab.common.errors import InputError, listing
from emtlab.common.text import guess_text
from emtlab.records.numbers import number_rows
from emtlab.records.record import Channel, Record, check_size, limited_bytes

SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
NAME_AND_UNIT = re.compile(
    r"(.*?)\s*[(\[](.*)[)\]]|(.*[^_ /])[_ /]+([km]?v|[km]a|[mun]?s|amps?|volts?)|(i_?[abc])_(a)", re.I
)
TIME = re.compile(r"t|time|timestamp|domain", re.I)


def read_csv(path: Path, encoding: str | None) -> Record:
    notes: list[str] = []
    lines = unicodedata.normalize("NFKC", guess_text(limited_bytes(path), encoding, notes)).split("\n")
    first, delimiter = _first_numbers(lines)
    above = [cells for line in lines[:first] if any(cells := _cells(line, delimiter))]
    width = len(_cells(lines[first].rstrip(f"{delimiter} "), delimiter))
    headers = [cells for cells in above if sum(map(bool, cells)) >= min(width, 2) and len(cells) >= width]
    timed = [k for k, cells in enumerate(headers) if any(TIME.fullmatch(_split(cell)[0]) for cell in cells)]
    if not timed:
        raise InputError("it needs a header row above its numbers, with a column named t or time")
    names, *below = headers[timed[-1] :]
    names = names[: max(k for k, name in enumerate(names) if name) + 1]
    units = [*below[0], *[""] * len(names)] if below else [""] * len(names)
    check_size(len(lines), len(names))

    early = [cells for line in lines[first : first + 20] if len(cells := _cells(line, delimiter)) >= len(names)]
    worded = {
        k
        for k in range(len(names))
        if any(row[k] for row in early) and not any(NUMBER.fullmatch(row[k]) for row in early)
    }
    if worded:
        notes.append(f"Columns of text are left out: {', '.join(names[k] for k in sorted(worded))}")
        lines[first:] = ["\t".join(_without(_cells(line, delimiter), worded)) for line in lines[first:]]
        names = _without(names, worded)
        units = _without(units, worded)
        delimiter = "\t"
        if not any(TIME.fullmatch(_split(name)[0]) for name in names):
            raise InputError("its time must be a number, and not a date or a time of day")
    body = "\n".join(lines[first:])
    decimal = "," if re.search(r'"-?\d+,\d' if delimiter == "," else r"\d,\d", body) else "."
    if decimal == "," and "." in body:
        raise InputError("it has both commas and points within its numbers; write them without separators of thousands")
    rows = number_rows(body, len(names), delimiter, notes, decimal, first + 1)
    channels = [
        Channel(name, unit or row_unit.strip("()[] "), column)
        for (name, unit), row_unit, column in zip(map(_split, names), units, rows.T, strict=False)
    ]
    return from_columns(path.stem, _take_time_s(channels), channels, notes)


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])]
    except csv.Error:
        return []


def _without(cells: list[str], columns: set[int]) -> list[str]:
    return [cell for k, cell in enumerate(cells) if k not in columns]


def _first_numbers(lines: list[str]) -> tuple[int, str]:
    for number, line in enumerate(lines[:1000]):
        for delimiter in ";\t|,":
            cells = [cell for cell in _cells(line, delimiter) if cell and cell.lower() != "nan"]
            if sum(bool(NUMBER.fullmatch(cell)) for cell in cells) > max(len(cells) / 2, 1):
                return number, delimiter
    raise InputError("it has no row of plain numbers")


def _split(header: str) -> tuple[str, str]:
    found = NAME_AND_UNIT.fullmatch(header) if len(header) < 300 else None
    name, unit = [part for part in found.groups() if part is not None] if found else (header, "")
    return name, unit.strip()


def from_frame(frame: Any) -> Record:
    """A DataFrame with a CSV file's column names. Its time is a column, or else its index, in seconds."""
    if not hasattr(frame, "select_dtypes"):
        raise InputError(f"a record is a file's path or a DataFrame, not a {type(frame).__name__}")
    numbers = frame.select_dtypes(["number", "bool"], exclude=["complex", "timedelta"])
    channels = [Channel(*_split(str(name)), column.to_numpy(float)) for name, column in numbers.items()]
    if not any(TIME.fullmatch(each.name) for each in channels):
        if frame.index.dtype.kind != "f":
            raise InputError("it needs a column named t or time, or its time in seconds as its index")
        name, unit = _split(str(frame.index.name))
        channels.append(Channel("t", unit if TIME.fullmatch(name) else "s", frame.index.to_numpy(float)))
    others = [str(name) for name in frame.columns if name not in numbers.columns]
    notes = [f"Columns that are not real numbers are left out: {listing(others)}"] if others else []
    return from_columns("DataFrame", _take_time_s(channels), channels, notes)


def _take_time_s(channels: list[Channel]) -> Any:
    time = channels.pop(next(k for k, each in enumerate(channels) if TIME.fullmatch(each.name)))
    if time.unit.lower() not in SECONDS:
        raise InputError(f"its time is in '{time.unit}', and not in s, ms, µs or ns")
    return time.values * SECONDS[time.unit.lower()]


def from_columns(name: str, t_s: Any, channels: list[Channel], notes: list[str]) -> Record:
    """Columns of only 0 and 1, with no unit, are statuses."""
    if len(t_s) < 2:
        raise InputError("it has fewer than two samples")
    if (wrong := np.flatnonzero(~(np.diff(t_s) >= 0))).size:
        raise InputError(f"its time is missing or runs backward at sample {wrong[0] + 2}")
    kept = np.r_[np.diff(t_s) > 0, True]  # a variable-step solver writes both sides of an event
    if not kept.all():
        notes.append(f"{(~kept).sum()} samples share their time with the next, which is kept")
    analog = []
    statuses = []
    for each in channels:
        if each.unit or not np.isin(each.values, (0, 1)).all():
            analog.append(Channel(each.name, each.unit, each.values[kept]))
        else:
            statuses.append(Channel(each.name, "", each.values[kept] > 0))
    return Record(name, t_s[kept] - t_s[0], analog, statuses, notes=notes)
