import numpy as np
import pytest
from scipy.linalg import expm

from emt.circuit import Circuit
from emt.device import Signal
from emt.elements.branch import Branch
from emt.elements.companion import Series
from emt.elements.coupled import CoupledBranch
from emt.elements.source import Source
from emt.elements.switch import Switch, add_fault
from emt.elements.transformer import Transformer
from emt.phases import GROUND
from emt.simulation import DivergenceError, Simulation
from tests.tools import OMEGA, POSITIVE, STEP_S, last_phasors, simulate
from verification.check import TO_PHASES
from verification.fault_currents import sequence_currents

LINE_RMS_V = 1000 * np.sqrt(1.5)  # 1000 V peak to earth


def rlc_error_a(step_s):
    """The largest error in the current of a series RLC switched onto a cosine."""
    r, inductance, c, close_s = 2.0, 10e-3, 20e-6, 2e-3
    circuit = Circuit(60, step_s)
    supply, load = circuit.bus("supply"), circuit.node("load")
    circuit.add(Source("source", supply, Series(r / 4), LINE_RMS_V))
    switch = circuit.add(Switch("switch", supply[0], load, r / 4, closed=False))
    branch = circuit.add(Branch("rlc", load, GROUND, Series(r / 2, inductance, c)))
    current = simulate(circuit, [Signal(branch, "current_a")], round(0.02 / step_s), switch.closing(close_s))[:, 0]

    t = np.arange(0, len(current), round(2e-4 / step_s)) * step_s
    steady = 1000 / (r + 1j * OMEGA * inductance + 1 / (1j * OMEGA * c)) * np.array([1, 1 / (1j * OMEGA * c)])
    system = np.array([[-r / inductance, -1 / inductance], [1 / c, 0]])
    forced = (steady[:, None] * np.exp(1j * OMEGA * t)).real
    initial = -(steady * np.exp(1j * OMEGA * close_s)).real
    exact = [
        (f + (expm(system * (at - close_s)) @ initial)[0]) * (at > close_s) for f, at in zip(forced[0], t, strict=True)
    ]
    return np.abs(current[:: round(2e-4 / step_s)] - exact).max()


def test_rlc_converges_at_second_order():
    errors = np.array([rlc_error_a(step_s) for step_s in (40e-6, 20e-6, 10e-6, 5e-6)])
    assert np.log2(errors[:-1] / errors[1:]) == pytest.approx(2, abs=0.05)
    assert errors[-1] < 0.01  # of about 35 A


def interrupted_inductor(open_at_s):
    circuit = Circuit(60, 50e-6)
    supply, load = circuit.bus("supply"), circuit.bus("load")
    circuit.add(Source("source", supply, Series(0.01, 5e-3), LINE_RMS_V))
    breaker = circuit.add(Switch("breaker", supply, load))
    circuit.add(Branch("reactor", load, GROUND, Series(0.1, 20e-3)))
    simulation = Simulation(circuit, [*supply, *load, *(Signal(breaker, "current_a", pole) for pole in range(3))])
    simulation.order(breaker.opening(open_at_s))
    samples = simulation.advance(1200)
    opened_s = [switching.t_s for switching in sorted(simulation.switchings, key=lambda switching: switching.row)]
    return *np.split(samples, 3, axis=1), np.array(opened_s)


@pytest.mark.parametrize("open_at_s", [0.02, 0.0213, 0.0247, 0.0281])
def test_interrupting_an_inductive_current_leaves_no_chatter(open_at_s):
    supply_v, load_v, _, opened_s = interrupted_inductor(open_at_s)
    t = np.arange(len(supply_v)) * 50e-6
    for phase in range(3):
        after = t > opened_s[phase] + 1e-9
        emf = (1000 * POSITIVE[phase] * np.exp(1j * OMEGA * t[after])).real
        assert supply_v[after, phase] == pytest.approx(emf, abs=1e-6)
        assert load_v[after, phase] == pytest.approx(0, abs=1e-6)


def test_each_pole_opens_at_its_own_current_zero():
    *_, current, opened_s = interrupted_inductor(0.02)
    phasors = 1000 * POSITIVE / (0.1101 + 1j * OMEGA * 25e-3)
    zeros_s = 0.02 + (np.pi / 2 - np.angle(phasors) - OMEGA * 0.02) % np.pi / OMEGA
    assert np.all((zeros_s - opened_s > 0) & (zeros_s - opened_s < 50e-6))
    assert np.abs(np.diff(current, axis=0)).max() <= abs(phasors[0]) * OMEGA * 50e-6  # never faster than the sine
    assert not current[round(opened_s.max() / 50e-6) + 1 :].any()


def test_a_run_starts_in_its_steady_state():
    circuit = Circuit(50, 100e-6)
    bus = circuit.bus("bus")
    circuit.add(Source("source", bus, Series(0, 10e-3), LINE_RMS_V, angle_deg=20))
    circuit.add(Branch("filter", bus, GROUND, Series(0, 1e-3, 50e-6)))  # lossless, so any transient would last
    v = Simulation(circuit, bus).advance(1000)
    assert v[200:] == pytest.approx(v[:-200], abs=1e-7)
    filter_ohm = 100 * np.pi * 1e-3 - 1 / (100 * np.pi * 50e-6)
    expected = 1000 * np.exp(1j * np.radians(20)) * POSITIVE * filter_ohm / (filter_ohm + np.pi)
    assert last_phasors(v, 100e-6, 50) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("kind", ["AG", "BG", "CG", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC", "ABCG"])
def test_fault_currents_match_the_sequence_networks(kind):
    circuit = Circuit(60, STEP_S)
    supply, far = circuit.bus("supply"), circuit.bus("far")
    source = circuit.add(Source("source", supply, Series(0.5, 2 / OMEGA), LINE_RMS_V))
    circuit.add(CoupledBranch("line", supply, far, Series(1, 8 / OMEGA), Series(6, 25 / OMEGA)))
    fault = add_fault(circuit, "fault", far, kind, 1.5)
    current = simulate(circuit, source.currents, 512 * 12, fault.closing(0.01))
    assert current[:300] == pytest.approx(0, abs=1e-9)
    expected = TO_PHASES @ sequence_currents(kind, 1000, 1.5 + 10j, 6.5 + 27j, 1.5)
    assert last_phasors(current) == pytest.approx(expected, abs=0.01)


def test_divergence_says_when_and_where():
    circuit = Circuit(60, 50e-6)
    supply, tank = circuit.bus("supply"), circuit.node("tank")
    circuit.add(Source("source", supply, Series(1), LINE_RMS_V))
    switch = circuit.add(Switch("switch", supply[0], tank, 100, closed=False))
    circuit.add(Branch("capacitor", tank, GROUND, Series(c_f=1e-4)))
    circuit.add(Branch("negative resistor", tank, GROUND, Series(-10)))
    with pytest.raises(DivergenceError, match=r"t = 0\.0\d+ s, at tank .*negative resistor") as caught:
        simulate(circuit, [tank], 2000, switch.closing(0.01), limit_v=1e6)
    assert 0.015 < caught.value.t_s < 0.025  # about nine time constants of 1.1 ms


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda circuit, bus: Simulation(circuit, [bus]), "a probe is a node"),
        (lambda circuit, bus: Simulation(circuit, [99]), "a probe is a node"),
        (lambda circuit, bus: Simulation(circuit, [Signal(circuit.devices[0], "amps")]), "no number 'amps'"),
        (lambda circuit, bus: Simulation(circuit, [Signal(Switch("spare", 1, 0), "current_a")]), "not added"),
        (lambda circuit, bus: add_fault(circuit, "fault", bus, "AG", 0), "positive resistance"),
        (lambda circuit, bus: Switch("switch", bus, GROUND).closing(0, "A"), "tuple of numbers"),
        (lambda circuit, bus: Transformer("t", bus, bus, Series(1), 1, ("delta", "grounded")), "each winding"),
        (lambda circuit, bus: Circuit(50, 50), "not a small part of a cycle"),
    ],
)
def test_mistakes_in_a_circuit_are_named(mistake, message):
    circuit = Circuit(60, 50e-6)
    circuit.add(Source("source", bus := circuit.bus("bus"), Series(1), LINE_RMS_V))
    with pytest.raises(ValueError, match=message):
        mistake(circuit, bus)


@pytest.mark.parametrize("made_of", ["lone nodes", "a bus in another order"])
def test_any_three_nodes_serve_as_a_bus(made_of):
    circuit = Circuit(60, STEP_S)
    supply = circuit.bus("supply")
    far = tuple(circuit.node(phase) for phase in "ABC") if made_of == "lone nodes" else circuit.bus("far")[::-1]
    circuit.add(Source("source", supply, Series(0.5, 2 / OMEGA), LINE_RMS_V))
    circuit.add(CoupledBranch("line", supply, far, Series(1, 8 / OMEGA), Series(6, 25 / OMEGA)))
    circuit.add(CoupledBranch("load", far, (GROUND,) * 3, Series(20, 5 / OMEGA), None))
    voltage = simulate(circuit, far, 512 * 3)
    assert last_phasors(voltage) == pytest.approx(1000 * POSITIVE * (20 + 5j) / (21.5 + 15j), abs=0.01)
