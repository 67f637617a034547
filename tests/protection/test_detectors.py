"""What every detector must do, and then what each one claims."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from protection.detectors import DETECTORS, finding
from protection.detectors.timed_crossing import crossing_s
from tests.protection.bench import Bench, first_s, flagged

BENCH = Bench()
every_detector = pytest.mark.parametrize("name", DETECTORS)
every_rate = pytest.mark.parametrize("rate", [(50, 16), (50, 128), (60, 16), (60, 20), (60, 128)], ids=str)


def rising_rad(bench, crest_deg=130):
    """A stable swing, from 20° at 0.2 s to its crest at 1.2 s."""
    return np.radians(20 + (crest_deg - 20) * np.sin(np.pi / 2 * np.maximum(bench.t_s - 0.2, 0)) ** 2)


@every_detector
@settings(max_examples=12)
@given(cuts=st.lists(st.integers(0, 4000), max_size=10), end=st.integers(40, 4000))
def test_contract_any_blocks_give_the_same_answer_and_the_future_changes_nothing(name, cuts, end):
    samples = BENCH.swing(BENCH.ramp_rad(1), fault_at_s=1.5)
    samples += np.random.default_rng(0).normal(0, 1e-3, samples.shape)
    whole, expected = BENCH.watch(samples, name, out_of_step="way-out")
    pieces, signals = BENCH.watch(samples[:end], name, cuts=sorted([*cuts, 1, 2]), out_of_step="way-out")
    assert pieces.events == [event for event in whole.events if event.t_s <= BENCH.t_s[end - 1]]
    for key, values in signals.items():
        np.testing.assert_allclose(values, expected[key][: len(values)], atol=1e-9)


@every_detector
@pytest.mark.parametrize(("voltage", "current"), [(0, 0), (1, 0), (0, 1)])
@pytest.mark.parametrize("from_s", [0, 0.5])
@pytest.mark.filterwarnings("error")
def test_contract_no_voltage_or_current_gives_no_nan(name, voltage, current, from_s):
    samples = BENCH.swing(0.4)
    samples[from_s <= BENCH.t_s] *= np.repeat([voltage, current] * 2, 3)
    _, signals = BENCH.watch(samples, name)
    assert all(np.isfinite(values).all() for key, values in signals.items() if key.startswith(name))


@every_detector
@every_rate
@pytest.mark.parametrize("offset_hz", [-2, 0, 2])
def test_contract_quiet_in_steady_state_with_noise_and_off_frequency(name, rate, offset_hz):
    bench = Bench(*rate)
    samples = bench.swing(0.6, turn_hz=offset_hz)
    noise = np.random.default_rng([rate[1], offset_hz + 2]).normal(0, 0.01, samples.shape)  # 40 dB
    relay, signals = bench.watch(samples + noise * samples.std(axis=0), name)
    assert not relay.events
    assert not (flagged(signals, ".swing") | flagged(signals, ".fault")).any()


@pytest.mark.parametrize("name", finding("swing"))
@every_rate
@pytest.mark.parametrize("slip_hz", [None, 0.5, 2])
def test_each_swing_detector_holds_back_a_trip(name, rate, slip_hz):
    bench = Bench(*rate)
    samples = bench.swing(bench.ramp_rad(slip_hz) if slip_hz else rising_rad(bench))
    assert bench.run(samples)[0].trip_s
    assert bench.watch(samples, name)[0].trip_s is None


@pytest.mark.parametrize("name", finding("swing"))
@every_rate
@pytest.mark.parametrize("phases", ["A", "ABC"])
def test_no_swing_detector_delays_a_plain_fault(name, rate, phases):
    bench = Bench(*rate, line_zero_ohm=BENCH.settings.line_ohm)
    assert 0.5 < bench.watch(bench.swing(0.4, 0.5, phases), name)[0].trip_s < 0.5 + 1.5 / rate[0]


@pytest.mark.parametrize("name", finding("fault"))
@every_rate
def test_each_fault_detector_releases_another_detectors_block(name, rate):
    bench = Bench(*rate, duration_s=1.4, max_slip_hz=2)
    samples = bench.swing(
        rising_rad(bench), 1.0, "AB" if name == "negative-sequence" else "ABC", ripple_pu=0.1 * (name == "delta")
    )
    assert bench.run(samples, "concentric")[0].trip_s is None
    relay, _ = bench.run(samples, "concentric", [name])
    assert 1.0 < relay.trip_s < 1.0 + 8 / rate[0]
    assert f"fault detected by {name}" in next(event.detail for event in relay.events if event.event == "unblock")


def test_the_papers_swing_is_blocked_as_it_enters_zone_3():
    samples = BENCH.swing(np.pi / 4 + np.sin(np.pi * np.maximum(BENCH.t_s - 1, 0)), source=0)
    relay, signals = BENCH.watch(samples, "current-angle")
    assert first_s(relay, "block") == pytest.approx(1.212, abs=1 / 60)
    assert signals["current-angle.index"][signals["blocked"].argmax()] == pytest.approx(0.021, rel=0.1)
    assert BENCH.run(samples)[0].trip_s == first_s(relay, "trip_blocked") is not None


@pytest.mark.parametrize("angle_deg", [90, 130, 170])
def test_a_fault_turns_the_current_back_by_half_the_remaining_angle(angle_deg):
    angle_rad = np.radians(np.interp(BENCH.t_s, [0.1, 1.0], [30, angle_deg]))
    relay, signals = BENCH.watch(BENCH.swing(angle_rad, 1.2, source=0), "current-angle")
    index = signals["current-angle.index"][np.searchsorted(signals["t_s"], 1.2) + 31]
    assert index == pytest.approx(-np.radians(180 - angle_deg) / 2)
    assert first_s(relay, "block") < 1.0
    assert 1.2 < first_s(relay, "unblock") < relay.trip_s < 1.23


def test_the_block_covers_a_whole_fast_slip_however_the_memory_drags_the_zones():
    assert BENCH.watch(BENCH.swing(BENCH.ramp_rad(3)), "current-angle")[0].trip_s is None


@pytest.mark.parametrize("name", ["delta", "admittance"])
@pytest.mark.parametrize("phases", ["A", "B", "C", "AB", "AC", "ABC"])
def test_hashemis_methods_name_the_phases(name, phases):
    _, signals = BENCH.watch(BENCH.swing(rising_rad(BENCH, 100), 0.8, phases, ripple_pu=0.1), name)
    assert "".join(each for each in "ABC" if signals[f"{name}.fault_{each.lower()}"].any()) == phases


def test_the_swing_centre_voltage_falls_as_the_cosine_of_half_the_angle():
    angle_rad = BENCH.ramp_rad(0.5)
    _, signals = BENCH.watch(BENCH.swing(angle_rad), "swing-centre-voltage")
    at_90_deg = np.searchsorted(signals["t_s"], 0.2 + 70 / 180 + 0.75 / 60)
    assert signals["swing-centre-voltage.index"][at_90_deg] == pytest.approx(np.sin(np.pi / 4) * np.pi / 120, rel=0.02)


def test_the_blinders_timer_matches_a_manufacturers_worked_example():
    assert crossing_s(155.75, 123.5, 75.8, 2.5) == pytest.approx(0.030, rel=0.01)  # ABB's RET670 manual


def test_pmu_frames_come_late_or_not_at_all():
    samples = BENCH.swing(rising_rad(BENCH, 70), 1.0)
    prompt_s, late_s = (first_s(BENCH.watch(samples, "pmu", given={"latency_s": s})[0], "unblock") for s in (0, 0.05))
    assert late_s - prompt_s == pytest.approx(0.05, abs=1e-3)
    _, signals = BENCH.watch(samples, "pmu", given={"latency_s": 0, "rate_hz": 10})
    arrivals_s = signals["t_s"][1:][np.diff(signals["pmu.index"]) != 0]
    assert arrivals_s[:5] == pytest.approx(np.arange(3, 8) / 10 + 1 / 60)  # a frame needs one more cycle of samples
    assert not BENCH.watch(samples, "pmu", given={"lost_fraction": 1})[1]["blocked"].any()
    lossy, _ = BENCH.watch(samples, "pmu", given={"lost_fraction": 0.3})
    assert 1.0 < lossy.trip_s < 1.15
