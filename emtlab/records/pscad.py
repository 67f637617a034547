"""Reads PSCAD's .out files, with their .inf."""

import re
from pathlib import Path

import numpy as np

from emtlab.common.errors import InputError, located
from emtlab.common.text import guess_text
from emtlab.records.columns import NUMBER, from_columns
from emtlab.records.numbers import number_rows
from emtlab.records.record import Channel, Record, beside, check_size, limited_bytes

PSCAD_COLUMNS = 10  # channels in each .out file, after its time


def read_pscad(path: Path, encoding: str | None) -> Record:
    notes: list[str] = []
    stem = re.sub(r"_\d\d+$", "", path.stem) if path.suffix.lower() == ".out" else path.stem
    if not path.is_file():
        raise InputError("there is no such file")
    index = beside(path, f"{stem}.inf")
    if not index:
        raise InputError(f"there is no {stem}.inf beside it")
    lines = guess_text(limited_bytes(index), encoding, notes).split("\n")
    described = [_attributes(line) for line in lines if "PGB" in line.upper()]
    if not described:
        raise InputError(f"{index.name} lists no channels")
    check_size(0, len(described))
    parts = []
    for number, first in enumerate(range(0, len(described), PSCAD_COLUMNS), 1):
        name = f"{stem}_{number:02}.out"
        width = 1 + len(described[first : first + PSCAD_COLUMNS])
        with located(name):
            file = beside(path, name)
            if not file:
                raise InputError("it is missing")
            text = _without_title(guess_text(limited_bytes(file), encoding, []))
            parts.append(number_rows(text, width, delimiter=None, notes=notes))
    lengths = [len(part) for part in parts]
    count = min(lengths)
    if count < max(lengths):
        notes.append(f"One of the .out files is truncated, so only {count} samples are read")
    columns = np.hstack([part[:count, 1:] for part in parts]).T
    channels = [
        Channel(each.get("desc", ""), each.get("units", ""), column)
        for each, column in zip(described, columns, strict=True)
    ]
    return from_columns(path.stem, parts[0][:count, 0], channels, notes)


def _attributes(line: str) -> dict[str, str]:
    return {key.lower(): text for key, text in re.findall(r'(\w+)\s*=\s*"([^"]*)"', line)}


def _without_title(text: str) -> str:
    """A title leaves a blank line, so that messages give the file's own line numbers."""
    first_line, _, rest = text.partition("\n")
    words = first_line.split()
    if words and all(NUMBER.fullmatch(word) for word in words):
        return text
    return f"\n{rest}"
