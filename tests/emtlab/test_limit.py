"""limit. Its clearing times are held against equal areas and long runs in verification/limits.py."""

import json
import shlex
from pathlib import Path

import pandapower as pp
import pytest

from emtlab import InputError, SimulationError, Study, limit
from emtlab.sweep.trials import TrialTask
from tests.browser import opened
from tests.tools import LINE_OHM, study_of, two_sources

POSITION = "fault.f.position"
QUICKLY = {"workers": 1, "points": 3}


def faulted(relay=None, fault=None, net=None):
    fault = {"line": "L1", "type": "ABC", "at_s": 0.02} | (fault or {})
    relay = {"line": "L1", "cvt": "ideal", "samples_per_cycle": 16} | (relay or {})
    return study_of(net or two_sources(0, lines=["L1"]), 0.15, step_us=250, fault={"f": fault}, relay={"r": relay})


def test_a_reach_is_found_stored_reused_drawn_and_rerun_on_both_sides(emtlab):
    pp.to_json(two_sources(0, lines=["L1"]), "net.json")
    Path("s.toml").write_text(faulted(net="net.json").to_toml(), encoding="utf-8")
    command = f"limit s.toml --vary {POSITION}=0.2..1 --until no-trip --zone 1 --points 3 --within 0.01 --workers 1"
    command += " --set relay.r.zone1_reach_ohm=25"
    status, output, _ = emtlab(*command.split())
    summary = json.loads(Path("results/s-limit/summary.json").read_text(encoding="utf-8"))
    assert status == 0 and summary["limit"] == pytest.approx(25 / abs(LINE_OHM), abs=0.015)
    assert f"The limit is {POSITION} = {summary['limit']}" in output and not summary["warnings"]
    with opened("results/s-limit/report.html") as page:
        assert page.locator("tr.marked").count() == 2
    near, far = (shlex.split(line.partition("emtlab ")[2]) for line in output.splitlines() if "To rerun" in line)
    assert "in zone 1" in emtlab(*near)[1] and "in zone 1" not in emtlab(*far)[1]
    assert "It reused all" in emtlab(*command.split())[1]
    assert "reused" not in emtlab(*command.split(), "--set", "relay.r.zone1_reach_ohm=26", "--within", "1")[1]


def test_the_highest_resistance_is_where_the_quadrilateral_ends():
    """With no load and one end fed, the relay sees the line's share and the resistance itself."""
    net = two_sources(0, lines=["L1"])
    net.ext_grid = net.ext_grid.iloc[:1]
    study = faulted({"characteristic": "quadrilateral", "resistive_reach_ohm": 30}, {"position": 0.3}, net)
    report = limit(study, {"fault.f.resistance_ohm": (60, 0)}, "no-pickup", zone=1, within=0.5, **QUICKLY)
    assert report.summary["limit"] == pytest.approx(30, abs=1)
    assert report.table.value.is_monotonic_decreasing


def test_a_running_timer_is_never_taken_for_no_trip():
    study = faulted({"zone2_delay_s": 0.5}, {"position": 0.95})
    waited = limit(study, {POSITION: (0.5, 0.95)}, "no-trip", **QUICKLY)
    assert waited.summary["limit"] is None and "at every value tried, relay r trips" in str(waited)
    assert waited.table.event_s.iloc[-1] == pytest.approx(0.54, abs=0.02)
    cut_short = limit(study, {POSITION: (0.5, 0.95)}, "no-trip", run_on_s=0.1, within=0.3, **QUICKLY)
    assert cut_short.summary["limit"] is None and cut_short.table.answer.tolist() == ["no", "no", "undecided"]
    assert "still undecided after 0.25 s" in str(cut_short) and "zone 2 was still timing" in str(cut_short)


def test_a_fault_that_the_study_ends_before_is_waited_for():
    report = limit(faulted(), {"fault.f.at_s": (0.02, 0.3)}, "no-trip", workers=1, points=2)
    assert report.table.answer.tolist() == ["no", "no"]


def test_what_comes_only_if_the_fault_stays_on_is_warned_of():
    """The far end opens in its zone 2's time, and without its infeed this end sees the fault."""
    study = faulted({"characteristic": "quadrilateral", "resistive_reach_ohm": 30}, {"position": 0.1})
    far = {"line": "L1", "from_bus": "R", "characteristic": "quadrilateral", "resistive_reach_ohm": 300}
    study = study.with_values({"relay.far": far, "relay.far.line": "L1"})
    report = limit(study, {"fault.f.resistance_ohm": (5, 28)}, "no-pickup", relay="r", zone=1, within=30, **QUICKLY)
    assert "At 28: If the fault stays on, relay r does pick up, at 0.4" in str(report)


def scripted(monkeypatch, answer_at):
    """Each run's answer comes from `answer_at(value, watched)`."""

    def row(self, value, watched):
        answer = answer_at(value, watched)
        if answer == "failed":
            return {"answer": answer, "verdict": "it diverged", "diverged": True}
        late = answer == "no" and not watched
        warnings = [f"It overheats at {value} s."] * (answer == "yes")
        return {"answer": answer, "verdict": "", "may_come_late": late, "warnings": warnings, "assumptions": []}

    monkeypatch.setattr(TrialTask, "_row", row)
    monkeypatch.setattr("emtlab.sweep.code.check_one_version", lambda: None)
    return lambda key, *ends: limit(Study.load("midline-upfc"), {key: ends}, "lost-synchronism", workers=1)


def test_a_late_slip_moves_the_limit(monkeypatch):
    search = scripted(monkeypatch, lambda value, watched: "yes" if value > (0.31 if watched else 0.62) else "no")
    assert search("fault.main.position", 0, 1).summary["limit"] == pytest.approx(0.31, abs=1e-3)


def test_two_changes_and_a_diverging_stretch_are_told_and_the_first_from_the_start_is_the_limit(monkeypatch):
    search = scripted(monkeypatch, lambda value, _: "failed" if value > 0.9 else "yes" if 0.3 < value < 0.6 else "no")
    for ends, expected in ((0, 1), 0.3), ((1, 0), 0.6):
        summary = search("fault.main.position", *ends).summary
        assert summary["limit"] == pytest.approx(expected, abs=1e-3) and len(summary["changes"]) == 2
        told = " ".join(summary["warnings"])
        assert "changes 2 times" in told and "it diverged" in told and told.count("overheats") == 1
    with pytest.raises(SimulationError, match="none of 9 values could be run"):
        search("fault.main.position", 0.91, 1)


def test_a_key_of_whole_numbers_gets_only_those(monkeypatch):
    search = scripted(monkeypatch, lambda value, _: "yes" if value < 13 else "no")
    summary = search("relay.main.samples_per_cycle", 64.0, 8.0).summary
    assert summary["changes"] == [[13, 12]] and type(summary["limit"]) is int
    with pytest.raises(InputError, match="takes whole numbers"):
        search("relay.main.samples_per_cycle", 8.5, 64)


def test_an_infeasible_stretch_does_not_end_the_search():
    study = Study.load("midline-upfc").with_values({"duration_s": 0.2, "step_us": 100, "fault.main.position": 0.2})
    report = limit(study, {"upfc.main.p_ref_mw": (90, 900)}, "no-trip", within=900, workers=1, points=2)
    assert report.table.answer.tolist() == ["no", "failed"]
    assert "At 900 the study cannot be run. The cause: upfc.main: the set-points are infeasible" in str(report)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--vary fault.main.position=0,1 --until trip", "write key=low..high"),
        ("--vary fault.main.position=0...1 --until trip", "write key=low..high"),
        ("--vary fault.main.position=1..1 --until trip", "is no range"),
        ("--vary fault.main.position=0..inf --until trip", "two finite numbers"),
        ("--vary fault.main.positon=0..1 --until trip", "Did you mean 'position'"),
        ("--vary fault.main.line=1..3 --until trip", "not a quantity"),
        ("--vary duration_s=1..3 --until trip", "has no limit"),
        ("--vary fault.main.position=0..1 --vary step_us=10..20 --until trip", "give --vary once"),
        ("--vary fault.main.position=0..1 --until unstable", "Choose from lost-synchronism"),
        ("--vary fault.main.position=0..1 --until trip --relay mian", "Did you mean 'main'"),
        ("--vary fault.main.position=0..1 --until trip --set relay.b.line=line1", "say which one"),
        ("--vary fault.main.position=0..1 --until trip --set relay.main=", "needs a relay"),
        ("--vary fault.main.position=0..1 --until trip --zone 5", "should be 1, 2, 3"),
        ("--vary fault.main.position=0..1 --until trip --zone 4", "has no reverse zone"),
        ("--vary fault.main.position=0..1 --until lost-synchronism --zone 1", "go with a relay's outcome"),
        ("--vary fault.main.position=0..1 --until trip --within 0", "should be above 0"),
        ("--vary fault.main.position=0..1 --until trip --points 1", "from 2 to"),
        ("--vary fault.main.position=0..1 --until trip --run-on-s -1", "0 s or more"),
    ],
)
def test_bad_input_gets_status_2_and_leaves_no_folder(emtlab, arguments, message):
    status, _, error = emtlab("limit", "midline-upfc", *arguments.split())
    assert status == 2 and message in error and not Path("results").exists()
