"""CSV tables as people type them and spreadsheets save them."""

import csv
import io
import math
import re
from dataclasses import dataclass

from emtlab.common.errors import InputError

DELIMITERS = ",;\t|"


@dataclass(frozen=True)
class TableRow:
    line: int
    cells: dict[str, str]  # by header, in lower case; empty cells are left out
    decimal_comma: bool

    def number(self, column: str) -> float:
        text = self.cells[column].replace("−", "-")
        if self.decimal_comma and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):
            raise InputError(f"{column} is '{text}' among decimal commas: write it without the point")
        try:
            value = float(text.replace(",", ".") if self.decimal_comma else text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"{column} should be a plain number, not '{text}'")
        return value


def parse_table(text: str, key_column: str) -> tuple[list[str], list[TableRow]]:
    """The header is the first row that holds `key_column`. Titles, # comments and a row of units are skipped."""
    lines = ["" if line.lstrip(' "').startswith("#") else line for line in text.split("\n")]
    start, delimiter = _find_header(lines, key_column)
    reader = csv.reader(io.StringIO("\n".join(lines[start:])), delimiter=delimiter, skipinitialspace=True)
    try:
        numbered = [(start + reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {start + reader.line_num}: {error}") from None
    (_, titles), *body = numbered
    header = [_header(title) for title in titles]
    for name in filter(None, header):
        if header.count(name) > 1:
            raise InputError(f"has two columns named '{name}'")

    body = [(line, cells) for line, cells in body if any(cells)]
    if body and not any(re.match(r"[-+.]?\d", cell) for cell in body[0][1]):
        del body[0]  # units
    decimal_comma = any(re.fullmatch(r"-?\d+,\d+([eE][-+]?\d+)?", cell) for _, cells in body for cell in cells)
    rows = []
    for line, cells in body:
        padded = header + [""] * len(cells)
        if any(cell and not name for name, cell in zip(padded, cells, strict=False)):
            raise InputError(f"line {line}: a value has no column name above it")
        filled = {name: cell for name, cell in zip(header, cells, strict=False) if cell}
        rows.append(TableRow(line, filled, decimal_comma and delimiter != ","))
    return [name for name in header if name], rows


def _find_header(lines: list[str], key_column: str) -> tuple[int, str]:
    """Its index, and the delimiter."""
    for index, line in enumerate(lines):
        for delimiter in DELIMITERS:
            if delimiter in line and key_column in map(_header, line.split(delimiter)):
                return index, delimiter
    raise InputError(f"has no header row with a column '{key_column}'")


def _header(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().strip('"').strip().lower())
