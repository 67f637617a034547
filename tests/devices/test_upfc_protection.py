import numpy as np
import pytest

from emtlab import UPFC, Fault, InputError, Study, Switch, upfc_controller
from tests.tools import study_of, times, two_sources
from verification.upfc_faults import measure

BASE_KV = 230 * np.sqrt(2 / 3)  # the peaks of 1 pu
BASE_KA = 100 / 230 * np.sqrt(2 / 3)
WINDING_KV = BASE_KV * 22 / 138
DC_KV = 19.45
STAGES = ["converter_block", "bypass", "mechanical_bypass", "restart", "reinsert"]
NO_EARLY_STOP = {"bypass_jump_pu": 100, "bypass_residual_pu": 100}


def run(duration_s, fault=None, switch=None, net=None, **keys):
    tables = {"fault": {"f": fault} if fault else {}, "switch": {"s": switch} if switch else {}}
    upfc = {"u": UPFC(**{"line": "L1", "position": 0.5} | keys)}
    return study_of(net or two_sources(), duration_s, upfc=upfc, **tables).run()


def stages(result):
    return [event for event in result.events.event if event in (*STAGES, "lockout")]


def phases(result, pattern):
    return result.waveforms[[f"upfc.u.{pattern.format(phase)}" for phase in "abc"]]


def winding_kv(result):
    return phases(result, "bus.v{}_kv") - phases(result, "line.v{}_kv").to_numpy()


@pytest.mark.parametrize(("kind", "position", "wave_deg"), [("AG", 0.5, 0), ("BC", 0.7, 0), ("CAG", 0.05, 90)])
def test_its_relay_trips_in_zone_1_and_reads_as_with_it_off(kind, position, wave_deg):
    found = measure({"source": two_sources(c_nf_per_km=9)}, {"line": "L1"}, kind, position, wave_deg)
    assert found.bypass_ms < 2 or kind == "BC"
    assert found.zone1_ms < 40 and found.reading_percent < 5
    assert max(found.converter_percent, found.winding_percent) < 100


def test_a_fault_that_stays_below_the_windings_rated_current_still_stops_it():
    found = measure({"source": "zhou-138kv"}, {"line": "line2", "rating_mva": 600}, "ABC", 0.7, 0)
    assert found.zone1_ms < 40 and found.reading_percent < 5


@pytest.mark.parametrize(
    "keys",
    [
        {"p_ref_mw": 400},
        {"p_ref_mw": 400, "model": "switched"},
        {"mode": "sssc", "p_ref_mw": 400},
        {"mode": "injection", "series_v_pu": 0.12, "series_angle_deg": 80, "rating_mva": 200},
    ],
    ids=lambda keys: keys.get("mode") or keys.get("model", "upfc"),
)
def test_it_stops_in_stages_and_comes_back_to_its_set_points(keys):
    result = run(1.2, Fault(bus="R", at_s=0.05, clear_after_s=0.08), **keys)
    assert stages(result) == STAGES and result.summary["warnings"] == []
    block_s, thyristor_s, mechanical_s, restart_s, reinsert_s = (times(result, stage)[0] for stage in STAGES)
    assert 0.05 <= block_s < 0.052
    assert [thyristor_s - block_s, mechanical_s - block_s, reinsert_s - restart_s] == pytest.approx(
        [0.0002, 0.02, 0.1], abs=1e-4
    )
    assert 0.2 < restart_s - times(result, "fault_off")[0] < 0.3
    assert winding_kv(result).loc[mechanical_s + 1e-3 : reinsert_s].abs().max().max() < 0.01
    flow_mw = result.waveforms["upfc.u.p_mw"]
    assert flow_mw.iloc[-1] == pytest.approx(flow_mw.iloc[0], rel=2e-3)


def test_a_statcom_starts_again_from_a_high_dc_voltage_without_a_surge():
    fault = Fault(bus="R", at_s=0.05, clear_after_s=0.05)
    swell = {"up": {"at_s": 0, "v_ref_pu": 1.0}}
    result = run(0.7, fault, mode="statcom", transformer_x_pu=0.3, v_ref_pu=1.01, change=swell, block_current_pu=1.4)
    assert stages(result) == ["converter_block", "restart"]
    (restart_s,) = times(result, "restart")
    assert result.waveforms["upfc.u.vdc_kv"].loc[:restart_s].iloc[-1] > 1.15 * DC_KV
    assert phases(result, "shunt.i{}_ka").loc[restart_s:].abs().max().max() < BASE_KA
    assert result.waveforms["upfc.u.v_pu"].iloc[-1] == pytest.approx(1, abs=1e-3)


def test_while_only_thyristors_conduct_the_line_meets_the_leakage_in_every_sequence():
    fault = Fault(line="L1", position=0.9, type="AG", resistance_ohm=10, at_s=0.02)
    result = run(0.3, fault, mechanical_delay_s=1)
    across_kv, line_ka = (
        np.fft.rfft(each.iloc[-512:], axis=0)[1] for each in (winding_kv(result), phases(result, "line.i{}_ka"))
    )
    assert across_kv / line_ka == pytest.approx([(0.005 + 0.15j) * (230 * 22 / 138) ** 2 / 100] * 3, rel=0.01)


@pytest.mark.parametrize("model", ["averaged", "switched"])
def test_a_blocked_bridge_is_a_rectifier(model):
    """A capacitor bank raises the voltage after the block. The DC link must follow its peak up, and never down."""
    bank = Switch(bus="S", q_mvar=-1100, close_at_s=0.1, open_at_s=0.25)
    dip = Fault(bus="R", at_s=0.02, clear_after_s=0.02)
    result = run(0.35, dip, bank, mode="statcom", model=model, restarts=0, dc_chopper_pu=0)
    after = result.waveforms.loc[times(result, "converter_block")[0] + 1e-4 :]
    assert np.diff(after["upfc.u.vdc_kv"]).min() >= 0
    settled_pu = after["upfc.u.v_pu"].loc[:0.25].iloc[-1]
    assert settled_pu > 1.1 and after["upfc.u.vdc_kv"].iloc[-1] > settled_pu * DC_KV / 1.03
    assert not phases(result, "shunt.i{}_ka").loc[0.3:].any().any()

    # What the capacitor gains is what the bus gave, less the windings' loss.
    shunt_ka, bus_kv = (phases(result, each).loc[0.09:].to_numpy() for each in ("shunt.i{}_ka", "bus.v{}_kv"))
    taken_mj = -(bus_kv * shunt_ka + 0.005 * 529 * shunt_ka**2).sum() / 60 / 512
    dc_kv = after["upfc.u.vdc_kv"].loc[0.09:]
    assert 2500e-6 / 2 * (dc_kv.iloc[-1] ** 2 - dc_kv.iloc[0] ** 2) == pytest.approx(taken_mj, rel=0.02)


def test_with_no_bypass_yet_the_arrester_and_the_core_hold_the_winding():
    fault = Fault(line="L1", position=0.6, type="AG", at_s=0.02, point_on_wave_deg=90)
    result = run(0.06, fault, thyristor_delay_s=1, mechanical_delay_s=1)
    held_kv = winding_kv(result).abs().max(axis=1)
    assert (held_kv > 2.5 * WINDING_KV).sum() <= 3 and (held_kv > 2.25 * WINDING_KV).sum() > 30  # a step a front
    # The flux stays within the knee, and the air core's share of the line's current.
    flux_pu = winding_kv(result).iloc[:, 0].cumsum() / WINDING_KV * 2 * np.pi / 512
    line_pu = phases(result, "line.i{}_ka").iloc[:, 0].abs().max() / (BASE_KA * 138 / 22)
    assert 1.3 < flux_pu.abs().max() < 1.3 + 0.3 * line_pu + 0.2
    unprotected = run(0.06, fault, bypass=False)
    assert winding_kv(unprotected).abs().max().max() > 4 * WINDING_KV


@pytest.mark.parametrize(
    ("keys", "fault", "cause"),
    [
        ({"mode": "statcom"}, {"type": "BC"}, "overcurrent in the shunt converter"),
        ({"mode": "statcom", "block_current_pu": 50, "block_dc_low_pu": 0}, {}, "a deep dip"),
        ({"mode": "statcom", "block_current_pu": 50, "block_voltage_pu": 0}, {}, "undervoltage on the DC link"),
        ({"mode": "statcom", "block_current_pu": 50, "block_dc_high_pu": 1.1}, {"type": "BC"}, "overvoltage on the DC"),
        ({"mode": "sssc", **NO_EARLY_STOP}, {}, "overcurrent in the series transformer"),
        ({"mode": "sssc", **NO_EARLY_STOP}, {"type": "AG"}, "overvoltage on the series winding"),
        ({}, {"type": "AG", "resistance_ohm": 100}, "zero-sequence voltage"),
        ({"mode": "sssc", "rating_mva": 2000}, {}, "a jump in the line's current"),
    ],
)
def test_each_cause_stops_it_and_is_named(keys, fault, cause):
    result = run(0.08, Fault(line="L1", position=0.6, at_s=0.02, **fault), **keys)
    assert times(result, "converter_block", cause) and cause in str(result)


@pytest.mark.parametrize("phases_opened", ["ABC", "A"])
def test_it_stops_while_its_line_is_open(phases_opened):
    switch = Switch(line="L1", open_at_s=0.05, close_at_s=0.45, phases=phases_opened)
    result = run(1.2, switch=switch, p_ref_mw=400)
    assert times(result, "converter_block", "breaker") == pytest.approx([0.05], abs=1e-4)
    assert stages(result) == STAGES and times(result, "restart")[0] > 0.65
    assert (
        phases(result, "bus.v{}_kv").loc[0.1:0.44, "upfc.u.bus.va_kv"].abs().max()
        < (0.01 if phases_opened == "ABC" else 0.7) * BASE_KV
    )
    assert result.summary["upfcs"]["u"]["p_mw"] == pytest.approx(400, abs=1)


def test_it_stays_stopped_through_a_lasting_fault_and_locks_out_if_it_keeps_meeting_one():
    lasting = run(1.0, Fault(line="L1", position=1, at_s=0.02), position=0, rating_mva=600)
    assert stages(lasting) == STAGES[:3]
    slight = run(1.5, Fault(line="L1", position=0.9, type="AG", resistance_ohm=70, at_s=0.02), restarts=1)
    assert stages(slight) == [*STAGES, "converter_block", "lockout", "bypass", "mechanical_bypass"]
    assert "locked out" in str(slight)


def test_a_users_controller_is_told_of_a_stop():
    @upfc_controller(stopped=0.0)
    def cautious(u, own):
        own.stopped = max(own.stopped, u.blocked * u.bypassed)
        u.series_d_pu, u.series_q_pu = 0.0, 0.05 * own.stopped

    result = run(0.6, Fault(bus="R", at_s=0.02, clear_after_s=0.03), controller=cautious)
    assert result.waveforms["upfc.u.series_pu"].iloc[[10, -1]].tolist() == pytest.approx([0, 0.05])


def test_the_unprotected_device_is_warned_of():
    (warning,) = run(0.2, Fault(line="L1", position=0.6, type="ABG", at_s=0.05), bypass=False).summary["warnings"]
    assert "UPFC u" in warning and "shunt converter carried" in warning and "series winding held" in warning
    assert "from 0.05" in warning


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"block_voltage_pu": 1}, "block_voltage_pu: the bus voltage starts at 0.99"),
        ({"mechanical_delay_s": 0}, "mechanical_delay_s: it must not be below"),
        ({"v_ref_pu": 1.01, "block_current_pu": 0.1}, "block_current_pu: the shunt current starts at"),
    ],
)
def test_levels_that_would_act_at_the_start_are_refused(keys, message):
    with pytest.raises(InputError, match=f"upfc.u: {message}"):
        run(0.05, **keys)


def test_a_saved_study_runs_to_the_same_events(tmp_path):
    result = run(0.1, Fault(bus="R", at_s=0.02))
    assert Study.load(result.save(tmp_path) / "study.toml").run().events.equals(result.events)
