"""Opens a record of any kind."""

import os
from pathlib import Path

from emtlab.common.errors import InputError, located
from emtlab.records.columns import read_csv
from emtlab.records.comtrade import read_comtrade
from emtlab.records.pscad import read_pscad
from emtlab.records.record import Record

READERS = {
    **dict.fromkeys([".cfg", ".dat", ".cff"], read_comtrade),
    **dict.fromkeys([".csv", ".tsv", ".txt"], read_csv),
    **dict.fromkeys([".inf", ".out"], read_pscad),
}


def read_record(path: str | os.PathLike[str], encoding: str | None = None) -> Record:
    """Reads a recording into a `Record`. It raises `InputError` if the file cannot be used.

    Args:
        path: COMTRADE (.cfg, .dat or .cff), a table with a time column (.csv, .tsv or .txt), or PSCAD output (.inf or
            .out). The record's other files must be beside it.
        encoding: That of the names in it, such as "cp1251". Without it, Unicode is tried first; then a legacy one is
            guessed, and the record's `notes` say which.
    """
    with located(path):
        reader = READERS.get(Path(path).suffix.lower())
        if not reader:
            raise InputError(f"a record's name ends in one of {', '.join(READERS)}")
        return reader(Path(path), encoding)
