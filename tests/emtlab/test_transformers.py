"""A study's transformers: zero sequence, clock numbers and the saturating core."""

import numpy as np
import pandapower as pp
import pytest

from emtlab import Fault, InputError, Meter, Switch
from tests.tools import study_of
from verification.check import metered
from verification.transformers import calc_sc_ka, earth_fault_ka, three_winding, two_winding, worst_error_percent

UNUSUAL = {"vn_lv_kv": 21.0, "tap_side": "hv", "tap_pos": -3.0, "parallel": 3, "mag0_rx": 2.0, "si0_hv_partial": 0.3}


@pytest.mark.parametrize(
    ("group", "knee_pu"),
    [(group, None) for group in ("YNyn", "Yyn", "Yzn", "ZNyn")] + [(group, 3.0) for group in ("Dyn", "YNy", "Zd")],
)
def test_earth_faults_agree_with_calc_sc_with_and_without_a_core(group, knee_pu):
    assert worst_error_percent(two_winding(group, **UNUSUAL), saturation_knee_pu=knee_pu) < 0.5


def test_three_windings_take_their_zero_sequence_data():
    net = three_winding("YNynd", tap_side="mv", tap_pos=5.0)
    assert worst_error_percent(net) < 0.5
    assert abs(earth_fault_ka(net, 1, transformer_zero_sequence="leakage") / calc_sc_ka(net, 1) - 1) > 0.03


def test_the_magnetising_data_can_be_left_out():
    without_ka = earth_fault_ka(two_winding("Yyn"), 1, transformer_zero_sequence="leakage")
    assert without_ka == pytest.approx(calc_sc_ka(two_winding("Yy"), 1), rel=1e-3)


def test_a_zigzags_earthing_resistor_counts_in_full():
    net = two_winding("Yzn", rn_ohm=40.0)
    net.ext_grid = net.ext_grid.drop(1)
    assert earth_fault_ka(net, 1) == pytest.approx(20 / np.sqrt(3) / 40, rel=0.03)


@pytest.mark.parametrize(
    ("group", "shift_deg", "sign", "knee_pu"),
    [
        ("YNyn", 31.0, 1, None),
        ("YNyn", -45.0, 1, 3.0),
        ("YNyn0", 60.0, 1, None),
        ("YNyn", 180.0, -1, None),
        ("YNyn6", 215.0, -1, 3.0),
    ],
)
def test_only_the_clock_number_reverses_the_zero_sequence(group, shift_deg, sign, knee_pu):
    net = two_winding(group, shift_degree=shift_deg, mag0_percent=np.nan)
    net.ext_grid = net.ext_grid.drop(1)
    net.ext_grid.bus = 2
    meters = {"high": Meter(line="2-0"), "low": Meter(line="1-3")}
    fault = {"f": Fault(bus="3", type="AG", resistance_ohm=5, at_s=0.01)}
    waveforms = study_of(net, 0.06, {"saturation_knee_pu": knee_pu}, fault=fault, meter=meters).run().waveforms
    high_ka, low_ka = (metered(waveforms, name, "i{}_ka", 50).sum() for name in meters)
    assert high_ka / low_ka == pytest.approx(sign * 20 / 110, rel=1e-2)


@pytest.mark.parametrize(
    ("group", "side", "at", "share", "leakage_pu"),
    [
        ("YNyn", 0, "middle", np.nan, 0.05),
        ("YNyn", 0, "middle", 0.8, 0.08),
        ("YNyn", 1, "middle", 0.8, 0.02),
        ("YNyn", 0, "terminal", np.nan, 0.1),
        ("YNy", 0, "middle", np.nan, 0.05),
        ("Dd", 0, "middle", np.nan, 0.05),
    ],
)
def test_inrush_meets_the_leakage_between_its_side_and_the_core(group, side, at, share, leakage_pu):
    """Closed at a zero of one limb's voltage, whose flux doubles. Beyond a knee of 1.6 pu it saturates alone."""
    net = pp.create_empty_network(f_hz=50)
    kv = (110, 20)[side]
    buses = pp.create_bus(net, 110), pp.create_bus(net, 20)
    grid = pp.create_bus(net, kv)
    pp.create_ext_grid(net, grid, s_sc_max_mva=1e9)
    pp.create_line_from_parameters(net, grid, buses[side], 1, 0, 1e-4, 0, 1)
    pp.create_transformer_from_parameters(net, *buses, 40, 110, 20, 0, 10, 0, 0, vector_group=group)
    net.trafo["leakage_reactance_ratio_hv"] = share
    net.trafo["vk0_percent"] = 10.0
    net.trafo["si0_hv_partial"] = share
    delta = group == "Dd"
    switch = {"s": Switch(transformer="0", close_at_s=(60 if delta else 90) / 360 / 50)}
    network = {"saturation_knee_pu": 1.6, "saturation_at": at}
    waveforms = study_of(net, 0.02, network, switch=switch, meter={"m": Meter(line="0")}, step_us=5).run().waveforms
    # In zero sequence two deltas act in parallel, and a star that faces an open one has the whole leakage.
    zero_pu = {"Dd": leakage_pu / 2, "YNy": 0.1}.get(group, leakage_pu)
    winding_pu = (2 - 1.6) / (0.2 + (2 * leakage_pu + zero_pu) / 3)
    expected_ka = winding_pu * 40 / kv * np.sqrt(2 / 3) / (np.sqrt(3) if delta else 1)
    assert waveforms["m.ia_ka"].abs().max() == pytest.approx(expected_ka, rel=0.01)


@pytest.mark.parametrize(
    ("net", "message"),
    [
        (lambda: two_winding("YNyn", si0_hv_partial=90.0), "si0_hv_partial must lie between 0 and 1"),
        (lambda: two_winding("Yyn", mag0_percent=-5.0), "mag0_percent must be finite and not negative"),
        (lambda: three_winding("YNynd", vk0_hv_percent=90.0), "their star would make energy"),
    ],
)
def test_impossible_data_are_refused(net, message):
    with pytest.raises(InputError, match=message):
        study_of(net(), 0.01).run()
