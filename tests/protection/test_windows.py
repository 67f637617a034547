import numpy as np
import pytest

from emtlab import WindowDetector
from protection.relay import DistanceRelay
from protection.scheme import Scheme
from protection.windows import Windows, per_unit
from tests.protection.bench import Bench


def wave(cycles):
    return (1 + 0.1 * cycles) * np.cos(2 * np.pi * 1.03 * cycles + 1) + np.exp(-cycles / 2)


@pytest.mark.parametrize("per_cycle", [16, 17, 20, 24, 32, 100, 128])
@pytest.mark.parametrize(("cycles", "points_per_cycle"), [(0.5, 16), (2, 16), (1, 32)])
def test_a_window_is_the_same_wave_at_any_rate(per_cycle, cycles, points_per_cycle):
    windows = Windows(cycles, points_per_cycle, 0.3, per_cycle)
    samples = wave(np.arange(4 * per_cycle) / per_cycle)[:, None]
    ends = windows.ends(0, len(samples))
    times = ends[:, None] / per_cycle - np.arange(cycles * points_per_cycle)[::-1] / points_per_cycle
    assert len(ends) > 4 and times.min() >= 0
    np.testing.assert_allclose(windows.cut(samples, ends)[..., 0], wave(times), atol=2e-3)


def test_a_fault_at_the_far_end_of_any_line_has_as_much_current_as_voltage():
    peak_v = 2**0.5 * 230e3
    assert per_unit(np.repeat([[peak_v, peak_v / 40]], 3, axis=1), 230e3, 40) == pytest.approx(np.ones((1, 6)))


class Crest(WindowDetector):
    name = "crest"

    @staticmethod
    def features(windows):
        return np.abs(windows[:, :, 3:]).max(axis=(1, 2))

    def score(self, features):
        return features / 2


def run(detector, bench, samples, pieces=1, **given):
    relay = DistanceRelay(bench.settings, Scheme(bench.settings, None, [detector(bench.settings, given)]))
    blocks = zip(np.array_split(bench.t_s, pieces), np.array_split(samples, pieces), strict=True)
    parts = [part for t_s, block in blocks if (part := relay.process(t_s, block))]
    return [np.concatenate([part[key] for part in parts]) for key in ("t_s", "crest.index", "crest.fault")]


@pytest.mark.parametrize("per_cycle", [16, 20, 64])
def test_a_window_detector_scores_the_latest_window_in_blocks_of_any_size(per_cycle):
    bench = Bench(per_cycle=per_cycle, duration_s=0.2)
    samples = bench.radial_fault("ABC", 0.5)
    t_s, index, fault = run(Crest, bench, samples, confirm_cycles=0.5)
    assert index[-1] == pytest.approx(abs(0.1 + 0.9j) / abs(0.07 + 0.75j) / 2, rel=0.02)
    assert not index[t_s < 0.1].any()
    assert 0.4 < (t_s[fault.argmax()] - 0.1) * 60 < 0.75
    for pieces in 7, len(samples):
        np.testing.assert_allclose(run(Crest, bench, samples, pieces)[1], index, atol=1e-12)


def test_windows_with_no_zone_picked_up_can_go_unjudged():
    class Sparing(Crest):
        only_picked_up = True

    bench = Bench(duration_s=0.2)
    assert run(Sparing, bench, bench.radial_fault("ABC", 0.5))[2][-1]
    assert not run(Sparing, bench, bench.radial_fault("ABC", 2))[1].any()
