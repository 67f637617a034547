"""Rows of numbers in text, read quickly, with any fault named by its line."""

import csv
import io
import math

import numpy as np

from emtlab.common.errors import InputError
from emtlab.records.record import check_size
from protection.blocks import Floats


def number_rows(
    text: str, width: int, delimiter: str | None, notes: list[str], decimal: str = ".", first_line: int = 1
) -> Floats:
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
        separator = "," if delimiter else r"\s+"
        frame = pd.read_csv(
            io.StringIO(body), sep=separator, header=None, usecols=range(width), dtype=float, skipinitialspace=True
        )
        values = frame.to_numpy()
    except ValueError:  # the slow way can name the line
        values = np.array([_numbers(line.split(delimiter)[:width], number) for number, line in rows])
    return np.where(np.abs(values) < 1e30, values, np.nan)


def _numbers(fields: list[str], line: int) -> list[float]:
    return [_number(field, line) for field in fields]


def _number(field: str, line: int) -> float:
    try:
        return float(field) if field.strip() else math.nan
    except ValueError:
        raise InputError(f"line {line}: '{field.strip():.40}' is not a number") from None
