"""The detectors from Hashemi's table II, against closed forms and published filters."""

import numpy as np
import pytest

from protection.detectors import DETECTORS
from protection.detectors.baselines import DB4_DETAIL
from protection.detectors.sudden import daubechies_detail
from protection.detectors.svm import Svm, score_with
from tests.protection.bench import LINE, SOURCE, Bench, flagged
from tests.tools import POSITIVE

BASELINES = "moving-average", "differential-power", "transient-monitor", "power-fundamental", "wavelet"
READINGS = "travelling-wave", "taylor-series", "adaptive-concentric", "svm"


def first_flag_s(bench, samples, name, **given):
    _, signals = bench.watch(samples, name, given=given)
    flags = flagged(signals, ".fault")
    return signals["t_s"][flags.argmax()] if flags.any() else None


def closing(bench, at_s):
    """A three-phase fault at 30 % of a loaded radial line, with the offset that keeps its current continuous."""
    path_ohm = SOURCE + 0.3 * LINE
    before = bench.samples(POSITIVE * (1 - 0.4 * SOURCE), 0.4 * POSITIVE)
    after = bench.samples(POSITIVE * (1 - SOURCE / path_ohm), POSITIVE / path_ohm)
    first = np.searchsorted(bench.t_s, at_s)
    since_rad = 2 * np.pi * bench.settings.frequency_hz * (bench.t_s[first:] - bench.t_s[first])
    after[first:, 3:] += np.outer(np.exp(-since_rad * path_ohm.real / path_ohm.imag), (before - after)[first, 3:])
    return np.vstack([before[:first], after[first:]])


def test_the_wavelet_is_daubechies():
    np.testing.assert_allclose(np.abs(daubechies_detail(4)[::-1]), np.abs(DB4_DETAIL), atol=1e-8)
    taps = daubechies_detail(8)
    assert np.correlate(taps, taps, "full")[15::2] == pytest.approx(np.eye(8)[0], abs=1e-12)
    assert [taps @ np.linspace(-1, 1, 16) ** power for power in range(8)] == pytest.approx([0] * 8, abs=1e-12)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_front_in_either_direction_keeps_its_energy_and_the_earth_mode_has_none(sign):
    bench = Bench(per_cycle=16, duration_s=0.3)
    pulse = np.outer(np.arange(len(bench.t_s)) == 100, [1, -0.5, -0.5])
    _, signals = bench.watch(np.hstack([pulse, sign * pulse / 3]), "travelling-wave", given={"surge_ohm": 3})
    assert (signals["travelling-wave.index"] ** 2).sum() == pytest.approx(1)  # Parseval
    assert first_flag_s(bench, np.tile(pulse[:, :1], 6), "travelling-wave") is None


@pytest.mark.parametrize("order", [1, 3, 6])
def test_the_taylor_error_is_that_of_a_polynomial_through_the_last_samples(order):
    bench = Bench(per_cycle=16, duration_s=0.2, max_load_a=1)
    samples = np.random.default_rng(order).normal(size=(len(bench.t_s), 6))
    _, signals = bench.watch(samples, "taylor-series", given={"order": order, "step_cycles": 1 / 16})

    def error(values):
        return values[-1] - np.polyfit(np.arange(-order - 1, 0), values[-order - 2 : -1], order)[-1]

    errors = [error(samples[: len(samples) - back, 4]) for back in range(4)]
    noise_gain = np.linalg.norm(error(np.eye(order + 2)))
    assert signals["taylor-series.index_b"][-1] == pytest.approx(np.sqrt(np.mean(np.square(errors))) / noise_gain)


@pytest.mark.parametrize("phases", ["A", "B", "AC", "ABC"])
def test_the_taylor_series_names_the_phases(phases):
    bench = Bench(duration_s=0.6)
    _, signals = bench.watch(bench.swing(bench.ramp_rad(0.5), 0.5, phases), "taylor-series")
    assert "".join(each for each in "ABC" if signals[f"taylor-series.fault_{each.lower()}"].any()) == phases


@pytest.mark.parametrize("name", READINGS)
@pytest.mark.parametrize("rate", [(50, 16), (60, 24), (60, 128)], ids=str)
def test_a_slip_that_speeds_up_to_5_hz_is_no_fault_with_noise_and_harmonics(name, rate):
    bench = Bench(*rate, duration_s=1.2)
    samples = bench.swing(0.3 + 5 * np.pi * np.maximum(bench.t_s - 0.2, 0) ** 2)
    samples += 0.005 * np.random.default_rng(1).normal(size=samples.shape)
    samples += np.tile(bench.samples(0.005 * POSITIVE.conj(), turn_hz=4 * rate[0]), 4)
    assert bench.run(samples)[0].trip_s
    _, signals = bench.watch(samples, name)
    assert not flagged(signals, ".fault")[signals["t_s"] > 5 / rate[0]].any()  # by then it has met the harmonics


@pytest.mark.parametrize("slip_hz", [0.25, 0.5])
def test_a_swing_that_stops_in_the_circle_is_released_after_the_stay_that_its_slip_allows(slip_hz):
    # These sources put the electrical centre at zone 1's centre, 0.4 of the line away.
    total_ohm = 0.3 * LINE + LINE + 0.1 * LINE
    bench = Bench(duration_s=4.2, source_ohm=0.3 * abs(LINE), remote_source_ohm=0.1 * abs(LINE))
    sending = np.outer(np.exp(1j * np.minimum(bench.ramp_rad(slip_hz), np.pi)), POSITIVE)
    current = (sending - POSITIVE) / total_ohm
    samples = bench.samples(sending - 0.3 * LINE * current, current)
    entry_deg = 2 * np.degrees(np.arctan(0.7 / 0.4))
    entry_s = 0.2 + (entry_deg - 20) / (360 * slip_hz) + 0.5 / 60  # the DFT lags by half a cycle
    passage_s = 2 * (180 - entry_deg) / (360 * slip_hz)
    released_s = first_flag_s(bench, samples, "adaptive-concentric", stay_margin=2)
    assert released_s - entry_s == pytest.approx(2 * passage_s, rel=0.03)


@pytest.mark.parametrize("name", [*BASELINES, *READINGS])
@pytest.mark.parametrize("rate", [(50, 16), (60, 20), (50, 64)], ids=str)
def test_a_fault_two_cycles_into_a_record_is_found(name, rate):
    bench = Bench(*rate, duration_s=0.15)
    at_s = 2 / rate[0]
    given = {"fault_above_pu": 0.4 / rate[1]} if name == "wavelet" else {}  # its detail fades at a high rate
    assert at_s <= first_flag_s(bench, closing(bench, at_s), name, **given) < at_s + 1.25 / rate[0]


def test_the_svms_features_ignore_the_point_on_the_wave_and_the_names_of_the_phases():
    random = np.random.default_rng(0)
    phasors = random.normal(size=(4, 1, 6, 2)) @ [1, 1j]  # other ones in each half cycle
    turn = np.exp(2j * np.pi * np.arange(32) / 16).reshape(4, 8, 1)
    windows = np.array([(phasors * turn * shift).real.reshape(32, 6) for shift in (1, np.exp(1j))])
    features = Svm.features(np.concatenate([windows, windows[:1, :, [1, 2, 0, 4, 5, 3]]]))
    np.testing.assert_allclose(features, features[[0, 0, 0]], atol=1e-9)


def test_plain_arrays_score_as_scikit_learn_does():
    from sklearn.svm import SVC

    from benchmarks.train_svm import PENALTY, fitted

    features = np.random.default_rng(0).normal([0, 5, -3], [1, 10, 0.1], (200, 3))
    is_fault = features[:, 0] ** 2 > 0.1 * features[:, 1]
    scaled = (features - features.mean(axis=0)) / features.std(axis=0)
    margin = SVC(C=PENALTY, gamma="auto").fit(scaled, is_fault).decision_function(scaled)
    assert score_with(fitted(features, is_fault), features) == pytest.approx(1 / (1 + np.exp(-margin)))


def test_a_baseline_can_be_kept_silent_for_longer():
    bench = Bench(duration_s=0.15)
    found_s = first_flag_s(bench, closing(bench, 2 / 60), "moving-average", silent_cycles=4)
    assert found_s == pytest.approx(5 / 60, rel=0.02)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [("taylor-series", "order", 2.5), ("travelling-wave", "step_cycles", 0), ("adaptive-concentric", "outer_radii", 1)],
)
def test_a_setting_that_makes_no_sense_is_named(name, key, value):
    with pytest.raises(ValueError, match=key):
        DETECTORS[name](Bench().settings, {key: value})
