"""`assess` on tiny networks, a check at a time. verification/assess.py has whole assessments."""

import cmath
import json
import math
import shlex
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandapower as pp
import pytest

from emtlab import InputError, Relay, SimulationError, Study, Suite, assess
from emtlab.assessment import reach, simulate
from emtlab.assessment.prc026 import Region
from emtlab.assessment.scenario import Scenario
from emtlab.assessment.trial import Seen, Trial
from emtlab.sweep import code
from emtlab.sweep.rounds import open_rounds
from emtlab.sweep.scenarios import count_checked
from tests.browser import opened
from tests.tools import LINE_OHM, study_of, two_sources

STORED = Path(__file__).parents[1] / "stored" / "assess-format-1"
EXAMPLE = Region(2 + 10j, 4 + 20j, 4 + 20j)


def checks_of(only, net=None, **keys):
    study = study_of(net or two_sources(lines=("L1",)), relay={"main": Relay(line="L1", **keys)})
    return assess(study, only=only, workers=1).summary["checks"]


@pytest.mark.parametrize(
    ("ratio", "at_120", "at_240"),
    [
        (0.7, 15.676 + 6.410j, -12.005 + 11.946j),
        (1, 17.434 + 12.113j, -11.434 + 17.887j),
        (1 / 0.7, 18.005 + 18.054j, -9.676 + 23.590j),
    ],
)
def test_the_lens_of_the_230_kv_example(ratio, at_120, at_240):
    assert [EXAMPLE.seen_ohm(ratio, 120), EXAMPLE.seen_ohm(ratio, 240)] == pytest.approx([at_120, at_240], abs=1e-3)
    centre_ohm = (at_120 + at_240) / 2
    assert EXAMPLE.holds(centre_ohm + 0.999 * (np.array([at_120, at_240]) - centre_ohm)).all()


def test_its_circles_currents_and_largest_mho():
    for centre_ohm, outward in (-11.608 - 58.039j, -1j), (17.608 + 88.039j, 1j):
        radii_ohm = 69.987 * outward * np.exp(1j * np.radians([-90, 0, 90]))
        assert EXAMPLE.holds(centre_ohm + 0.9999 * radii_ohm).all()
        assert not EXAMPLE.holds(centre_ohm + 1.0001 * radii_ohm).any()
    phase_v = 230e3 / math.sqrt(3)
    assert EXAMPLE.current_a(phase_v) == pytest.approx(cmath.rect(4511, math.radians(71.3)), rel=3e-4)
    second = Region(3 + 26j, 1.3 + 8.7j, 0.3 + 7.3j)
    assert second.current_a(1.05 * phase_v) == pytest.approx(cmath.rect(5715.82, math.radians(66.25)), rel=1e-4)
    mho_of_one_ohm = cmath.rect(0.5, cmath.phase(4 + 20j)) + 0.5 * np.exp(2j * np.pi * np.linspace(0, 1, 721))
    assert EXAMPLE.largest_scale(mho_of_one_ohm) == pytest.approx(29.42, abs=0.01)


def test_the_screen_leaves_the_parallel_line_out_and_exempts_a_blocked_zone():
    source_ohm = 230**2 / 5000 * (0.1 + 1j) / abs(0.1 + 1j)
    study = study_of(two_sources(), relay={"main": Relay(line="L1", zone2_reach_ohm=60, zone2_delay_s=0.2)})
    summary = assess(study, only="prc-026", workers=1).summary
    region = summary["assessed"][0]["relays"]["main"]["prc026"]
    assert complex(*region["source_ohm"]) == pytest.approx(source_ohm, rel=1e-3)
    assert complex(*region["remote_source_ohm"]) == pytest.approx(source_ohm, rel=1e-3)
    assert "relay.main.zone2_reach_ohm" in [each["setting"] for each in summary["checks"][0]["failures"]]
    blocked = study.with_values({"relay.main.blocking": "robust"})
    assert assess(blocked, only="prc-026", workers=1).summary["passed"] is True


def test_a_long_zone_1_fails_and_its_command_shows_the_same(emtlab, tmp_path):
    pp.to_json(two_sources(lines=("L1",)), tmp_path / "net.json")
    Path("my study.toml").write_text('network.source = "net.json"\nrelay.main.line = "L1"\n', encoding="utf-8")
    command = "assess", "my study.toml", "--only", "faults-beyond", "--workers", "1", "--out", "my folder"
    status, output, _ = emtlab(*command, "--set", f"relay.main.zone1_reach_ohm={1.1 * abs(LINE_OHM)}")
    assert status == 0
    assert "FAIL  Faults beyond the line" in output
    (check,) = json.loads(Path("my folder/summary.json").read_bytes())["checks"]
    failure = [each for each in check["failures"] if each["scenario"]][-1]  # it shared its circuit with those before
    assert (check["passed"], failure["setting"]) == (False, "relay.main.zone1_reach_ohm")
    assert "110 % of the line" in failure["why"]

    Path("net.json").rename("moved.json")
    alone = Study.load(shlex.split(failure["rerun"])[2]).run(progress=False).summary
    trip = next(event for event in alone["relays"]["main"]["events"] if event["event"] == "trip")
    assert f"by zone 1, {1e3 * (trip['t_s'] - alone['faults']['main']['on_s']):.0f} ms into" in failure["why"]
    assert count_checked(Suite.load("my folder/suite.toml")) > 100

    Path("moved.json").rename("net.json")
    Path("my folder/reruns/mine.toml").touch()
    assert "pass  Faults beyond the line" in emtlab(*command)[1]
    assert [path.name for path in Path("my folder/reruns").iterdir()] == ["mine.toml"]
    assert "It reused all" in emtlab(*command)[1]


def test_a_pilot_scheme_does_not_hide_a_short_zone_2():
    (check,) = checks_of("zone2-reach", zone2_reach_ohm=0.95 * abs(LINE_OHM), pilot="differential")
    assert check["passed"] is False
    assert {each["setting"] for each in check["failures"]} == {"relay.main.zone2_reach_ohm"}
    assert "fault at 99 % from bus S" in check["failures"][0]["why"]


def test_a_relay_at_the_electrical_centre_needs_blocking():
    (check,) = checks_of("unstable-swing")
    assert (check["passed"], check["failures"][0]["setting"]) == (False, "relay.main.blocking")
    assert "electrical centre is at 50 %" in check["failures"][0]["why"]
    assert checks_of("unstable-swing", blocking="robust")[0]["passed"] is True


def test_what_cannot_be_tried_on_a_radial_line_does_not_pass():
    net = two_sources(lines=("L1",))
    net.ext_grid = net.ext_grid.iloc[:1]
    pp.create_load(net, 1, p_mw=50)
    checks = checks_of(["backup", "swings", "parallel-line", "study"], net)
    assert len(checks) == 8
    assert {(check["passed"], check["result"]) for check in checks} == {(None, "not applicable")}
    assert checks_of("zone1-reach", net, from_bus="R")[0]["passed"] is None


def test_infeed_is_named_and_a_short_zone_3_fails():
    net = two_sources(angle_deg=0, lines=("L1",))
    pp.create_line_from_parameters(net, 1, pp.create_bus(net, 230, "T"), 100, 0.04, 0.4, 0, 1, "next")
    (check,) = checks_of("zone3-backup", net)
    assert (check["passed"], check["result"]) == (None, "undecided")
    assert "infeed at bus R from generation" in check["finding"]
    source_ohm = 230**2 / 5000
    by_hand_ohm = 40.2 + 0.99 * 40.2 * (1 + (source_ohm + 40.2) / source_ohm)
    measured_ohm = float(check["doubts"][1]["why"].split("measures ")[1].split()[0])
    assert measured_ohm == pytest.approx(by_hand_ohm, rel=0.05)
    (check,) = checks_of("zone3-backup", net, zone3_reach_ohm=70, zone3_delay_s=0.4)
    assert (check["passed"], check["failures"][0]["setting"]) == (False, "relay.main.zone3_reach_ohm")


def test_one_failed_simulation_leaves_its_check_open(monkeypatch):
    finish = simulate._finish

    def fragile(run, work, fault):
        if work.study.switch.get("outage"):
            raise SimulationError("it diverged")
        return finish(run, work, fault)

    monkeypatch.setattr(simulate, "_finish", fragile)
    (check,) = checks_of("load", two_sources())
    assert (check["passed"], check["scenarios"]) == (None, 2)
    assert "it diverged" in check["finding"]


@pytest.mark.parametrize(
    ("warning", "is_told", "casts_doubt"),
    [
        ("Lasting overload of the machine at bus 3", False, False),
        ("Relay main's max_load_a is below its line's 900 A.", False, False),
        ("Relay main's detector mine broke, and was silent from then on", True, True),
        ("A real UPFC would not survive this", False, True),
        ("Something that a later release warns of", False, True),
        ("Negative resistances are taken as 0 in line 1-2", True, False),
        ("The run starts 0.02 pu away from the load flow at bus 4.", True, True),
    ],
)
def test_which_warnings_keep_a_scenario_from_passing(warning, is_told, casts_doubt):
    trial = Trial("load-1", Scenario("load", "load", {}, (), ()), {"warnings": [warning]})
    assert (trial.doubt([warning] * is_told) is not None) == casts_doubt


def test_bad_input_names_its_cause():
    with pytest.raises(InputError, match="no relay and no UPFC"):
        assess(study_of(two_sources()), workers=1)
    with pytest.raises(InputError, match="Did you mean 'swings'"):
        assess(study_of(two_sources()), only="swing")


def test_the_maps_show_the_upfcs_under_reach(monkeypatch, tmp_path):
    monkeypatch.setattr(reach, "POSITIONS", (0.25, 0.6))
    monkeypatch.setattr(reach, "TYPES", ("BC", "AG"))
    monkeypatch.setattr(reach, "resistances_ohm", lambda *_: [0.0])
    study = Study.load("midline-upfc").with_values({"step_us": None, "relay.main.zone3_delay_s": 0.4})
    summary = assess(study, tmp_path, only="reach", workers=1).summary
    zones = {(row["upfc"], row["position"]): row["relays"]["main"]["zone"] for row in summary["assessed"][0]["reach"]}
    assert zones[True, 0.25] == zones[False, 0.25] == zones[False, 0.6] == 1 != zones[True, 0.6]
    assert "the UPFC makes it under-reach" in summary["checks"][0]["finding"]
    with opened(tmp_path / "report.html") as page:
        assert page.locator("table").first.locator("tr.marked").count() == 3
        assert page.get_by_text("Under-reach by the UPFC").count() == 1


def test_a_store_of_format_1_still_opens(tmp_path, monkeypatch):
    shutil.copy(STORED / "assess.sqlite", tmp_path)
    with closing(sqlite3.connect(tmp_path / "assess.sqlite")) as database:
        stored_by, key = database.execute("SELECT code, key FROM results").fetchone()
    monkeypatch.setattr(code, "CODE", stored_by)
    with open_rounds(tmp_path, "assess", 1, None, False) as rounds:
        row = rounds.run(lambda _: pytest.fail("it simulated again"), [{key: None}], "")[key]
    assert Seen(**row["relays"]["main"]).load_a > 100


def test_a_setting_is_named_in_the_ohms_of_its_study():
    sheet = {"ohms": "secondary", "ct_ratio": 200, "vt_ratio": 2000, "zone2_reach_ohm": 6, "zone2_delay_s": 0.2}
    report = assess(study_of(two_sources(), relay={"main": Relay(line="L1", **sheet)}), only="prc-026", workers=1)
    failure = next(each for each in report.summary["checks"][0]["failures"] if "zone2" in each["setting"])
    assert (failure["value"], failure["secondary_value"]) == pytest.approx((60, 6))
    assert "(secondary, which is" in str(report)


def test_what_a_relay_did_is_told_before_a_runs_warning(monkeypatch):
    monkeypatch.setattr(Trial, "doubt", lambda *_: "the run warns: of something")
    net = two_sources(angle_deg=0, lines=("L1",))
    pp.create_line_from_parameters(net, 1, pp.create_bus(net, 230, "T"), 100, 0.04, 0.4, 0, 1, "next")
    (check,) = checks_of("zone3-backup", net, zone3_delay_s=0.4)
    assert "infeed at bus R" in check["finding"]
    assert check["doubts"][0]["doubt"] == "the run warns: of something"


def test_its_own_fault_fails_if_only_zone_3_clears_it():
    short = {"zone1_reach_ohm": 5, "zone2_reach_ohm": 10, "zone3_reach_ohm": 150, "zone3_delay_s": 0.4}
    study = Study(
        network={"source": "bentarzi-230kv"},
        fault={"main": {"line": "line", "at_s": 0.05}},
        relay={"main": {"line": "line"} | short},
        duration_s=0.6,
    )
    (check,) = assess(study, only="own-events", workers=1).summary["checks"]
    assert check["passed"] is False and check["failures"][0]["setting"] == "relay.main.zone2_reach_ohm"
