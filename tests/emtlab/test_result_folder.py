from pathlib import Path

import numpy as np
import pytest

from emtlab import InputError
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
