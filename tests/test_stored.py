"""What users stored with a release must keep working. The files in stored/ are never edited."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from emtlab import Study, limit, replay

STORED = Path(__file__).parent / "stored"


def paths(value, prefix=()):
    if not isinstance(value, dict):
        return {prefix}
    return {path for key, item in value.items() for path in paths(item, (*prefix, key))}


@pytest.mark.parametrize("folder", sorted(STORED.glob("format-*")), ids=lambda folder: folder.name)
def test_a_stored_study_still_runs_and_its_result_keeps_every_name(folder, tmp_path):
    Study.load(folder / "study.toml").run().save(tmp_path)
    then, now = (json.loads((each / "summary.json").read_text(encoding="utf-8")) for each in (folder, tmp_path))
    assert paths(then) <= paths(now)
    for name in "waveforms.npz", "relays.npz":
        with np.load(folder / name) as stored, np.load(tmp_path / name) as fresh:
            assert set(stored) <= set(fresh)


@pytest.mark.parametrize("folder", sorted(STORED.glob("settings-format-*")), ids=lambda folder: folder.name)
def test_stored_settings_still_take_effect(folder, tmp_path):
    values = {"upfc.main.settings": folder / "upfc.toml", "duration_s": 0.2}
    result = Study.load("midline-upfc").with_values(values).run()
    assert result.study.upfc["main"].power_ki_per_s == 24.5
    result.export(tmp_path, sampled=True)
    summary = replay(tmp_path / "main.cfg", relay=folder / "replay.toml").summary
    assert summary["relays"]["main"]["zones_ohm"] == result.summary["relays"]["main"]["zones_ohm"]


@pytest.mark.parametrize("folder", sorted(STORED.glob("limit-format-*")), ids=lambda folder: folder.name)
def test_a_stored_limit_keeps_its_rows_and_every_name_and_lends_no_row_to_other_code(folder, tmp_path):
    def rows(place):
        with closing(sqlite3.connect(place / "limit.sqlite")) as database:
            return set(database.execute("SELECT code, key, row FROM results"))

    copy = shutil.copytree(folder, tmp_path / "limit")
    stored = rows(copy)
    then = json.loads((copy / "summary.json").read_text(encoding="utf-8"))
    vary = {then["key"]: then["range"]}
    report = limit(Study.load(copy / "study.toml"), vary, then["until"], copy, zone=1, within=1, points=2, workers=1)
    assert stored < rows(copy) and "kept, unused" in str(report) and "reused" not in str(report)
    assert paths(then) - {("files",)} <= paths(report.summary)
    assert then["trials"][0].keys() <= report.summary["trials"][0].keys()
