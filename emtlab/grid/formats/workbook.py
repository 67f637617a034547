"""An Excel file's sheets as tables, in memory that is bounded wherever its cells lie."""

import io
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd
from pandas.io.parsers import TextParser

from emtlab.common.errors import InputError
from emtlab.common.notes import Notes
from emtlab.grid.formats.sizes import MB, read_at_most

LARGEST_MB = 50  # unpacked. A network of 9,000 buses takes half of that
MOST_CELLS = 5_000_000  # the empty ones to the left of a row's last included, and at least one for each row


def read_sheets(path: Path, is_wanted: Callable[[str], bool], notes: Notes) -> dict[str, pd.DataFrame]:
    """Each has its headers in the first row, and its index in the first column."""
    import openpyxl  # slow to import

    data = io.BytesIO(read_at_most(path, LARGEST_MB))
    with zipfile.ZipFile(data) as archive:
        if sum(part.file_size for part in archive.infolist()) > LARGEST_MB * MB:
            raise InputError(f"unpacks to more than {LARGEST_MB} MB, which is too large for a network")
    book = openpyxl.load_workbook(data, read_only=True, data_only=True, keep_links=False)
    tables = {}
    for sheet in book.worksheets:
        if not is_wanted(sheet.title):
            notes.add("These sheets of the network file play no part", sheet.title)
        elif rows := _rows(sheet, notes):
            tables[sheet.title] = TextParser(rows, header=0, index_col=0).read()
    return tables


def _rows(sheet: Any, notes: Notes) -> list[list[Any]]:
    """Those that are not empty, cut down to the columns that have a header."""
    sheet.reset_dimensions()  # or every row is padded to the farthest cell
    rows: list[list[Any]] = []
    columns: list[int] = []
    cells = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        filled = len(values) - values.count(None)
        cells += max(len(values), len(columns)) if filled else max(len(values), 1)
        if cells > MOST_CELLS:
            raise InputError(f"sheet '{sheet.title}' spans more than {MOST_CELLS:,} cells, too many for a network")
        if not filled:
            continue
        columns = columns or [column for column, header in enumerate(values) if header is not None or not column]
        row = [values[column] if column < len(values) else None for column in columns]
        kept = len(row) - row.count(None)
        if kept < filled:
            notes.add("Cells in a column without a header play no part", f"sheet '{sheet.title}'")
        if rows and kept and row[0] is None:
            raise InputError(f"sheet '{sheet.title}', row {number}: its first column needs the element's index")
        if kept:
            rows.append([_cell(value) for value in row])
    return rows


def _cell(value: Any) -> Any:
    """As pandas hands a cell to its parser."""
    if value is None:
        return ""
    return int(value) if isinstance(value, float) and value.is_integer() else value
