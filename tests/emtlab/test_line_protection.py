"""A setting sheet, and the relay's other functions in closed loop."""

import numpy as np
import pytest

from emtlab import InputError, Study, replay
from tests.emtlab.test_capacitors import CAPACITOR_OHM, compensated
from tests.tools import LINE_OHM, LINE_ZERO_OHM, study_of, times, two_sources


def run(fault, duration_s=0.2, far=None, net=None, network=None, switch=None, **relay):
    relays = {"near": {"line": "L1"} | relay}
    if far is not None:
        relays["far"] = {"line": "L1", "from_bus": "R"} | relay | far
    faults = fault if "f" in fault else {"f": {"line": "L1", "at_s": 0.05} | fault}
    return study_of(net or two_sources(), duration_s, network, fault=faults, relay=relays, switch=switch or {}).run()


def operations(result, name="near"):
    events = result.summary["relays"][name]["events"]
    return [(event["event"], event["detail"]) for event in events if event["event"] in ("trip", "reclose", "lockout")]


def measured_ohm(result, loop):
    return complex(*result.summary["relays"]["near"]["impedance_ohm"][loop])


def test_a_sheet_in_secondary_ohms_sets_the_same_relay_and_its_study_reruns():
    sheet = {"ohms": "secondary", "ct_ratio": 400, "vt_ratio": 2000, "zone1_reach_ohm": 6, "zone2_earth_reach_ohm": 10}
    result = run({"position": 0.7}, **sheet)
    relay = result.summary["relays"]["near"]
    assert abs(complex(*relay["zones_ohm"][0])) == pytest.approx(30)
    assert abs(complex(*relay["earth_zones_ohm"][1])) == pytest.approx(50)
    assert relay["ct_a"] == [2000, 5] and result.summary["warnings"] == []
    assert result.study.run().summary["relays"] == result.summary["relays"]
    with pytest.raises(InputError, match=r"relay\.near: ohms: .secondary. needs ct_ratio and vt_ratio"):
        run({}, ohms="secondary")
    with pytest.raises(InputError, match="ct_ratio is 400, but"):
        run({}, ct_ratio=400, ct_primary_a=1200)


def test_a_wrong_k0_misreads_as_the_closed_form_says():
    net = two_sources(lines=["L1"])
    net.ext_grid = net.ext_grid.iloc[:1]
    result = run({"type": "AG"}, 0.3, net=net, k0=0.4, k0_angle_deg=-10, line_angle_deg=70, trips=False)
    own_k0 = 0.4 * np.exp(np.radians(-10) * 1j)
    assert measured_ohm(result, "AG") == pytest.approx(
        0.5 * (2 * LINE_OHM + LINE_ZERO_OHM) / 3 / (1 + own_k0), rel=5e-3
    )
    assert np.angle(complex(*result.summary["relays"]["near"]["zones_ohm"][0]), deg=True) == pytest.approx(70)


@pytest.mark.parametrize("shape", ["mho", "quadrilateral"])
@pytest.mark.parametrize("kind", ["ABC", "BCG"])
def test_an_end_zone_fault_waits_for_zone_2_through_the_far_breakers_opening(kind, shape):
    result = run({"type": kind, "position": 0.93}, 0.45, far={}, characteristic=shape)
    assert not result.relays["near"].zone1.any()
    assert operations(result) == [("trip", "zone 2 (AB BC CA)" if kind == "ABC" else "zone 2 (BC)")]
    assert times(result, "trip", "zone 2") == pytest.approx([0.365], abs=0.01)


@pytest.mark.parametrize("side", ["bus", "line"])
def test_a_passing_earth_fault_opens_and_recloses_one_pole_at_both_ends(side):
    result = run(
        {"type": "BG", "out_after_s": 0.15},
        0.55,
        far={},
        net=two_sources(c_nf_per_km=9),
        tripping="single-pole",
        reclose_after_s=0.3,
        switch_onto_fault=True,
        earth_fault=True,
        earth_fault_delay_s=0.2,
        vt_side=side,
    )
    for name in "near", "far":
        assert operations(result, name) == [("trip", "zone 1 (BG), pole B"), ("reclose", "pole B")]
    currents_ka = result.waveforms.filter(regex=r"relay.near.i")
    assert (currents_ka.loc[0.2:0.35].abs().max() > 0.1).tolist() == [True, False, True]
    assert currents_ka.loc[0.53:].abs().max().to_numpy() == pytest.approx(currents_ka.loc[:0.04].max().max(), rel=0.05)
    assert times(result, "breaker_close")[0] == pytest.approx(times(result, "trip")[0] + 0.3 + 0.04, abs=2e-3)
    assert result.summary["warnings"] == []


@pytest.mark.parametrize("side", ["bus", "line"])
def test_a_lasting_fault_or_a_second_one_opens_all_poles_for_good(side):
    keys = {"far": {}, "tripping": "single-pole", "reclose_after_s": 0.25, "vt_side": side}
    lasting = run({"type": "CG"}, 0.5, **keys)
    first = ("trip", "zone 1 (CG), pole C")
    assert operations(lasting) == [first, ("reclose", "pole C"), ("trip", "zone 1 (CG)"), ("lockout", "")]
    faults = {
        name: {"line": "L1", "type": kind, "at_s": at_s} for name, kind, at_s in [("f", "CG", 0.05), ("g", "AG", 0.2)]
    }
    evolving = run(faults, 0.5, **keys)
    assert [event for event, _ in operations(evolving)] == ["trip", "trip", "lockout"]
    assert 0.2 < times(evolving, "lockout")[-1] < 0.25
    for result in lasting, evolving:
        assert result.waveforms.filter(regex=r"relay.*\.i").loc[0.48:].abs().max().max() < 1e-6


def test_phase_faults_open_three_poles_and_only_prompt_trips_reclose():
    result = run({"type": "CAG", "position": 0.1}, 0.45, far={}, tripping="single-pole", reclose_after_s=0.6)
    assert operations(result) == [("trip", "zone 1 (CA)")]
    assert operations(result, "far") == [("trip", "zone 2 (CA)"), ("lockout", "")]
    assert "Its dead time was still running at the end: it would reclose at 0.6" in str(result)


@pytest.mark.parametrize("side", ["bus", "line"])
@pytest.mark.parametrize(("kind", "position"), [("ABCG", 0.0), ("AG", 0.95), (None, 0.5)])
def test_closing_onto_a_fault_trips_at_once_and_closing_a_sound_line_does_not(kind, position, side):
    fault = {"type": kind or "AG", "position": position, "at_s": 0.01 if kind else 0.19}
    fault["resistance_ohm"] = 0 if kind else 1e6
    net = two_sources(c_nf_per_km=12)
    result = run(fault, net=net, switch={"s": {"line": "L1", "close_at_s": 0.1}}, switch_onto_fault=True, vt_side=side)
    assert [0.1 < each < 0.14 for each in times(result, "trip")] == [True] * bool(kind)


@pytest.mark.parametrize(("place", "trips"), [({}, True), ({"line": None, "bus": "S"}, False)])
def test_directional_earth_fault_finds_200_ohms_ahead_and_not_behind(place, trips):
    fault = {"type": "AG", "resistance_ohm": 200 if trips else 5} | place
    result = run(fault, 0.35, earth_fault=True, earth_fault_delay_s=0.2, network={"transposed": False})
    assert operations(result) == [("trip", "directional earth fault")] * trips
    assert times(result, "trip") == pytest.approx([0.265] * trips, abs=0.015)


def beside_a_capacitor(bus, fault, **relay):
    relays = {"r": {"line": "line", "from_bus": bus, "trips": False} | relay}
    network = {"capacitor": {"bank": {"line": "bank", "rated_ka": 3, "bypass_mj": 1e4}}}
    return study_of(compensated(), 0.3, network, fault={"f": {"at_s": 0.03} | fault}, relay=relays).run()


@pytest.mark.parametrize("shape", ["mho", "quadrilateral"])
@pytest.mark.parametrize("kind", ["ABC", "AG"])
def test_a_fault_beyond_a_series_capacitor_is_outside_zone_1_ahead_and_behind(kind, shape):
    fault = {"bus": "S", "type": kind}
    ahead = beside_a_capacitor("R", fault, characteristic=shape)
    assert ahead.study.relay["r"].zone1_reach_ohm == pytest.approx(0.8 * (75 - CAPACITOR_OHM), rel=0.01)
    assert not ahead.relays["r"].zone1.any() and ahead.relays["r"].zone2.any()
    assert not beside_a_capacitor("C", fault, characteristic=shape).relays["r"].zone1.any()


def test_it_says_where_it_cannot_cope_with_a_capacitor():
    too_long = beside_a_capacitor("R", {"bus": "S"}, zone1_reach_ohm=60)
    assert times(too_long, "trip", "zone 1")
    assert any("zone 1 of 60 Ω can over-reach" in warning for warning in too_long.summary["warnings"])
    capacitive = beside_a_capacitor("C", {"line": "line"})
    assert any("has a capacitive source" in warning for warning in capacitive.summary["warnings"])
    net = compensated()
    net.ext_grid.s_sc_max_mva = 2000
    result = study_of(net, fault={"f": {"line": "line", "at_s": 0.03}}, relay={"r": {"line": "line"}}).run()
    assert times(result, "trip", "zone 1")[0] < 0.07 and not any("Relay" in each for each in result.summary["warnings"])


@pytest.mark.parametrize("scales", [(1, 1), (2000, 400)], ids=["primary record", "secondary record"])
def test_a_sheet_in_secondary_ohms_replays_a_record_of_either_kind(scales):
    result = run({"type": "BC", "position": 0.6, "at_s": 0.1}, trips=False)
    names = ["va", "vb", "vc", "ia", "ib", "ic"]
    frame = 1e3 * result.relays["near"].iloc[:, :6].set_axis(names, axis=1) / np.repeat(scales, 3)
    sheet = {"ohms": "secondary", "vt_ratio": 2000, "ct_ratio": 400, "r1_ohm": 0.8, "x1_ohm": 8, "zone1_reach_ohm": 6}
    relay = replay(frame, values=sheet).summary["relays"]["main"]
    assert complex(*relay["impedance_ohm"]["BC"]) == pytest.approx(0.6 * LINE_OHM, rel=0.02)
    assert abs(complex(*relay["zones_ohm"][0])) == pytest.approx(30)


def test_an_arc_is_cleared_and_leaves_a_quadrilateral_its_reactance():
    fault = {"type": "ABC", "arc_length_m": 8, "also_opens": ["L2"], "clear_after_s": 0.1}
    result = run(fault, characteristic="quadrilateral", trips=False, net=two_sources(angle_deg=0))
    signals = result.relays["near"].loc[:0.149].iloc[-1]
    arc_ohm = 4 / np.pi * 8 * 1.4 / result.waveforms["relay.near.ia_ka"].loc[0.13:0.149].abs().max()
    assert signals.z_ab_ohm == pytest.approx(0.5 * LINE_OHM + arc_ohm, rel=0.02)
    assert 0.15 < result.summary["faults"]["f"]["cleared_s"] < 0.17
    assert len(times(result, "breaker_open", "L2")) == 2


def test_a_relay_at_an_ideal_source_sees_its_line_and_a_blind_one_is_told():
    net = two_sources()
    net.ext_grid.s_sc_max_mva = 1e8
    assert operations(run({"type": "AG"}, 0.1, net=net)) == [("trip", "zone 1 (AG)")]
    blind = run({"type": "AG"}, 0.1, net=net, ct_primary_a=1e6)
    assert any("blind to faults at its line's far end" in warning for warning in blind.summary["warnings"])


@pytest.mark.parametrize("kind", ["ABC", "BG"])
def test_robust_releases_with_two_cycles_of_lead_in(kind):
    signals = run({"type": kind, "at_s": 0.035}, 0.12, trips=False, noise_percent=0.3).relays["near"]
    frame = 1e3 * signals.iloc[:, :6].set_axis(["va", "vb", "vc", "ia", "ib", "ic"], axis=1)
    events = replay(frame, values={"r1_ohm": 4, "x1_ohm": 40, "blocking": "robust"}).summary["relays"]["main"]["events"]
    assert [event["t_s"] for event in events if event["event"] == "trip"] == pytest.approx([0.05], abs=0.01)


def test_robust_trips_for_the_bundled_fault_in_a_slip():
    result = Study.load("ieee39-upfc-fault").with_values({"relay.main.blocking": "robust"}).run()
    assert times(result, "trip", "zone 1") == pytest.approx([1.325], abs=0.02)
