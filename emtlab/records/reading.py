"""Opens a record of any kind."""

import math
import os
from collections.abc import Callable
from pathlib import Path

from emtlab.common.errors import InputError, located
from emtlab.records.columns import read_csv
from emtlab.records.comtrade import read_comtrade
from emtlab.records.pscad import read_pscad
from emtlab.records.record import Record

READERS: dict[str, Callable[[Path, str | None], Record]] = {
    **dict.fromkeys([".cfg", ".dat", ".cff"], read_comtrade),
    **dict.fromkeys([".csv", ".tsv", ".txt"], read_csv),
    **dict.fromkeys([".inf", ".out"], read_pscad),
}


def read_record(
    path: str | os.PathLike[str], encoding: str | None = None, *, sample_rate_hz: float | None = None
) -> Record:
    """Reads a recording into a `Record`. It raises `InputError` if the file cannot be used.

    Args:
        path: COMTRADE (.cfg, .dat or .cff), a table with a time column (.csv, .tsv or .txt), or PSCAD output (.inf or
            .out). The record's other files must be beside it.
        encoding: That of the names in it, such as "cp1251". Without it, Unicode is tried first; then a legacy one is
            guessed, and the record's `notes` say which.
        sample_rate_hz: The samples in a second, for a table that has no time column.
    """
    with located(path):
        reader = READERS.get(Path(path).suffix.lower())
        if not reader:
            raise InputError(f"a record's name ends in one of {', '.join(READERS)}")
        if sample_rate_hz is None:
            return reader(Path(path), encoding)
        if reader is not read_csv:
            raise InputError("sample_rate_hz is for a table without a time column, and this file has its own times")
        if not 0 < sample_rate_hz < math.inf:
            raise InputError("sample_rate_hz must be above 0")
        return read_csv(Path(path), encoding, sample_rate_hz)
