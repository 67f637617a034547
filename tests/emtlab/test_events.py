"""Faults, breakers and relays in closed loop, on two sources and two lines."""

import numpy as np
import pandapower as pp
import pytest

from emtlab import Coupling, Fault, InputError, Meter, Relay, Source, Switch
from emtlab.grid.systems import kundur_smib
from tests.tools import LINE_OHM, LINE_ZERO_OHM, OMEGA, POSITIVE, STEP_S, study_of, times, two_sources
from verification.check import TO_PHASES, metered

SOURCE_OHM = (0.1 + 1j) / abs(0.1 + 1j) * 230**2 / 5000
METER = {"m": Meter(line="L1")}


def conducting(waveforms, from_s, to_s):
    return "".join(phase.upper() for phase in "abc" if waveforms[f"m.i{phase}_ka"].loc[from_s:to_s].abs().max() > 0)


@pytest.mark.parametrize(("kind", "end", "f_hz"), [("AG", "S", 60), ("BC", "R", 50), ("ABC", "R", 60)])
def test_a_relay_measures_the_distance_through_its_instruments(kind, end, f_hz):
    fault = Fault(line="L1", position=0.3, type=kind, resistance_ohm=0, at_s=0.05)
    relay = Relay(line="L1", from_bus=end, trips=False)
    result = study_of(two_sources(c_nf_per_km=9, f_hz=f_hz), 0.5, fault={"f": fault}, relay={"r": relay}).run()
    measured_ohm = complex(*result.summary["relays"]["r"]["impedance_ohm"][kind[:2]])
    assert measured_ohm == pytest.approx((0.3 if end == "S" else 0.7) * LINE_OHM, rel=0.01)
    assert 0.05 < times(result, "trip", "zone 1")[0] < 0.05 + 2 / f_hz
    assert times(result, "breaker_open") == []
    assert "would have tripped" in str(result)


def test_a_relay_is_settled_from_the_first_sample():
    result = study_of(two_sources(), relay={"r": Relay(line="L1", blocking="current-angle")}).run()
    seen, sending = result.relays["r"], np.exp(1j * np.radians(15))
    assert seen.index[0] == 0
    assert seen.z_bc_ohm.to_numpy() == pytest.approx(LINE_OHM * sending / (sending - 1), rel=2e-3)
    assert seen["current-angle.index"].to_numpy() == pytest.approx(0, abs=1e-3)
    assert result.events.empty


@pytest.mark.parametrize("breaker_time_s", [0.005, 0.04])
def test_tripping_in_closed_loop_equals_opening_the_breakers_on_a_schedule(breaker_time_s):
    net, fault = two_sources(angle_deg=0), {"f": Fault(line="L1", type="AG", at_s=0.05)}
    relays = {end: Relay(line="L1", from_bus=end, breaker_time_s=breaker_time_s) for end in "SR"}
    closed = study_of(net, fault=fault, relay=relays, meter=METER).run()
    near_s, far_s = times(closed, "trip")
    assert near_s == far_s  # the network is symmetrical
    planned = study_of(
        net, fault=fault, switch={"s": Switch(line="L1", open_at_s=near_s + breaker_time_s)}, meter=METER
    )
    assert closed.waveforms["m.ia_ka"].to_numpy() == pytest.approx(
        planned.run().waveforms["m.ia_ka"].to_numpy(), abs=1e-9
    )
    assert conducting(closed.waveforms, 0.15, 0.2) == ""
    assert closed.summary["relays"]["S"]["impedance_ohm"]["AG"] is None


@pytest.mark.parametrize(("out_after_s", "finally_closed"), [(0.2, "ABC"), (None, "")])
def test_single_pole_reclosing(out_after_s, finally_closed):
    fault = Fault(
        line="L1",
        type="BG",
        at_s=0.05,
        clear_after_s=0.05,
        clear_poles="faulted",
        reclose_after_s=0.3,
        out_after_s=out_after_s,
    )
    result = study_of(two_sources(c_nf_per_km=9), 0.6, fault={"f": fault}, meter=METER).run()
    spans = (0.06, 0.1), (0.12, 0.399), (0.401, 0.45), (0.5, 0.6)
    assert [conducting(result.waveforms, *span) for span in spans] == ["ABC", "AC", "ABC", finally_closed]
    assert times(result, "breaker_close", "phase B") == pytest.approx([0.4, 0.4], abs=STEP_S)


@pytest.mark.parametrize(
    ("kind", "at_s", "degrees"), [("AG", 0, 0), ("CG", 0.051, 90), ("BC", 0.07, 225), ("CAG", 0.03, 10)]
)
def test_point_on_wave(kind, at_s, degrees):
    fault = Fault(bus="S", type=kind, at_s=at_s, point_on_wave_deg=degrees)
    (on_s,) = times(study_of(two_sources(), 0.1, fault={"f": fault}).run(), "fault_on")
    first, *second = (POSITIVE["ABC".index(phase)] for phase in kind.removesuffix("G"))
    as_sine = 1j * (first - sum(second)) * np.exp(1j * (OMEGA * on_s + np.radians(15 - degrees)))
    assert np.angle(as_sine) == pytest.approx(0, abs=OMEGA * STEP_S)
    assert at_s <= on_s < at_s + 1 / 60


def test_a_fault_can_evolve_and_two_can_last_at_once():
    def currents(**faults):
        return metered(study_of(two_sources(), 0.4, fault=faults, meter=METER).run().waveforms, "m", "i{}_ka")

    first, second = (Fault(line="L1", type=kind, at_s=at_s) for kind, at_s in (("AG", 0.02), ("BG", 0.06)))
    assert currents(a=first, b=second) == pytest.approx(
        currents(both=Fault(line="L1", type="ABG", at_s=0.02)), rel=1e-3
    )
    beyond, nearer = (
        Fault(line="L1", position=position, type="ABCG", resistance_ohm=0, at_s=0.02) for position in (0.8, 0.25)
    )
    remote = Fault(bus="R", type="ABCG", resistance_ohm=0, at_s=0.02)
    emf_kv = 230 * (np.exp(1j * np.radians(15)) * (1 + 2 * SOURCE_OHM / LINE_OHM) - 2 * SOURCE_OHM / LINE_OHM)
    expected_ka = emf_kv * np.sqrt(2 / 3) / (SOURCE_OHM + 0.2 * LINE_OHM) * 0.8
    assert currents(a=beyond, b=nearer, c=remote) == pytest.approx(expected_ka * POSITIVE, rel=1e-3)


def test_switching_a_capacitor_and_a_load_moves_the_voltage_by_the_divider():
    net = two_sources(lines=[])
    net.ext_grid.va_degree = 0.0
    pp.create_shunt(net, 0, q_mvar=-200, name="bank", in_service=False)
    pp.create_load(net, 1, 300, 100, name="mill")
    switches = {
        "in": Switch(shunt="bank", close_at_s=0.02),
        "damping": Switch(bus="S", p_mw=100, close_at_s=0.01),
        "out": Switch(load="mill", open_at_s=0.02),
    }
    waveforms = study_of(net, 0.4, switch=switches, meter={end: Meter(bus=end) for end in "SR"}).run().waveforms
    measured_pu = [metered(waveforms, end, "v{}_kv")[0] / (230 * np.sqrt(2 / 3)) for end in "SR"]
    expected_pu = [1 / (1 + SOURCE_OHM * (100 + 200j) / 230**2), 1 + SOURCE_OHM * (300 - 100j) / 230**2]
    assert measured_pu == pytest.approx(expected_pu, abs=1e-4)


@pytest.mark.parametrize("knee_pu", [1.2, None])
def test_energising_a_transformer_draws_inrush_if_it_saturates(knee_pu):
    net = two_sources(angle_deg=0, lines=["L1"])
    net.ext_grid.drop(1, inplace=True)
    net.line.r_ohm_per_km = net.line.r0_ohm_per_km = 0.0
    net.line.x0_ohm_per_km, net.ext_grid.rx_max, net.ext_grid.r0x0_max = 0.4, 0.0, 0.0
    pp.create_transformer_from_parameters(net, 1, pp.create_bus(net, 20, "T"), 100, 230, 20, 0, 10, 50, 0.05)
    switch = {"s": Switch(transformer="R-T", close_at_s=1.25 / 60)}  # at a zero of phase A
    result = study_of(net, 0.04, {"saturation_knee_pu": knee_pu}, switch=switch, meter=METER).run()
    inrush_ka = (2 - 1.2) * 230 * np.sqrt(2 / 3) / (abs(SOURCE_OHM) + 40 + (0.1 / 2 + 0.2) * 529)  # one side's leakage
    assert result.waveforms["m.ia_ka"].abs().max() == pytest.approx(inrush_ka if knee_pu else 0, abs=0.01)


@pytest.mark.parametrize(("c_nf_per_km", "opposed"), [(0, False), (0, True), (2, True)])
def test_a_parallel_circuits_earth_current_shows_in_the_faulted_ones_voltage(c_nf_per_km, opposed):
    net, mutual_ohm = two_sources(c_nf_per_km=c_nf_per_km), 20 + 70j
    net.ext_grid.loc[1, "s_sc_max_mva"] = 300
    if opposed:
        net.line.loc[1, ["from_bus", "to_bus"]] = 1, 0
    result = study_of(
        net,
        0.4,
        coupling={"c": Coupling(lines=["L1", "L2"], r0m_ohm=20, x0m_ohm=70)},
        fault={"f": Fault(line="L1", position=0.8, type="AG", resistance_ohm=0, at_s=0.02)},
        meter={**METER, "other": Meter(line="L2", from_bus="S")},
    ).run()
    own_ka, other_ka = (
        np.linalg.solve(TO_PHASES, metered(result.waveforms, meter, "i{}_ka")) for meter in ("m", "other")
    )
    own_kv, induced_kv = 0.8 * own_ka @ [LINE_ZERO_OHM, LINE_OHM, LINE_OHM], 0.8 * mutual_ohm * other_ka[0]
    assert abs(induced_kv) > 0.1 * abs(own_kv)
    assert metered(result.waveforms, "m", "v{}_kv")[0] == pytest.approx(own_kv + induced_kv, rel=3e-3)
    assert result.summary["start_error_pu"] < 1e-4


def test_a_source_follows_its_prescribed_angle():
    source = Source(bus="S", at_s=0.1, slip_hz=0.5, swing_deg=20, swing_hz=2, short_circuit_mva=1e8)
    result = study_of(two_sources(), 1.2, source={"s": source}, meter=METER).run()
    t_s = result.waveforms.index.to_numpy()
    moved_s = np.maximum(t_s - 0.1, 0)
    angle_rad = OMEGA * t_s + np.radians(15 + 180 * moved_s + 20 * np.sin(4 * np.pi * moved_s))
    assert result.waveforms["m.va_kv"].to_numpy() == pytest.approx(230 * np.sqrt(2 / 3) * np.cos(angle_rad), abs=0.05)
    assert times(result, "pole_slip") == pytest.approx([1.1], abs=1e-4)
    assert not result.stable


@pytest.mark.parametrize("r_per_x", [0, 0.02])
def test_a_pole_without_a_current_zero_is_pointed_out(r_per_x):
    fault = Fault(line="line2", position=0, at_s=0.1, clear_after_s=0.055)
    result = study_of(
        kundur_smib(r_per_x),
        0.3,
        {"machines": "kundur", "machine_model": "classical"},
        fault={"f": fault},
        meter={"m": Meter(line="line2")},
    ).run()
    assert bool(conducting(result.waveforms, 0.25, 0.3)) == (r_per_x == 0)
    assert any("current zero" in line for line in result.summary["warnings"]) == (r_per_x == 0)


def test_a_snapshot_runs_on_as_the_whole_study_would():
    faults = {
        "early": Fault(bus="R", type="BC", resistance_ohm=30, at_s=0.02, clear_after_s=0.06),
        "late": Fault(line="L1", type="AG", at_s=0.1, point_on_wave_deg=0),
    }
    study = study_of(
        two_sources(c_nf_per_km=9), 0.25, fault=faults, relay={"r": Relay(line="L1", blocking="current-angle")}
    )
    snapshot = study.snapshot(0.0617)
    for values in {"fault.late.at_s": 0.13, "fault.late.point_on_wave_deg": 90, "duration_s": 0.3}, {}:
        forked, whole = snapshot.run(values), study.with_values(values).run()
        assert forked.waveforms.equals(whole.waveforms)
        assert forked.events.equals(whole.events) and times(forked, "trip")
    assert times(snapshot.run({"fault.late": None}), "trip") == []
    for values in {"fault.early.at_s": 0.1}, {"fault.late.type": "BG"}, {"fault.late.at_s": 0.05}, {"duration_s": 0.01}:
        with pytest.raises(InputError, match="snapshot"):
            snapshot.run(values)


def test_a_machine_that_is_cut_off_has_not_slipped_a_pole():
    net = two_sources()
    pp.create_gen(net, unit := pp.create_bus(net, 20, "G"), 200, 1.0, sn_mva=250)
    pp.create_transformer_from_parameters(net, 0, unit, 250, 230, 20, 0.3, 12, 0, 0)
    result = study_of(net, 0.6, switch={"s": Switch(transformer="S-G", open_at_s=0.02)}).run()
    assert np.ptp(result.waveforms["machine.G.angle_deg"]) > 200
    assert result.stable and "generation at bus G was cut off" in str(result)


def test_switches_act_in_time_order_and_close_a_normally_open_point():
    net, late, early = two_sources(), Switch(line="L1", close_at_s=0.1), Switch(line="L1", open_at_s=0.03)
    spans = (0, 0.02), (0.06, 0.09), (0.15, 0.2)
    waveforms = study_of(net, switch={"late": late, "early": early}, meter=METER).run().waveforms
    assert [conducting(waveforms, *span) for span in spans] == ["ABC", "", "ABC"]
    pp.create_switch(net, 1, 0, "l", closed=False)
    waveforms = study_of(net, switch={"late": late}, meter=METER).run().waveforms
    assert conducting(waveforms, 0, 0.09) == ""
    assert abs(metered(waveforms, "m", "i{}_ka")[0]) > 0.8


def test_a_relay_on_a_line_that_starts_dead_trips_once_it_is_live():
    net = two_sources(lines=["L1"])
    net.ext_grid.drop(1, inplace=True)
    pp.create_line_from_parameters(net, 1, pp.create_bus(net, 230), 50, 0.04, 0.4, 0, 1, "far")
    tables = {"switch": {"s": Switch(line="L1", close_at_s=0.02)}, "fault": {"f": Fault(line="far", at_s=0.1)}}
    assert 0.1 < times(study_of(net, relay={"r": Relay(line="far")}, **tables).run(), "trip", "zone 1")[0] < 0.13


def test_a_fault_that_never_comes_is_a_warning():
    fault = Fault(bus="S", at_s=0.05, point_on_wave_deg=0)
    assert "Warning: The run ends before fault f can act" in str(
        study_of(two_sources(), 0.055, fault={"f": fault}).run()
    )
