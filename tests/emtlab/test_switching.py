"""The default fault, bus couplers, and what single-pole reclosing leaves behind."""

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest

from emtlab import Fault, InputError, Meter, Relay, Result, Study, Switch
from tests.tools import study_of, times, two_sources
from verification.check import metered


def feeder(kv):
    net = pp.create_empty_network(f_hz=60)
    pp.create_ext_grid(net, pp.create_bus(net, kv, "S"), s_sc_max_mva=500, rx_max=0.2)
    return net


def residual_pu(result, kv):
    return abs(metered(result.waveforms, "m", "v{}_kv")[0]) / (kv * np.sqrt(2 / 3))


@pytest.mark.parametrize(("kv", "solid_ohm"), [(0.4, 1.6e-7), (20, 4e-4), (110, 0.01), (400, 0.01)])
def test_the_default_fault_is_solid_at_any_voltage(kv, solid_ohm):
    result = study_of(feeder(kv), fault={"f": Fault(bus="S", at_s=0.01)}, meter={"m": Meter(bus="S")}).run()
    assert residual_pu(result, kv) == pytest.approx(solid_ohm / (kv**2 / 500), rel=0.01)
    assert residual_pu(result, kv) < 1e-3
    assert result.study.fault["f"].resistance_ohm == solid_ohm
    assert any(f"{solid_ohm:g} Ω for fault f" in line for line in result.summary["assumptions"])


def test_a_fault_keeps_its_resistance_through_variants_snapshots_and_files(tmp_path):
    study = study_of(feeder(0.4), fault={"f": Fault(bus="S", at_s=0.01)}, meter={"m": Meter(bus="S")})
    assert study.fault["f"].resistance_ohm == 0.01
    later = {"fault.f.at_s": 0.02}
    whole, forked = study.with_values(later).run(), study.snapshot(0.005).run(later)
    saved = Result.load(forked.save(tmp_path / "run")).study
    assert saved.fault["f"].resistance_ohm == forked.study.fault["f"].resistance_ohm == 1.6e-7
    assert whole.waveforms.equals(forked.waveforms) and whole.waveforms.equals(saved.run().waveforms)
    given = study.with_values({"fault.f.resistance_ohm": 0.01})
    source_ohm = (0.2 + 1j) / abs(0.2 + 1j) * 0.4**2 / 500
    assert residual_pu(given.run(), 0.4) == pytest.approx(abs(0.01 / (0.01 + source_ohm)), rel=1e-4)
    # A sweep's store tells its studies apart by this.
    assert given.fault["f"].model_dump(exclude_defaults=True) != study.fault["f"].model_dump(exclude_defaults=True)


def substation(z_ohm=0.0, closed=True):
    """R is split in two, each with a line from S and a load."""
    net = two_sources(angle_deg=0)
    net.ext_grid.drop(1, inplace=True)
    net.ext_grid.s_sc_max_mva = 1e9
    net.line.loc[1, "to_bus"] = section = pp.create_bus(net, 230, "T")
    pp.create_shunt(net, 1, q_mvar=40, p_mw=250)
    pp.create_shunt(net, section, q_mvar=10, p_mw=30)
    pp.create_switch(net, 1, section, "b", closed, name="tie", z_ohm=z_ohm)
    return net


def settled_pu(result, buses):
    return [metered(result.waveforms, bus, "v{}_kv")[0] / (230 * np.sqrt(2 / 3)) for bus in buses]


def load_flow_pu(net, buses):
    pp.runpp(net, numba=False)
    results = net.res_bus.set_index(net.bus.name).loc[list(buses)]
    return (results.vm_pu * np.exp(1j * np.radians(results.va_degree))).tolist()


@pytest.mark.parametrize("z_ohm", [0, 8])
@pytest.mark.parametrize("closed", [True, False])
def test_a_coupler_takes_the_network_from_one_load_flow_to_the_other(z_ohm, closed):
    switch = Switch(coupler="tie", open_at_s=0.02) if closed else Switch(coupler="T-R", close_at_s=0.02)
    meters = {bus: Meter(bus=bus) for bus in "RT"}
    result = study_of(substation(z_ohm, closed), 0.4, switch={"s": switch}, meter=meters).run()
    assert result.summary["start_error_pu"] < 1e-5
    assert settled_pu(result, "RT") == pytest.approx(load_flow_pu(substation(z_ohm, not closed), "RT"), abs=1e-4)
    assert len(times(result, "breaker_open" if closed else "breaker_close", "coupler 'tie'")) == 1


def test_a_ring_of_couplers_parts_only_when_two_are_open():
    net = substation()
    third = pp.create_bus(net, 230, "U")
    pp.create_switch(net, 2, third, "b", name="second")
    pp.create_switch(net, third, 1, "b", name="third")
    meters = {bus: Meter(bus=bus) for bus in "RT"}
    one = {"a": Switch(coupler="tie", open_at_s=0.02)}
    result = study_of(net, 0.1, switch=one, meter=meters).run()
    assert settled_pu(result, "RT") == pytest.approx(load_flow_pu(substation(), "RT"), abs=1e-4)
    assert any("changes nothing" in line for line in result.summary["assumptions"])
    result = study_of(net, 0.4, switch=one | {"b": Switch(coupler="third", open_at_s=0.02)}, meter=meters).run()
    assert settled_pu(result, "RT") == pytest.approx(load_flow_pu(substation(closed=False), "RT"), abs=1e-4)


@pytest.mark.parametrize("other", ["gen", "ext_grid"])
def test_a_coupler_between_two_generating_buses_starts_flat_and_makes_an_island(other):
    net = two_sources()
    section = pp.create_bus(net, 230, "T")
    pp.create_gen(net, section, 80, 1.0, sn_mva=400) if other == "gen" else pp.create_ext_grid(net, section)
    pp.create_load(net, section, 60, 10)
    pp.create_switch(net, 1, section, "b", name="tie")
    result = study_of(net, switch={"s": Switch(coupler="tie", open_at_s=0.1)}, meter={"m": Meter(bus="T")}).run()
    before = result.waveforms.loc[:0.1]
    assert np.sqrt((before.filter(like="m.v") ** 2).sum(axis=1)).to_numpy() == pytest.approx(230, rel=1e-4)
    assert len(times(result, "island", "bus T")) == 1


def test_a_coupler_energises_a_dead_section():
    net = substation(closed=False)
    net.line.drop(1, inplace=True)
    result = study_of(net, 0.4, switch={"s": Switch(coupler=0, close_at_s=0.05)}, meter={"T": Meter(bus="T")}).run()
    assert not result.waveforms.loc[:0.049, "T.va_kv"].any()
    net.switch.closed = True
    assert settled_pu(result, "T") == pytest.approx(load_flow_pu(net, "T"), abs=1e-4)


def test_every_coupler_of_a_real_substation_can_be_a_breaker():
    net = pandapower.networks.example_multivoltage()
    couplers = net.switch.index[(net.switch.et == "b") & net.switch.closed]
    switches = {str(index): Switch(coupler=index, open_at_s=0.004) for index in couplers}
    assert study_of(net, 0.005, switch=switches).run().summary["start_error_pu"] < 1e-4


@pytest.mark.parametrize(
    ("label", "cause"),
    [("tie", "has it open"), ("bay", "not between two buses"), ("S-R", "joined by line 'L1'"), ("ti", "mean 'tie'")],
)
def test_a_coupler_that_cannot_open_is_refused(label, cause):
    net = substation(closed=False)
    pp.create_switch(net, 0, 0, "l", name="bay")
    with pytest.raises(InputError, match=f"switch.s.coupler: .*{cause}"):
        study_of(net, switch={"s": Switch(coupler=label, open_at_s=0.02)}).run()


def reclosed(**tables) -> Study:
    timing = {"at_s": 0.02, "clear_after_s": 0.08, "reclose_after_s": 0.15, "out_after_s": 0.12}
    fault = Fault(line="L1", type="BG", clear_poles="faulted", **timing)
    return study_of(two_sources(), 0.35, fault={"f": fault}, meter={"m": Meter(line="L1")}, **tables)


def live_phases(result):
    return "".join(phase for phase in "abc" if result.waveforms[f"m.i{phase}_ka"].loc[0.3:].abs().max() > 0.1)


def partly_closed(result):
    return [line for line in result.summary["warnings"] if "closed on phase" in line]


@pytest.mark.parametrize("ends", ["S", "SR"])
def test_single_pole_reclosing_closes_what_the_relays_opened(ends):
    study = reclosed(relay={end: Relay(line="L1", from_bus=end) for end in ends})
    result = study.run()
    assert len(times(result, "trip")) == len(ends)
    assert live_phases(result) == "abc" and not partly_closed(result)
    assert study.snapshot(0.05).run().waveforms.equals(result.waveforms)


def test_a_pole_that_a_switch_table_opened_stays_open_without_a_warning():
    held = {"s": Switch(line="L1", phases="C", open_at_s=0.15)}
    result = reclosed(relay={end: Relay(line="L1", from_bus=end) for end in "SR"}, switch=held).run()
    assert live_phases(result) == "ab" and not partly_closed(result)


def test_a_line_left_on_one_phase_unasked_is_a_warning():
    result = reclosed(switch={"s": Switch(line="L1", open_at_s=0.15)}).run()
    assert live_phases(result) == "b"
    assert "line 'L1' at bus S closed on phase B only" in partly_closed(result)[0]
