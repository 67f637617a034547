import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from protection.detectors import DETECTORS
from protection.mho import LOOPS
from protection.phasor import FullCycleDft
from protection.relay import DistanceRelay
from protection.settings import RelaySettings, Zone
from tests.tools import OMEGA, POSITIVE, waves
from verification.check import TO_PHASES
from verification.fault_currents import sequence_currents

LINE, LINE_ZERO, SOURCE = 0.1 + 0.9j, 0.6 + 2.7j, 0.02 + 0.3j  # the first is Khodaparast's
ZONES = Zone(0.8 * LINE, 0), Zone(1.0 * LINE, 0.3), Zone(1.2 * LINE, 1.0)
SETTINGS = RelaySettings(60, 32, 1.0, LINE, LINE_ZERO, ZONES, min_current_a=0.01, memory_s=0.03)
T_S = np.arange(4000) / 1920


def run(voltages, currents, detector=None, cuts=(), t_s=T_S):
    relay = DistanceRelay(SETTINGS, detector and DETECTORS[detector](SETTINGS))
    blocks = zip(*(np.split(part, cuts) for part in (t_s, waves(voltages, t_s), waves(currents, t_s))), strict=True)
    traces = [vars(trace) for block in blocks if (trace := relay.process(*block))]
    return relay, {key: np.concatenate([trace[key] for trace in traces]) for key in traces[0]}


def first_s(relay, event):
    return next((each.t_s for each in relay.events if each.event == event), None)


def radial_fault(kind, position, until_s=9.0):
    """From 0.1 s on, fed through SOURCE."""
    currents = sequence_currents(kind, 1, SOURCE + position * LINE, SOURCE + position * LINE_ZERO, 0)
    during = ((T_S >= 0.1) & (until_s > T_S))[:, None]
    return POSITIVE - during * SOURCE * (TO_PHASES @ currents), during * (TO_PHASES @ currents)


def swing(angle_rad, fault_at_s=9.0, position=0.75):
    """Khodaparast's two machines, seen from the sending end."""
    sending = np.exp(1j * angle_rad)
    current = np.where(fault_at_s > T_S, (sending - 1) / LINE, sending / (position * LINE))
    return np.outer(sending, POSITIVE), np.outer(current, POSITIVE)


PAPERS_SWING = np.pi / 4 + np.sin(np.pi * np.maximum(T_S - 1, 0))


def test_the_dft_rejects_harmonics_and_a_steady_offset():
    samples = waves(3 * np.exp(0.5j) * POSITIVE, T_S) + (2 + np.cos(3 * OMEGA * T_S) + np.sin(2 * OMEGA * T_S))[:, None]
    measured = FullCycleDft(60, 32).process(T_S, samples, samples)
    assert measured.t_s[0] == T_S[31]
    assert measured.positive_v == pytest.approx(3 * np.exp(0.5j))


@pytest.mark.parametrize("kind", ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC"])
@pytest.mark.parametrize(("position", "zone", "delay_s"), [(0.78, 1, 0), (0.95, 2, 0.3), (1.15, 3, 1.0)])
def test_each_fault_trips_in_its_zone_on_time(kind, position, zone, delay_s):
    relay, trace = run(*radial_fault(kind, position))
    assert trace["loop_ohm"][-1, LOOPS.index(kind[:2])] == pytest.approx(position * LINE)
    trip = next(event for event in relay.events if event.event == "trip")
    assert trip.detail.startswith(f"zone {zone}")
    assert 0 < trip.t_s - 0.1 - delay_s < 1.3 / 60


def test_it_keeps_out_of_faults_beyond_its_reach_and_resets_its_timers():
    assert run(*radial_fault("AG", 1.25))[0].events == []
    (first_v, first_a), later = radial_fault("AG", 0.95, until_s=0.3), 500
    relay, _ = run(first_v + np.roll(first_v - POSITIVE, later, axis=0), first_a + np.roll(first_a, later, axis=0))
    assert [event.detail for event in relay.events if event.event == "zone_enter"].count("zone 2 (AG)") == 2
    assert relay.trip_s is None


@pytest.mark.parametrize(("direction", "trips"), [(1, True), (-1, False)])
def test_memory_gives_direction_when_the_voltage_is_gone(direction, trips):
    voltages, currents = radial_fault("ABC", 0)
    assert (run(voltages, direction * currents)[0].trip_s is not None) == trips


def test_the_papers_swing_is_blocked_as_it_enters_zone_3():
    relay, trace = run(*swing(PAPERS_SWING), "current-angle")
    assert first_s(relay, "block") == pytest.approx(1.212, abs=1 / 60)
    assert trace["index"][trace["blocked"].argmax()] == pytest.approx(0.021, rel=0.1)
    assert relay.trip_s is None
    assert run(*swing(PAPERS_SWING))[0].trip_s == first_s(relay, "trip_blocked") is not None


@pytest.mark.parametrize("angle_deg", [90, 130, 170])
def test_a_fault_turns_the_current_back_by_half_the_remaining_angle(angle_deg):
    angle_rad = np.radians(np.interp(T_S, [0.1, 1.0], [30, angle_deg]))
    relay, trace = run(*swing(angle_rad, fault_at_s=1.2), "current-angle")
    assert trace["index"][np.searchsorted(trace["t_s"], 1.2) + 31] == pytest.approx(-np.radians(180 - angle_deg) / 2)
    assert first_s(relay, "block") < 1.0
    assert 1.2 < first_s(relay, "unblock") < relay.trip_s < 1.23


def test_the_block_covers_a_whole_fast_slip_however_the_memory_drags_the_zones():
    voltages, currents = swing(0.5 + 2 * np.pi * 3 * np.maximum(T_S - 0.1, 0))
    voltages = voltages - 0.45 * LINE * currents  # near the electrical centre
    assert run(voltages, currents)[0].trip_s
    assert run(voltages, currents, "current-angle")[0].trip_s is None


@pytest.mark.parametrize("detector", [None, *DETECTORS])
@given(cuts=st.lists(st.integers(0, 4000), max_size=10), end=st.integers(40, 4000))
def test_contract_any_blocks_give_the_same_answer_and_the_future_changes_nothing(detector, cuts, end):
    voltages, currents = swing(PAPERS_SWING, fault_at_s=1.5)
    whole, expected = run(voltages, currents, detector)
    pieces, trace = run(voltages[:end], currents[:end], detector, sorted(cuts), T_S[:end])
    assert pieces.events == [event for event in whole.events if event.t_s <= T_S[end - 1]]
    for key, values in trace.items():
        np.testing.assert_allclose(values, expected[key][: len(values)], atol=1e-12)


@pytest.mark.parametrize("detector", DETECTORS)
@pytest.mark.parametrize(("voltage", "current"), [(0, 0), (1, 0), (0, 1)])
def test_contract_no_voltage_or_current_gives_no_nan(detector, voltage, current):
    _, trace = run(voltage * POSITIVE, current * POSITIVE, detector)
    assert np.isfinite(trace["index"]).all()
