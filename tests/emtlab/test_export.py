"""A run, exported and replayed."""

import json
import shutil
from pathlib import Path

import comtrade
import numpy as np
import pandas as pd
import pytest

from emtlab import InputError, Result, Study, read_record, replay
from tests.browser import opened
from tests.tools import study_of, two_sources

NAME = "=<b>a, b"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    values = {"duration_s": 1.1, "relay.conventional": None, "meter.m.bus": "R", f"relay.{NAME}.line": "line"}
    study = Study.load("pmu-two-machines").with_values(values | {f"relay.{NAME}.trips": False})
    return study.run().save(tmp_path_factory.mktemp("run"))


def decisions(summary, relay):
    return [(event["event"], event["detail"][:6], event["t_s"]) for event in summary["relays"][relay]["events"]]


def test_a_result_folder_loads_back_whole(folder, tmp_path):
    loaded = Result.load(folder)
    again = loaded.study.run()
    pd.testing.assert_frame_equal(loaded.waveforms, again.waveforms)
    pd.testing.assert_frame_equal(loaded.relays[NAME], again.relays[NAME])
    assert str(Result.load(loaded.save(tmp_path))) == str(again)
    assert len(Result.load(Path(__file__).parents[1] / "stored" / "format-1").relays["r"]) > 0


@pytest.mark.parametrize("options", ["", "--ascii", "--revision 2013 --secondary", "--to cff", "--to cff --ascii"])
def test_the_comtrade_package_reads_it_within_one_step(emtlab, folder, options):
    assert emtlab("export", str(folder), "--out", "out", *options.split())[0] == 0
    theirs, result = comtrade.load(path := "out/pmu.cff" if "cff" in options else "out/pmu.cfg"), Result.load(folder)
    primary = result.waveforms.filter(regex=r"relay\.pmu\.[vi]").to_numpy()
    scales = (
        np.repeat([1e3 * 115 / 230e3, 1e3 * 5 / result.study.relay["pmu"].ct_primary_a], 3)
        if "secondary" in options
        else 1
    )
    assert (
        np.abs(np.array(theirs.analog).T / scales - primary).max(axis=0) < np.abs(primary).max(axis=0) / 32767
    ).all()
    np.testing.assert_allclose(theirs.time, result.waveforms.index, atol=1e-6)
    trip_s = next(t_s for event, _, t_s in decisions(result.summary, "pmu") if event == "trip")
    assert theirs.time[np.argmax(theirs.status[theirs.status_channel_ids.index("trip")])] == pytest.approx(
        trip_s, abs=4e-5
    )
    ours = read_record(path).analog.to_numpy() / (1e3 if "secondary" in options else 1)
    np.testing.assert_allclose(ours, primary, atol=np.abs(primary).max() / 32767)


@pytest.mark.parametrize(
    ("options", "suffix"), [("", "cfg"), ("--to cff --secondary", "cff"), ("--to csv --secondary", "csv")]
)
def test_replaying_its_samples_gives_the_same_decisions_within_one_sample(emtlab, folder, options, suffix):
    emtlab("export", str(folder), "--out", "out", "--sampled", *options.split())
    status, output, _ = emtlab(
        "replay", f"out/pmu.{suffix}", "--far", f"out/pmu-far.{suffix}", "--relay", "out/pmu.toml"
    )
    assert status == 0 and "Fault ABC at 1.00" in output
    replayed = decisions(json.loads(Path("results/pmu-replay/summary.json").read_text("utf-8")), "main")
    original = decisions(Result.load(folder).summary, "pmu")
    assert [each[:2] for each in replayed] == [each[:2] for each in original] and len(original) > 4
    assert [each[2] for each in replayed] == pytest.approx([each[2] for each in original], abs=1.01 / 1600)


def test_names_stay_text_and_a_plugin_runs_on_a_record(emtlab, folder):
    emtlab("export", str(folder), "--out", "out")
    assert Path("out/b_a_b.cfg").read_text().startswith("'=<b>a; b,emtlab,1999") and Path("out/m.cfg").exists()
    Path("out/b_a_b.cfg").write_text(Path("out/b_a_b.cfg").read_text().replace("zone1", "<b>zone1"))
    Path("mine.py").write_text(
        "from emtlab import Decision, Detector\n"
        "class Mine(Detector):\n"
        "    name, finds = 'mine', ('swing',)\n"
        "    def process(self, measured): return Decision(measured.t_s, measured.t_s < 1.05)\n"
    )
    arguments = "out/b_a_b.cfg --relay out/b_a_b.toml --plugin mine.py --set blocking=mine --out seen"
    assert "would have tripped at 1.05" in emtlab("replay", *arguments.split())[1]
    with opened("seen/report.html") as page:
        assert page.locator("b").count() == 0 and page.get_by_text("<b>zone1", exact=True).count() == 1


@pytest.mark.parametrize("kind", ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC"])
def test_each_simulated_fault_is_named_from_its_record(tmp_path, kind):
    fault = {"line": "L1", "type": kind, "at_s": 0.061, "position": 0.7, "resistance_ohm": 5, "clear_after_s": 0.06}
    result = study_of(two_sources(c_nf_per_km=9), fault={"f": fault}, meter={"m": {"line": "L1"}}).run()
    (found,) = replay(result.export(tmp_path, "csv")[0]).summary["faults"]
    cleared_s = pytest.approx(result.summary["faults"]["f"]["cleared_s"], abs=0.009)  # of either end
    assert found == {"type": kind, "inception_s": pytest.approx(0.061, abs=0.003), "cleared_s": cleared_s}


def test_what_cannot_be_exported_gets_status_2(emtlab, folder):
    shutil.copytree(folder, "cut")
    Path("cut/waveforms.npz").write_bytes(b"PK")
    for arguments, message in (["cut"], "not the whole result"), ([str(folder), "--to", "mat"], "and not to 'mat'"):
        status, _, error = emtlab("export", *arguments)
        assert status == 2 and message in error


def test_a_replay_tells_of_the_first_block_and_the_first_trip_held_back(tmp_path):
    result = Study.load("ieee39-upfc").run()
    result.export(tmp_path, sampled=True)
    told = str(replay(tmp_path / "main.cfg", relay=tmp_path / "main.toml"))
    assert next(line for line in told.splitlines() if line.startswith("The relay did"))[10:] in str(result)


def test_a_dataframe_replays_to_the_decisions_of_its_run(folder):
    result = Result.load(folder)
    seen, line_ohm = result.relays[NAME], result.summary["relays"][NAME]["line_ohm"]
    trip_s = next(t_s for event, _, t_s in decisions(result.summary, NAME) if event == "trip")
    keys = result.study.relay[NAME].model_dump(include={f"zone{number}_reach_ohm" for number in (1, 2, 3)})
    in_ms = seen.set_axis((1e3 * seen.index).rename("time (ms)"))
    for frame in seen, seen.reset_index(), in_ms:
        summary = replay(frame, values=keys | {"r1_ohm": line_ohm[0], "x1_ohm": line_ohm[1]}).summary
        assert [t_s for event, _, t_s in decisions(summary, "main") if event == "trip"] == [pytest.approx(trip_s)]
        assert "left out: z1_ohm" in summary["warnings"][0]
    with pytest.raises(InputError, match="the DataFrame: it needs a column named t"):
        replay(seen.reset_index(drop=True))


@pytest.mark.parametrize(("encoding", "newline"), [("utf-16", "\r\n"), ("utf-8", "\r")])
def test_a_cff_file_that_an_editor_saved_reads_the_same(folder, tmp_path, encoding, newline):
    Result.load(folder).export(tmp_path, "cff", ascii_data=True, sampled=True)
    (tmp_path / "saved.cff").write_text((tmp_path / "pmu.cff").read_text("utf-8"), encoding, newline=newline)
    assert read_record(tmp_path / "saved.cff").analog.equals(read_record(tmp_path / "pmu.cff").analog)


@pytest.fixture(scope="module")
def from_a_sheet():
    """A relay with a setting sheet's ratios, which only its pilot scheme trips."""
    sheet = {"ohms": "secondary", "ct_ratio": 240, "vt_ratio": 2300, "zone1_reach_ohm": 3.3}
    relays = {"near": {"line": "L1", "pilot": "pott"} | sheet, "far": {"line": "L1", "from_bus": "R"}}
    fault = {"line": "L1", "type": "AG", "at_s": 0.06, "position": 0.9}
    return study_of(two_sources(), fault={"f": fault}, relay=relays).run()


@pytest.mark.parametrize(("to", "secondary"), [("cff", False), ("cff", True), ("csv", False), ("csv", True)])
def test_a_sheets_ratios_scale_its_record_once_and_its_pilot_is_told_of(from_a_sheet, tmp_path, to, secondary):
    from_a_sheet.export(tmp_path, to, secondary=secondary, sampled=True)
    if to == "cff" and secondary:
        stored_v = comtrade.load(str(tmp_path / "near.cff")).analog[0]
        assert max(stored_v) == pytest.approx(1e3 * from_a_sheet.relays["near"]["va_kv"].max() / 2300, rel=1e-3)
    for name, position in ("near", 0.9), ("far", 0.1):
        summary = replay(tmp_path / f"{name}.{to}", relay=tmp_path / f"{name}.toml").summary
        assert summary["faults"][0]["position"] == pytest.approx(position, abs=0.02)
        (warning,) = summary["warnings"]
        assert "pilot scheme (POTT), which a replay does not run" in warning


@pytest.mark.parametrize(("secondary", "told"), [(True, "the record's own, which is 2300"), (False, "primary already")])
def test_a_ratio_that_contradicts_the_record_is_a_warning(from_a_sheet, tmp_path, secondary, told):
    from_a_sheet.export(tmp_path, secondary=secondary, sampled=True)
    (warning,) = replay(tmp_path / "near.cfg", values={"vt_ratio": 2000}).summary["warnings"]
    assert warning.startswith("vt_ratio = 2000") and told in warning
