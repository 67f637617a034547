"""Rows of numbers in text, read quickly, with any fault named by its line."""

import csv
import io
import math
from typing import Any

import numpy as np

from emtlab.common.errors import InputError
from emtlab.records.record import check_size


def number_rows(
    text: str, width: int, delimiter: str | None, notes: list[str], decimal: str = ".", first_line: int = 1
) -> Any:
    """A blank field is NaN. Empty rows are skipped. None as the delimiter means any white space."""
    import pandas as pd

    check_size(text.count("\n"), width // 8)
    if decimal == "," and delimiter == ",":  # the numbers are quoted
        text = "\n".join(";".join(next(csv.reader([line]), [])) for line in text.split("\n"))
        delimiter = ";"
    text = text.replace('"', "").replace("−", "-").replace("\xa0", " ").replace(decimal, ".")
    rows = [(number, line) for number, line in enumerate(text.split("\n"), first_line) if line.strip(" \t,;|")]
    check_size(len(rows), width)
    for number, line in rows:
        fields = line.split(delimiter)
        if len(fields) < width and number == rows[-1][0]:
            notes.append("The last row is truncated, and is left out")
            rows.pop()
        elif len(fields) < width or any(each.strip() for each in fields[width:]):
            raise InputError(f"line {number} has {len(fields)} fields, where {width} are expected")
    if not rows:
        return np.zeros((0, width))
    body = "\n".join(line if delimiter is None else line.replace(delimiter, ",") for _, line in rows)
    try:
        options = {"header": None, "usecols": range(width), "dtype": float, "skipinitialspace": True}
        values = pd.read_csv(io.StringIO(body), sep="," if delimiter else r"\s+", **options).to_numpy()
    except ValueError:
        values = np.array([[_number(each, number) for each in line.split(delimiter)[:width]] for number, line in rows])
    return np.where(np.abs(values) < 1e30, values, np.nan)


def _number(field: str, line: int) -> float:
    try:
        return float(field) if field.strip() else math.nan
    except ValueError:
        raise InputError(f"line {line}: '{field.strip():.40}' is not a number") from None
