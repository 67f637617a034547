"""compare, tune and reproduce."""

import json
from pathlib import Path

import numpy as np
import pytest

from emtlab import Study, apparent_impedance_ohm, reach_past_statcom, tune
from emtlab.jobs.tune import settling_s
from tests.browser import opened

MIDLINE = Study.load("midline-upfc")


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def test_compare_runs_every_combination_and_shows_what_changed(emtlab):
    vary = ["--vary", "upfc.main.v_ref_pu=0.95,1.05", "--vary", "upfc.main.mode=off,statcom"]
    status, output, _ = emtlab("compare", "midline-upfc", *vary, "--set", "duration_s=0.3")
    assert status == 0 and "With v_ref_pu = 1.05, mode = statcom:" in output
    variants = summary("results/midline-upfc-compare")["variants"]
    alone = MIDLINE.with_values(variants[3]["values"] | {"duration_s": 0.3}).run().summary["relays"]["main"]
    reactances = [each["summary"]["relays"]["main"]["impedance_ohm"]["AG"][1] for each in variants]
    assert reactances[0] == reactances[2] < reactances[1] < reactances[3] == alone["impedance_ohm"]["AG"][1]
    with opened("results/midline-upfc-compare/report.html") as page:
        changed = page.locator("tr.marked td:first-child").all_text_contents()
        assert "relay.main.x_ag_ohm" in changed and "stable" not in changed


def test_compare_gives_each_variant_a_verdict_and_goes_on_past_an_infeasible_one(emtlab):
    short = ["--set", "duration_s=0.2", "--set", "step_us=100", "--set", "fault.main.position=0.2"]
    status, output, _ = emtlab("compare", "midline-upfc", "--vary", "upfc.main.p_ref_mw=900,95", *short)
    assert status == 0 and output.startswith("Warning: 1 of the 2 variants could not be run.")
    refused, ran = summary("results/midline-upfc-compare")["variants"]
    assert refused["summary"] is None and "infeasible" in refused["error"] and refused["verdict"].startswith("Not run")
    assert ran["error"] is None and "relay main would have tripped" in ran["verdict"] and "zone 1" in ran["verdict"]
    page = Path("results/midline-upfc-compare/report.html").read_text(encoding="utf-8")
    assert all(each["verdict"] in text for each in (refused, ran) for text in (output, page))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("compare midline-upfc --vary upfc.main.v_ref_pu=1", "from 2 to 40 variants"),
        ("compare midline-upfc --vary upfc.main.v_ref_pu", "write key=a,b,c"),
        (
            "compare midline-upfc --vary upfc.main.v_ref_pu=1,high",
            "with v_ref_pu = high: upfc.main.v_ref_pu: should be",
        ),
        ("compare midline-upfc --vary upfc.main.p_ref_mw=900,950", "with p_ref_mw = 900: upfc.main: the set-points"),
        ("tune midline-upfc --set upfc.main.mode=off", "no UPFC that is switched on"),
        ("tune midline-upfc --upfc mian", "Did you mean 'main'"),
        ("tune midline-upfc --settling-s 0", "settling time must be"),
        ("run midline-upfc --set upfc.main.model=switched --set step_us=100", "step_us of at most 56"),
        ("run midline-upfc --set upfc.main.preset=2 --set upfc.main.p_ref_mw=90", "preset: it sets p_ref_mw"),
        ("run midline-upfc --set upfc.main.change.c.at_s=0.1", "change.c: needs at least one"),
        ("reproduce zou", "Did you mean 'zhou'"),
    ],
)
def test_bad_input_gets_status_2(emtlab, arguments, message):
    status, _, error = emtlab(*arguments.split())
    assert status == 2 and message in error


def test_tune_calls_bad_gains_unstable_and_its_own_settle_in_time_in_a_run(emtlab):
    bad = ["--set", "upfc.main.power_ki_per_s=200"]
    status, output, _ = emtlab("tune", "midline-upfc", *bad, "--settling-s", "0.25", "--out", "tuned")
    assert status == 0 and "is unstable" in output and "To settle within 0.25 s" in output
    assert summary("tuned")["poles_per_s"][0][0] > 0
    assert (
        "Warning: UPFC main's gains are unstable" in emtlab("run", "midline-upfc", *bad, "--set", "duration_s=0.01")[1]
    )

    quiet = MIDLINE.with_values(
        {
            "fault.main": None,
            "upfc.main.settings": "tuned/settings.toml",
            "upfc.main.p_ref_mw": 95,
            "upfc.main.q_ref_mvar": -5,
        }
    )
    times_s = []
    for key, output, start, size in (
        ("p_ref_mw", "p_mw", 95, 5),
        ("q_ref_mvar", "q_mvar", -5, 5),
        ("v_ref_pu", "v_pu", 1, 0.01),
    ):
        result = quiet.with_values({"upfc.main.change.c": {"at_s": 0, key: start + size}}).run()
        response = (result.waveforms[f"upfc.main.{output}"] - start) / size
        times_s.append(settling_s(response.index, response.to_numpy()))
        assert result.summary["warnings"] == []
    assert 0.15 < max(times_s) <= 0.25 * 1.1
    with opened("tuned/report.html") as page:
        assert {"Bode plots", "Poles"} <= {*page.locator("h2").all_text_contents()}


def test_reproduce_meets_the_recomputed_values_and_keeps_the_rows_that_disagree(emtlab):
    assert emtlab("reproduce", "Zhou")[0] == 0
    checks = summary("results/reproduce-zhou")["checks"]
    assert all({"paper", "item", "published", "ours", "agrees"} <= check.keys() for check in checks)
    ours = {check["item"]: check["ours"] for check in checks}
    # From an independent phasor calculation without line charging, which adds up to 2.5 %.
    for km, recomputed_ohm in {110: 39.4, 130: 51.4, 150: 64.0, 160: 70.5}.items():
        assert ours[f"Table I: reactance at {km} km (Ω)"] == pytest.approx(recomputed_ohm, rel=0.025)
    assert float(next(value for item, value in ours.items() if "over-reach" in item).split()[2]) == pytest.approx(
        0.78, abs=0.02
    )
    known = "resistances", "influence ratio at", "over-reach", "MVA: shunt current", "CG element", "SSSC alone"
    differing = [check for check in checks if not check["agrees"]]
    assert all(check["note"] and any(part in check["item"] for part in known) for check in differing)
    with opened("results/reproduce-zhou/report.html") as page:
        assert page.locator("tr.marked").count() == len(differing) > 0


def test_the_closed_forms_against_a_loop_summed_by_hand():
    z1, z0, relay_a, shunt_a = 4 + 67j, 53 + 225j, np.array([900 - 700j, -80 + 20j, 60j]), np.array([-400j, 150j, 100j])
    phase_ohm = (z0 - z1) / 3 + z1 * np.eye(3)
    voltage_v = (0.5 * phase_ohm @ relay_a + 0.25 * phase_ohm @ (relay_a + shunt_a))[0] + 3000j + 500
    expected_ohm = voltage_v / (relay_a[0] + (z0 - z1) / z1 * relay_a.mean())
    assert apparent_impedance_ohm(0.75, z1, z0, relay_a, shunt_a, 3000j, 500) == pytest.approx(expected_ohm)
    assert apparent_impedance_ohm(0.4, z1, z0, relay_a, shunt_a, 3000j) == 0.4 * z1
    assert 0.8 - reach_past_statcom(0.8, 0.6) == pytest.approx(0.12, abs=0.01)  # the paper's own example


@pytest.mark.parametrize("wanted_s", [0.2, 0.3])
def test_tune_meets_an_easy_aim_and_keeps_the_other_keys_of_the_settings_file(tmp_path, wanted_s):
    (tmp_path / "big.toml").write_text("rating_mva = 160\np_ref_mw = 330\npower_ki_per_s = 5")
    upfc = {"line": "26-27", "settings": tmp_path / "big.toml"}
    study = Study(network={"source": "case39", "machines": "ieee39"}, upfc={"u": upfc}, duration_s=0.02)
    report = tune(study, wanted_s)
    assert report.summary["suggested"]["settling_s"] <= wanted_s
    tuned = study.with_values({"upfc.u.settings": report.save(tmp_path / "tuned") / "settings.toml"})
    used = tuned.run().study.upfc["u"]
    assert (used.rating_mva, used.p_ref_mw) == (160, 330)
    assert used.power_ki_per_s == report.summary["suggested"]["gains"]["power_ki_per_s"]
    warnings = tuned.with_values({"upfc.u.p_ref_mw": 320}).run().summary["warnings"]
    assert warnings == ["UPFC u's own keys override its settings file's p_ref_mw."]
