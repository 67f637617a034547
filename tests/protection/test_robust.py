"""`robust` on waves made from the phasors of a chain: source, line, next line, source."""

from dataclasses import replace

import numpy as np
import pytest

from protection.detectors.robust.line import MODEL, MODEL_KEEPS, impedance, in_phase, model_line, start_model
from protection.relay import DistanceRelay
from protection.settings import Zone
from protection.stepwise import new_past
from tests.protection.bench import LINE, SOURCE, Bench, first_s
from tests.tools import POSITIVE

ZONES = Zone(0.8 * LINE, 0), Zone(1.3 * LINE, 0.3), Zone(1.6 * LINE, 1.0)
BEYOND = 0.6 * LINE  # from the far bus to the far source


def bench(per_cycle=32, duration_s=1.0, **more):
    secure = {"secure": True, "zone_mimic": True, "phase_selection": True}
    return Bench(50, per_cycle, duration_s, line_zero_ohm=LINE, zones=ZONES, **secure | more)


def waves(on, angle_deg, place=0.5, from_s=9, until_s=9, phases="ABC", r_pu=1e-4, negative=0, source=SOURCE):
    """The phases are uncoupled. A fault earths them at `place`, which may lie beyond the line."""
    turn = np.exp(1j * np.radians(angle_deg)) * np.ones(len(on.t_s))
    sending = np.outer(turn, POSITIVE + negative * POSITIVE.conj())
    near, far = source + place * LINE, (1 - place) * LINE + BEYOND
    faulted = np.outer((on.t_s >= from_s) & (on.t_s < until_s), [each in phases for each in "ABC"])
    at_fault = (sending / near + POSITIVE / far) / (1 / near + 1 / far + faulted / r_pu)
    current = (sending - at_fault) / near
    return on.samples(sending - source * current, current)


def through(on, angle_deg, slip_hz, at_s=0.5):
    return angle_deg + 360 * slip_hz * (on.t_s - at_s)


def trips(on, samples, name="robust"):
    relay = (on.watch(samples, name) if name else on.run(samples))[0]
    return [(event.t_s, event.detail[:6]) for event in relay.events if event.event == "trip"]


def test_the_line_model_is_exact_for_a_dc_offset_and_off_frequency():
    on = bench()
    omega = 2 * np.pi * 50
    current = np.sin(0.9 * omega * on.t_s) + np.exp(-on.t_s / 0.3)
    slope = 0.9 * np.cos(0.9 * omega * on.t_s) - np.exp(-on.t_s / 0.3) / (0.3 * omega)
    phases = np.array([1, -1, 0])
    samples = np.c_[np.outer(0.4 * (LINE.real * current + LINE.imag * slope), phases), np.outer(current, phases)]
    measured = DistanceRelay(on.settings).measure(on.t_s, samples)
    (model,) = np.zeros(1, MODEL).view(np.recarray)
    start_model(model, on.settings)
    past = new_past(np.dtype(MODEL_KEEPS), len(on.t_s)).view(np.recarray)
    for number, phasors in enumerate(zip(measured.phasors_v, measured.phasors_a, strict=True)):
        model_line(model, on.settings, past, number, *phasors)
    places = [impedance(in_phase(line, 0)) for line in past.line[16 : len(measured.t_s)]]
    assert places == pytest.approx([0.4] * len(places), abs=1e-3)


@pytest.mark.parametrize("resistive_reach_ohm", [None, 1.0])
@pytest.mark.parametrize("slip_hz", [0.3, -2, 6])
def test_it_holds_in_a_slip_with_standing_unbalance(slip_hz, resistive_reach_ohm):
    on = bench(resistive_reach_ohm=resistive_reach_ohm)
    samples = waves(on, through(on, 180, slip_hz), negative=0.06)
    assert trips(on, samples, None) and not trips(on, samples)


@pytest.mark.parametrize("per_cycle", [16, 64])
@pytest.mark.parametrize("phases", ["A", "BC", "ABC"])
@pytest.mark.parametrize(("angle_deg", "r_pu"), [(120, 1e-4), (120, 0.1), (160, 1e-4), (230, 0.05)])
def test_it_trips_within_two_cycles_for_a_fault_in_a_slip(angle_deg, r_pu, phases, per_cycle):
    on = bench(per_cycle, 0.7)
    samples = waves(on, through(on, angle_deg, 0.5), 0.3, 0.5, phases=phases, r_pu=r_pu, negative=0.03)
    [(trip_s, zone)] = trips(on, samples)
    assert 0.5 < trip_s < 0.54 and zone == "zone 1"


def test_a_solid_fault_at_the_electrical_centre_makes_no_event_and_still_trips():
    on = bench()
    centre = (abs(SOURCE + LINE + BEYOND) / 2 - abs(SOURCE)) / abs(LINE)
    [(trip_s, _)] = trips(on, waves(on, through(on, 180, 1), centre, 0.5))
    assert 0.5 < trip_s < 0.8


@pytest.mark.parametrize("angle_deg", [140, 160, 200, 220])
@pytest.mark.parametrize("phases", ["A", "ABC"])
def test_it_holds_as_a_fault_outside_is_cleared_in_a_slip(angle_deg, phases):
    on = bench()
    samples = waves(on, through(on, angle_deg, 0.7), 1.15, 0.4, 0.5, phases)
    assert trips(on, samples, None) and not trips(on, samples)


@pytest.mark.parametrize("angle_deg", [20, 125])
@pytest.mark.parametrize("phases", ["A", "ABC"])
def test_it_backs_up_the_next_line_even_from_within_a_swing(angle_deg, phases):
    on = bench()
    [(trip_s, zone)] = trips(on, waves(on, angle_deg, 1.1, 0.5, phases=phases))
    assert 0.8 < trip_s < 0.86 and zone == "zone 2"


@pytest.mark.parametrize("source", [SOURCE, 0.02 - 0.2j])
@pytest.mark.parametrize("lead_in_s", [0.04, 0.3])
def test_it_delays_no_fault_on_a_calm_line_whatever_is_behind_and_however_wrong_its_data(source, lead_in_s):
    on = bench(duration_s=0.5)
    samples = waves(on, 10, 0.6, lead_in_s, phases="A", source=source)
    on.settings = replace(on.settings, line_ohm=LINE * np.exp(-0.15j), line_zero_ohm=1.3 * LINE)
    assert trips(on, samples) == trips(on, samples, None) != []


@pytest.mark.parametrize("lead_in_cycles", [0, 0.3, 0.8, 1.2, 1.7])
@pytest.mark.parametrize(("phases", "place"), [("A", 0.5), ("ABC", 0.5), ("ABC", 1.0)])
def test_a_record_with_next_to_no_lead_in_trips_within_two_cycles_of_the_unblocked_relay(lead_in_cycles, phases, place):
    on = bench(duration_s=0.5)
    samples = waves(on, 10, place, lead_in_cycles / 50, phases=phases, r_pu=0.02)
    [(unblocked_s, zone)] = trips(on, samples, None)
    assert trips(on, samples) == [(pytest.approx(unblocked_s + 0.02, abs=0.0201), zone)]


@pytest.mark.parametrize("slip_hz", [0.5, -3, 6])
def test_a_record_that_begins_within_zone_1_in_a_slip_is_held(slip_hz):
    on = bench(duration_s=0.3)
    samples = waves(on, through(on, 175, slip_hz, at_s=0.03), negative=0.04)
    assert trips(on, samples, None) and not trips(on, samples)


def test_a_fault_that_enters_zone_1_as_the_far_breaker_opens_is_released():
    on = bench(duration_s=0.6)
    fault = {"place": 0.7, "from_s": 0.3, "phases": "A", "r_pu": 0.15}
    before = waves(on, 0, **fault)
    current = np.outer(np.ones(len(on.t_s)), [1 / (SOURCE + 0.7 * LINE + 0.15), 0, 0])
    after = on.samples(POSITIVE - SOURCE * current, current)
    samples = np.where((on.t_s < 0.38)[:, None], before, after)
    unblocked_s = first_s(on.run(samples)[0], "trip")
    assert 0.38 < unblocked_s <= trips(on, samples)[0][0] < unblocked_s + 0.04
