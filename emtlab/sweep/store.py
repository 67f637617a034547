"""Keeps each scenario's result as it finishes, in an SQLite file, so that a stopped sweep can go on.

Only the code that began a store adds to it. Any later emtlab reads a finished one, and leaves its file as it was.
"""

import json
import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from emtlab.common.errors import InputError
from emtlab.common.lock import locked
from emtlab.common.result_folder import STORE, writing

FORMAT = 2
LOCK = ".sweep.lock"
Row = dict[str, Any]


@dataclass(frozen=True)
class About:
    """What a store holds: enough to rank its rows without the suite's scenarios or the code that scored them."""

    digest: str  # of the suite as expanded
    written_digest: str | None  # of the suite's file, if it has one
    code: str | None
    version: str  # in words
    groups: dict[str, int]  # each one's number of scenarios
    axes: list[str]
    blocking: dict[str, str]  # each scheme's detector of swings

    def scenario_names(self) -> Iterator[str]:
        return (f"{group}-{number}" for group, count in self.groups.items() for number in range(1, count + 1))

    @property
    def total(self) -> int:
        return sum(self.groups.values())

    def is_asked_by(self, wanted: "About") -> bool:
        if self.code == wanted.code:
            return (self.digest, self.blocking) == (wanted.digest, wanted.blocking)
        written_alike = self.written_digest is not None and self.written_digest == wanted.written_digest
        return written_alike or self.digest == wanted.digest


class Store:
    def __init__(self, database: sqlite3.Connection, about: About) -> None:
        self._database = database
        self.about = about

    def add(self, rows: list[Row]) -> None:
        """All or none. A failure never takes the place of a scenario's scores."""
        with self._database:
            for row in rows:
                earlier = self.get(row["scenario"])
                if row["outcomes"] or not earlier or not earlier["outcomes"]:
                    self._database.execute("REPLACE INTO results VALUES (?, ?)", [row["scenario"], json.dumps(row)])

    def get(self, scenario: str) -> Row | None:
        found = self._database.execute("SELECT row FROM results WHERE scenario = ?", [scenario]).fetchone()
        return json.loads(found[0]) if found else None

    def rows(self) -> Iterator[Row]:
        """In the suite's order."""
        return filter(None, map(self.get, self.about.scenario_names()))


@contextmanager
def open_store(folder: Path | None, wanted: About, as_format_1: Callable[[str], About | None]) -> Iterator[Store]:
    """Without a folder the results are kept in memory.

    `as_format_1` takes the fingerprint of a store of that format, and describes it if it is the one `wanted`.
    """
    with open_database(folder, STORE) as database:
        yield Store(database, _earlier(database, wanted, as_format_1, folder) or _begin(database, wanted))


@contextmanager
def open_database(folder: Path | None, name: str) -> Iterator[sqlite3.Connection]:
    """With the folder locked against any other sweep."""
    with ExitStack() as stack:
        if folder:
            with writing(folder):
                stack.enter_context(locked(folder / LOCK, wait_s=0))
        try:
            yield stack.enter_context(closing(sqlite3.connect(folder / name if folder else ":memory:")))
        except (sqlite3.Error, json.JSONDecodeError) as error:
            raise InputError(f"{(folder or Path()) / name}: cannot be used: {error}") from None


def _earlier(
    database: sqlite3.Connection, wanted: About, as_format_1: Callable[[str], About | None], folder: Path | None
) -> About | None:
    """Of the sweep that is there, if that has any results."""
    if not database.execute("SELECT name FROM sqlite_master").fetchone():
        return None
    number, digest = database.execute("SELECT format, digest FROM about").fetchone() or (None, "")
    if number not in (1, FORMAT):
        raise InputError(f"{folder}: this emtlab reads sweeps of formats 1 and {FORMAT}, not {number}")
    if not database.execute("SELECT 1 FROM results").fetchone():
        return None
    about = as_format_1(str(digest)) if number == 1 else _stored_about(database, wanted)
    if about is None:
        raise InputError(
            f"{folder} holds results of another suite, seed, file or version of a detector, which must not be "
            "mixed with these; choose another folder with --out, or delete that one"
        )
    return about


def _stored_about(database: sqlite3.Connection, wanted: About) -> About | None:
    (details,) = database.execute("SELECT details FROM about").fetchone()
    try:
        about = About(**json.loads(details))
    except TypeError:
        raise sqlite3.DataError("its table 'about' is damaged") from None
    return about if about.is_asked_by(wanted) else None


def _begin(database: sqlite3.Connection, about: About) -> About:
    with database:
        database.execute("BEGIN IMMEDIATE")
        database.execute("DROP TABLE IF EXISTS about")
        database.execute("CREATE TABLE about (format INTEGER, digest TEXT, details TEXT)")
        database.execute("CREATE TABLE IF NOT EXISTS results (scenario TEXT PRIMARY KEY, row TEXT)")
        database.execute("INSERT INTO about VALUES (?, ?, ?)", [FORMAT, about.digest, json.dumps(asdict(about))])
    return about
