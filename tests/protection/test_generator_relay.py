"""The out-of-step relay and its estimator, on a machine that slips against an infinite bus."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from protection.generator_relay import GeneratorRelay, GeneratorSettings
from protection.slips import Blinders
from tests.protection.bench import Bench
from tests.tools import POSITIVE

BENCH = Bench(duration_s=4.5)
SETTINGS = GeneratorSettings(
    *(60, 32, 1.0, 1.0, 1.2, Blinders(1j, 0.3, 0.65, 0.27, 0.025), 0.12, (1, 4), 20.0, "none"),
    *(0.3j, 0.15j, 0.65j, 0.65j, 0.5, 0.1),
)


def slipping(bench, angle_rad, network_ohm=0.65j, emf_pu=1.1, shunt_ohm=1e9, turn_hz=0):
    """The terminals' samples and the remote bus's. `shunt_ohm` is at the high-voltage bus."""
    own, line_ohm = emf_pu * np.exp(1j * angle_rad) * np.ones(len(bench.t_s)), network_ohm - 0.15j
    high = (own / 0.45j + 1 / line_ohm) / (1 / 0.45j + 1 / line_ohm + 1 / shunt_ohm)
    current = (own - high) / 0.45j
    return bench.samples(*(np.outer(each, POSITIVE) for each in (own - 0.3j * current, current, 1)), turn_hz=turn_hz)


def run(samples, bench=BENCH, cuts=(), **changes):
    rate = {"frequency_hz": bench.settings.frequency_hz, "samples_per_cycle": bench.settings.samples_per_cycle}
    relay, remote = GeneratorRelay(replace(SETTINGS, **rate | changes)), changes.get("correction") == "remote"
    blocks = zip(np.split(bench.t_s[: len(samples)], cuts), np.split(samples, cuts), strict=True)
    parts = [part for t_s, b in blocks if (part := relay.process(t_s, b[:, :6], b[:, 6:] if remote else None))]
    return relay, {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}


@pytest.mark.parametrize("rate", [(50, 16), (60, 128)])
@pytest.mark.parametrize(("emf_pu", "slips", "where"), [(1.0, 1, "within the plant"), (1.6, 4, "in the network")])
def test_it_trips_at_the_count_for_where_the_slip_crosses(rate, emf_pu, slips, where):
    bench = Bench(*rate, duration_s=4.5)  # at 180° the impedance is (0.3 + 0.5) E / (E + 1) − 0.3
    relay, _ = run(slipping(bench, bench.ramp_rad(1), 0.5j, emf_pu), bench)
    assert next(event.detail for event in relay.events if event.event == "trip") == f"slip {slips} {where}"
    assert 0.5 < relay.trip_s - 0.2 - (slips - 1) < 0.75


def test_slips_far_apart_and_stable_swings_do_not_count():
    assert run(slipping(BENCH, BENCH.ramp_rad(1)), holding_s=0.9)[0].slips == [0, 1]
    relay, _ = run(slipping(BENCH, np.radians(90 - 60 * np.cos(np.pi * BENCH.t_s))))
    assert {event.event for event in relay.events} == {"slip_enter", "slip_back"}


@pytest.mark.parametrize("rate", [(50, 16), (60, 128)])
def test_the_estimate_follows_a_change_of_network(rate):
    bench = Bench(*rate, duration_s=2)
    angle_rad = 0.7 + 0.2 * np.sin(2 * np.pi * np.maximum(bench.t_s - 1, 0))
    _, seen = run(slipping(bench, angle_rad, np.where(bench.t_s < 1, 0.475j, 0.65j)), bench, start_ohm=0.475j)
    rows = [np.searchsorted(seen["t_s"], 0.99), -1]
    assert seen["thevenin_impedance_pu"][rows] == pytest.approx([0.475j, 0.65j], rel=0.01)
    assert seen["thevenin_emf_pu"][rows] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("correction", "shunt_ohm"), [("thevenin", 1e9), ("remote", 1e9), ("remote", -2j)])
def test_a_correction_divides_the_fixed_impedance_between_the_two_emfs(correction, shunt_ohm):
    _, seen = run(slipping(BENCH, np.pi, shunt_ohm=shunt_ohm), correction=correction)
    network_pu = shunt_ohm / (shunt_ohm + 0.5j)
    assert seen["z_used_ohm"][-1] == pytest.approx(0.95j * 1.1 / (1.1 + network_pu) - 0.3j)


@pytest.mark.parametrize("correction", ["none", "thevenin", "remote"])
@settings(max_examples=8)
@given(cuts=st.lists(st.integers(0, 3000), max_size=10), end=st.integers(40, 3000))
def test_contract_any_blocks_give_the_same_answer_and_the_future_changes_nothing(correction, cuts, end):
    samples = slipping(BENCH, BENCH.ramp_rad(2))[:3000]
    whole, expected = run(samples, correction=correction)
    pieces, signals = run(samples[:end], cuts=sorted(cuts), correction=correction)
    assert pieces.events == [event for event in whole.events if event.t_s <= BENCH.t_s[end - 1]]
    for key, values in signals.items():
        np.testing.assert_allclose(values, expected[key][: len(values)], atol=1e-9)


@pytest.mark.parametrize("correction", ["none", "thevenin", "remote"])
@pytest.mark.parametrize(("turn_hz", "scale"), [(-2, 1), (0, 1), (2, 1), (0, 0)])
def test_contract_quiet_with_noise_off_frequency_and_dead(correction, turn_hz, scale):
    samples = slipping(BENCH, 0.7, turn_hz=turn_hz)
    relay, seen = run(
        scale * (samples + np.random.default_rng(1).normal(0, 0.01, samples.shape)), correction=correction
    )
    assert not relay.events
    assert np.isfinite(seen["thevenin_emf_pu"]).all()
    assert turn_hz or seen["thevenin_impedance_pu"][-1] == pytest.approx(0.65j, rel=0.03)
