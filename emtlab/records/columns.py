"""Reads records kept as named columns."""

from __future__ import annotations

import csv
import re
import unicodedata
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from emtlab.common.errors import InputError, listing
from emtlab.common.text import guess_text
from emtlab.records.naming import UNITS
from emtlab.records.numbers import number_rows
from emtlab.records.record import Channel, Record, check_size, limited_bytes
from protection.blocks import Floats

if TYPE_CHECKING:
    import pandas as pd

SECONDS = {"": 1.0, "s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9}
NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
NAME_AND_UNIT = re.compile(
    r"(.*?)\s*[(\[](.*)[)\]]|(.*\S) in ([km]?[va]|[mun\u03bc]?s|p\.u\.|deg|hz|[km]?(?:w|var|va))"
    r"|(.*[^_ /])[_ /]+([km]?v|[km]a|[mun]?s|amps?|volts?)|(i_?[abc])_(a)",
    re.I,
)
OR_A_RATE = "or set sample_rate_hz"
TIME = re.compile(r"t|time|timestamp|domain|zeit|b:tnow", re.I)


def read_csv(path: Path, encoding: str | None, rate_hz: float | None = None) -> Record:
    """With `rate_hz` it needs no time column."""
    notes: list[str] = []
    lines = unicodedata.normalize("NFKC", guess_text(limited_bytes(path), encoding, notes)).split("\n")
    first, delimiter = _first_numbers(lines)
    names, units = _names_and_units(lines, first, delimiter, rate_hz)
    check_size(len(lines), len(names))

    if worded := _text_columns(lines[first : first + 20], delimiter, len(names)):
        notes.append(f"Columns of text are left out: {', '.join(names[k] for k in sorted(worded))}")
        lines[first:] = ["\t".join(_without(_cells(line, delimiter), worded)) for line in lines[first:]]
        names = _without(names, worded)
        units = _without(units, worded)
        delimiter = "\t"
        if not _has_time(names) and not rate_hz:
            raise InputError(f"its time must be a number, and not a date or a time of day; {OR_A_RATE}")
    body = "\n".join(lines[first:])
    comma_in_number = r'"-?\d+,\d' if delimiter == "," else r"\d,\d"
    decimal = "," if re.search(comma_in_number, body) else "."
    if decimal == "," and "." in body:
        raise InputError("it has both commas and points within its numbers; write them without separators of thousands")
    rows = number_rows(body, len(names), delimiter, notes, decimal=decimal, first_line=first + 1)
    channels = []
    for header, unit_below, column in zip(names, units, rows.T, strict=False):
        name, unit = _split(header)
        channels.append(Channel(name, unit or unit_below.strip("()[] "), column))
    return from_columns(path.stem, _take_time_s(channels, rate_hz, notes), channels, notes)


def _names_and_units(
    lines: list[str], first: int, delimiter: str, rate_hz: float | None
) -> tuple[list[str], list[str]]:
    """The last header row with a time column above the line `first`, and the row below it, padded with blanks.

    With a rate and no time, it is the last row that is not of units.
    """
    width = len(_cells(lines[first].rstrip(f"{delimiter} "), delimiter))
    headers = []
    for line in lines[:first]:
        cells = _cells(line, delimiter)
        filled = sum(1 for cell in cells if cell)
        if filled and filled >= min(width, 2) and len(cells) >= width:
            headers.append(cells)
    timed = [k for k, cells in enumerate(headers) if _has_time(cells)]
    if rate_hz and not timed:
        timed = [k for k, cells in enumerate(headers) if not _are_units(cells)]
    if not timed:
        wanted = "" if rate_hz else f", with a column named t or time; {OR_A_RATE}"
        raise InputError(f"it needs a header row above its numbers{wanted}")
    names, *below = headers[timed[-1] :]
    last_named = max(k for k, name in enumerate(names) if name)
    names = names[: last_named + 1]
    units = below[0] if below else []
    return names, units + [""] * len(names)


def _are_units(cells: list[str]) -> bool:
    return sum(cell.strip("()[] ").lower() in UNITS for cell in cells) > len(cells) / 2


def _has_time(headers: list[str]) -> bool:
    return any(TIME.fullmatch(_split(header)[0]) for header in headers)


def _text_columns(lines: list[str], delimiter: str, width: int) -> set[int]:
    """Those that hold something in these lines, and never a number."""
    rows = [_cells(line, delimiter) for line in lines]
    whole_rows = [row for row in rows if len(row) >= width]
    worded = set()
    for k in range(width):
        column = [row[k] for row in whole_rows]
        if any(column) and not any(NUMBER.fullmatch(cell) for cell in column):
            worded.add(k)
    return worded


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
    if not found:
        return header, ""
    name, unit = [part for part in found.groups() if part is not None]
    return name, unit.strip()


def from_frame(frame: pd.DataFrame, rate_hz: float | None = None) -> Record:
    """A DataFrame with a CSV file's column names. Its time is a column, or else its index, in seconds."""
    if not hasattr(frame, "select_dtypes"):
        raise InputError(f"a record is a file's path or a DataFrame, not a {type(frame).__name__}")
    numbers = frame.select_dtypes(["number", "bool"], exclude=["complex64", "complex", "timedelta"])
    channels = [Channel(*_split(str(name)), column.to_numpy(float)) for name, column in numbers.items()]
    if not channels:
        raise InputError("it has no column of numbers")
    if not rate_hz and not any(TIME.fullmatch(each.name) for each in channels):
        if frame.index.dtype.kind != "f":
            raise InputError(f"it needs a column named t or time, or its time in seconds as its index; {OR_A_RATE}")
        name, unit = _split(str(frame.index.name))
        channels.append(Channel("t", unit if TIME.fullmatch(name) else "s", frame.index.to_numpy(float)))
    others = [str(name) for name in frame.columns if name not in numbers.columns]
    notes = [f"Columns that are not real numbers are left out: {listing(others)}"] if others else []
    return from_columns("DataFrame", _take_time_s(channels, rate_hz, notes), channels, notes)


def _take_time_s(channels: list[Channel], rate_hz: float | None, notes: list[str]) -> Floats:
    if not channels:
        raise InputError("it has no column of numbers")
    count = len(channels[0].values)
    timed = next((k for k, each in enumerate(channels) if TIME.fullmatch(each.name)), None)
    time = None if timed is None else channels.pop(timed)
    if rate_hz:
        if time:
            notes.append(f"Its column '{time.name}' is ignored, since sample_rate_hz is set")
        return np.arange(count) / rate_hz
    assert time  # its callers have looked
    if time.unit.lower() not in SECONDS:
        raise InputError(f"its time is in '{time.unit}', and not in s, ms, µs or ns")
    return time.values * SECONDS[time.unit.lower()]


def from_columns(name: str, t_s: Floats, channels: list[Channel], notes: list[str]) -> Record:
    """Columns of only 0 and 1, with no unit, are statuses."""
    if len(t_s) < 2:
        raise InputError("it has fewer than two samples")
    wrong = np.flatnonzero(~(np.diff(t_s) >= 0))  # negated, so that NaN counts
    if wrong.size:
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
