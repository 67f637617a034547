import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from emtlab import DataSet, InputError, Suite, WindowDetector, validate
from emtlab.extend.detectors import PLUGINS, files_of, load_plugin
from emtlab.sweep.datasheet import label_rows
from protection.detectors import DETECTORS

STORED = Path(__file__).parents[1] / "stored"
LINE = {
    "duration_s": 0.5,
    "network": {"source": "zhou-138kv"},
    "source": {"s": {"bus": "S", "slip_hz": 1, "at_s": 0.1}},
    "relay": {"main": {"line": "line1", "cvt": "ideal"}},
}
FAULT = {"line": "line1", "type": "ABC", "position": 0.5, "at_s": 0.3}
SUITE = Suite(
    seed=3,
    study={"one": LINE, "=two": LINE},
    test_systems=["=two"],
    scheme={"none": {}},
    group={
        "own": {"study": "one", "values": {"fault.main": FAULT}, "axes": {"relay.main.samples_per_cycle": [20, 64]}},
        "other": {"study": "=two", "values": {"fault.main": FAULT | {"line": "line2", "clear_after_s": 0.06}}},
        "still": {"study": "one", "values": {"source.s": None}, "axes": {"relay.main.noise_percent": ["", 1]}},
        "broken": {"study": "one", "values": {"relay.main.line": "nowhere"}},
    },
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kept")
    assert "a data set of 5 scenarios" in str(validate(SUITE, folder, workers=1, keep_waveforms=True))
    return folder


def test_the_table_and_the_datasheet_say_what_is_there(folder):
    data = DataSet(folder)
    assert data.labels.family.to_dict() == {
        **{"own-1": "own-1", "own-2": "own-1", "other-1": "other-1"},
        **{"still-1": "still-1", "still-2": "still-1"},
    }
    for part in DataSet(folder, "test"), DataSet(folder, systems="=two"):
        assert list(part.labels.index) == ["other-1"]
    assert data.datasheet["seed"] == 3 and data.datasheet["failed"] == ["broken-1"]
    assert data.datasheet["splits"]["test"]["kinds"] == {"disturbance": 1}
    table = pd.read_csv(folder / "dataset" / "labels.csv", index_col="scenario")
    assert table.split.equals(data.labels.split) and table.system["other-1"] == "'=two"


def test_the_datasheets_command_makes_the_same_waves(folder, emtlab):
    shutil.copy(folder / "dataset" / "suite.toml", "suite.toml")
    command = DataSet(folder).datasheet["make_again"].split()[1:]
    assert emtlab(*command, "--out", "again", "--workers", "1")[0] == 0
    assert DataSet("again").labels.equals(DataSet(folder).labels)
    assert DataSet("again").record("still-2").equals(DataSet(folder).record("still-2"))


def test_a_users_own_labels_are_kept(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy")
    (copy / "dataset" / "datasheet.json").unlink()
    (copy / "dataset" / "labels.csv").write_text("mine")
    assert "files of your own" in str(validate(SUITE, copy, workers=1, keep_waveforms=True))
    assert (copy / "dataset" / "labels.csv").read_text() == "mine"


def test_windows_are_labelled_by_what_the_study_ordered(folder):
    _, labels = DataSet(folder).windows(1, step_cycles=0.25)
    first_s = labels.groupby(["scenario", "label"]).t_s.min()
    last_s = labels.groupby(["scenario", "label"]).t_s.max()
    assert set(first_s["still-1"].index) == {"steady"}
    assert first_s["own-1"].to_dict() == pytest.approx({"steady": -0.08, "swing": 0.11, "line fault": 0.3}, abs=0.008)
    assert first_s["other-1", "outside fault"] == pytest.approx(0.3, abs=0.005)
    # The breakers part at 0.36 s, and each pole waits for its current's zero.
    assert 0.36 < last_s["other-1", "outside fault"] - 1 / 60 < 0.38
    assert last_s["other-1", "switching"] - last_s["other-1", "outside fault"] == pytest.approx(2 / 60, abs=0.005)
    assert last_s["other-1", "swing"] > 0.49
    own = labels[labels.scenario == "own-2"]
    assert own.after_inception_cycles.to_numpy() == pytest.approx((own.t_s - 0.3) * 60, abs=0.01)
    assert own.in_swing.iloc[-1] and own.fault_ahead.iloc[-1] and own.zone.iloc[-1] == 1
    assert labels[labels.scenario == "other-1"].after_inception_cycles.isna().all()


def test_per_unit_windows_show_a_faults_distance_at_any_rate(folder):
    windows, labels = DataSet(folder).windows(1)
    for scenario in "own-1", "own-2":
        phasors = np.fft.rfft(windows[labels.scenario == scenario][-1], axis=0)[1] / 8
        # Half of the line, fed at 61 Hz.
        assert np.abs(phasors[:3] / phasors[3:]).mean() == pytest.approx(0.5 * 61 / 60, rel=0.03)
    assert np.abs(windows[labels.scenario == "still-1", :, :3]).max() == pytest.approx(1, abs=0.06)


PLUGIN = """
import numpy as np
from emtlab import WindowDetector

class Mine(WindowDetector):
    name = "mine"
    files = ("weights.txt",)
    only_picked_up = True

    @staticmethod
    def features(windows):
        return windows[:, -3, 3:]

    def score(self, features):
        return features[:, 0]
"""


def test_training_sees_the_features_that_a_run_scores(folder, tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(PLUGIN)
    (tmp_path / "weights.txt").touch()
    for table in PLUGINS, DETECTORS:
        monkeypatch.setitem(table, "mine", None)
    load_plugin(tmp_path / "mine.py")
    assert files_of(PLUGINS["mine"]) == [tmp_path / "weights.txt"]
    features, labels = DataSet(folder).features(PLUGINS["mine"])
    own = (labels.scenario == "own-1").to_numpy()
    seen = SUITE.scenario("own-1").with_values({"relay.main.release": "mine"}).run().relays["main"]["mine.index"]
    assert own.sum() > 50
    np.testing.assert_allclose(seen.reindex(labels.t_s[own], method="nearest"), features[own, 0], atol=1e-5)


def test_scenarios_that_share_anything_stay_in_one_split():
    def label(number):
        origin = {"group": "g", "system": f"s{number // 1000}", "start": number // 2, "circuit": (number + 1) // 2}
        return {"axes": {}, "origin": origin | ({"circuit": -number} if number % 4 == 0 else {})}

    table = pd.DataFrame(label_rows({f"g-{number}": label(number) for number in range(3000)}, ["s2"], seed=0))
    assert (table.groupby("family").size() == 4).all() and (table.groupby(table.index // 4).split.nunique() == 1).all()
    assert (table.split == "test").equals(table.system == "s2")
    assert (table.split[:2000] == "validation").mean() == pytest.approx(0.2, abs=0.04)


@pytest.mark.parametrize("number", [1, 2])
def test_stored_waveforms_open_whole(number):
    stored = STORED / f"kept-format-{number}"
    data = DataSet(stored)
    assert data.labels["fault.main.at_s"].tolist() == [0.1, 0.14]
    with np.load(stored / "waveforms" / "fault-2.npz") as arrays:
        label = json.loads(str(arrays["label"]))
        record = data.record("fault-2").reset_index()
        assert all(np.array_equal(record[name], arrays[name]) for name in arrays if name != "label")
    plain = {key: value for key, value in label.items() if key != "format" and not isinstance(value, dict)}
    assert data.labels.loc["fault-2", list(plain)].to_dict() == plain
    if number == 1:
        with pytest.raises(InputError, match=r"format 1.*run the suite again"):
            data.windows(1)
    else:
        assert set(data.windows(1)[1].label) == {"steady", "swing", "line fault"}


def pickled(path):
    np.savez(path, label=np.array([print], object))


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("waveforms/fault-1.npz", Path.unlink, "fault-1.npz is missing"),
        ("waveforms/fault-1.npz", lambda path: path.write_bytes(path.read_bytes()[:3000]), "fault-1.npz is not whole"),
        ("waveforms/fault-1.npz", pickled, "fault-1.npz is not whole"),
        ("waveforms/fault-1.npz", lambda path: np.savez(path, label='{"format": 2}'), "fault-1.npz is not whole"),
        ("waveforms/fault-1.npz", lambda path: np.savez(path, label='{"format": 9}'), "not 9"),
        ("dataset/datasheet.json", Path.unlink, "no datasheet yet"),
        ("dataset/datasheet.json", lambda path: path.write_text('{"format": 1}'), "datasheet.json is not whole"),
        (".", shutil.rmtree, "has no kept waveforms"),
    ],
)
def test_damage_is_named(tmp_path, name, damage, message):
    shutil.copytree(STORED / "kept-format-2", tmp_path / "copy")
    damage(tmp_path / "copy" / name)
    with pytest.raises(InputError, match=message):
        DataSet(tmp_path / "copy")


def test_slips_are_named():
    class Flat(WindowDetector):
        features = staticmethod(np.ravel)

    stored = STORED / "kept-format-2"
    for call, message in [
        (lambda: DataSet(stored, "test"), "no scenario has the split 'test'"),
        (lambda: DataSet(stored, systems=["lines"]), "They have line"),
        (lambda: DataSet(stored).record("fault1"), "fault-1"),
        (lambda: DataSet(stored).windows(0), "at least two points"),
        (lambda: DataSet(stored).windows(50), "no scenario has such a window"),
        (lambda: DataSet(stored).features(Flat), "a row of finite numbers for each window"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
