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
    """Reads COMTRADE, CSV or PSCAD output. Without `encoding`, a legacy one is guessed, and the notes say which."""
    with located(path):
        if not (reader := READERS.get(Path(path).suffix.lower())):
            raise InputError(f"a record's name ends in one of {', '.join(READERS)}")
        return reader(Path(path), encoding)
