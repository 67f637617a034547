import json
import re

import numpy as np
import pandapower as pp
import pytest

from emtlab import Fault, InputError, Inverter, Meter, Network, Source, Study, Switch
from tests.tools import POSITIVE, study_of, times
from verification.check import TO_PHASES, metered
from verification.inverters import RATED_KV, plant_on_a_line, study_of_plant


def size_pu(result):
    return np.abs(result.waveforms.filter(regex=r"^m\.v").to_numpy() @ POSITIVE.conj()) * 2 / 3 / RATED_KV


def said(result, key="assumptions"):
    return " ".join(result.summary[key])


def changed(net, **columns):
    for column, value in columns.items():
        net.sgen[column] = value
    return net


def with_more(create, *arguments, **keys):
    net = plant_on_a_line()
    create(net, 1, *arguments, **keys)
    return net


STARTS = {
    "low voltage": (
        lambda: plant_on_a_line(p_mw=100, vm_pu=0.85),
        "undervoltage levels scaled.*too small|too small.*under",
    ),
    "high voltage": (lambda: plant_on_a_line(vm_pu=1.15), "overvoltage levels scaled"),
    "no rating": (lambda: changed(plant_on_a_line(), sn_mva=np.nan, k=np.nan), "sn_mva is missing: 79.* MVA for sgen"),
    "idle": (lambda: plant_on_a_line(p_mw=0), "give no power are connected"),
    "drawing": (lambda: plant_on_a_line(p_mw=-50), "Grid-following"),
    "reactive only": (lambda: changed(plant_on_a_line(p_mw=0), q_mvar=-60.0), "Grid-following"),
    "negative load": (lambda: with_more(pp.create_load, -30, 10), "negative power is taken to be inverter.*load 0"),
    "ward": (lambda: with_more(pp.create_ward, -30, 0, 5, 0), "negative power is taken to be inverter.*ward 0"),
    "storage": (lambda: with_more(pp.create_storage, -30, 60), "Grid-following.*storage 0"),
    "weak": (lambda: plant_on_a_line(p_mw=95, ratio=0.9), r"made grid-forming.*sgen 'PV' \(0\.\d+\)"),
    "weak together": (lambda: with_more(pp.create_sgen, 150, sn_mva=200), "made grid-forming.*: sgen 1"),
}


@pytest.mark.parametrize(("make", "note"), STARTS.values(), ids=STARTS)
def test_it_starts_flat_and_comes_back_after_a_kick(make, note):
    net = make()
    kick = {"s": Switch(bus="plant", p_mw=2, close_at_s=1.0, open_at_s=1.02)}
    result = study_of(net, 7.0, meter={"m": Meter(bus="plant")}, switch=kick, step_us=300).run()
    pp.runpp(net, numba=False)
    error_pu = np.abs(size_pu(result) - net.res_bus.vm_pu[1])
    assert error_pu[:3300].max() < 1e-3
    assert error_pu[-300:].max() < 1e-3
    assert re.search(note, said(result))
    assert ("too weak for a PLL" in said(result, "warnings")) == ("grid-forming" in note)


def test_a_table_keeps_a_pll_on_a_weak_grid_with_a_warning():
    net = plant_on_a_line(p_mw=40, ratio=1.2)
    net.line["c_nf_per_km"] = 0.0
    result = study_of_plant(net, 0.05, {"model": "grid-following"}).run()
    plant = result.summary["inverters"]["pv"]
    pp.runpp(net, numba=False)
    assert plant["short_circuit_ratio"] == pytest.approx(1.2 * net.res_bus.vm_pu[1], rel=0.01)
    assert plant["model"] == "grid-following"
    assert "may be unstable: sgen 'PV'" in said(result, "warnings")


@pytest.mark.parametrize("model", ["grid-following", "grid-forming"])
def test_it_holds_an_unbalanced_steady_state(model):
    network = {"transposed": False, "inverter_model": model}
    result = study_of(plant_on_a_line(ratio=2), 0.5, network, meter={"m": Meter(line="line")}, step_us=200).run()
    first, last = (metered(result.waveforms.loc[:until_s], "m", "i{}_ka", 50) for until_s in (0.021, 0.5))
    sequences = np.abs(np.linalg.solve(TO_PHASES, first))
    assert sequences[2] > 0.003 * sequences[1]
    assert np.abs(last - first).max() < 1e-7


def test_an_islanded_plant_is_held_by_its_dc_link_and_then_trips():
    net = with_more(pp.create_load, 15)
    result = study_of_plant(net, 0.5, {}, switch={"s": Switch(line="line", open_at_s=0.05)}).run()
    t_s = result.waveforms.index
    assert 1.2 < size_pu(result)[(t_s > 0.1) & (t_s < 0.2)].max() < 1.3
    assert times(result, "inverter_trip", "overvoltage") == [pytest.approx(0.05 + 0.16, abs=0.02)]
    assert size_pu(result)[-1] < 1e-3
    assert "generic ride-through limits" in said(result, "warnings")
    assert "Inverter pv (grid-following, bus plant) tripped at 0.2" in str(result)


def test_an_island_that_runs_on_is_a_warning_unless_the_plant_forms_it():
    net = with_more(pp.create_load, 80)
    opened = {"s": Switch(line="line", open_at_s=0.05)}
    assert "still feeding an island" in said(study_of_plant(net, 0.3, {}, switch=opened).run(), "warnings")
    formed = study_of_plant(net, 0.3, {"model": "grid-forming"}, switch=opened).run()
    assert not formed.summary["warnings"]
    assert times(formed, "island", "bus plant")
    assert size_pu(formed)[-1] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("model", ["grid-following", "grid-forming"])
def test_it_rides_through_a_short_fault_and_trips_in_a_long_one(model):
    plant = {"model": model, "undervoltage_pu": 0.3, "undervoltage_s": 0.2}
    study = study_of_plant(plant_on_a_line(), 1.0, plant, fault={"f": Fault(bus="grid", at_s=0.05, clear_after_s=0.15)})
    short = study.run()
    assert short.summary["inverters"]["pv"]["p_mw"] == pytest.approx(80, abs=0.2)
    assert times(short, "ride_through")[0] == pytest.approx(0.05, abs=0.005)
    assert 0.2 < times(short, "ride_through_end")[0] < 0.3
    assert short.stable and not short.summary["warnings"]
    long = study.with_values({"fault.f.clear_after_s": 0.3}).run()
    assert long.summary["inverters"]["pv"]["tripped_s"] == pytest.approx(0.25, abs=0.02)
    assert long.waveforms.filter(like="m.i").iloc[-600:].abs().max().max() < 2e-3
    assert not long.summary["warnings"]


@pytest.mark.parametrize(("slip_hz", "cause"), [(-3, "underfrequency"), (3, "overfrequency"), (2, None)])
def test_it_trips_on_frequency(slip_hz, cause):
    result = study_of_plant(plant_on_a_line(), 1.0, {}, source={"s": Source(bus="grid", slip_hz=slip_hz)}).run()
    plant = result.summary["inverters"]["pv"]
    assert plant["trip_cause"] == cause
    if cause is None:
        assert (plant["frequency_hz"], plant["p_mw"]) == pytest.approx((52, 80), abs=0.05)


def test_a_fault_that_only_a_plant_feeds_ends_with_its_trip():
    tables = {"fault": {"f": Fault(bus="plant", at_s=0.02)}, "switch": {"s": Switch(line="line", open_at_s=0.1)}}
    summary = study_of_plant(plant_on_a_line(), 0.5, {}, **tables).run().summary
    assert summary["faults"]["f"]["cleared_s"] == summary["inverters"]["pv"]["tripped_s"] > 0.34


@pytest.mark.parametrize(
    ("plant", "stable"),
    [
        ({"model": "source"}, False),
        ({"model": "grid-forming", "overfrequency_hz": [], "undervoltage_pu": []}, False),
        ({"model": "grid-forming", "trip_at_s": 0.02}, True),
        ({"overfrequency_hz": []}, True),
    ],
)
def test_what_has_an_angle_of_its_own_counts_in_synchronism(plant, stable):
    source = {"s": Source(bus="grid", slip_hz=7, at_s=0.05)}
    assert study_of_plant(plant_on_a_line(), 0.6, plant, source=source).run().stable == stable


def test_many_plants_stay_light_and_the_saved_study_repeats_the_run(tmp_path):
    net = plant_on_a_line(ratio=1.6)
    pp.create_sgens(net, [1] * 200, 0.1, sn_mva=0.1)
    fault = {"f": Fault(bus="grid", type="BC", at_s=0.02, clear_after_s=0.05)}
    result = study_of_plant(net, 0.2, {"pll_hz": 4}, fault=fault).run()
    assert len(result.waveforms.columns) < 70
    assert len(str(result).splitlines()) < 10 and len(result.events) < 10
    plants = result.summary["inverters"].values()
    assert result.waveforms["inverters.p_mw"].iloc[-1] == pytest.approx(sum(plant["p_mw"] for plant in plants))

    folder = result.save(tmp_path / "run")
    assert "All inverters (201)" in (folder / "report.html").read_text("utf-8")
    assert len(json.loads((folder / "summary.json").read_text("utf-8"))["inverters"]) == 201
    saved = Study.load(folder / "study.toml")
    assert (saved.inverter["pv"].current_limit_pu, saved.inverter["pv"].overfrequency_hz) == (1.15, [52.5])
    again = saved.run()
    assert again.summary["warnings"] == result.summary["warnings"] != []
    assert np.allclose(again.waveforms, result.waveforms, atol=1e-6)


@pytest.mark.parametrize("model", ["grid-following", "source"])
def test_many_sources_take_few_waveforms(model):
    result = Study(network=Network(source="case24_ieee_rts", inverter_model=model), duration_s=0.02).run()
    assert len(result.waveforms.filter(regex="^(source|inverter)").columns) <= (8 if model == "source" else 52)
    assert bool(result.summary["inverters"]) == (model != "source")


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        ({"sgen": "PW"}, "inverter.pv.sgen: the network has no sgen 'PW'"),
        ({"load": 0}, "load 0 at bus plant draws power"),
        ({"sgen": "PV", "sn_mva": 50}, "inverter.pv: it starts at 1.59 pu.* beyond its current limit"),
        ({"sgen": "PV", "undervoltage_pu": 0.5}, "needs its own time"),
        ({"sgen": "PV", "underfrequency_hz": 0.95}, "is in hertz"),
    ],
)
def test_bad_settings_are_named(plant, message):
    with pytest.raises(InputError, match=message):
        study_of(with_more(pp.create_load, 15), inverter={"pv": Inverter(**plant)}).run()


def test_settings_that_cannot_be_meant_are_warnings():
    plant = {"droop_pu": 0.03, "overvoltage_pu": 1.2, "overvoltage_s": 160}
    study = study_of_plant(plant_on_a_line(), 0.02, plant).with_values({"network.inverter_reactance_pu": 0.5})
    warnings = said(study.run(), "warnings")
    assert "inverter_reactance_pu = 0.5 is of no effect" in warnings
    assert "droop_pu = 0.03 is of no effect" in warnings
    assert "overvoltage_s = 160 is implausibly large" in warnings


def test_the_case_overreaches_only_with_following_inverters():
    study = Study.load("ieee39-inverters").with_values({"duration_s": 0.3})
    assert study.run().events.query("event == 'trip'").source.tolist() == ["relay.plain"]
    assert not times(study.with_values({"network.source": "case39"}).run(), "trip")
