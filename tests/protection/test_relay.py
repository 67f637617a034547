"""The distance elements and the scheme round them."""

import numpy as np
import pytest

from protection.phasor import Measurer
from tests.protection.bench import LINE, Bench, first_s
from tests.tools import OMEGA, POSITIVE

BENCH = Bench()
T_S = BENCH.t_s
KINDS = ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC"]


def trip(relay):
    return next((event.detail for event in relay.events if event.event == "trip"), None)


def test_the_dft_rejects_harmonics_and_a_steady_offset():
    samples = BENCH.samples(3 * np.exp(0.5j) * POSITIVE, POSITIVE)
    measured = Measurer(60, 32, 0).process(
        T_S, samples + (2 + np.cos(3 * OMEGA * T_S) + np.sin(2 * OMEGA * T_S))[:, None]
    )
    assert measured.t_s[0] == T_S[31]
    assert measured.positive_v == pytest.approx(3 * np.exp(0.5j))


@pytest.mark.parametrize("options", [{}, {"resistive_reach_ohm": 0.5, "phase_selection": True, "dc_rejection": True}])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("position", "zone", "delay_s"), [(0.78, 1, 0), (0.95, 2, 0.3), (1.15, 3, 1.0)])
def test_each_fault_trips_in_its_zone_on_time(kind, position, zone, delay_s, options):
    relay, signals = Bench(**options).run(BENCH.radial_fault(kind, position))
    assert signals[f"z_{kind[:2].lower()}_ohm"][-1] == pytest.approx(position * LINE)
    assert trip(relay).startswith(f"zone {zone}")
    assert 0 < relay.trip_s - 0.1 - delay_s < 1.3 / 60


def test_it_keeps_out_of_faults_beyond_its_reach_and_resets_its_timers():
    assert BENCH.run(BENCH.radial_fault("AG", 1.25))[0].events == []
    once = BENCH.radial_fault("AG", 0.95, until_s=0.3)
    relay, _ = BENCH.run(np.vstack([once[:640], once[160:]])[: len(T_S)])
    assert [event.detail for event in relay.events if event.event == "zone_enter"].count("zone 2 (AG)") == 2
    assert relay.trip_s is None


@pytest.mark.parametrize("resistive_reach_ohm", [None, 0.5])
@pytest.mark.parametrize(("direction", "trips"), [(1, True), (-1, False)])
def test_memory_gives_direction_when_the_voltage_is_gone(direction, trips, resistive_reach_ohm):
    samples = BENCH.radial_fault("ABC", 0) * np.repeat([1, direction], 3)
    assert (Bench(resistive_reach_ohm=resistive_reach_ohm).run(samples)[0].trip_s is not None) == trips


@pytest.mark.parametrize(("reach_ohm", "trips"), [(None, False), (0.95, False), (1.05, True)])
def test_a_quadrilateral_covers_fault_resistance_up_to_its_reach(reach_ohm, trips):
    relay, _ = Bench(resistive_reach_ohm=reach_ohm).run(BENCH.radial_fault("ABC", 0.5, r_ohm=1.0))
    assert (relay.trip_s is not None) == trips


@pytest.mark.parametrize(
    ("load_ohm", "angle_deg", "trips"), [(None, 25, True), (0.4, 25, False), (0.4, 35, True), (0.6, 25, True)]
)
def test_load_encroachment_cuts_out_only_the_wedge_of_load(load_ohm, angle_deg, trips):
    samples = BENCH.samples(POSITIVE, POSITIVE / (0.5 * np.exp(1j * np.radians(angle_deg))))
    assert (Bench(load_ohm=load_ohm).run(samples)[0].trip_s is not None) == trips


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_phase_selection_leaves_only_the_faulted_loop(kind):
    samples = BENCH.radial_fault(kind, 0.02)
    assert BENCH.run(samples)[0].loops[2].sum() > 1
    assert np.flatnonzero(Bench(phase_selection=True).run(samples)[0].loops[2]).tolist() == [KINDS.index(kind[:2])]


def test_dc_rejection_removes_the_over_reach_of_an_offset_current():
    start, samples = 200, BENCH.radial_fault("ABC", 0.83)  # at phase A's voltage zero
    samples[:start] = BENCH.samples(POSITIVE, 0 * POSITIVE)[:start]
    samples[start:, 3:] -= np.outer(
        np.exp(-(T_S[start:] - T_S[start]) * OMEGA * LINE.real / LINE.imag), samples[start, 3:]
    )
    for rejection, zone in (False, "zone 1"), (True, "zone 2"):
        relay, signals = Bench(dc_rejection=rejection).run(samples)
        assert trip(relay).startswith(zone)
    assert signals["z_ag_ohm"][signals["t_s"] > T_S[start + 33]] == pytest.approx(0.83 * LINE)


def test_a_zone_that_is_not_blocked_still_trips():
    slip = BENCH.swing(BENCH.ramp_rad(1))
    assert BENCH.run(slip, "concentric")[0].trip_s is None
    assert trip(BENCH.run(slip, "concentric", zones=(2, 3))[0]).startswith("zone 1")


@pytest.mark.parametrize(("way", "angle_deg"), [("way-in", 120), ("way-out", 240)])
@pytest.mark.parametrize("sign", [1, -1])
def test_out_of_step_trips_at_its_blinder(way, angle_deg, sign):
    relay, _ = BENCH.run(BENCH.swing(sign * BENCH.ramp_rad(0.5)), "concentric", out_of_step=way)
    assert trip(relay) == f"out of step, on the {way.replace('-', ' ')}"
    assert 20 + 180 * (relay.trip_s - 0.2 - 1 / 120) == pytest.approx(angle_deg, abs=1.5)  # the DFT lags half a cycle


def test_neither_a_stable_swing_nor_a_fault_is_out_of_step():
    stable = BENCH.swing(np.radians(85 - 65 * np.cos(np.pi * T_S)))
    relay, _ = BENCH.run(stable, "concentric", out_of_step="way-out")
    assert first_s(relay, "trip_blocked") and relay.trip_s is None
    assert trip(BENCH.run(BENCH.swing(0.3, 0.5), "concentric", out_of_step="way-in")[0]).startswith("zone 1")
