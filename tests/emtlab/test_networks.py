"""pandapower's elements and traps: each is reproduced, refused by name, or pointed out."""

import copy

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from emtlab import Fault, InputError, Meter
from emtlab.grid.names import LineEnd, Names
from emtlab.model.builder import Builder
from tests.tools import POSITIVE, study_of, two_sources
from verification.check import metered


def base():
    """Buses S and R at 230 kV, M at 110 kV behind a transformer, and N at the end of a line from M."""
    net = two_sources(c_nf_per_km=9, f_hz=50)
    m, n = pp.create_bus(net, 110, "M"), pp.create_bus(net, 110, "N")
    taps = {"tap_side": "lv", "tap_neutral": 0, "tap_min": -9, "tap_max": 9, "tap_pos": 0, "tap_step_percent": 1.5}
    pp.create_transformer_from_parameters(
        net, 1, m, 200, 225, 115, 0.3, 12, 90, 0.8, name="T", tap_changer_type="Ratio", **taps
    )
    pp.create_line_from_parameters(net, m, n, 30, 0.1, 0.39, 10, 1, "spur")
    pp.create_load(net, n, 40, 15, name="town")
    return net


def put(table, index=0, **values):
    def change(net):
        for column, value in values.items():
            net[table].loc[index, column] = value

    return change


def three_winding(net):
    mv, lv = pp.create_bus(net, 20, "MV"), pp.create_bus(net, 10, "LV")
    pp.create_transformer3w_from_parameters(
        net, 2, mv, lv, 110, 20, 10, 40, 40, 40, 10, 6, 18, 0.3, 0.3, 0.3, 40, 0.9, 0, 150
    )
    pp.create_load(net, mv, 15, 5)
    pp.create_load(net, lv, 8, 2)


def losses_at(side):
    def change(net):
        three_winding(net)
        net.trafo3w["loss_side"] = side
        pp.set_user_pf_options(net, trafo3w_losses=side)

    return change


def star_point_tap(**keys):
    def change(net):
        three_winding(net)
        tap = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 2, "tap_changer_type": "Ratio", "tap_at_star_point": True}
        put("trafo3w", **tap | keys)(net)

    return change


def warm_lines(net):
    net.line[["temperature_degree_celsius", "alpha"]] = 90.0, 0.005
    pp.set_user_pf_options(net, consider_line_temperature=True)


def joined(z_ohm):
    def change(net):
        pp.create_switch(net, 3, bus := pp.create_bus(net, 110), "b", z_ohm=z_ohm)
        pp.create_load(net, bus, 20, 5)

    return change


def dead_island(net):
    pp.create_line_from_parameters(
        net, pp.create_bus(net, 110, "X"), y := pp.create_bus(net, 110, "Y"), 5, 0.1, 0.4, 9, 1
    )
    pp.create_load(net, y, 5)
    pp.create_gen(net, y, 5)


def tap_table(net):
    columns = {"id_characteristic": 0, "step": [-1, 1], "voltage_ratio": [0.95, 1.05], "angle_deg": 0.0}
    net["trafo_characteristic_table"] = pd.DataFrame(columns | {"vk_percent": [11.0, 14.0], "vkr_percent": 0.3})
    net.trafo["id_characteristic_table"], net.trafo["tap_dependency_table"], net.trafo["tap_pos"] = 0, True, 1.0


def shared_tap_table(net):
    tap_table(net)
    net.trafo.loc[1] = net.trafo.loc[0]
    net.trafo.loc[1, ["name", "tap_pos"]] = "U", -1


REPRODUCED = {
    "parallel lines with leakage": (put("line", 2, parallel=3, g_us_per_km=5.0), "R0/R1 = 10.15"),
    "series capacitor": (put("line", 2, x_ohm_per_km=-0.2, c_nf_per_km=0.0), "series capacitor: line 'spur'"),
    "resistive line": (put("line", 2, x_ohm_per_km=0.0), "pi sections|R0/R1"),
    "tap and parallel units": (put("trafo", tap_pos=4, parallel=2), "YNyn is assumed.*transformer 'T'"),
    "complex tap": (put("trafo", tap_pos=-5, tap_step_degree=60.0, tap_side="hv"), ""),
    "tap table": (tap_table, ""),
    "ignored tap": (put("trafo", tap_pos=4, tap_changer_type=None), "tap_pos has no effect.*'T'"),
    "tap out of range": (put("trafo", tap_pos=10), "beyond its range.*'T'"),
    "shift": (put("trafo", shift_degree=150.0), "Dyn is assumed"),
    "group without its shift": (put("trafo", vector_group="Dyn5"), "follows shift_degree"),
    "negative no-load current": (put("trafo", i0_percent=-0.8), "negative i0_percent.*'T'"),
    "warm lines": (warm_lines, "at their temperature"),
    "dc line": (lambda net: pp.create_dcline(net, 3, 2, -10, 2, 0.1, 1.01, 1.02), "fixed injection.*dcline 0"),
    "negative star leg": (three_winding, "YNynd is assumed"),
    "losses at the star point": (losses_at("star"), ""),
    "losses on the low side": (losses_at("lv"), ""),
    "scaled load": (put("load", scaling=1.5), "constant impedances"),
    "voltage-dependent load": (put("load", const_z_p_percent=100.0, const_i_q_percent=50.0), ""),
    "negative load": (put("load", p_mw=-10.0), "Grid-following.*load 'town'"),
    "sgen": (lambda net: pp.create_sgen(net, 3, 25, -4, name="PV"), "Grid-following.*sgen 'PV'"),
    "storage and motor": (
        lambda net: (pp.create_storage(net, 3, -5, 20), pp.create_motor(net, 2, 4, 0.85)),
        "storage 0",
    ),
    "stepped shunt": (lambda net: pp.create_shunt(net, 3, -8, 0.1, vn_kv=120, step=2, max_step=3), ""),
    "wards": (
        lambda net: (pp.create_ward(net, 2, 5, 2, 3, -9), pp.create_xward(net, 3, 4, 1, 2, 1, 2, 30, 1.01)),
        "ward",
    ),
    "impedance": (lambda net: pp.create_impedance(net, 0, 3, 0.05, 0.6, 100, bf_pu=0.02, bt_pu=0.05), "Z0 = Z1"),
    "two gens on a bus": (lambda net: [pp.create_gen(net, 3, mw, 1.02) for mw in (10, 20)], "act as one: bus N"),
    "open line switch": (lambda net: pp.create_switch(net, 1, 0, "l", closed=False), ""),
    "open transformer switch": (lambda net: pp.create_switch(net, 2, 0, "t", closed=False), "left out.*: M and N"),
    "closed bus switch": (joined(0), "one node"),
    "bus switch with impedance": (joined(5), "R/X = 2"),
    "out of service": (put("line", 1, in_service=False), "out of service are left out: line 'L2'"),
    "bus out of service": (put("bus", 3, in_service=False), "left out.*: N"),
    "dead island": (dead_island, "left out.*: X and Y"),
    "no short-circuit data": (put("ext_grid", s_sc_max_mva=np.nan, rx_max=np.nan), "7970 MVA at bus S"),
}


@pytest.mark.parametrize(("change", "note"), REPRODUCED.values(), ids=REPRODUCED)
def test_it_holds_the_load_flow_and_returns_to_it_after_a_fault(change, note):
    net = base()
    change(net)
    solved = copy.deepcopy(net)
    pp.runpp(solved, numba=False, calculate_voltage_angles=True, init="flat" if net.line.x_ohm_per_km[2] == 0 else "dc")
    live, labels = solved.res_bus.dropna(), Names(net).bus_labels
    fault = {"f": Fault(bus="R", type="AG", resistance_ohm=20, at_s=0.05, clear_after_s=0.02)}
    result = study_of(
        net, 1.0, fault=fault, meter={f"b{bus}": Meter(bus=labels[bus]) for bus in live.index}, step_us=50
    ).run()
    expected_pu = (live.vm_pu * np.exp(1j * np.radians(live.va_degree))).to_numpy()
    for waveforms, within_pu in (result.waveforms.loc[:0.049], 1e-4), (result.waveforms, 2e-3):
        measured_kv = np.array([metered(waveforms, f"b{bus}", "v{}_kv", 50) @ POSITIVE.conj() for bus in live.index])
        assert measured_kv / np.sqrt(6) / net.bus.vn_kv[live.index].to_numpy() == pytest.approx(
            expected_pu, abs=within_pu
        )
    assert pd.Series(result.summary["assumptions"]).str.contains(note).any()


def mixed_loads(net):
    put("load", const_z_p_percent=100.0)(net)
    pp.create_load(net, 3, 1)


REFUSED = {
    "svc": (lambda net: pp.create_svc(net, 3, 1, -10, 1, 90, name="north"), "svc 'north': there is no model"),
    "blank flag": (
        lambda net: net.update(load=net.load.assign(in_service=None)),
        "'town': in_service must be",
    ),
    "shifter at a star point": (
        star_point_tap(tap_changer_type="Ideal", tap_step_degree=2.0),
        "0: pandapower cannot",
    ),
    "unbalanced sgen": (lambda net: pp.create_asymmetric_sgen(net, 3, 1), "asymmetric_sgen 0 at bus N"),
    "one-way impedance": (lambda net: pp.create_impedance(net, 2, 3, 0, 0.1, 100, 0, 0.2), "impedance M-N: no passive"),
    "negative resistance": (put("line", 2, r_ohm_per_km=-0.1, x_ohm_per_km=0.0), "line 'spur': a negative"),
    "no impedance": (put("line", 2, length_km=0.0), "line 'spur': it has no impedance"),
    "missing number": (put("load", q_mvar=np.nan), "load 'town': q_mvar is not a number"),
    "missing bus": (put("load", bus=77), "load 'town': bus is not in the bus table"),
    "vector group": (put("trafo", vector_group="Qq"), "transformer 'T': there is no model of the vector group"),
    "shared tap table": (shared_tap_table, "transformer 'T' and transformer 'U': pandapower mixes up"),
    "unbalanced load flow": (mixed_loads, "MVA unbalanced at bus N"),
    "negative source": (put("ext_grid", rx_max=-0.1), "ext_grid 0 at bus S: rx_max must not be negative"),
    "text for a number": (lambda net: net.update(line=net.line.assign(g0_us_per_km="0,2")), "g0_us_per_km is '0,2'"),
    "overload": (put("load", p_mw=5000.0), "the load flow does not converge"),
    "no slack": (lambda net: net.ext_grid.drop([0, 1], inplace=True), "needs a reference"),
}


@pytest.mark.parametrize(("change", "message"), REFUSED.values(), ids=REFUSED)
def test_what_cannot_be_represented_is_refused_by_name(change, message):
    net = base()
    change(net)
    with pytest.raises(InputError, match=f"^network: .*{message}"):
        study_of(net).run()


@pytest.mark.parametrize(
    ("keys", "zero_pu"),
    [
        ({"vector_group": "Dyn"}, 0.1j),
        ({"vector_group": "Yzn", "vk0_percent": 5.0, "vkr0_percent": 3.0}, 0.03 + 0.04j),
        ({"vector_group": "Dyn", "rn_ohm": 2.0}, 1.5 + 0.1j),
        ({"vector_group": "YNd"}, np.inf),
        ({"vector_group": "Yyn"}, np.inf),
    ],
)
def test_earth_fault_current_follows_the_transformers_zero_sequence_data(keys, zero_pu):
    net = pp.create_empty_network(f_hz=60)
    grid, high, low = pp.create_bus(net, 110), pp.create_bus(net, 20), pp.create_bus(net, 20)
    pp.create_ext_grid(net, grid, s_sc_max_mva=1e9)
    pp.create_transformer_from_parameters(net, grid, high, 100, 110, 20, 0, 10, 0, 0)
    put("trafo", **keys)(net)
    pp.create_line_from_parameters(net, high, low, 1, 0.4, 0, 0, 1)
    fault = {"f": Fault(bus=2, type="AG", resistance_ohm=0, at_s=0.01)}
    waveforms = study_of(net, 0.1, {"line_r0_per_r1": 1}, fault=fault, meter={"m": Meter(line="1-2")}).run().waveforms
    expected_ka = 3 * 20 * np.sqrt(2 / 3) / 4 / abs(0.3 + 0.2j + zero_pu)
    assert abs(metered(waveforms, "m", "i{}_ka")[0]) == pytest.approx(expected_ka, abs=1e-3)


def solved_flow(net):
    return Builder(study_of(net)).start().site.grid.flow.res_bus


def test_stored_options_cannot_drop_a_phase_shift():
    net = base()
    put("trafo", shift_degree=150.0)(net)
    expected_deg = solved_flow(net).va_degree
    pp.set_user_pf_options(net, calculate_voltage_angles=False, tolerance_mva=10, init="results")
    assert solved_flow(net).va_degree.to_numpy() == pytest.approx(expected_deg) and expected_deg[2] < -140


def test_a_phase_shift_and_a_line_without_reactance_solve_together():
    net = base()
    put("line", 2, x_ohm_per_km=0.0)(net)
    plain = solved_flow(net)
    put("trafo", shift_degree=150.0)(net)
    assert (solved_flow(net) - plain)[["vm_pu", "va_degree"]].loc[3].to_numpy() == pytest.approx([0, -150], abs=1e-6)


def test_a_tap_at_the_star_point_needs_no_angle():
    blank, given = base(), base()
    star_point_tap(tap_step_percent=2.0)(blank)
    star_point_tap(tap_step_percent=2.0, tap_step_degree=0.0)(given)
    pp.runpp(given, numba=False)
    assert solved_flow(blank).vm_pu.to_numpy() == pytest.approx(given.res_bus.vm_pu)
    assert given.res_bus.vm_pu[4] < 0.96 * given.res_bus.vm_pu[2]


def test_a_shunt_that_is_switched_in_follows_its_step_table():
    net = base()
    pp.create_shunt(net, 3, -1, step=2, max_step=2, name="bank", step_dependency_table=True, id_characteristic_table=0)
    steps = {"id_characteristic": 0, "step": [1, 2], "q_mvar": [-1.0, -12.0], "p_mw": 0.0}
    net["shunt_characteristic_table"] = pd.DataFrame(steps)
    net.load[["const_z_p_percent", "const_z_q_percent"]] = 100.0
    net.ext_grid["s_sc_max_mva"] = 1e9
    switch = {"s": {"shunt": "bank", "close_at_s": 0}}
    waveforms = study_of(net, 0.3, switch=switch, meter={"m": Meter(bus="N")}).run().waveforms
    pp.runpp(net, numba=False)
    measured_pu = abs(metered(waveforms, "m", "v{}_kv", 50) @ POSITIVE.conj()) / np.sqrt(6) / 110
    assert measured_pu == pytest.approx(net.res_bus.vm_pu[3], abs=3e-4)


def test_grids_keep_their_angles_when_every_bus_has_one():
    waveforms = study_of(two_sources(angle_deg=15), 0.02, meter={"m": Meter(line="L1")}).run().waveforms
    expected_ka = 230 * np.sqrt(2 / 3) * (np.exp(1j * np.radians(15)) - 1) / (4 + 40j)
    assert metered(waveforms, "m", "i{}_ka") == pytest.approx(expected_ka * POSITIVE, rel=1e-4)


def test_grids_and_a_machine_on_one_bus_all_feed_a_fault():
    net = two_sources(angle_deg=0, lines=["L1"])
    net.ext_grid.bus = 0
    fault = {"f": Fault(line="L1", position=0, resistance_ohm=0, at_s=0.01)}
    waveforms = study_of(net, 0.3, fault=fault, meter={"m": Meter(line="L1")}).run().waveforms
    assert abs(metered(waveforms, "m", "i{}_ka")[0]) == pytest.approx(10_000 / 230 * np.sqrt(2 / 3), rel=1e-3)
    pp.create_gen(net, 0, 100, 1.0, sn_mva=300)
    assert {"machine.S.angle_deg", "source.S.angle_deg"} <= {*study_of(net, 0.01).run().waveforms}


def test_a_live_network_is_not_changed():
    net = base()
    before = pp.to_json(net)
    study_of(
        net, 0.01, upfc={"u": {"line": "L1", "position": 0.5}}, switch={"s": {"load": "town", "close_at_s": 0}}
    ).run()
    assert pp.to_json(net) == before


def test_names():
    net = base()
    net.bus.name = ["North-1", "twin", "twin", 1.0]
    names = Names(net)
    assert names.bus_labels == {0: "North-1", 1: "#1", 2: "2", 3: "1"}
    assert names.line_end("1-2") == names.line_end("spur", "1") == LineEnd(2, reversed=True)
    assert names.line_end("1") == LineEnd(1, reversed=False)
    for label, message in {
        "North-1-#1": "2 parallel lines. Name one of 'L1' and 'L2'",
        "#1-2": "joined by transformer 'T', not by a line",
        "1-#1": "no line joins these buses. Bus 1 has 1-2",
        "1-9": "no bus '9'",
        "sour": "Did you mean 'spur'",
        "twin-1": "several buses are named 'twin', so they go by index: #1 and 2",
    }.items():
        with pytest.raises(InputError, match=message):
            names.line_end(label)
