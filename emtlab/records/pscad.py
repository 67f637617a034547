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
    if not path.is_file() or not (index := beside(path, f"{stem}.inf")):
        raise InputError(f"there is no {stem}.inf beside it" if path.is_file() else "there is no such file")
    lines = [line for line in guess_text(limited_bytes(index), encoding, notes).split("\n") if "PGB" in line.upper()]
    described = [{key.lower(): text for key, text in re.findall(r'(\w+)\s*=\s*"([^"]*)"', line)} for line in lines]
    if not described:
        raise InputError(f"{index.name} lists no channels")
    check_size(0, len(described))
    parts = []
    for number, first in enumerate(range(0, len(described), PSCAD_COLUMNS), 1):
        with located(name := f"{stem}_{number:02}.out"):
            if not (file := beside(path, name)):
                raise InputError("it is missing")
            title, _, rest = (text := guess_text(limited_bytes(file), encoding, [])).partition("\n")
            text = text if title.split() and all(map(NUMBER.fullmatch, title.split())) else f"\n{rest}"
            parts.append(number_rows(text, 1 + len(described[first : first + PSCAD_COLUMNS]), None, notes))
    if (count := min(map(len, parts))) < max(map(len, parts)):
        notes.append(f"One of the .out files is truncated, so only {count} samples are read")
    columns = np.hstack([part[:count, 1:] for part in parts]).T
    channels = [
        Channel(each.get("desc", ""), each.get("units", ""), c) for each, c in zip(described, columns, strict=True)
    ]
    return from_columns(path.stem, parts[0][:count, 0], channels, notes)
