"""A series capacitor and its varistor against Goldsworthy's linear equivalent."""

import math
from collections.abc import Iterator

import numpy as np

from emt import GROUND, Branch, Circuit, Series, Simulation, Source
from emt.elements.series_capacitor import Protection, add_series_capacitor
from emt.elements.switch import add_fault
from emtlab.model.capacitors import LEVEL_CURRENT_PU
from verification.check import Check, Figure

REACTANCE_OHM = 30.0
LEVEL_A = 5e3  # the capacitor's own peak current at the protective level


def goldsworthy_pu(current_pu: float) -> complex:
    """The impedance over the capacitor's reactance, at a current over the protective level's (Goldsworthy, 1987)."""
    r_pu = 0.0745 + 0.49 * math.exp(-0.243 * current_pu) - 35 * math.exp(-5 * current_pu)
    r_pu -= 0.6 * math.exp(-1.4 * current_pu)
    x_pu = 0.1010 - 0.005749 * current_pu + 2.088 * math.exp(-0.8566 * current_pu)
    return complex(r_pu, -x_pu)


def equivalent_pu(current_pu: float, steps_per_cycle: int) -> tuple[float, complex]:
    """The current that flowed, and the impedance at nominal frequency."""
    circuit = Circuit(60, 1 / 60 / steps_per_cycle)
    near = circuit.bus("near")
    far = circuit.bus("far")
    source_ohm = 10 * REACTANCE_OHM * (0.2 + 1j)
    line_rms_v = current_pu * LEVEL_A * abs(source_ohm) * math.sqrt(1.5)
    source = circuit.add(Source("source", near, Series.of(source_ohm, circuit.timing), line_rms_v))
    protection = Protection(level_v=LEVEL_A * REACTANCE_OHM, level_a=LEVEL_CURRENT_PU * LEVEL_A)
    add_series_capacitor(circuit, "capacitor", near, far, REACTANCE_OHM, protection)
    circuit.add(Branch("load", far, GROUND, Series(30 * abs(source_ohm))))
    fault = add_fault(circuit, "fault", far, "ABCG", 1e-4)
    simulation = Simulation(circuit, [near[0], source.currents[0]])
    simulation.order(fault.closing(0.01))
    samples = simulation.advance(12 * steps_per_cycle)
    across_v, line_a = np.fft.rfft(samples[-steps_per_cycle:], axis=0)[1] * 2 / steps_per_cycle
    return abs(line_a) / LEVEL_A, across_v / line_a / REACTANCE_OHM


def against_goldsworthy(steps_per_cycle: int) -> Iterator[Figure]:
    """A nearly sinusoidal current of 1.5 to 10 times the protective level's flows through a capacitor and its
    varistor. Their impedance at nominal frequency is held against Goldsworthy's fit, as PowerWorld's help gives it.
    The fit is of another varistor, so the two cannot agree exactly. The figure is the largest distance between them.
    """
    measured = [equivalent_pu(current_pu, steps_per_cycle) for current_pu in (1.5, 2, 3, 5, 10)]
    error_pu = max(abs(impedance_pu - goldsworthy_pu(current_pu)) for current_pu, impedance_pu in measured)
    yield Figure(f"At {steps_per_cycle} steps a cycle", 100 * error_pu, "% of the capacitor's reactance", high=5)


CHECKS = [Check("A varistor against Goldsworthy's equivalent", against_goldsworthy, (steps,)) for steps in (512, 64)]
