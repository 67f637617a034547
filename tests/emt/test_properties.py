import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from emt import (
    GROUND,
    Branch,
    Circuit,
    Mode,
    Series,
    Signal,
    Simulation,
    Source,
    Switch,
    Transformer,
    add_fault,
    add_line,
)
from emt.elements.switch import FAULT_TYPES

STEP_S = 50e-6
seeds = st.integers(0, 2**32 - 1)


def spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def random_series(rng):
    """Mostly lossless, so that losses cannot hide a gain."""
    inductive = rng.random() < 0.7
    c_f = spread(rng, 1e-8, 1e-4) if not inductive or rng.random() < 0.4 else np.inf
    return Series(spread(rng, 0.01, 100) * (rng.random() < 0.2), spread(rng, 1e-4, 1) * inductive, c_f)


def fed_briefly(rng):
    """A circuit whose first bus is live from 1 ms to its first current zeros after 6 ms."""
    circuit = Circuit(60, STEP_S)
    supply, first = circuit.bus("supply"), circuit.bus("first")
    circuit.add(Source("source", supply, Series(200.0, 0.1), 1e3, rng.uniform(0, 360)))
    breaker = circuit.add(Switch("breaker", supply, first, closed=False))
    return circuit, first, breaker, [breaker.closing(1e-3), breaker.opening(6e-3)]


@given(seeds)
def test_a_lumped_network_left_alone_never_gains_energy(seed):
    rng = np.random.default_rng(seed)
    circuit, first, breaker, orders = fed_briefly(rng)
    nodes = [GROUND, *first, *(circuit.node(str(number)) for number in range(4))]
    pairs = [(node, GROUND) for node in first] + [rng.choice(nodes, 2, replace=False).tolist() for _ in range(12)]
    branches = [circuit.add(Branch("branch", *pair, random_series(rng))) for pair in pairs]
    for _ in range(3):
        switch = circuit.add(Switch("switch", *rng.choice(nodes, 2, replace=False).tolist(), 1.0, closed=False))
        orders += [switch.closing(at_s := rng.uniform(0.02, 0.06)), switch.opening(at_s + 0.01)]
    simulation = Simulation(circuit, [Signal(b, field) for field in ("current_a", "charge_v") for b in branches])
    simulation.order(*orders)
    current_a, charge_v = np.split(simulation.advance(2000), 2, axis=1)

    l_h, c_f = np.array([(b.series.l_h, b.series.c_f) for b in branches]).T
    capacitor_v = charge_v - current_a * STEP_S / 2 / c_f
    energy_j = (l_h * current_a**2 + np.where(np.isinf(c_f), 0, c_f) * capacitor_v**2).sum(axis=1) / 2
    damped = [round(s.t_s / STEP_S) for s in simulation.switchings]  # there the history has another form
    alone = max(round(s.t_s / STEP_S) for s in simulation.switchings if s.device is breaker)
    left_j = np.delete(energy_j, damped)[alone:]
    assert energy_j.max() > 0
    assert simulation.rows(breaker)["closed"].any() or np.diff(left_j).max() <= 1e-9 * energy_j.max()


def random_grid(rng):
    circuit, first, breaker, orders = fed_briefly(rng)
    buses = [first, *(circuit.bus(str(number)) for number in range(3))]
    farads = np.repeat([spread(rng, 1e-7, 1e-5) for _ in buses], 3)
    for bus, c_f in zip(buses, farads[::3], strict=True):
        circuit.add(Branch("capacitor", bus, GROUND, Series(c_f=c_f)))
    for start, end in [(0, 1), (1, 2), (2, 3), rng.choice(4, 2, replace=False)]:
        if rng.random() < 0.6:
            modes = [Mode(rng.choice([0, 5.0]), spread(rng, 1e-3, 0.3), spread(rng, 1e-7, 3e-6)) for _ in range(2)]
            add_line(circuit, "line", buses[start], buses[end], *modes)
        else:
            windings, leakage = tuple(rng.choice(["earthed", "star", "delta"], 2)), Series(0, spread(rng, 1e-3, 0.1))
            circuit.add(
                Transformer("t", buses[start], buses[end], leakage, spread(rng, 0.3, 3), windings, rng.uniform(0, 360))
            )
    fault = add_fault(circuit, "fault", buses[2], rng.choice(FAULT_TYPES), 1e3)
    probes = [*(node for bus in buses for node in bus), *(Signal(breaker, "current_a", pole) for pole in range(3))]
    simulation = Simulation(circuit, probes)
    simulation.order(*orders, fault.closing(0.03), fault.opening(0.032))
    return simulation, farads


@given(seeds)
def test_lines_and_transformers_never_hold_more_energy_than_they_were_given(seed):
    simulation, farads = random_grid(np.random.default_rng(seed))
    samples = simulation.advance(40_000)
    mean = (samples[1:] + samples[:-1]) / 2
    given_j = np.cumsum((mean[:, :3] * mean[:, -3:]).sum(axis=1)) * STEP_S
    held_j = samples[1:, :-3] ** 2 @ farads / 2
    assert held_j.max() > 0
    # The samples miss what flowed in the half steps at each switching, hence the margin and the late start.
    assert np.all(held_j[1000:] <= given_j[1000:] + 0.02 * given_j.max())


@given(seeds, st.integers(0, 1500))
def test_a_fork_equals_an_uninterrupted_run(seed, step):
    whole = random_grid(np.random.default_rng(seed))[0].advance(1500)
    original = random_grid(np.random.default_rng(seed))[0]
    head, fork = original.advance(step), original.fork()
    for simulation in original, fork:
        assert np.array_equal(np.vstack([head, simulation.advance(1500 - step)]), whole)
    assert fork.switchings == original.switchings
