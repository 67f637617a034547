"""Synchronous machines against closed forms, textbook results and a phasor model of IEEE 39."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from devices.machines.data import MachineData
from devices.machines.synchronous import SynchronousMachine
from emt import Circuit, Signal, Simulation, add_fault
from emtlab import Fault, Network, Study, Switch
from emtlab.grid.systems import kundur_smib
from emtlab.model.generators import TYPICAL_MACHINE as KUNDUR
from verification.check import POSITIVE, Check, Figure

# From an independent phasor model with the same data: machines 30 to 38 against machine 39.
START_DEG = [5.2, 54.8, 50.9, 56.3, 48.5, 50.5, 57.9, 58.1, 65.6]
PEAK_DEG = [29.7, 93.9, 93.2, 122.0, 112.6, 117.6, 122.2, 79.9, 91.8]
IEEE39 = Network(source="case39", machines="ieee39-lossless")


def short_circuit() -> Iterator[Figure]:
    """Kundur's 2220 MVA machine ("Power System Stability and Control", examples 13.1 and 13.2) is shorted at its
    terminals from no load at constant speed. Its one-cycle mean current is held against the textbook envelope, with the
    exact short-circuit time constants of its two d-axis windings. Its critical clearing time is for the classical
    model, against the equal-area criterion. The example's lines have no resistance, so a DC offset never dies away and
    can keep a breaker pole from opening; the check gives them a little. The IEEE 39 figures are held against an
    independent phasor model with the same data, which have no stator resistance; the mode is fitted to the ring-down
    after a brief load step, with the governors off.
    """
    m = MachineData(2220, **KUNDUR | {"h_s": 1e9})
    step_s = 1 / (60 * 256)
    circuit = Circuit(60, step_s)
    bus = circuit.bus("terminals")
    machine = circuit.add(SynchronousMachine("machine", bus, m, 24, 1, 0))
    fault = add_fault(circuit, "fault", bus, "ABC", 1e-7)
    simulation = Simulation(circuit, [Signal(fault, "current_a", pole) for pole in range(3)])
    simulation.order(fault.closing(0))
    currents = simulation.advance(256 * 60 * 8 + 1)[1:] / machine.base_a
    t_s = np.arange(1, len(currents) + 1) * step_s
    ours = np.abs((currents @ POSITIVE.conj() * 2 / 3 * np.exp(-120j * np.pi * t_s)).reshape(-1, 256).mean(axis=1))

    # Field and damper, from the classical definitions of x'd, x''d, T'do and T''do; the stator is shorted behind xl.
    mutual = m.xd_pu - m.xl_pu
    field = 1 / (1 / (m.xdp_pu - m.xl_pu) - 1 / mutual)
    damper = 1 / (1 / (m.xdpp_pu - m.xl_pu) - 1 / (m.xdp_pu - m.xl_pu))
    resistance = np.diag([(mutual + field) / m.tdop_s, (damper + m.xdp_pu - m.xl_pu) / m.tdopp_s])
    inductance = np.diag([field, damper]) + mutual * m.xl_pu / m.xd_pu
    rates, modes = np.linalg.eig(-np.linalg.solve(inductance, resistance))
    sizes = modes.sum(axis=0) * np.linalg.solve(modes, np.linalg.solve(inductance, np.full(2, mutual / m.xd_pu)))
    envelope = (1 + mutual * np.exp(np.outer(t_s, rates)) @ sizes) / m.xd_pu
    assert math.isclose(envelope[0], 1 / m.xdpp_pu, rel_tol=0.01)
    errors = 100 * np.abs(ours / envelope.reshape(-1, 256).mean(axis=1) - 1)
    for period, cycles in ("subtransient", slice(6)), ("transient", slice(6, 240)), ("steady", slice(240, None)):
        yield Figure(f"Terminal short circuit, {period} period", errors[cycles].max(), "%", high=3)


def _critical_ms(stable: Callable[[float], bool], low_s: float, high_s: float) -> float:
    assert stable(low_s) and not stable(high_s)
    while high_s - low_s > 1e-3:
        middle_s = (low_s + high_s) / 2
        low_s, high_s = (middle_s, high_s) if stable(middle_s) else (low_s, middle_s)
    return 1e3 * (low_s + high_s) / 2


def kundur_clearing(r_per_x: float) -> Iterator[Figure]:
    network = Network(source=kundur_smib(r_per_x), machines="kundur", machine_model="classical", governors=False)
    paused = Study(network=network, fault={"f": Fault(line="line2", position=0, at_s=0.1)}, duration_s=3).snapshot(0.1)
    critical_ms = _critical_ms(lambda clear_s: paused.run({"fault.f.clear_after_s": clear_s}).stable, 0.04, 0.15)
    if r_per_x:
        yield Figure.near(
            f"Kundur's critical clearing time (86.8 ms), lines of X/R = {1 / r_per_x:g}", critical_ms, "ms", 86.8, 20
        )
    else:
        yield Figure("The same with lossless lines, where a pole finds no current zero", critical_ms, "ms")


def ieee39_swing() -> Iterator[Figure]:
    fault = Fault(line="16-17", position=0, at_s=0.1)
    paused = Study(network=IEEE39, fault={"f": fault}, duration_s=4).snapshot(0.1)
    angles = paused.run({"fault.f.clear_after_s": 0.08}).waveforms.filter(like="angle_deg").to_numpy()
    apart_deg = angles[:, :9] - angles[:, 9:]
    yield Figure(
        "IEEE 39: worst error in a starting rotor angle", np.abs(apart_deg[0] - START_DEG).max(), "°", high=0.1
    )
    yield Figure(
        "IEEE 39: worst error in a peak angle, 16–17 cleared at 80 ms",
        np.abs(apart_deg.max(axis=0) - PEAK_DEG).max(),
        "°",
        high=8,
    )
    critical_ms = _critical_ms(lambda clear_s: paused.run({"fault.f.clear_after_s": clear_s}).stable, 0.09, 0.18)
    yield Figure.near("IEEE 39: critical clearing time of 16–17 (125 ms)", critical_ms, "ms", 125, 20)


def ring_down(t_s: Any, values: Any, order: int = 12) -> complex:
    """The strongest oscillating mode's eigenvalue, by the matrix pencil."""
    windows = np.lib.stride_tricks.sliding_window_view(values, len(values) // 2)
    basis = np.linalg.svd(windows, full_matrices=False)[0][:, :order]
    poles = np.linalg.eigvals(np.linalg.pinv(basis[:-1]) @ basis[1:]).astype(complex)
    shapes = poles ** np.arange(len(values))[:, None]
    energy = np.linalg.norm(shapes * np.linalg.lstsq(shapes, values)[0], axis=0)
    rates = np.log(poles) / (t_s[1] - t_s[0])
    return complex(rates[np.argmax(energy * (rates.imag > 1.5))])


def ieee39_mode() -> Iterator[Figure]:
    pulse = Switch(bus="16", p_mw=100, close_at_s=0.1, open_at_s=0.6)
    study = Study(network=IEEE39, switch={"pulse": pulse}, duration_s=12, step_us=100).with_values(
        {"network.governors": False}
    )
    late = study.run().waveforms.loc[2:].iloc[::500]
    rate = ring_down(late.index, (late["machine.35.speed_pu"] - late["machine.39.speed_pu"]).to_numpy())
    yield Figure.near("IEEE 39: inter-area mode (0.606 Hz)", rate.imag / math.tau, "Hz", 0.606, 0.03 * 0.606)
    yield Figure("IEEE 39: its damping ratio (7.2 %)", -100 * rate.real / abs(rate), "%")


CHECKS = [
    Check("Machines", short_circuit),
    Check("Machines", kundur_clearing, (1 / 50,)),
    Check("Machines", kundur_clearing, (0,), quick=False),
    Check("Machines", ieee39_swing),
    Check("Machines", ieee39_mode),
]
