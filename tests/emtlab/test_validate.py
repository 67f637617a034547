"""Suites, scores, stores, workers and users' detectors."""

import json
import os
import re
import shlex
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from emtlab import Decision, Detector, InputError, Suite, register_detector, validate
from emtlab.sweep.scenarios import count_checked, group_sizes, scenarios
from emtlab.sweep.scores import wilson
from tests.browser import opened

ROOT = Path(__file__).parents[2]
STORED = ROOT / "tests" / "stored" / "sweep-format-1"
SMALL = (STORED / "suite.toml").read_text(encoding="utf-8")


def suite_file(text=SMALL, name="small.toml"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def summary(folder):
    return json.loads((Path(folder) / "summary.json").read_text(encoding="utf-8"))


def stored_count(folder):
    try:
        with closing(sqlite3.connect(f"file:{folder}/sweep.sqlite?mode=rw", uri=True)) as database:
            return database.execute("SELECT COUNT(*) FROM results").fetchone()[0]
    except sqlite3.Error:
        return 0


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    raise TimeoutError


def test_known_scenarios_get_the_labels_and_scores_that_they_must(emtlab):
    assert emtlab("validate", suite_file(), "--out", "out", "--workers", "1", "--keep-waveforms")[0] == 0
    scored, table = summary("out"), pd.read_csv("out/results.csv", index_col="scenario")
    assert scored["kinds"] == {"fault": 2, "swing": 2, "disturbance": 1, "unseen": 2, "beyond": 4, "failed": 1}
    none, blinder = (scored["detectors"][name] for name in ("none", "=<b>blinder"))
    assert (none["faults"], none["missed"], none["swings"], none["false_trips"]) == (2, 0, 2, 1)
    assert (blinder["missed"], blinder["false_trips"], blinder["delay_ms_p95"]) == (2, 0, None)
    assert 4 < none["delay_ms_p95"] < 25 and next(iter(scored["detectors"])) == "robust"
    assert "no line 'nowhere'" in scored["failed"]["broken-1"]
    faults = table[table.kind == "fault"]
    assert faults.angle_deg.tolist() == pytest.approx(20 + 360 * 0.5 * faults.inception_s, abs=3)
    assert faults.distance.tolist() == [0.2, 0.2] and "'=<b>blinder.outcome" in table
    assert faults.rerun.str.endswith("--scheme '=<b>blinder'").all()  # the scheme that missed them
    assert table.stable[["slip-1", "slip-2"]].tolist() == [True, False]
    with np.load(f"out/waveforms/{faults.index[0]}.npz") as kept:
        assert json.loads(str(kept["label"]))["type"] == "AG" and np.abs(kept["ia_ka"]).max() > 2

    with opened("out/report.html") as page:
        page.select_option("#scheme", "=<b>blinder")
        page.select_option("#up", "fault.main.at_s")
        assert [cell for row in page.evaluate("document.getElementById('map').data[0].text") for cell in row].count(
            "1/1"
        ) == 2
        assert page.locator("#failures tr").count() == 2 and page.locator("b").count() == 0
        command = page.locator("#failures td").nth(2).inner_text()
    status, output, _ = emtlab(*shlex.split(command)[1:])
    assert status == 0 and "did not trip for fault main" in output


def test_the_bundled_suites_have_their_sizes_and_seeds_draw_other_scenarios():
    quick = Suite.load("quick")
    assert count_checked(quick) <= 320 and sum(group_sizes(Suite.load("standard")).values()) >= 5000
    first, again, other = (next(scenarios(quick.with_seed(seed))).values for seed in (1, 1, 2))
    assert first == again != other


@pytest.mark.parametrize(("count", "total"), [(0, 50), (3, 40), (700, 700)])
def test_intervals_match_scipys(count, total):
    assert wilson(count, total) == pytest.approx(binomtest(count, total).proportion_ci(method="wilson"), abs=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("source.s.slip_hz = [", "source.s.slip_hx = [", "group.slip: source.s.slip_hx: unknown key"),
        ("[0, 1]", '[0, "fast"]', "group.slip: source.s.slip_hz"),
        ("[0, 1]", "{ low = 0, high = 1 }", "needs a number of samples"),
        ("[0, 1]", "{ low = 2, high = 1 }", "low ≤ high"),
        ("[0, 1]", "3", "should be a list"),
        ("group.slip", 'group."../up"', "file names"),
        ('study = "line"', 'study = "lines"', "Did you mean 'line'"),
        ("relay.main = ", "relay.other = ", "needs a relay named main"),
        ('"double-blinder"', '"mine"', "there is no detector 'mine'"),
        ("format = 1", "format = 2", "reads format 1, not 2"),
        ("format = 1", 'extends = "small.toml"', "cannot extend itself"),
    ],
)
def test_a_bad_suite_is_refused_before_any_work(emtlab, old, new, message):
    status, _, error = emtlab("validate", suite_file(SMALL.replace(old, new)))
    assert status == 2 and message in error and not Path("results").exists()


def test_kills_and_schedulers_change_no_result(emtlab):
    from distributed import LocalCluster

    command = [sys.executable, "-m", "emtlab", "validate", suite_file(SMALL.replace("[0, 1]", str(list(range(16)))))]
    emtlab(*command[3:], "--out", "whole", "--workers", "1")
    expected = Path("whole/results.csv").read_text()

    with subprocess.Popen([*command, "--out", "killed", "--workers", "2"], start_new_session=True) as sweep:
        wait_until(lambda: stored_count("killed"))
        os.killpg(sweep.pid, signal.SIGKILL)
    assert 0 < stored_count("killed") < 26
    emtlab(*command[3:], "--out", "killed", "--workers", "1")
    assert Path("killed/results.csv").read_text() == expected

    quiet = {"dashboard_address": None, "worker_dashboard_address": None, "silence_logs": 50}
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
        **quiet,
    ) as cluster:
        with subprocess.Popen([*command, "--out", "dask", "--scheduler", cluster.scheduler_address]) as sweep:
            wait_until(lambda: stored_count("dask"))
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
            assert stored_count("dask") < 26
        assert sweep.returncode == 0
    assert Path("dask/results.csv").read_text() == expected


def test_the_tutorials_detector_works_in_a_run_and_on_workers(emtlab):
    page = (ROOT / "docs" / "guide" / "own-detector.md").read_text(encoding="utf-8")
    Path("jolt.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    run, sweep = (line.split()[1:] for line in re.search(r"```sh\n(.*?)```", page, re.DOTALL)[1].splitlines())
    assert "there is no detector 'jolt'" in emtlab(*run[:2], *run[4:])[2]
    assert "fault detected by jolt in " in emtlab(*run)[1]
    sweep[1] = suite_file()
    assert "jolt, blocked by robust: 0 missed" in emtlab(*sweep, "--out", "out")[1]
    assert "--plugin jolt.py" in Path("out/results.csv").read_text()
    Path("jolt.py").write_text(Path("jolt.py").read_text().replace("0.25", "0.5"))
    assert "must not be mixed" in emtlab(*sweep, "--out", "out")[2]


def test_broken_detectors_are_named_and_the_rest_go_on(emtlab):
    def make(name, process):
        register_detector(type("Mine", (Detector,), {"name": name, "finds": ("swing",), "process": process}))

    def vandal(self, measured):
        measured.loops[:] = False
        return Decision(measured.t_s, measured.picked_up)

    make("vandal", vandal)
    make("late", lambda self, m: Decision(m.t_s / int(m.t_s[-1] < 0.9) + 1 // int(m.t_s[-1] < 0.9), m.picked_up))
    make("peeks", lambda self, m: Decision(m.t_s, m.picked_up | m.picked_up.any()))
    make("nan", lambda self, m: Decision(m.t_s * np.nan, m.picked_up))
    make("short", lambda self, m: Decision(m.t_s, m.picked_up[:-1]))
    make("nothing", lambda self, m: None)
    make("after", lambda self, m: Decision(m.t_s, m.picked_up))
    scored = validate(suite := Suite.load(suite_file()), workers=1).summary
    for name, part in {"peeks": "looks ahead", "nan": "finite", "short": "shape", "nothing": "Decision"}.items():
        assert part in scored["refused"][name]
    assert "late: ZeroDivisionError" in scored["detectors"]["late"]["error"] and list(scored["detectors"])[-1] == "late"
    assert (scored["detectors"]["after"]["missed"], scored["detectors"]["after"]["false_trips"]) == (2, 0)
    assert "(test_validate.py, line " in scored["detectors"]["late"]["error"]
    assert "detector late broke" in str(suite.scenario("slip-2", "late").run())
    with pytest.raises(InputError, match="is taken"):
        make("delta", vandal)
    Path("bad.py").write_text("import nowhere")
    assert (
        "bad.py: ModuleNotFoundError: No module named 'nowhere' (bad.py, line 1)"
        in emtlab("run", "psrc-like", "--plugin", "bad.py")[2]
    )


def test_a_scale_that_leaves_a_group_whole_is_told_of(caplog):
    group = {"study": "midline-upfc", "values": {"duration_s": 0.1, "step_us": 200, "fault.main": None}}
    validate(Suite(scale=0.1, group={"grid": group}, scheme={"none": {}}), workers=1)
    assert "scale = 0.1 leaves grid whole" in caplog.text
