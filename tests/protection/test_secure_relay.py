"""The secure logic, on waves made from phasors."""

import numpy as np
import pytest

from protection.settings import EarthFault, Reclosing, Zone
from tests.protection.bench import LINE, ZONES, Bench, first_s
from tests.protection.test_relay import KINDS, trip
from tests.tools import POSITIVE

SHAPES = [None, 1.0]


def secure(resistive_reach_ohm=None, duration_s=0.6, **more):
    on = {"secure": True, "zone_mimic": True, "phase_selection": True}
    return Bench(duration_s=duration_s, resistive_reach_ohm=resistive_reach_ohm, **on | more)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kind", KINDS)
def test_it_names_the_faulted_loops_near_and_far(kind, shape):
    bench = secure(shape)
    loops = "AB BC CA" if kind == "ABC" else kind[:2]
    for position, zone in (0.01, 1), (0.7, 1), (0.9, 2):
        assert trip(bench.run(bench.radial_fault(kind, position))[0]) == f"zone {zone} ({loops})"


@pytest.mark.parametrize("offset_hz", [-5, -1.2, 3])
def test_it_measures_exactly_off_nominal_frequency(offset_hz):
    bench = secure()
    samples = bench.samples(POSITIVE, POSITIVE / (2 + 1j), turn_hz=offset_hz)
    signals = bench.run(samples)[1]
    assert signals["frequency_hz"][-1] == pytest.approx(60 + offset_hz)
    assert signals["z_ag_ohm"][-100:] == pytest.approx(2 + 1j)
    assert Bench().run(samples)[1]["z_ag_ohm"][-100:] != pytest.approx(2 + 1j, rel=0.005)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("offset_hz", "drift_hz"), [(3, 0), (-3, 0), (0, 2)])
def test_a_lasting_fault_behind_with_no_voltage_stays_behind(offset_hz, drift_hz, shape):
    """The frequency is off from the start, or the machines speed up once it has begun."""
    bench = secure(shape, 1.0)
    faulted = (bench.t_s > 0.3)[:, None]
    drift = np.exp(2j * np.pi * drift_hz * np.maximum(bench.t_s - 0.3, 0))[:, None]
    current_pu = np.where(faulted, -drift / LINE, 0.2) * POSITIVE
    samples = bench.samples(~faulted * POSITIVE, current_pu, turn_hz=offset_hz)
    assert bench.run(samples)[0].events == []
    assert trip(Bench(resistive_reach_ohm=shape).run(samples)[0]).startswith("zone 1")
    samples[:, 3:] *= -1
    assert bench.run(samples)[0].trip_s < 0.32


def test_a_slip_behind_the_relay_stays_outside_the_zones():
    t_s = Bench(duration_s=1).t_s
    sending = np.exp(1j * (0.3 + 2 * np.pi * 4 * np.maximum(t_s - 0.2, 0) ** 2))
    current_pu = (sending - 1) / (2.3 * LINE)
    samples = Bench(duration_s=1).samples(
        np.outer(sending - 1.2 * LINE * current_pu, POSITIVE), np.outer(current_pu, POSITIVE), turn_hz=-3
    )
    assert secure(duration_s=1).run(samples)[0].events == []
    assert Bench().run(samples)[0].trip_s


@pytest.mark.parametrize("kind", ["BG", "CA", "ABG"])
def test_acb_rotation_gives_the_mirrored_loops_and_the_wrong_setting_no_trip(kind):
    bench = secure()
    swapped = bench.radial_fault(kind, 0.5)[:, [0, 2, 1, 3, 5, 4]]
    relay, signals = secure(phases="ACB").run(swapped)
    loop = {"BG": "CG", "CA": "AB", "ABG": "CA"}[kind]
    assert trip(relay) == f"zone 1 ({loop})"
    assert signals[f"z_{loop.lower()}_ohm"][-1] == pytest.approx(0.5 * LINE)
    assert signals["ib_ka"][-1] == pytest.approx(1e-3 * swapped[-1, 4])
    backwards = bench.samples(POSITIVE.conj(), 0.5 * POSITIVE.conj())
    assert bench.run(backwards)[0].events == []


@pytest.mark.parametrize("shape", SHAPES)
def test_a_fault_at_the_far_end_never_reaches_zone_1_as_the_line_goes_dead(shape):
    bench = secure(shape, 0.3)
    for kind in "AG", "BC", "ABC":
        for cut in range(320, 336, 2):
            samples = bench.radial_fault(kind, 1.0)
            samples[cut:] = 0
            assert not bench.run(samples)[1]["zone1"].any()


@pytest.mark.parametrize("shape", SHAPES)
def test_an_open_pole_is_no_fault_and_hides_none(shape):
    bench = secure(shape)
    voltage_pu = np.where(np.outer(bench.t_s > 0.1, [1, 0, 0]), -0.1 * POSITIVE[0], POSITIVE)
    current_pu = np.where(np.outer(bench.t_s > 0.1, [1, 0, 0]), 0, 0.4 * POSITIVE)
    assert bench.run(bench.samples(voltage_pu, current_pu))[0].events == []
    second = bench.t_s > 0.3
    current_pu[second, 1] = 2 * POSITIVE[1] / bench.settings.axis
    voltage_pu[second, 1] = 0.1 * LINE * (current_pu[second, 1] + bench.settings.k0 * current_pu[second].sum(axis=1))
    assert trip(bench.run(bench.samples(voltage_pu, current_pu))[0]).startswith("zone 1 (BG")


@pytest.mark.parametrize("shape", SHAPES)
def test_earth_reaches_offsets_and_the_reverse_zone(shape):
    short = Zone(0.8 * LINE, 0, earth_reach_ohm=0.5 * LINE)
    bench = secure(shape, zones=(short, *ZONES[1:]))
    assert [trip(bench.run(bench.radial_fault(kind, 0.6))[0])[:6] for kind in ("AG", "BC")] == ["zone 2", "zone 1"]
    for position, reached in (0.15, True), (0.25, False):
        behind = bench.radial_fault("BC", position) * np.repeat([1, -1], 3)
        offset = secure(shape, zones=(*ZONES[:2], Zone(1.2 * LINE, 0.1, offset_ohm=0.2 * abs(LINE))))
        assert trip(offset.run(behind)[0]) == ("zone 3 (BC)" if reached else None)
        assert trip(secure(shape, reverse=Zone(0.2 * LINE, 0.1)).run(behind)[0]) == ("zone 4 (BC)" if reached else None)
    assert trip(secure(shape, reverse=Zone(0.2 * LINE, 0)).run(bench.radial_fault("BC", 0.9))[0]) == "zone 2 (BC)"


@pytest.mark.parametrize("shape", SHAPES)
def test_the_outline_of_a_trip_holds_the_impedance_that_tripped(shape):
    bench = secure(shape)
    relay, signals = bench.run(bench.radial_fault("AG", 0.2, r_ohm=0.3))
    (edge,) = relay.edges
    to_edge_ohm = edge.outline_ohm - signals["z_ag_ohm"][signals["t_s"] == edge.t_s]
    assert abs(np.angle(to_edge_ohm[1:] / to_edge_ohm[:-1]).sum()) == pytest.approx(2 * np.pi)


def test_any_cutting_into_blocks_gives_the_same_events_and_signals():
    options = {"reverse": Zone(LINE, 0.2), "earth_fault": EarthFault(0.1, 0.4), "switch_onto_fault_s": 0.3}
    bench = secure(1.0, reclosing=Reclosing(True, 0.2, 5, 0.04), **options)
    samples = bench.radial_fault("BG", 0.3) + 0.01 * np.random.default_rng(0).standard_normal((len(bench.t_s), 6))
    whole, signals = bench.run(samples)
    cut, parts = bench.run(samples, cuts=np.unique(np.random.default_rng(1).integers(1, len(samples), 150)))
    assert first_s(whole, "reclose") and first_s(whole, "lockout")
    assert (whole.events, whole.commands) == (cut.events, cut.commands)
    for name, values in signals.items():
        np.testing.assert_allclose(parts[name], values, rtol=1e-9)


def test_a_fault_at_the_bus_does_not_blind_it_to_the_next_while_the_voltage_is_still_low():
    bench = secure()
    t_s = bench.t_s[:, None]
    stages = [t_s < 0.1, t_s < 0.3, t_s < 0.45]
    load = POSITIVE * 0.3
    fault = POSITIVE * 0.3 / (0.4 * LINE)
    voltages = np.select(stages, [POSITIVE, -0.01 * POSITIVE, 0.6 * POSITIVE], 0.3 * POSITIVE)
    currents = np.select(stages, [load, -POSITIVE / LINE, load], fault)
    relay, _ = bench.run(bench.samples(voltages, currents))
    assert 0.45 < relay.trip_s < 0.49 and trip(relay) == "zone 1 (AB BC CA)"
