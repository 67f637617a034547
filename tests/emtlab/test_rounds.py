"""Workers, progress and resuming, for a task that is not a suite's."""

import os
import sqlite3
from contextlib import closing

import pytest

from emtlab import InputError
from emtlab.common.result_folder import check_writable
from emtlab.sweep import code
from emtlab.sweep.rounds import open_rounds


def squares(batch):
    return {key: {"square": number**2, "may_pass": number < 0} for key, number in batch.items()}


def run(folder, batches, task=squares):
    with open_rounds(folder, "compare", 1, None, False) as rounds:
        return rounds.run(task, batches, "Squares"), rounds.notes()


def test_only_what_is_lacking_or_may_pass_is_done_again(tmp_path):
    run(tmp_path, [{"a": 2, "b": -3}])
    asked = []
    rows, notes = run(tmp_path, [{"a": 2, "b": -3}, {"c": 4}], lambda batch: asked.extend(batch) or squares(batch))
    assert asked == ["b", "c"]
    assert {key: row["square"] for key, row in rows.items()} == {"a": 4, "b": 9, "c": 16}
    assert notes == ["It reused 1 of the 3 scenarios from the folder's earlier results."]


def test_rows_of_other_code_are_kept_and_never_mixed_in(tmp_path, monkeypatch):
    run(tmp_path, [{"a": 2}])
    with monkeypatch.context() as patch:
        patch.setattr(code, "CODE", "later")
        rows, notes = run(tmp_path, [{"a": 5}])
    assert rows["a"]["square"] == 25
    assert "another version" in notes[0]
    assert run(tmp_path, [{"a": 7}])[0]["a"]["square"] == 4


def test_an_unfinished_store_marks_its_folder_and_a_later_format_is_refused(tmp_path):
    run(tmp_path, [{"a": 2}])
    with pytest.raises(InputError, match="holds the results of compare"):
        check_writable(tmp_path, "run", [])
    with closing(sqlite3.connect(tmp_path / "compare.sqlite")) as database, database:
        database.execute("UPDATE about SET format = 2")
    with pytest.raises(InputError, match="format 1, not 2"):
        run(tmp_path, [{"a": 2}])


def test_workers_serve_every_round():
    def process(batch):
        return {key: {"process": os.getpid()} for key in batch}

    with open_rounds(None, "compare", 2, None, False) as rounds:
        rows = [row for turn in range(4) for row in rounds.run(process, [{str(turn): 0}], "").values()]
    processes = {row["process"] for row in rows}
    assert len(processes) <= 2
    assert os.getpid() not in processes
