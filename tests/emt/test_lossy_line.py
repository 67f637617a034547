"""Untransposed and frequency-dependent lines, as waves and as pi sections."""

import numpy as np
import pytest

from emt import GROUND, Branch, Circuit, Mode, Series, Signal, Simulation, Source
from emt.device import Order
from emt.elements.line import add_modal_line
from emt.timing import Timing
from emtlab.grid.overhead import Overhead, overhead_modes, tower_sequences
from emtlab.grid.towers import capacitance_f_per_km, find_tower, series_ohm_per_km
from tests.tools import OMEGA, STEP_S
from verification.laplace import exact_admittance

TOWERS = "pole-20", "triangle-132", "flat-345", "delta-500", "double-132", "double-400"


def line_on(circuit, name, km, transposed=False, dependent=True, distort=lambda: 1.0):
    """Returns the nodes of its start and then of its end, and its devices."""
    tower = find_tower(name, {})
    phases = "ABC" * tower.circuits
    data = [
        Mode(z.real * km * distort() ** 3, z.imag * km * distort() / OMEGA, c * km * distort())
        for z, c in zip(*tower_sequences(tower, phases, 60), strict=True)
    ]
    start, end = (sum((circuit.bus("bus") for _ in range(tower.circuits)), ()) for _ in range(2))
    modes = overhead_modes(Overhead(tower, phases, transposed, dependent), data, circuit.timing)
    add_modal_line(circuit, "line", start, end, modes)
    return start + end, list(circuit.devices)


def random_line(seed):
    """Its data may be far from any tower's."""
    random = np.random.default_rng(seed)
    circuit = Circuit(60, random.choice([2e-6, 1e-5, STEP_S, 250e-6]))
    km = 10 ** random.uniform(-1, 2.6)
    nodes, devices = line_on(circuit, TOWERS[seed % 6], km, seed % 5 == 0, seed % 7 > 0, lambda: random.uniform(0.3, 2))
    return random, circuit, nodes, devices


def admittance(simulation, nodes, devices, frequency_hz):
    matrix = np.zeros((max(nodes) + 1,) * 2, complex)
    timing = Timing(frequency_hz, simulation.circuit.timing.step_s)
    for device in devices:
        matrix[np.ix_(device.nodes, device.nodes)] += device.admittance(simulation.rows(device), timing)
    return matrix[np.ix_(nodes, nodes)]


@pytest.mark.parametrize("seed", range(24))
def test_no_line_gives_back_more_energy_than_it_took(seed):
    random, circuit, nodes, devices = random_line(seed)
    step_s = circuit.timing.step_s
    supply = circuit.bus("supply")
    source = circuit.add(Source("source", supply, Series(1e-3), 0.0))
    # Each end of each conductor is fed or earthed through anything from a short to an open circuit.
    feeds = supply[0], *(int(node) for node in random.choice([*supply, GROUND], len(nodes) - 1))
    resistors = [
        circuit.add(Branch("resistor", feed, node, Series(10 ** random.uniform(-2, 6))))
        for feed, node in zip(feeds, nodes, strict=True)
    ]
    simulation = Simulation(circuit, [*nodes, *(Signal(resistor, "current_a") for resistor in resistors)])
    simulation.order(*(Order(step * step_s, source, "peak_v", random.normal() * (step < 60)) for step in range(61)))
    volts, amperes = np.split(simulation.advance(6000), 2, axis=1)
    taken = np.cumsum((volts * amperes).sum(axis=1))
    assert taken.max() > 0
    assert taken.min() > -1e-9 * taken.max()

    for frequency_hz in np.geomspace(0.01, 0.499 / step_s, 30):
        matrix = admittance(simulation, nodes, devices, frequency_hz)
        assert np.linalg.eigvalsh(matrix + matrix.conj().T).min() > -1e-8 * abs(matrix).max()


@pytest.mark.parametrize("seed", range(24, 42))
def test_a_line_starts_flat_from_any_unbalanced_state(seed):
    random, circuit, nodes, devices = random_line(seed)
    circuit.add(Source("source", nodes[:3], Series(5, 0.02), 1e3))
    for node in nodes:
        circuit.add(Branch("load", node, GROUND, Series(*random.uniform([20, 0], [500, 0.5]))))
    simulation = Simulation(circuit, nodes)
    expected = np.outer(circuit.timing.z ** np.arange(400), simulation.steady.voltages_v(nodes)).real
    assert abs(simulation.advance(400) - expected).max() < 1e-5
    for device in devices:
        matrix = device.conductance(simulation.rows(device), circuit.timing)
        assert np.array_equal(matrix, matrix.T)


@pytest.mark.parametrize(("km", "step_s"), [(2, STEP_S), (15, STEP_S), (60, 250e-6), (400, STEP_S), (400, 250e-6)])
@pytest.mark.parametrize(("name", "transposed"), [("flat-345", False), ("delta-500", True)])
def test_a_line_is_the_exact_one_from_dc_to_nominal_frequency(name, transposed, km, step_s):
    circuit = Circuit(60, step_s)
    nodes, devices = line_on(circuit, name, km, transposed)
    simulation = Simulation(circuit, [])
    tower = find_tower(name, {})
    for frequency_hz, within in (0.01, 0.01), (5, 0.03), (20, 0.02), (60, 0.005):
        s = np.array([2j * np.pi * frequency_hz])
        matrices = series_ohm_per_km(tower, s)[0], s * capacitance_f_per_km(tower)
        if transposed:
            matrices = [np.mean([np.roll(each, (k, k), (0, 1)) for k in range(3)], axis=0) for each in matrices]
        exact = exact_admittance(km * matrices[0], km * matrices[1])
        error = admittance(simulation, nodes, devices, frequency_hz) - exact
        assert abs(error).max() < within * abs(exact).max(), frequency_hz


@pytest.mark.parametrize("name", TOWERS)
def test_at_dc_only_the_conductors_resist(name):
    circuit = Circuit(60, STEP_S)
    nodes, devices = line_on(circuit, name, 100)
    count = len(nodes) // 2
    matrix = admittance(Simulation(circuit, []), nodes, devices, 1e-4)[:count, :count]
    tower = find_tower(name, {})
    assert 1 / np.linalg.eigvalsh(matrix.real) == pytest.approx(100 * tower.r_ohm_per_km / tower.bundle, rel=0.03)
