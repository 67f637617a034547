"""The summary tells the truth: stresses, faults, timers and synchronism."""

import re

import numpy as np
import pandapower as pp
import pytest

from emtlab import Study, compare, replay
from emtlab.report.narrative import tell
from emtlab.run.summary.swings import STEP_S, has_turned_back, swing_growth
from tests.browser import SCREEN, opened
from tests.tools import study_of, times, two_sources

KUNDUR = {"source": "kundur-smib", "machines": "kundur"}


def run(net, duration_s, **tables):
    return study_of(net, duration_s, step_us=130, **tables).run()


def warning(result, words):
    (found,) = [each for each in result.summary["warnings"] if words in each]
    return found


def figure(pattern, text):
    return float(re.search(pattern, text)[1])


def feeder(vector_group="Dyn", f_hz=50, lv_kv=20):
    """A grid, a 10 MVA transformer of 10 %, and two lines to a small load."""
    net = pp.create_empty_network(f_hz=f_hz)
    hv = pp.create_bus(net, 2 * lv_kv, "HV")
    a, b, c = (pp.create_bus(net, lv_kv, name) for name in "ABC")
    pp.create_ext_grid(net, hv, s_sc_max_mva=1e6, rx_max=0.1)
    pp.create_transformer_from_parameters(
        net, hv, a, 10, 2 * lv_kv, lv_kv, 1, 10, 0, 0, shift_degree=150, vector_group=vector_group, name="T"
    )
    for start, end, name in (a, b, "AB"), (b, c, "BC"):
        pp.create_line_from_parameters(net, start, end, 1, 0.01, 0.01, 200, 1, name)
    pp.create_load(net, c, 0.5)
    return net


@pytest.mark.parametrize(("f_hz", "step_us"), [(50, 300), (60, 20)])
def test_a_capacitor_that_lifts_unmetered_buses_makes_one_warning_with_the_dividers_voltage(f_hz, step_us):
    bank = {"bus": "A", "q_mvar": -30, "close_at_s": 0.1}
    result = study_of(feeder(f_hz=f_hz), 0.6, step_us=step_us, switch={"bank": bank}).run()
    told = warning(result, "overvoltage")
    assert all(f"bus {name}" in told for name in "ABC") and "bus HV" not in told
    assert 0.05 <= figure(r"from ([\d.]+) s to the end", told) <= 0.15
    assert 1 / (1 - 0.3) <= figure(r"up to ([\d.]+) pu", told) < 2
    assert str(result).startswith("Warning: Lasting overvoltage")


def test_an_overloaded_transformer_is_named_with_its_current_unless_its_rating_is_a_placeholder():
    load = {"load": {"bus": "A", "p_mw": 30, "close_at_s": 0.1}}
    told = warning(run(feeder(), 0.7, switch=load), "overload of transformer 'T'")
    assert figure(r"up to ([\d.]+) times", told) == pytest.approx(1 / abs(1 / 3.05 + 0.01 + 0.0995j), abs=0.06)
    unrated = feeder()
    unrated.trafo.sn_mva = 99.999
    assert run(unrated, 0.7, switch={"load": load["load"] | {"p_mw": 300}}).summary["warnings"] == []


def test_a_machine_that_loses_its_load_runs_away_as_its_inertia_says(tmp_path):
    network = KUNDUR | {"governors": False, "machine_model": "classical"}
    switch = {"s": {"transformer": "HT-LT", "open_at_s": 0.05}}
    result = Study(network=network, duration_s=1.55, step_us=130, switch=switch).run()
    told = warning(result, "Speed far from nominal at the machine at bus LT")
    assert figure(r"reached ([\d.]+) Hz", told) == pytest.approx(60 * np.sqrt(1 + 0.9 * 1.5 / 3.5), abs=0.2)
    with opened(result.save(tmp_path) / "report.html") as page:
        shown = page.locator("#outcome .warning", has_text="Speed")
        assert shown.bounding_box()["y"] < SCREEN["height"] / 2


def test_a_self_excited_resonance_is_growth_with_no_cause_and_a_damped_one_is_not():
    """Below synchronous speed a rotor is a negative resistance, which outweighs a small one in the line."""

    def warnings(r_ohm):
        net = pp.create_empty_network(f_hz=60)
        plant, middle, grid = (pp.create_bus(net, 20, name) for name in ("plant", "middle", "grid"))
        pp.create_gen(net, plant, 10, sn_mva=100)
        pp.create_ext_grid(net, grid, s_sc_max_mva=1e5)
        pp.create_line_from_parameters(net, plant, middle, 1, r_ohm, 2.0, 0, 3)
        pp.create_line_from_parameters(net, middle, grid, 1, 0, -1.8, 0, 3)
        nudge = {"s": {"bus": "plant", "p_mw": 0.1, "close_at_s": 0.02}}
        return " ".join(run(net, 1.5, switch=nudge).summary["warnings"])

    assert re.search(r"grows with no cause in the voltage at bus (plant|middle), .* by [\d.]+ s", warnings(0.004))
    assert warnings(0.8) == ""


def test_ordinary_faults_healthy_phases_and_trapped_charge_raise_nothing():
    fault = {"f": {"bus": "B", "type": "AG", "at_s": 0.05, "clear_after_s": 0.8}}
    unearthed = {"network": {"loads_earthed": False}, "meter": {"m": {"bus": "B"}}}
    result = run(feeder("Yd", lv_kv=110), 1.0, fault=fault, **unearthed)
    assert result.waveforms["m.vb_kv"][0.5:0.6].max() == pytest.approx(110 * np.sqrt(2), rel=0.05)
    assert result.summary["warnings"] == []
    standing = run(feeder("Yd", lv_kv=110), 1.0, fault={"f": fault["f"] | {"clear_after_s": None}}, **unearthed)
    assert "to earth" in warning(standing, "overvoltage")

    assert run(feeder(), 1.3, fault={"f": fault["f"] | {"type": "ABC", "clear_after_s": 1.1}}).summary["warnings"] == []
    opened_line = run(two_sources(c_nf_per_km=9), 1.0, switch={"s": {"line": "L1", "open_at_s": 0.05}})
    assert opened_line.summary["warnings"] == []


def test_a_snapshot_and_its_twins_keep_their_own_watch():
    bank = {"bank": {"bus": "A", "q_mvar": -30, "close_at_s": 0.1}}
    study = study_of(feeder(), 0.6, step_us=130, switch=bank)
    snapshot = study.snapshot(0.2)
    assert snapshot.run().summary["warnings"] == study.run().summary["warnings"] != []
    assert snapshot.run({"duration_s": 0.22}).summary["warnings"] == []


RELAYS = {"s": {"line": "L1", "from_bus": "S"}, "r": {"line": "L1", "from_bus": "R"}}


@pytest.mark.parametrize(
    ("keys", "relays", "cleared_s", "words"),
    [
        ({}, "", None, "was not cleared."),
        ({}, "s", None, "the only breaker open is that of line 'L1' at bus S"),
        ({}, "sr", 0.11, "cleared by breakers"),
        ({"clear_after_s": 0.1}, "", 0.15, "cleared by breakers"),
        ({"out_after_s": 0.03}, "", 0.08, "went out"),
        ({"clear_after_s": 0.05, "reclose_after_s": 0.1}, "", 0.25, "was fed again from 0.200 s"),
        ({"clear_after_s": 0.1, "reclose_after_s": 0.12}, "", None, "fed again from 0.270 s, and was not cleared"),
        ({"clear_after_s": 0.05, "clear_poles": "faulted"}, "", None, "a secondary arc burns on"),
        ({"clear_after_s": 0.05, "clear_poles": "faulted", "out_after_s": 0.15}, "", 0.2, "only a secondary arc"),
    ],
)
def test_a_fault_is_cleared_when_its_current_ends(keys, relays, cleared_s, words):
    fault = {"line": "L1", "type": "AG", "resistance_ohm": 2, "at_s": 0.05} | keys
    result = run(two_sources(c_nf_per_km=9), 0.3, fault={"f": fault}, relay={name: RELAYS[name] for name in relays})
    found = result.summary["faults"]["f"]["cleared_s"]
    assert found is None if cleared_s is None else cleared_s - 0.005 < found < cleared_s + 0.02
    assert "Fault f, AG through 2 Ω on line 'L1', 50 % from bus S" in str(result) and words in str(result)


def test_one_breaker_clears_a_radial_feeder_and_the_bus_beyond():
    for place in {"line": "AB"}, {"bus": "B"}:
        tables = {"fault": {"f": place | {"at_s": 0.05}}, "relay": {"r": {"line": "AB", "zone2_delay_s": 0.05}}}
        result = run(feeder(), 0.4, **tables)
        assert [result.summary["faults"]["f"]["cleared_s"]] == times(result, "breaker_open")


def test_a_running_timer_says_when_it_would_trip_in_a_run_and_in_a_replay(tmp_path):
    study = study_of(two_sources(), 0.2, fault={"f": {"line": "L1", "position": 0.95, "at_s": 0.05}}, relay=RELAYS)
    short = study.with_values({"relay.r": None}).run()
    (trip_s,) = times(study.with_values({"relay.r": None, "duration_s": 0.45}).run(), "trip")
    assert short.summary["relays"]["s"]["timing"][0]["due_s"] == pytest.approx(trip_s, abs=1e-9)
    assert "Zone 2 was still timing when the run ended" in str(short)
    short.export(tmp_path)
    assert "Zone 2 was still timing when the record ended" in str(replay(tmp_path / "s.cfg", values={"x1_ohm": 40}))


@pytest.mark.parametrize(("clear_after_s", "last"), [(0.04, "held"), (0.09, "lost")])
def test_a_run_cut_short_is_never_held_and_then_lost(clear_after_s, last):
    fault = {"f": {"line": "line2", "position": 0.0, "at_s": 0.1, "clear_after_s": clear_after_s}}
    snapshot = Study(network=KUNDUR, duration_s=3, step_us=130, fault=fault).snapshot(0.05)
    results = [snapshot.run({"duration_s": end_s}) for end_s in (0.09, 0.12, 0.2, 0.3, 0.4, 0.5, 1.5, 2, 3)]
    assert [each.summary["synchronism"] for each in results] == ["held", *5 * ["undecided"], *3 * [last]]
    assert all(each.stable for each in results[:6]) and "stayed in synchronism" not in str(results[4])


def test_a_growing_swing_is_told_from_a_steady_and_a_dying_one():
    t_s = np.arange(0, 6, STEP_S)
    growing, steady, dying = (np.array([0 * t_s, 10 * np.exp(rate * t_s) * np.sin(6 * t_s)]) for rate in (0.2, 0, -0.2))
    assert swing_growth(growing) == pytest.approx(np.exp(0.2 * 4), rel=0.1)
    assert swing_growth(steady) is swing_growth(dying) is None
    assert has_turned_back(steady) and not has_turned_back(np.array([0 * t_s, 0.5 * t_s**2]))


def test_an_exciter_that_undamps_its_machine_is_warned_of(tmp_path):
    """Kundur's example 13.2: without its stabiliser, the fast exciter makes the swing grow."""
    from emtlab.grid.formats.machine_table import machine_text

    header, row = (line.split(",") for line in machine_text("kundur").splitlines() if not line.startswith("#"))
    kept = [(name, value) for name, value in zip(header, row, strict=True) if not name.startswith("pss")]
    (tmp_path / "m.csv").write_text("\n".join(map(",".join, zip(*kept, strict=True))), encoding="utf-8")
    network = KUNDUR | {"machines": tmp_path / "m.csv", "exciter": "static"}
    nudge = {"s": {"bus": "HT", "p_mw": 20, "close_at_s": 0.1}}
    result = Study(network=network, duration_s=5, step_us=250, switch=nudge).run()
    assert "machine at bus LT" in warning(result, "grows with no cause")
    assert result.stable and result.summary["synchronism"] == "undecided"


def test_compare_shows_synchronism_and_puts_warnings_first():
    fault = {"f": {"line": "line2", "at_s": 0.1, "clear_after_s": 0.04}}
    study = Study(network=KUNDUR, duration_s=1, step_us=250, fault=fault)
    report = compare(study, {"duration_s": [0.05, 0.2]})
    assert report.table.synchronism.tolist() == ["held", "undecided"]
    assert str(report).startswith("Warning: With duration_s = 0.05: The run ends before")


def test_an_event_without_words_goes_by_its_name():
    summary = {"events": [{"t_s": 0.1, "event": "gap_fired", "detail": "C1"}], "relays": {}, "upfcs": {}}
    assert tell(summary | {"warnings": [], "duration_s": 1})[0] == "0.100 s  Gap fired: C1."
