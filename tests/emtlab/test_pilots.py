"""Pilot schemes, from a study's keys to its trips."""

import numpy as np
import pandapower as pp
import pytest

from emtlab import InputError, Result, Study
from emtlab.run import loop
from tests.tools import LINE_OHM, OMEGA, study_of, two_sources

SCHEMES = ["putt", "pott", "dcb", "differential"]
AT_S = 0.02


def pairs(schemes=SCHEMES, **keys):
    """Only the end at S has the keys."""
    relays = {}
    for scheme in schemes:
        relays[f"{scheme}_s"] = {"line": "L1", "pilot": scheme, "pilot_with": f"{scheme}_r", "trips": False, **keys}
        relays[f"{scheme}_r"] = {"line": "L1", "from_bus": "R", "trips": False}
    return relays


def run(relays, net=None, duration_s=0.14, tables=None, **fault):
    faults = {"f": {"at_s": AT_S, "type": "AG", **fault}} if fault else {}
    return study_of(net or two_sources(), duration_s, relay=relays, fault=faults, **tables or {}).run()


def trips(result):
    events = result.events
    return {each.source.removeprefix("relay."): each for each in events[events.event == "trip"].itertuples()}


@pytest.mark.parametrize("fault", [{"type": "ABC"}, {"resistance_ohm": 100}])
def test_both_ends_trip_at_once_for_a_fault_beyond_zone_1(fault):
    result = run(pairs() | {"alone": {"line": "L1", "trips": False}}, line="L1", position=0.97, **fault)
    tripped = trips(result)
    assert set(tripped) == set(pairs())
    assert max(trip.t_s for trip in tripped.values()) < AT_S + 0.1


def test_the_one_key_is_enough_to_open_both_breakers_and_the_saved_study_repeats_it(tmp_path):
    result = run({"s": {"line": "L1", "pilot": "POTT"}, "r": {"line": "L1", "from_bus": "R"}}, line="L1", position=0.97)
    assert result.summary["faults"]["f"]["cleared_s"] < AT_S + 0.1
    assert result.summary["pilots"] == [{"scheme": "pott", "relays": ["s", "r"], "channel_delay_s": 0.01}]
    assert "by POTT, on zone 2 and a permission" in str(result)
    folder = result.save(tmp_path)
    assert "Relay s: receives" in (folder / "report.html").read_text(encoding="utf-8")
    again = Result.load(folder).study.run()
    assert again.events.equals(result.events) and again.summary["warnings"] == []


def test_a_longer_channel_delays_the_trip_by_as_much():
    late_s, soon_s = (trips(run(pairs(channel_delay_s=each), line="L1", position=0.97)) for each in (0.035, 0.01))
    for scheme in SCHEMES:
        assert late_s[f"{scheme}_s"].t_s - soon_s[f"{scheme}_s"].t_s == pytest.approx(0.025, abs=6e-4)


def test_without_its_channel_dcb_trips_for_a_fault_outside_and_the_others_for_none():
    assert not trips(run(pairs(), bus="R"))
    dead = pairs(channel_fails_at_s=0.01)
    assert set(trips(run(dead, bus="R"))) == {"dcb_s"}
    inside = run(dead, line="L1", position=0.97)
    assert {name for name in trips(inside) if name.endswith("_s")} == {"dcb_s"}
    assert "was out from 0.010 s on, so the differential was out of service" in str(inside)


def test_the_guard_holds_pott_through_a_current_reversal():
    parallel = {"parallel": {"line": "L2", "from_bus": "R"}}  # it opens first, and the far end never
    net = two_sources(angle_deg=0)
    net.ext_grid.loc[0, "s_sc_max_mva"] = 1500
    for guard_s, expected in (None, set()), (0, {"pott_s", "pott_r"}):
        relays = parallel | pairs(["pott"], channel_delay_s=0.04, pilot_guard_s=guard_s)
        assert set(trips(run(relays, net, 0.18, line="L2", position=0.95))) == {"parallel"} | expected


def test_an_open_end_echoes():
    net = two_sources()
    pp.create_switch(net, 1, 0, "l", closed=False)
    fault = {"line": "L1", "position": 0.97, "type": "ABC"}
    result = run(pairs(["putt", "pott"]), net, **fault)
    assert trips(result)["pott_s"].detail == "POTT, on zone 2 and an echo"
    assert "putt_s" not in trips(result) and "putt_r has no infeed" in result.summary["warnings"][0]
    assert not trips(run(pairs(["pott"], pilot_echo=False), net, **fault))


@pytest.mark.parametrize(("kind", "poles"), [("BG", ["B"]), ("CAG", [])])
def test_an_end_without_infeed_opens_a_single_pole_only_for_that_phases_fault(kind, poles):
    net = two_sources(lines=["L1"])
    net.ext_grid = net.ext_grid.iloc[:1]
    pp.create_load(net, 1, p_mw=100, q_mvar=25)
    relays = {name: keys | {"tripping": "single-pole"} for name, keys in pairs(["pott", "differential"]).items()}
    tripped = trips(run(relays, net, line="L1", position=0.97, type=kind))
    assert [trip.detail.split(", pole ")[1:] for trip in tripped.values()] == [poles] * 4


def test_an_end_that_blocks_for_a_swing_does_not_echo_to_one_that_does_not():
    relays = pairs(["pott"], blocking="concentric")
    result = run(relays, duration_s=0.7, tables={"source": {"s": {"bus": "S", "slip_hz": 1}}})
    assert result.relays["pott_s"].pilot_receive.any() and "pott_s" not in trips(result)


def test_the_differential_current_is_the_faults_own():
    net = two_sources(angle_deg=0, lines=["L1"])
    result = run(pairs(["differential"]), net, line="L1", type="ABCG", resistance_ohm=100)
    source_ohm = 1.1 * 230**2 / 5000 * (0.1 + 1j) / abs(0.1 + 1j)
    expected_ka = 230 / np.sqrt(3) / abs(100 + (source_ohm + LINE_OHM / 2) / 2)
    assert result.relays["differential_s"].differential_b_ka.iloc[-1] == pytest.approx(expected_ka, rel=0.005)


def test_the_differential_takes_off_the_charging_current():
    charging_ka = OMEGA * 100e-9 * 100 * 230 / np.sqrt(3)
    for compensated, expected_ka in (False, charging_ka), (True, 0):
        result = run(pairs(["differential"], differential_charging=compensated), two_sources(c_nf_per_km=100), 0.02)
        measured_ka = result.relays["differential_s"].differential_a_ka.iloc[-1]
        assert measured_ka == pytest.approx(expected_ka, abs=0.03 * charging_ka) and not trips(result)


def test_without_its_own_ct_a_upfcs_shunt_current_trips_the_differential():
    upfc = {"u": {"line": "L1", "position": 0.5, "rating_mva": 300, "v_ref_pu": 1.04}}
    for measured in True, False:
        relays = pairs(["differential"], differential_shunt_ct=measured, differential_slope=0.1, ct_primary_a=800)
        result = run(relays, duration_s=0.03, tables={"upfc": upfc})
        shunt_ka = result.waveforms["upfc.u.shunt.ia_ka"].abs().max() / np.sqrt(2)
        seen_ka = result.relays["differential_s"].differential_a_ka.iloc[-1]
        assert seen_ka == pytest.approx(0 if measured else shunt_ka, abs=0.02 * shunt_ka)
        assert bool(trips(result)) != measured


def test_a_saturated_ct_does_not_trip_a_scheme_for_a_fault_outside():
    relays = pairs(ct_primary_a=400, ct_saturation_v=60, ct_remanence_pu=0.6)
    result = run(relays, duration_s=0.25, bus="R", point_on_wave_deg=0, clear_after_s=0.1)
    signals = result.relays["differential_s"]
    assert (signals.differential_a_ka > signals.threshold_a_ka).any()
    assert not any(each.pilot_trip.any() for each in result.relays.values())


def test_an_ideal_source_does_not_blind_the_differential():
    net = two_sources()
    net.ext_grid.loc[1, "s_sc_max_mva"] = 1e8
    tripped = trips(run(pairs(["differential"]), net, line="L1", resistance_ohm=100))
    assert [AT_S < trip.t_s < AT_S + 0.04 for trip in tripped.values()] == [True, True]


def test_the_length_of_a_block_changes_nothing(monkeypatch):
    relays = pairs(["pott", "dcb", "differential"], noise_percent=0.1)
    relays["pott_r"]["samples_per_cycle"] = 20
    whole = run(relays, duration_s=0.1, line="L1", position=0.97)
    monkeypatch.setattr(loop, "LONGEST_BLOCK", 101)
    cut = run(relays, duration_s=0.1, line="L1", position=0.97)
    assert cut.events.equals(whole.events)
    assert all(cut.relays[name].equals(signals) for name, signals in whole.relays.items())


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"relay.r": None}, "needs a relay at the line's other end, and there is none. Add one .* bus R"),
        ({"relay.r.pilot": "dcb"}, "it is 'dcb' here, but 'differential' in relay.s"),
        ({"relay.s.pilot_with": "rr"}, "there is no relay 'rr'"),
        ({"relay.q": {"line": "L1", "from_bus": "R"}}, "name one as pilot_with"),
        ({"relay.r.samples_per_cycle": 20}, "needs the same as in relay.s"),
        ({"relay.s.channel_fails_at_s": 0.2, "relay.s.channel_returns_at_s": 0.1}, "must be after"),
    ],
)
def test_a_pair_that_cannot_work_is_refused(values, message):
    relays = {"s": {"line": "L1", "pilot": "differential"}, "r": {"line": "L1", "from_bus": "R"}}
    with pytest.raises(InputError, match=message):
        study_of(two_sources(), relay=relays).with_values(values).run()


def test_the_bundled_case_holds_for_the_fault_outside_and_trips_for_its_own():
    result = Study.load("upfc-pilots").with_values({"fault.inside.at_s": 0.25, "duration_s": 0.35}).run()
    assert [0.25 < trip.t_s < 0.35 for trip in trips(result).values()] == [True] * 8
