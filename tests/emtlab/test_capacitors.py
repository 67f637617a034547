"""Series capacitors: the varistor, the bypass, their ratings, and what a run says of them."""

import numpy as np
import pandapower as pp
import pytest

from emtlab import Fault, InputError, Meter, Study
from tests.tools import study_of, times
from verification.capacitors import goldsworthy_pu
from verification.check import metered

CAPACITOR_OHM = 40.0
SOURCE_OHM = (0.1 + 1j) / abs(0.1 + 1j) * 400**2 / 8000
LOOP_OHM = SOURCE_OHM + 0.25 * (6 + 75j)  # to the fault, without the capacitor
LEVEL_KV = 2.3 * np.sqrt(2) * 1.5 * CAPACITOR_OHM


def compensated(kind="line", max_i_ka=1.5, angle_deg=10.0):
    """400 kV grids S and R, with a capacitor from S to C and a line from there."""
    net = pp.create_empty_network(f_hz=50)
    s, c, r = (pp.create_bus(net, 400, name) for name in "SCR")
    for bus, degrees in (s, angle_deg), (r, 0):
        pp.create_ext_grid(net, bus, 1.0, degrees, s_sc_max_mva=8000, rx_max=0.1)
    pp.create_line_from_parameters(net, c, r, 250, 0.024, 0.3, 0, 2, "line")
    x_pu = -CAPACITOR_OHM * 1000 / 400**2
    if kind == "line":
        pp.create_line_from_parameters(net, s, c, 1, 0, -CAPACITOR_OHM, 0, max_i_ka, "bank")
    elif kind == "impedance":
        pp.create_impedance(net, s, c, 0, x_pu, 1000, name="bank")
    else:
        pp.create_transformer_from_parameters(net, s, c, 1000, 400, 400, 0, 100 * x_pu, 0, 0, name="bank")
    return net


def faulted(net, settings=None, duration_s=0.12, step_us=None, network=None, **fault):
    network = network or {"capacitor": {"bank": settings} if settings else {}}
    fault = {"f": Fault(**{"line": "line", "position": 0.25, "resistance_ohm": 0, "at_s": 0.02} | fault)}
    return study_of(net, duration_s, network, fault=fault, meter={"m": Meter(line="line")}, step_us=step_us).run()


def warned(result, words):
    return any(words in warning for warning in result.summary["warnings"])


@pytest.mark.parametrize(("kind", "step_us"), [("line", 5), ("line", 312), ("impedance", None), ("transformer", None)])
def test_the_varistor_holds_a_resonant_fault_to_goldsworthys_current(kind, step_us):
    result = faulted(compensated(kind), {kind: "bank", "rated_ka": 1.5, "bypass_mj": 500}, step_us=step_us)
    assert result.summary["start_error_pu"] < 1e-3
    expected_ka = 10.0
    for _ in range(30):
        capacitor_ohm = CAPACITOR_OHM * goldsworthy_pu(expected_ka * CAPACITOR_OHM / LEVEL_KV)
        expected_ka = 400 * np.sqrt(2 / 3) / abs(LOOP_OHM + capacitor_ohm)
    assert abs(metered(result.waveforms, "m", "i{}_ka", 50)) == pytest.approx(expected_ka, rel=0.05)
    bank = result.waveforms.filter(like="capacitor.bank.")
    assert 0.95 * LEVEL_KV < bank.filter(like="across").abs().max().max() < LEVEL_KV
    # In the steady state the varistor takes all the power that goes in.
    last = result.waveforms.loc[0.08:]
    taken_mj = np.trapezoid(last["capacitor.bank.across_a_kv"] * last["m.ia_ka"], last.index)
    assert np.ptp(last["capacitor.bank.energy_a_mj"]) == pytest.approx(taken_mj, rel=0.02)
    assert not warned(result, "bank")


@pytest.mark.parametrize(
    ("key", "channel", "limit"), [("bypass_mj", "energy_a_mj", 10), ("bypass_ka", "varistor_a_ka", 4)]
)
def test_the_faulted_phase_is_bypassed_and_reinserted_once_the_fault_is_out(key, channel, limit):
    settings = {"line": "bank", key: limit, "bypass_after_s": 0.002, "reinsert_after_s": 0.05}
    result = faulted(compensated(), settings, 0.8, type="AG", position=0.05, out_after_s=0.15)
    waveforms = result.waveforms
    called_s = (waveforms[f"capacitor.bank.{channel}"].abs() > limit).idxmax()
    assert times(result, "capacitor_bypass") == pytest.approx([called_s + 0.002], abs=1e-4)
    assert waveforms.loc[0.1:0.16, "capacitor.bank.across_a_kv"].abs().max() < 0.03 * LEVEL_KV
    (out_s,) = times(result, "fault_off")
    assert times(result, "capacitor_reinsert", "phase A") == pytest.approx([out_s + 0.055], abs=0.015)
    before_ka, after_ka = (metered(part, "m", "i{}_ka", 50) for part in (waveforms.loc[:0.0199], waveforms))
    assert after_ka == pytest.approx(before_ka, abs=0.02)


def test_a_lasting_fault_sees_the_line_without_its_capacitor():
    result = faulted(compensated(), duration_s=0.8)
    assert len(times(result, "capacitor_bypass")) == 3
    assert not times(result, "capacitor_reinsert")
    expected_ka = 400 * np.sqrt(2 / 3) / abs(LOOP_OHM)
    assert abs(metered(result.waveforms, "m", "i{}_ka", 50)) == pytest.approx(expected_ka, rel=0.03)
    assert not warned(result, "bank")


@pytest.mark.parametrize(("max_i_ka", "angle_deg"), [(99999, 0), (99999, 25), (np.nan, 10), (1e-3, 0), (0.2, 20)])
def test_a_placeholder_rating_gives_a_level_that_holds_a_fault_and_not_the_load(max_i_ka, angle_deg):
    result = faulted(compensated(max_i_ka=max_i_ka, angle_deg=angle_deg), at_s=0.06)
    assert result.waveforms.filter(like="varistor").loc[:0.06].abs().max().max() == 0
    assert 100 < result.waveforms.filter(like="across").abs().max().max() < 500
    assert warned(result, "rests on a guess: that line 'bank'")


def test_a_fault_within_the_capacitor_leaves_each_part_its_share_of_the_level():
    result = faulted(compensated(), line="bank", position=0.75)
    for part, share in (1, 0.75), (2, 0.25):
        peak_kv = result.waveforms[f"capacitor.line_1.part{part}.across_a_kv"].abs().max()
        assert peak_kv == pytest.approx(share * LEVEL_KV, rel=0.1)


def test_less_protection_can_be_chosen_and_is_warned_of():
    bare = faulted(compensated(), duration_s=0.8, network={"capacitor_protection": "none"})
    emf_kv = 400 * np.sqrt(2 / 3)
    expected_ka = emf_kv / abs(LOOP_OHM - 1j * CAPACITOR_OHM)
    assert abs(metered(bare.waveforms, "m", "i{}_ka", 50)) == pytest.approx(expected_ka, rel=0.02)
    assert warned(bare, "no series capacitor without a varistor would survive")
    hot = faulted(compensated(), {"line": "bank", "protection": "varistor", "bypass_mj": 20})
    assert warned(hot, "with no bypass")
    assert not times(hot, "capacitor_bypass")


def test_a_saved_study_keeps_its_capacitors_settings(tmp_path):
    result = faulted(compensated(), {"line": "S-C", "level_pu": 2.0, "bypass_mj": 15}, 0.06)
    result.save(tmp_path / "run")
    assert Study.load(tmp_path / "run" / "study.toml").run().events.equals(result.events)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"line": "line"}, "bank.line: line 'line' is no series capacitor"),
        ({"line": "bnak"}, "Did you mean 'bank'"),
        ({"line": "bank", "rated_ka": 0.1}, "would make the varistor of line 'bank' conduct"),
        ({"line": "bank", "level": 2}, "Did you mean 'level_pu'"),
        ({"rated_ka": 2}, "needs one of the keys line, impedance, transformer"),
    ],
)
def test_wrong_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        faulted(compensated(), settings)
