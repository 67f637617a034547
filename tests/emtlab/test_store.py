"""A sweep's store: it opens whole, is never mixed, and tries again what may pass."""

import json
import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

from emtlab import Suite, validate
from emtlab.common.lock import locked
from emtlab.common.shell import command_line
from emtlab.sweep import cluster, code, suite
from emtlab.sweep.format1 import about_then
from emtlab.sweep.store import LOCK

STORED = Path(__file__).parents[1] / "stored"
TINY = """
[study.s]
duration_s = 0.2
network.source = "bentarzi-230kv"
fault.main = { line = "line", at_s = 0.04 }
relay.main = { line = "line" }
[scheme."my \\"own\\" scheme"]
[group.g]
study = "s"
samples = 2
values.relay.main.zone1_delay_s = 0.25
axes.fault.main.position = { low = 0.1, high = 0.6 }
"""
PLUGIN = """
from emtlab import Decision, Detector

class Mine(Detector):
    name = "mine"
    finds = ("fault",)
    FILES

    def process(self, measured):
        return Decision(measured.t_s, fault=measured.picked_up)
"""


@pytest.fixture
def sweep(emtlab):
    Path("tiny.toml").write_text(TINY)
    return lambda *more: emtlab("validate", "tiny.toml", "--out", "out", "--workers", "1", *more)


def forbid_simulating(monkeypatch):
    monkeypatch.setattr("emtlab.sweep.workers.Task.__call__", lambda *_: pytest.fail("it simulated again"))


def sql(folder, statement):
    with closing(sqlite3.connect(Path(folder, "sweep.sqlite"))) as database, database:
        return database.execute(statement).fetchall()


@pytest.mark.parametrize("folder", sorted(STORED.glob("sweep-format-*")), ids=lambda folder: folder.name)
def test_a_stored_sweep_opens_whole_with_its_scores_and_its_version(emtlab, monkeypatch, folder):
    shutil.copytree(folder, "old")
    forbid_simulating(monkeypatch)
    rows = {name: json.loads(row) for name, row in sql("old", "SELECT * FROM results")}
    board = validate("old/suite.toml", "old", workers=1)
    assert set(board.results.index) == set(rows) and "as emtlab 0.1.0" in str(board)
    for name, row in rows.items():
        assert set(row["outcomes"]) in (set(board.table.scheme), set())
        for scheme, outcome in row["outcomes"].items():
            assert board.results.filter(like=f"{scheme}.outcome").iloc[:, 0][name] == outcome["outcome"]

    status, _, error = emtlab("validate", "old/suite.toml", "--out", "old", "--seed", "5")
    assert status == 2 and "must not be mixed" in error
    assert Path("old/sweep.sqlite").read_bytes() == (folder / "sweep.sqlite").read_bytes()

    sql("old", "DELETE FROM results WHERE rowid = 1")
    status, _, error = emtlab("validate", "old/suite.toml", "--out", "old")
    assert status == 2 and f"only {len(rows) - 1} of {len(rows)}" in error and "To go on" in error
    assert len(sql("old", "SELECT * FROM results")) == len(rows) - 1
    Path("old/sweep.sqlite").write_text("damaged " * 99)
    assert "cannot be used" in emtlab("validate", "old/suite.toml", "--out", "old")[2]


def test_the_first_releases_quick_suite_is_still_known():
    as_that_release_gave_it = "a2a6531cfa30cb4df2fe404ea95c1c6213a9554b073d3e637adba6b909abaab5"
    assert about_then(as_that_release_gave_it, "quick", None, [], []).total == 101


def test_other_code_reads_a_finished_store_even_if_its_bundled_suite_differs(emtlab, monkeypatch):
    Path("bundled.toml").write_text(TINY)
    monkeypatch.setitem(suite.BUNDLED, "quick", Path("bundled.toml"))
    first = validate("quick", "out", workers=1)
    assert first.summary["scored_by"] == code.version() and "reused" not in str(first)

    Path("bundled.toml").write_text(TINY.replace("samples = 2", "samples = 3"))
    monkeypatch.setattr(code, "CODE", "later")
    forbid_simulating(monkeypatch)
    again = validate("quick", "out", workers=1)
    assert again.summary == first.summary and again.results.equals(first.results)
    assert "without their waveforms" in emtlab("validate", "quick", "--out", "out", "--keep-waveforms")[2]


def test_reuse_is_told_and_a_plugins_named_file_is_watched(sweep):
    Path("own").mkdir()
    Path("own/mine.py").write_text(PLUGIN.replace("FILES", ""))
    sweep("--plugin", "own/mine.py")
    told = sweep("--plugin", "own/mine.py")[1]
    assert "reused all 2 scenarios" in told and "If mine reads a file" in told

    shutil.rmtree("out")
    Path("own/mine.py").write_text(PLUGIN.replace("FILES", 'files = ("weights.txt",)'))
    assert "there is no file weights.txt" in sweep("--plugin", "own/mine.py")[2]
    Path("own/weights.txt").write_text("1")
    assert sweep("--plugin", "own/mine.py")[0] == 0
    Path("own/weights.txt").write_text("2")
    assert "must not be mixed" in sweep("--plugin", "own/mine.py")[2]


def test_a_passing_failure_is_tried_again_and_nothing_is_not_ranked(sweep, monkeypatch):
    def no_memory(*_, **__):
        raise MemoryError

    with monkeypatch.context() as patch:
        patch.setattr("emt.simulation.Simulation.advance_into", no_memory)
        status, told, error = sweep()
    assert (status, told) == (1, "") and error.count("\n") == 1 and "all 2 scenarios failed" in error
    assert json.loads(Path("out/summary.json").read_text())["detectors"] == {}
    assert "The ranking" not in Path("out/report.html").read_text(encoding="utf-8")
    status, told, _ = sweep()
    assert status == 0 and "2 missed" in told


def test_a_refused_study_is_not_tried_again(sweep, monkeypatch):
    Path("tiny.toml").write_text(TINY.replace('{ line = "line", at_s', '{ line = "nowhere", at_s'))
    first = sweep()
    forbid_simulating(monkeypatch)
    assert sweep() == first and "no line 'nowhere'" in first[2]


def test_a_full_disk_stops_a_sweep_in_one_line_and_it_goes_on_later(sweep, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full)
        status, _, error = sweep("--keep-waveforms")
    assert status == 2 and error.count("\n") == 1 and "No space left" in error
    assert sweep("--keep-waveforms")[0] == 0 and len(list(Path("out/waveforms").iterdir())) == 2


def test_a_second_sweep_in_one_folder_is_refused(sweep):
    Path("out").mkdir()
    with locked(Path("out", LOCK), 0):
        assert "another command is writing there" in sweep()[2]
    assert list(Path("out").iterdir()) == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("samples = 2", "samples = 1000000", "gives 50,000,000 scenarios"),
        ("values.relay", "values." + "deep." * 1500 + "relay", "nested more than 50 deep"),
    ],
    ids=["large", "deep"],
)
def test_a_monstrous_suite_is_refused_at_once(sweep, old, new, message):
    Path("tiny.toml").write_text("scale = 50" + TINY.replace(old, new))
    status, _, error = sweep()
    assert status == 2 and message in error


def test_a_rerun_from_python_is_python_and_is_the_scenario_that_failed(sweep):
    own = Suite.load("tiny.toml")
    row = validate(own, seed=3, workers=1).results.iloc[0]
    result = eval(row.rerun, {"suite": own})
    assert result.study.fault["main"].position == row["fault.main.position"]
    assert result.study.title.endswith('my "own" scheme')


def test_commands_are_quoted_for_windows_there(monkeypatch):
    words = ["emtlab", r"C:\plain\a.toml", r"C:\my files" + "\\", "it's", "a&b", 'say "x"']
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(words) == r'''emtlab C:\plain\a.toml "C:\my files\\" "it's" "a&b" "say ""x"""'''


def test_a_cluster_without_workers_or_with_other_code_stops_in_one_line(sweep, monkeypatch):
    from distributed import LocalCluster

    monkeypatch.setattr(cluster, "LONGEST_IDLE_S", 0)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp", "silence_logs": 50}
    with LocalCluster(n_workers=0, processes=False, threads_per_worker=1, **local) as workers:
        status, _, error = sweep("--scheduler", workers.scheduler_address)
        assert status == 1 and error.count("\n") == 1 and "has had no workers" in error
        workers.scale(1)
        workers.wait_for_workers(1)
        monkeypatch.setattr(cluster, "CODE", "other")
        status, _, error = sweep("--scheduler", workers.scheduler_address)
        assert status == 2 and "never mixed" in error
    assert sql("out", "SELECT * FROM results") == []
