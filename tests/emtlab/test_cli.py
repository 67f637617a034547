import json
import re
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest

from devices.machines.synchronous import SynchronousMachine
from emtlab import Fault, InputError, Study
from emtlab.study.catalogue import FOLDER, case_names, load_case
from tests.browser import SCREEN, opened
from tests.tools import two_sources

SMALL = """
duration_s = 0.1
[network]
source = "net.json"
[fault.f]
line = "L1"
at_s = 0.02
[upfc.u]
line = "L2"
position = 0.5
[relay.r]
line = "L1"
blocking = "current-angle"
[meter.far]
bus = "R"
"""


@pytest.fixture
def small(tmp_path):
    pp.to_json(two_sources(), str(tmp_path / "net.json"))
    (tmp_path / "small.toml").write_text(SMALL)
    return "small.toml"


def relay_events(folder):
    events = json.loads(Path(folder, "summary.json").read_text())["relays"]["main"]["events"]
    return [(event["event"], event["detail"][:6], event["t_s"]) for event in events]


def test_the_main_case_holds_with_blocking_and_trips_a_healthy_line_without(emtlab):
    status, output, _ = emtlab("run", "ieee39-upfc")
    assert status == 0 and "lost synchronism" in output and "did not trip" in output
    events = relay_events("results/ieee39-upfc")
    assert {detail for event, detail, _ in events if event == "zone_enter"} == {"zone 1", "zone 2", "zone 3"}
    assert Path("results/ieee39-upfc/report.html").stat().st_size < 10e6
    with opened("results/ieee39-upfc/report.html") as page:
        outcome = page.locator("#outcome")
        assert "lost synchronism" in outcome.inner_text() and "did not trip" in outcome.inner_text()
        assert sum(outcome.bounding_box()[key] for key in ("y", "height")) < SCREEN["height"]
    summary = json.loads(Path("results/ieee39-upfc/summary.json").read_text())
    assert (summary["format"], summary["stable"]) == (1, False) and summary["us_per_step"] > 0
    with np.load("results/ieee39-upfc/waveforms.npz") as waveforms:
        assert waveforms["t_s"][-1] == pytest.approx(3)
        assert waveforms["machine.31.angle_deg"][-1] > 720
        assert all(np.isfinite(waveforms[name]).all() for name in waveforms)

    status, output, _ = emtlab("run", "ieee39-upfc", "--set", "relay.main.blocking=none", "--out", "plain")
    assert status == 0 and "with no fault on its line" in output and "Breaker open: line 14-4 at bus 14" in output
    assert next(e[2] for e in relay_events("plain") if e[0] == "trip") == next(
        e[2] for e in events if e[0] == "trip_blocked"
    )


def test_the_fault_variant_releases_the_block_and_trips_as_a_script(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(FOLDER / "ieee39_upfc_fault.py", run_name="__main__")
    times_s = {event: t_s for event, _, t_s in reversed(relay_events("results/ieee39-upfc-fault"))}
    assert times_s["block"] < 1.3 < times_s["unblock"] <= times_s["trip"] < 1.3 + 2 / 60
    assert "after fault during_swing" in capsys.readouterr().out


@pytest.mark.parametrize("name", [name for name in case_names() if hasattr(load_case(name), "study")])
def test_a_case_prints_as_a_study_file(emtlab, name):
    assert name in emtlab("cases")[1].split()
    Path("copy.toml").write_text(emtlab("cases", name)[1])
    assert Study.load("copy.toml").model_dump() == load_case(name).study.model_dump()


def test_the_case_in_phasors_runs_with_settings_and_prints_as_a_script(emtlab):
    status, output, _ = emtlab("run", "two-machines-phasor", "--set", "relay.blocking=none", "--set", "upfc=false")
    assert status == 0 and "trip" in output and Path("results/two-machines-phasor/report.html").exists()
    assert "TwoMachines(" in emtlab("cases", "two-machines-phasor")[1]
    assert emtlab("tune", "two-machines-phasor")[0] == 2


def test_listing_the_cases_imports_nothing_slow():
    program = "import sys, emtlab.cli; emtlab.cli.cases(None); print({'numba', 'pandas', 'scipy'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", program], text=True).endswith("set()\n")


def test_the_saved_study_has_its_defaults_and_repeats_the_run_anywhere(emtlab, small):
    assert emtlab("run", small, "--out", "first")[0] == 0
    Path("net.json").unlink()
    Path("first").rename("moved")
    saved = Study.load("moved/study.toml")
    assert saved.relay["r"].zone1_reach_ohm == pytest.approx(0.8 * abs(4 + 40j), rel=1e-3)
    unset = {
        key for table in (saved.upfc["u"], saved.relay["r"]) for key, value in vars(table).items() if value is None
    }
    unused = {"settings", "preset", "controller", "series_v_pu", "series_angle_deg", "resistive_reach_ohm"}
    as_the_line_or_logic = {"from_bus", "rotation", "line_angle_deg", "phase_selection", "dc_rejection"}
    of_options = r"pilot_|channel_|differential_|reverse_|reclose_|k0|.*earth_|[cv]t_ratio"
    assert {key for key in unset if not re.match(of_options, key)} == unused | as_the_line_or_logic
    assert emtlab("run", "moved/study.toml", "--out", "second")[0] == 0
    with np.load("moved/waveforms.npz") as first, np.load("second/waveforms.npz") as second:
        assert list(first) == list(second) and "far.vc_kv" in first
        assert all(np.array_equal(first[name], second[name]) for name in first)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("upfc.u.p_ref=400", "upfc.u.p_ref: unknown key. Did you mean 'p_ref_mw'?"),
        ("faults.f.at_s=1", "faults: unknown key. Did you mean 'fault'?"),
        ("upfc.uu.p_ref_mw=400", "upfc.uu: the study has no such table. Did you mean 'u'?"),
        ("upfc.line=L1", "upfc.line: belongs in a named table, such as [upfc.main]"),
        ("relay.r.trip=", "nothing of this name to remove. Did you mean 'trips'?"),
        ("duration_s", "write key=value"),
        ("duration_s=", "duration_s: this key is required"),
        ("duration_s=nan", "duration_s: should be a finite number"),
        ("duration_s=1e6", "the limit is 8 GB"),
        ("step_us=1000", "step_us: at 60 Hz it can be at most 260"),
        ("format=2", "reads format 1, not 2"),
        ("fault.f.position=1.5", "fault.f.position: should be less than or equal to 1, not 1.5"),
        ("fault.f.type=XG", "fault.f.type: should be 'AG', "),
        ("fault.f.bus=S", "fault.f: needs only one of the keys line, bus"),
        ("fault.f.reclose_after_s=1", "reclose_after_s has no meaning without clear_after_s"),
        ("meter.far.bus=99", "meter.far.bus: the network has no bus '99'. Choose from S and R."),
        ("relay.r.blocking=current_angel", "Did you mean 'current-angle'?"),
        ("relay.r.detectors.current-angle.block=1", "has no setting 'block'"),
        ("relay.r.zone1_reach_ohm=500", "relay.r: the zones' reaches must not fall"),
        ("relay.r.samples_per_cycle=1024", "sample more often than the run steps"),
        ("upfc.u.p_ref_mw=900", "upfc.u: the set-points are infeasible"),
        ("network.source=case93", "has a network 'case93'. Did you mean 'case"),
        ("network.machines=ieee93", "Did you mean 'ieee39'?"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(emtlab, small, setting, message):
    status, output, error = emtlab("run", small, "--set", setting)
    assert (status, output) == (2, "")
    assert message in error and error.count("\n") == 1
    assert not Path("results").exists()


def test_every_error_in_a_file_is_listed_at_once(emtlab):
    Path("bad.toml").write_text(SMALL.replace("at_s", "at_ms").replace("0.5", "true").replace("0.1", "-1"))
    status, _, error = emtlab("run", "bad.toml")
    assert status == 2 and error.startswith("Error: bad.toml: fault.f.at_ms: unknown key. Did you mean 'at_s'?")
    assert [line.split()[0] for line in error.splitlines()[1:]] == ["duration_s:", "upfc.u.position:"]
    Path("bad.toml").write_text("duration_s = = 1")
    assert "bad.toml: is not valid TOML: Invalid value (at line 1" in emtlab("run", "bad.toml")[2]
    assert "Did you mean 'ieee39-upfc'" in emtlab("run", "ieee39_upfc")[2]
    with pytest.raises(InputError, match="Did you mean 'clear_after_s'"):
        Fault(bus=1, at_s=0, clear_after=1)


def test_divergence_gets_status_1_with_time_and_device_and_keeps_the_earlier_result(emtlab, monkeypatch):
    Path("nine.toml").write_text('duration_s = 0.05\nnetwork.source = "case9"')
    assert emtlab("run", "nine.toml")[0] == 0
    before = {path: path.read_bytes() for path in Path("results/nine").iterdir()}
    start = SynchronousMachine.start

    def spoilt(self, rows, steady):
        start(self, rows, steady)
        if self.name.endswith("3"):
            rows["speed_pu"] = np.nan

    monkeypatch.setattr(SynchronousMachine, "start", spoilt)
    status, output, error = emtlab("run", "nine.toml")
    assert (status, output) == (1, "")
    assert error == "Error: the simulation diverged at t = 0.000000 s, at machine at bus 3\n"
    assert {path: path.read_bytes() for path in Path("results/nine").iterdir()} == before


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("fault.f.clear_after_s=50", "Warning: The run ends before the clearing of fault f can act"),
        ("relay.r.max_load_a=1.2", "Warning: Relay r's max_load_a is below its line's"),
        ("network.source=ieee39", "Did you mean 'case39'"),
        ("relay.r.release=mine", "Your own needs --plugin"),
    ],
)
def test_a_newcomers_slip_is_pointed_out(emtlab, small, setting, words):
    assert words in "".join(emtlab("run", small, "--set", setting)[1:])


def test_a_file_without_its_extension_is_suggested_and_a_stale_export_pointed_out(emtlab, small):
    assert "Did you mean 'small.toml'" in emtlab("run", "small")[2]
    assert "earlier run" not in emtlab("run", small)[1]
    emtlab("export", "results/small")
    assert "export is of the earlier run" in emtlab("run", small)[1]


def test_a_script_that_hides_one_of_our_packages_is_named(tmp_path):
    (tmp_path / "protection.py").write_text("import emtlab")
    done = subprocess.run([sys.executable, "protection.py"], cwd=tmp_path, capture_output=True, text=True)
    assert "protection.py hides emtlab's own package 'protection'" in done.stderr


@pytest.mark.parametrize("command", ["assess x", "limit x --vary k=0..1 --until trip", "validate x"])
def test_a_long_job_that_is_stopped_says_how_to_go_on(emtlab, monkeypatch, command):
    def stopped(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(f"emtlab.api.commands.{command.split()[0]}", stopped)
    status, _, error = emtlab(*command.split())
    assert status == 130 and "the same command goes on" in error


@pytest.mark.parametrize(
    ("command", "told"),
    [
        ("run grid.XLSX", "a network, not a study"),
        ("validate small.toml", "a study, not a suite"),
        ("replay event.cfg --relay small.toml", "a study, not a relay's settings"),
    ],
)
def test_a_file_of_the_wrong_kind_is_named_as_such(emtlab, command, told):
    Path("small.toml").write_text(SMALL, encoding="utf-8")
    status, _, error = emtlab(*command.split())
    assert status == 2 and told in error
