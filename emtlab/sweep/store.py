"""Keeps each scenario's result as it finishes, in an SQLite file, so that a stopped sweep can go on."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from emtlab.common.errors import InputError

FORMAT = 1
FILE = "sweep.sqlite"
Row = dict[str, Any]


class Store:
    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database

    def add(self, rows: list[Row]) -> None:
        """All or none. A scenario that is there already stays as it is."""
        with self._database:
            self._database.executemany(
                "INSERT OR IGNORE INTO results VALUES (?, ?)", [(row["scenario"], json.dumps(row)) for row in rows]
            )

    def get(self, scenario: str) -> Row | None:
        found = self._database.execute("SELECT row FROM results WHERE scenario = ?", [scenario]).fetchone()
        return json.loads(found[0]) if found else None


@contextmanager
def open_store(folder: Path | None, digest: str) -> Iterator[Store]:
    """`digest` stands for all that the results depend on. Without a folder they are kept in memory."""
    try:
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(folder / FILE if folder else ":memory:")) as database:
            with database:
                database.execute("BEGIN IMMEDIATE")
                if not database.execute("SELECT name FROM sqlite_master").fetchone():
                    database.execute("CREATE TABLE about (format INTEGER, digest TEXT)")
                    database.execute("CREATE TABLE results (scenario TEXT PRIMARY KEY, row TEXT)")
                    database.execute("INSERT INTO about VALUES (?, ?)", [FORMAT, digest])
            number, stored = database.execute("SELECT format, digest FROM about").fetchone() or (None, None)
            if number != FORMAT:
                raise InputError(f"{folder}: this emtlab reads sweeps of format {FORMAT}, not {number}")
            if stored != digest and database.execute("SELECT 1 FROM results").fetchone():
                raise InputError(
                    f"{folder} holds results of another suite, seed or version of a detector, which must not be "
                    "mixed with these; choose another folder with --out, or delete that one"
                )
            with database:
                database.execute("UPDATE about SET digest = ?", [digest])
            yield Store(database)
    except (sqlite3.Error, json.JSONDecodeError, FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{(folder or Path()) / FILE}: cannot be used: {error}") from None
