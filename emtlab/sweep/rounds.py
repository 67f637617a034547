"""The sweep's workers, progress and resuming, for a job that picks its next scenarios from the last ones' results.

    with open_rounds(folder, "limit", workers, scheduler, progress) as rounds:
        digest = Digest()
        batches = [{digest.of([given_keys(study)]): study} for study in studies]
        rows = rounds.run(MyTask(Origin(plugins, digest.files)), batches, "First look")

A batch maps keys to items, and is the unit of work. A key is a fingerprint of all that its row depends on, so a changed
study may use the same folder. The task is any callable that can be pickled. It takes a batch, works within
`origin.working()`, and returns a row of plain JSON for each key. A row with a true `may_pass` is tried again next time:
see `cause_of`.
"""

import json
import sqlite3
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TypeVar

from emtlab.common.errors import InputError
from emtlab.common.progress import progress_bar
from emtlab.common.result_folder import store_name
from emtlab.sweep import code
from emtlab.sweep.pool import Pool
from emtlab.sweep.store import Row, open_database

FORMAT = 1
Item = TypeVar("Item")


class Rounds:
    def __init__(self, database: sqlite3.Connection, pool: Pool, show: Callable[[str, float | None], None]) -> None:
        self._database = database
        self._pool = pool
        self.show = show
        self._fresh: set[str] = set()
        self._reused: set[str] = set()

    def run(
        self, task: Callable[[dict[str, Item]], dict[str, Row]], batches: Iterable[Mapping[str, Item]], stage: str
    ) -> dict[str, Row]:
        """Each key's row. Only those that the store lacks are worked out, and each batch is stored as it ends."""
        rows: dict[str, Row] = {}
        to_do = []
        for batch in batches:
            rows |= {key: row for key in batch if (row := self._stored(key)) is not None}
            if lacking := {key: item for key, item in batch.items() if key not in rows}:
                to_do.append(lacking)
        self._reused |= rows.keys() - self._fresh
        total = len(rows) + len({key for batch in to_do for key in batch})
        self.show(f"{stage}: {len(rows)} of {total} scenarios", None)
        with closing(self._pool.results(task, to_do)) as results:
            for finished in results:
                rows |= self._add(finished)
                self.show(f"{stage}: {len(rows)} of {total} scenarios", len(rows) / total)
        return rows

    def notes(self) -> list[str]:
        """What the user should know of where the rows came from."""
        notes = []
        if self._reused:
            total = len(self._reused) + len(self._fresh)
            share = f"{len(self._reused)} of the {total}" if self._fresh else f"all {total}"
            notes.append(f"It reused {share} scenarios from the folder's earlier results.")
        other_code = self._database.execute("SELECT 1 FROM results WHERE code != ?", [code.CODE]).fetchone()
        if other_code and self._fresh:
            notes.append("The folder also holds scenarios that another version of emtlab ran. They are kept, unused.")
        return notes

    def _stored(self, key: str) -> Row | None:
        found = self._database.execute("SELECT row FROM results WHERE code = ? AND key = ?", [code.CODE, key])
        row = next((json.loads(text) for (text,) in found.fetchall()), None)
        return None if row is None or (row.get("may_pass") and key not in self._fresh) else row

    def _add(self, rows: dict[str, Row]) -> dict[str, Row]:
        """Returns them as they will be read back, so that a resumed job sees the same."""
        texts = {key: json.dumps(row) for key, row in rows.items()}
        with self._database:
            self._database.executemany(
                "REPLACE INTO results VALUES (?, ?, ?)", [(code.CODE, key, text) for key, text in texts.items()]
            )
        self._fresh |= rows.keys()
        return {key: json.loads(text) for key, text in texts.items()}


@contextmanager
def open_rounds(
    folder: Path | None, command: str, workers: int | None, scheduler: str | None, progress: bool | None
) -> Iterator[Rounds]:
    """The store is the folder's `COMMAND.sqlite`. Without a folder the rows are kept in memory."""
    pool = Pool(workers, scheduler)
    with open_database(folder, store_name(command)) as database, progress_bar(progress) as show, pool:
        if not database.execute("SELECT name FROM sqlite_master").fetchone():
            _begin(database)
        (number,) = database.execute("SELECT format FROM about").fetchone() or (None,)
        if number != FORMAT:
            raise InputError(f"{folder}: this emtlab reads stores of {command} in format {FORMAT}, not {number}")
        yield Rounds(database, pool, show)


def _begin(database: sqlite3.Connection) -> None:
    with database:
        database.execute("BEGIN IMMEDIATE")
        database.execute("CREATE TABLE about (format INTEGER)")
        database.execute("CREATE TABLE results (code TEXT, key TEXT, row TEXT, PRIMARY KEY (code, key))")
        database.execute("INSERT INTO about VALUES (?)", [FORMAT])
