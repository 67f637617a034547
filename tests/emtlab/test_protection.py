"""The protection keys of a study, from end to end."""

import numpy as np
import pytest

from emtlab import InputError, Study, TwoMachines, reproduce
from emtlab.run import loop
from protection.detectors import finding
from tests.tools import study_of, times, two_sources

PMU_CASE, KUNDUR = Study.load("pmu-two-machines"), Study.load("kundur-statcom")


def test_an_out_of_step_trip_opens_the_machines_breaker(tmp_path):
    result = KUNDUR.with_values({"out_of_step.thevenin.trips": True, "duration_s": 1.9}).run()
    (lost_s,), tripped_s = times(result, "pole_slip"), times(result, "trip")
    assert len(tripped_s) == 3 and abs(max(tripped_s) - lost_s) < 0.15
    assert 0.04 < times(result, "breaker_open", "machine")[0] - min(tripped_s) < 0.07
    assert result.waveforms["relay.thevenin.ia_ka"].iloc[-500:].abs().max() == 0
    assert Study.load(result.save(tmp_path) / "study.toml").out_of_step == result.study.out_of_step


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"relay.r.blocking": "delta"}, "does not detect swings; give it as release"),
        ({"relay.r.release": "concentric"}, "does not detect faults; give it as blocking"),
        ({"relay.r.release": "delta+admitance"}, "Did you mean 'admittance'"),
        ({"relay.r.out_of_step": "way-in"}, "needs a swing detector"),
        ({"relay.r.blocking": "concentric", "relay.r.detectors.concentric.inner_ohm": 1e6}, "below outer_ohm"),
        ({"relay.r.blocking": "pmu", "relay.r.detectors.pmu.rate_hz": 0}, "rate_hz must be from 1"),
        ({"out_of_step.plain.bus": "HT"}, "no live synchronous machine"),
        ({"out_of_step.remote.remote_bus": None}, "needs remote_bus"),
        ({"out_of_step.r": {"bus": "LT"}}, "a relay has this name already"),
    ],
)
def test_a_bad_scheme_is_refused(values, message):
    with pytest.raises(InputError, match=message):
        KUNDUR.with_values({"relay.r": {"line": "line1"}}).with_values(values).run()


def test_every_scheme_blocks_a_swing_in_emt_and_is_released_for_an_earth_fault():
    line = next(iter(PMU_CASE.relay.values())).line
    relays = {
        name: {"line": line, "blocking": name, "release": "negative-sequence", "trips": False}
        for name in ["none", *finding("swing")]
    }
    swing = {"bus": "S", "at_s": 0.2, "swing_deg": 135, "swing_hz": 0.25}
    fault = {"line": line, "type": "AG", "at_s": 1.2, "position": 0.1}
    values = {"relay": relays, "source": {"s": swing}, "fault": {"f": fault}, "duration_s": 1.3}
    events = PMU_CASE.with_values(values).run().events
    tripped_s = events[events.event == "trip"].set_index("source").t_s
    assert tripped_s.pop("relay.none") < 1.2
    assert len(tripped_s) == len(finding("swing")) and tripped_s.between(1.2, 1.24).all()


def test_the_phasor_upfc_holds_its_set_points_and_refuses_what_the_line_cannot_carry():
    voltage, current = TwoMachines(upfc=True, p_ref_pu=0.7).phasors_pu(np.linspace(0, 2, 9))
    assert (voltage * current.conj()).real == pytest.approx(0.7)
    with pytest.raises(InputError, match="cannot carry"):
        TwoMachines(upfc=True, p_ref_pu=5).run()


@pytest.mark.parametrize(
    ("paper", "known"),
    [
        ("khodaparast", ["values", "entered with the UPFC", "modes, δ = 170°", "Blind spot", "Fig. 10", "100 %, UPFC"]),
        ("hashemi", ["delta method names", "Blind spot"]),
        ("bentarzi", []),
        ("hosseini", ["10–11: |E_th|", "Case 3", "plain relay", "Table 1", "with the STATCOM"]),
    ],
)
def test_a_paper_is_reproduced_but_for_the_known_rows_which_say_why(paper, known):
    checks = reproduce(paper).summary["checks"]
    differing = [check for check in checks if not check["agrees"]]
    assert len(checks) > 2 * len(differing)
    assert [check for check in differing if not (check["note"] and any(part in check["item"] for part in known))] == []


@pytest.mark.parametrize("delay_s", [0.2, 0.36, 0.5])
def test_a_trip_within_a_long_block_gives_what_short_blocks_do(monkeypatch, delay_s):
    relays = {
        "slow": {"line": "L1", "zone2_delay_s": delay_s, "noise_percent": 0.1, "zone1_reach_ohm": 20},
        "fast": {"line": "L1", "from_bus": "R"},
        "watching": {"line": "L2", "trips": False},
    }
    fault = {"f": {"line": "L1", "position": 0.9, "at_s": 0.2}}
    study = study_of(two_sources(), fault=fault, relay=relays, duration_s=1.0)
    run = loop.run_until(study, None, False)
    assert run._taken_back
    monkeypatch.setattr(loop, "LONGEST_BLOCK", 500)
    long, short = run.outcome(), study.run()
    assert long.waveforms.equals(short.waveforms)
    assert long.summary | {"us_per_step": 0} == short.summary | {"us_per_step": 0}
    assert all(long.relays[name].equals(short.relays[name]) for name in relays)
    trip_s, open_s = (short.events.query(f"event == '{kind}'").t_s.max() for kind in ("trip", "breaker_open"))
    assert trip_s > 0.2 + delay_s and 0.04 <= open_s - trip_s <= 0.04 + 1 / 60


@pytest.mark.parametrize("keys", [{}, {"blocking": "robust", "out_of_step": "way-out"}])
@pytest.mark.parametrize("slip_hz", [0.6, 3])
def test_a_swings_trip_is_foreseen_and_gives_what_short_blocks_do(monkeypatch, slip_hz, keys):
    study = Study(
        network={"source": "zhou-138kv"},
        source={"s": {"bus": "S", "slip_hz": slip_hz}},
        relay={"r": {"line": "line1", "zone2_delay_s": 5, "zone3_delay_s": 5} | keys},
        duration_s=1.5,
    )
    run = loop.run_until(study, None, False)
    # Only a swing that arrives within the first block comes with no warning.
    assert run._taken_back == (run.stations[0].relay.trip_s + 0.04 < loop.LONGEST_BLOCK / 30720)
    monkeypatch.setattr(loop, "LONGEST_BLOCK", 500)
    assert run.outcome().waveforms.equals(study.run().waveforms)


def test_robust_backs_up_an_end_zone_fault_that_flicks_through_zone_1():
    relays = {"near": {"line": "L1", "blocking": "robust", "logic": "plain"}, "far": {"line": "L1", "from_bus": "R"}}
    fault = {"f": {"line": "L1", "position": 0.9, "at_s": 0.2}}
    events = study_of(two_sources(), 0.7, fault=fault, relay=relays).run().events.query("source == 'relay.near'")
    assert events.detail.str.startswith("zone 1").any()  # as the far breaker opens
    (trip,) = events.query("event == 'trip'").itertuples()
    assert trip.detail.startswith("zone 2") and 0.5 < trip.t_s < 0.6


def test_the_phasor_model_refuses_instruments_that_it_lacks():
    with pytest.raises(InputError, match="relay: cvt: unknown key"):
        TwoMachines(relay={"cvt": "passive"}).run()


def test_a_prescribed_swing_past_180_degrees_is_a_slip():
    (slip,) = TwoMachines(swing_rad=4).run().table.query("event == 'pole_slip'").itertuples()
    assert slip.t_s == pytest.approx(1 + np.arcsin(np.pi / 4) / np.pi, abs=1e-3)
