"""Clearing a fault neither chops a current nor leaves a spike, however stiff the source."""

import numpy as np
import pandapower as pp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from emt import GROUND, Branch, Circuit, Series, Signal, Simulation, Source, Switch
from emt.elements.switch import FAULT_TYPES
from emtlab import Fault, Meter, Study
from emtlab.model import builder
from tests.tools import STEP_S, study_of, times, two_sources

METERS = {end: Meter(line="L1", from_bus=end) for end in "SR"}


def spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_network(rng):
    """Its impedances are the same in per unit at each voltage."""
    kv = float(rng.choice([0.4, 20, 230, 765]))
    f_hz = float(rng.choice([50, 60]))
    scale = (kv / 230) ** 2
    net = two_sources(rng.uniform(-30, 30), rng.choice([0, 9]), f_hz, ["L1", "L2"][: rng.integers(1, 3)])
    net.bus.vn_kv = kv
    net.line[["r_ohm_per_km", "x_ohm_per_km", "r0_ohm_per_km", "x0_ohm_per_km"]] *= scale
    net.line[["c_nf_per_km", "c0_nf_per_km"]] /= scale
    net.ext_grid.s_sc_max_mva = [spread(rng, *rng.choice([(1e3, 3e4), (3e4, 1e11)])) for _ in "SR"]
    if rng.random() < 0.4:  # fed through a delta winding, which does not earth it
        net.ext_grid.loc[0, "bus"] = behind = pp.create_bus(net, kv, "G")
        pp.create_transformer_from_parameters(net, behind, 0, 1000, kv, kv, 1, 10, 0, 0, vector_group="YNd")
    if rng.random() < 0.3:
        pp.create_load(net, 0, 100, 30)
    return net


def random_study(rng, net):
    keys = {
        "type": str(rng.choice(FAULT_TYPES)),
        "at_s": rng.uniform(0.01, 0.03),
        "clear_after_s": rng.uniform(0.03, 0.06),
    }
    if rng.random() < 0.5:
        keys["resistance_ohm"] = float(rng.choice([0, spread(rng, 0.01, 100)])) * (net.bus.vn_kv[0] / 230) ** 2
    if rng.random() < 0.2:
        keys["bus"] = str(rng.choice(["S", "R"]))
    else:
        keys["line"] = "L1"
        keys["position"] = float(rng.choice([0, 0.001, 0.999, 1, rng.random()]))
        keys["clear_poles"] = str(rng.choice(["all", "faulted"]))
        if rng.random() < 0.5:
            keys["reclose_after_s"] = rng.uniform(0.04, 0.06)
        if rng.random() < 0.5:
            keys["out_after_s"] = rng.uniform(0.02, 0.1)
    step_us = 1e6 / net.f_hz / spread(rng, 64.1, 2000)
    return study_of(net, 0.3, step_us=step_us, fault={"f": Fault(**keys)}, meter=METERS)


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1))
def test_random_faults_are_cleared_with_a_bounded_overvoltage(seed):
    rng = np.random.default_rng(seed)
    study = random_study(rng, random_network(rng))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(builder, "DIVERGED_PU", 6.0)  # this watches every node, and the half steps that are not recorded
        result = study.run()
    opened_s = times(result, "fault_off" if study.fault["f"].bus else "breaker_open")
    assert opened_s and not any("current zero" in line for line in result.summary["warnings"])


@pytest.mark.parametrize(("kind", "position"), [("ABC", 1.0), ("ABC", 0.999), ("BC", 0.999), ("CA", 1.0)])
def test_an_unearthed_fault_beside_an_infinite_bus_is_cleared_without_a_chop(kind, position):
    network = {"source": "kundur-smib", "machines": "kundur"}
    fault = Fault(line="line2", position=position, type=kind, at_s=0.02, clear_after_s=0.05)
    snapshot = Study(duration_s=0.15, network=network, fault={"f": fault}, meter={"m": Meter(line="line2")}).snapshot(0)
    for clear_after_s in np.linspace(0.05, 0.058, 5):
        waveforms = snapshot.run({"fault.f.clear_after_s": clear_after_s}).waveforms.loc[0.06:]
        currents_ka = waveforms.filter(like="m.i").to_numpy()
        assert not currents_ka[-1].any()
        # No current of the machine's end changes faster than the line's voltage can drive it through the line.
        fastest_ka = 2 * 500 * np.sqrt(2 / 3) / (0.93 * 500**2 / 2220) * 2 * np.pi / 512
        assert np.abs(np.diff(currents_ka, axis=0)).max() < fastest_ka
        assert waveforms.filter(like="m.v").abs().max().max() < 1.3 * 500 * np.sqrt(2 / 3)


def test_poles_that_do_not_affect_each_other_part_in_the_same_step():
    circuit = Circuit(60, STEP_S)
    breakers = []
    for name in "1234":
        supply, load = circuit.bus(f"supply {name}"), circuit.bus(f"load {name}")
        circuit.add(Source(name, supply, Series(1.0, 0.01), 1e3))
        circuit.add(Branch(name, load, GROUND, Series(5.0, 0.1)))
        breakers.append(circuit.add(Switch(name, supply, load)))
    simulation = Simulation(circuit, [Signal(breakers[0], "current_a")])
    simulation.order(*(breaker.opening(0.001, (0,)) for breaker in breakers))
    simulation.advance(512)
    zero_s = (np.pi / 2 + np.arctan2(120 * np.pi * 0.11, 6)) / (120 * np.pi)
    assert [each.t_s for each in simulation.switchings] == pytest.approx([zero_s - STEP_S / 2] * 4, abs=STEP_S / 2)


def test_rounding_does_not_charge_a_short_line_that_is_cut_off_with_its_fault():
    """Its capacitance is all that ties it to earth, and weighs less than the last digit of the fault's conductance."""
    for length_m in 20, 50, 120, 300:
        net = pp.create_empty_network()
        ends = [pp.create_bus(net, 0.4) for _ in range(2)]
        pp.create_ext_grid(net, ends[0], s_sc_max_mva=10, rx_max=0.3)
        pp.create_line_from_parameters(net, *ends, length_m / 1e3, 1.2, 0.33, 10, 0.1, "spur")
        pp.create_load(net, ends[1], 0.01)
        keys = {"position": 0.001, "resistance_ohm": 0, "point_on_wave_deg": 0, "clear_after_s": 0.03}
        waveforms = study_of(net, 0.5, step_us=150, fault={"f": Fault(line="spur", at_s=0, **keys)}).run().waveforms
        assert waveforms["fault.f.va_kv"].abs().loc[0.08:].max() < 0.4 * np.sqrt(2 / 3)


@pytest.mark.parametrize("position", [0.999, 1.0])
def test_the_far_ends_current_is_not_chopped_into_a_lines_surge_impedance(position):
    net = two_sources(angle_deg=30, c_nf_per_km=9, lines=["L1"])
    net.ext_grid.s_sc_max_mva = 2e4, 1e8
    fault = Fault(line="L1", position=position, type="CA", at_s=0.01, clear_after_s=0.04)
    snapshot = study_of(net, 0.1, fault={"f": fault}, meter=METERS).snapshot(0)
    for clear_after_s in np.linspace(0.04, 0.056, 12):
        waveforms = snapshot.run({"fault.f.clear_after_s": clear_after_s}).waveforms
        currents_ka = waveforms[["R.ia_ka", "R.ic_ka"]].to_numpy()
        # Whatever the two faulted poles carry together is the far end's, and must have died before the last one parts.
        together_ka = currents_ka[currents_ka.any(axis=1)].sum(axis=1)
        assert abs(together_ka[-1]) < 0.1
