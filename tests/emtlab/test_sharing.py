"""Sharing work among a sweep's scenarios changes nothing."""

import gc
import pickle
import sys
from dataclasses import replace

import numpy as np
import pandapower as pp
import pytest

from emtlab import Study, Suite, validate
from emtlab.model.builder import Builder
from emtlab.model.relays.assembly import AT_ANY_SLIP, with_scheme
from emtlab.run.loop import run_until
from emtlab.sweep import grids
from emtlab.sweep.judge import Judge
from emtlab.sweep.origin import importing
from emtlab.sweep.scenarios import batches, scenarios
from emtlab.sweep.schemes import schemes_of
from emtlab.sweep.simulate import simulate
from protection.detectors import DETECTORS
from tests.tools import two_sources

LINE = {
    "duration_s": 0.3,
    "network": {"source": "zhou-138kv"},
    "source": {"s": {"bus": "S", "slip_hz": 3}},
    "upfc": {"main": {"line": "line1"}},
    "fault": {"main": {"line": "line1", "position": 0.4, "at_s": 0.1}},
    "relay": {"main": {"line": "line1", "noise_percent": 0.3}},
}
VARIED = {
    "fault.main.type": ["AG", "BC", "ABC"],
    "fault.main.resistance_ohm": [0, 5],
    "fault.main.at_s": [0.05, 0.12],
    "relay.main.cvt": ["active", "ideal"],
    "relay.main.from_bus": ["S", "R"],
}


def suite_of(axes, samples=None, **values):
    group = {"study": Study(**LINE), "axes": axes, "values": values, "after_fault_s": 0.16, "samples": samples}
    return Suite(group={"g": group})


@pytest.fixture
def counted(monkeypatch):
    """How many circuits have been built, and how many networks solved."""
    counts = {"built": 0, "solved": 0}

    def counting(key, function):
        def call(*arguments, **named):
            counts[key] += 1
            return function(*arguments, **named)

        return call

    monkeypatch.setattr(Builder, "start", counting("built", Builder.start))
    monkeypatch.setattr(grids, "solve_network", counting("solved", grids.solve_network))
    return counts


@pytest.mark.parametrize(
    ("axes", "samples", "values", "built"),
    [
        (VARIED, 6, {}, 1),
        ({"fault.main.type": ["AG", "BC"]}, None, {"relay.other.line": "line1", "relay.other.from_bus": "R"}, 1),
        ({"fault.main.position": [0.3, 0.6]}, None, {}, 2),
        ({"fault.main.type": ["AG", "BG"]}, None, {"fault.main.arc_length_m": 2}, 2),
    ],
    ids=["faults and instruments", "another relay trips", "places", "arcs"],
)
def test_a_shared_sweep_is_its_scenarios_run_one_by_one(counted, axes, samples, values, built):
    suite = suite_of(axes, samples, **values)
    schemes = schemes_of(suite)
    kept = grids.Grids()
    shared = [each for batch in batches(scenarios(suite)) for each in simulate(batch, True, kept)]
    assert counted == {"built": built, "solved": 1}
    for scenario, trial in shared:
        run = run_until(scenario.study({"relay.main.release": "pmu"}), None, False)  # as `emtlab run` does it
        station = next(each for each in run.stations if each.placed.name == "main")
        summary = run.outcome().summary
        np.testing.assert_array_equal(trial.fed, np.vstack(station.fed))
        assert trial.settings == station.relay.settings
        (fault,) = summary["relays"]["main"]["faults"]
        truth = summary["stable"], fault["type"], round(fault["on_s"], 9)
        assert (trial.truth["stable"], trial.truth["type"], trial.truth["inception_s"]) == truth
    assert Judge(trial).outcomes(schemes) == {
        name: Judge(trial).outcomes({name: schemes[name]})[name] for name in schemes
    }


def test_faults_at_different_buses_share_their_past(counted):
    study = Study(**LINE | {"fault": {"main": {"bus": "S", "at_s": 0.1}}})
    group = {"study": study, "axes": {"fault.main.bus": ["S", "R"]}}
    (batch,) = batches(scenarios(Suite(group={"g": group})))
    kept = grids.Grids()
    shared = list(simulate(batch, False, kept))
    assert counted["built"] == 1
    for scenario, trial in shared:
        ((_, alone),) = simulate([scenario], False, kept)
        np.testing.assert_array_equal(trial.fed, alone.fed)


def test_a_detector_is_shared_only_at_the_same_settings():
    ((_, trial),) = simulate(list(scenarios(suite_of({}))), False, grids.Grids())
    tables = Suite(
        group={"g": {"study": "psrc-like"}},
        scheme={
            name: {"blocking": "robust", "release": "wavelet", "detectors": {"wavelet": {"fault_above_pu": level}}}
            for name, level in {"keen": 0.001, "deaf": 100}.items()
        },
    ).scheme
    judge = Judge(trial)
    outcomes = judge.outcomes(tables)
    for name, table in tables.items():
        _, tripping = with_scheme(trial.settings, table).decide(judge.measured)
        assert tripping[:, 0].any() == (outcomes[name]["outcome"] != "missed") == (name == "keen")


def test_only_a_detector_that_ignores_the_fastest_slip_is_shared_across_it():
    ((_, trial),) = simulate(list(scenarios(suite_of({}))), False, grids.Grids())
    schemes = {f"at-{hz}": {"blocking": "robust", "release": "admittance", "max_slip_hz": hz} for hz in (1, 20)}
    tables = Suite(group={"g": {"study": "psrc-like"}}, scheme=schemes).scheme.values()
    made = {}
    slow, fast = (with_scheme(trial.settings, table, made).scheme for table in tables)
    assert slow.blocking is fast.blocking
    assert [scheme.releases[0].relay.max_slip_hz for scheme in (slow, fast)] == [1, 20]
    for name in AT_ANY_SLIP:
        unknown = replace(trial.settings, max_slip_hz=None)  # any sum with it would raise
        assert DETECTORS[name](unknown).process(Judge(trial).measured).fault.any()


@pytest.mark.parametrize("enabled", [True, False])
def test_a_workers_imports_leave_the_search_for_garbage_as_it_was(enabled, monkeypatch):
    frozen = gc.get_freeze_count()
    gc.enable() if enabled else gc.disable()
    try:
        with pytest.raises(ImportError), importing():
            monkeypatch.setitem(sys.modules, "newly_imported", None)
            raise ImportError
        assert (gc.isenabled(), gc.get_freeze_count()) == (enabled, frozen)
    finally:
        gc.enable()


def test_one_bad_scenario_does_not_fail_those_that_share_with_it():
    suite = suite_of({"relay.main.zone2_reach_ohm": [120, 1, 130]})
    first, bad, last = (trial for _, trial in simulate(list(scenarios(suite)), False, grids.Grids()))
    assert str(bad).startswith("relay.main: the zones' reaches must not fall")
    assert [round(abs(each.settings.zones[1].reach_ohm)) for each in (first, last)] == [120, 130]


def test_building_leaves_a_shared_grid_as_it_was():
    study = Study.load("ieee39-upfc")
    solved = grids.Grids().solved(study)

    def contents():
        nets = solved.grid.net, solved.grid.flow
        tables = [{name: table.to_csv() for name, table in net.items() if hasattr(table, "to_csv")} for net in nets]
        return tables, pickle.dumps((solved.grid.upfcs, solved.grid.point_of, solved.units, solved.notes))

    before = contents()
    Builder(study, solved).start(check_gains=False)
    assert contents() == before


def test_no_grid_goes_stale(tmp_path):
    net = two_sources()
    study = Study(duration_s=0.1, network={"source": net}, relay={"main": {"line": "0"}})
    kept = grids.Grids()
    first = kept.solved(study)
    assert kept.solved(study.with_values({"relay.main.cvt": "ideal", "duration_s": 1})) is first
    assert kept.solved(study.with_values({"upfc.u.line": "0"})).grid.upfcs
    net.line.loc[0, "length_km"] *= 2
    assert kept.solved(study).grid.net.line.length_km[0] == 2 * first.grid.net.line.length_km[0]

    path = tmp_path / "net.json"
    suite = Suite(group={"g": {"study": study.with_values({"network.source": path})}}, scheme={"none": {}})
    for in_service in True, False:  # between two sweeps in one process
        net.line["in_service"] = in_service
        pp.to_json(net, path)
        assert bool(validate(suite, workers=1).summary["failed"]) != in_service
