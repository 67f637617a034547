import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from emtlab import InputError, Result, replay
from emtlab.common.result_folder import write_results
from tests.tools import study_of, two_sources


@pytest.fixture(scope="module")
def results():
    return [study_of(two_sources(), duration_s, meter={"m": {"bus": "S"}}).run() for duration_s in (0.01, 0.02)]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_a_new_result_replaces_the_old_and_keeps_the_users_own_files(results, tmp_path):
    results[0].save(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    results[1].save(tmp_path)
    assert (tmp_path / "notes.txt").read_text() == "mine"
    with np.load(tmp_path / "waveforms.npz") as waveforms:
        assert waveforms["t_s"][-1] == pytest.approx(0.02, abs=1e-4)


@pytest.mark.parametrize("failing_move", [1, 4, 7, 12])
def test_an_interrupted_save_leaves_the_earlier_result_whole(results, tmp_path, monkeypatch, failing_move):
    before, replace, moves = contents(results[0].save(tmp_path)), Path.replace, iter(range(1, 99))

    def interrupted(source, target):
        if next(moves) == failing_move:
            raise KeyboardInterrupt
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        results[1].save(tmp_path)
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_the_earlier_result_whole(results, tmp_path, monkeypatch):
    def full(*_, **__):
        raise OSError(28, "No space left on device")

    before = contents(results[0].save(tmp_path))
    monkeypatch.setattr(np, "savez", full)
    with pytest.raises(InputError, match="No space left"):
        results[1].save(tmp_path)
    assert contents(tmp_path) == before


def test_a_users_file_is_never_overwritten(results, tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    with pytest.raises(InputError, match="not part of an earlier result"):
        results[0].save(tmp_path)
    with pytest.raises(InputError, match="not a writable folder"):
        results[0].save(tmp_path / "study.toml" / "inside")
    assert contents(tmp_path) == {"study.toml": b"mine"}


STUDY = """
duration_s = 0.1
network.source = "bentarzi-230kv"
relay.main = { line = "line" }
meter.m = { bus = "S" }
"""


@pytest.fixture
def saved(emtlab):
    """A run in r, and its export in e."""
    Path("s.toml").write_text(STUDY)
    Path("suite.toml").write_text('[group.g]\nstudy = "s.toml"')
    assert emtlab("run", "s.toml", "--out", "r")[0] == emtlab("export", "r", "--out", "e")[0] == 0
    return emtlab


def test_no_command_replaces_its_input_or_another_commands_results(saved):
    Path("stopped").mkdir()
    Path("stopped/sweep.sqlite").touch()
    Path("other.toml").write_text(STUDY)
    before = [contents(Path(name)) for name in ("r", "e", "stopped")]
    for command, message in {
        "export r --out r": "results of run",
        "replay e/main.cfg --out r": "results of run",
        "replay e/main.cfg --out e": "results of export",
        "compare s.toml --vary duration_s=0.1,0.2 --out r": "results of run",
        "validate suite.toml --out r": "results of run",
        "run s.toml --out e": "results of export",
        "run s.toml --out stopped": "results of validate",
        "run r/study.toml --set duration_s=0.05 --out e/../r": "is an input",
    }.items():
        status, _, error = saved(*command.split())
        assert status == 2 and message in error, command
    with pytest.raises(InputError, match="results of run"):
        replay("e/main.cfg").save("r")
    assert [contents(Path(name)) for name in ("r", "e", "stopped")] == before
    assert saved("run", "other.toml", "--out", "r")[0] == saved("export", "r", "--out", "e", "--to", "csv")[0] == 0


def test_a_cut_study_file_stops_an_export_and_spares_the_waveforms(saved):
    whole = Path("r/study.toml").read_text()
    for length in 0, whole.index("zone2_delay_s"), whole.index("[meter"), len(whole) - 3:
        Path("r/study.toml").write_text(whole[:length])
        status, _, error = saved("export", "r")
        assert status == 2 and error.count("\n") == 1 and "study.toml" in error
    assert "m.va_kv" in Result.load("r").waveforms


def test_too_little_memory_is_one_line(saved, monkeypatch):
    monkeypatch.setattr("emt.simulation.Simulation.advance_into", lambda *_: np.empty(2**58))
    status, _, error = saved("run", "s.toml")
    assert status == 1 and error.count("\n") == 1 and "not enough memory" in error


def test_of_writers_at_once_one_wins_whole(tmp_path):
    def write(mark):
        files = {"report.html": mark} | {f"{mark}{number}.txt": mark for number in range(4)}
        write_results(tmp_path / "out", {"format": 1, "variants": mark}, files, {})

    with ThreadPoolExecutor(4) as pool:
        for _ in range(10):
            list(pool.map(write, "abcd"))
            found = contents(tmp_path / "out")
            summary = json.loads(found.pop("summary.json"))
            assert found == dict.fromkeys(summary["files"], summary["variants"].encode())


def test_a_result_has_the_permissions_of_any_new_file(results, tmp_path):
    (tmp_path / "plain").mkdir()
    (tmp_path / "plain" / "file").touch()
    folder = results[0].save(tmp_path / "saved")
    assert folder.stat().st_mode == (tmp_path / "plain").stat().st_mode
    assert {path.stat().st_mode for path in folder.iterdir()} == {(tmp_path / "plain" / "file").stat().st_mode}
