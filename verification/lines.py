"""Untransposed and frequency-dependent lines, against a published tower and against the exact line."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandapower as pp

from emt import GROUND, Branch, Circuit, Mode, Series, Signal, Simulation, Source, Switch
from emt.elements.line import add_modal_line
from emtlab import Meter, Network, Study
from emtlab.grid.overhead import Overhead, overhead_modes, tower_sequences
from emtlab.grid.towers import capacitance_f_per_km, find_tower, series_ohm_per_km
from emtlab.study.lines import Tower
from verification.check import POSITIVE, TO_PHASES, Check, Figure, metered
from verification.laplace import exact_admittance, inverse_laplace

OMEGA_RAD_S = 2 * np.pi * 60
REFERENCE = "flat-345"
Z1_OHM_PER_KM = 0.0501 + 0.5039j
Z0_OHM_PER_KM = 0.1489 + 0.8516j
C1_NF_PER_KM = 8.67
C0_NF_PER_KM = 6.07

PEAK_V = 1000.0
SOURCE = Series(1.0, 0.05)
FAULT = Series(5.0, 0.01)  # with some inductance: at a true jump, no sampled waveform can be compared point by point
WATCHED_S = 0.02


def constants() -> Iterator[Figure]:
    """The tower of line 4-14 in EMTP's IEEE 39 benchmark, over 100 Ωm, against constants worked out separately. A study
    is then given only those sequence data, for 33.6 km between stiff balanced sources."""
    series_ohm, c_f = tower_sequences(find_tower(REFERENCE, {}), "ABC", 60)
    for what, value, unit, expected in [
        ("R1", series_ohm[0].real, "Ω/km", Z1_OHM_PER_KM.real),
        ("X1", series_ohm[0].imag, "Ω/km", Z1_OHM_PER_KM.imag),
        ("R0", series_ohm[1].real, "Ω/km", Z0_OHM_PER_KM.real),
        ("X0", series_ohm[1].imag, "Ω/km", Z0_OHM_PER_KM.imag),
        ("C1", 1e9 * c_f[0], "nF/km", C1_NF_PER_KM),
        ("C0", 1e9 * c_f[1], "nF/km", C0_NF_PER_KM),
    ]:
        yield Figure.near(what, value, unit, expected, 0.02 * expected)

    net = pp.create_empty_network(f_hz=60)
    ends = [pp.create_bus(net, 345, name) for name in "SR"]
    for bus, degrees in zip(ends, (5, 0), strict=True):
        pp.create_ext_grid(net, bus, 1.0, degrees, s_sc_max_mva=1e8, rx_max=0.1, x0x_max=1, r0x0_max=0.1)
    zero = {"r0_ohm_per_km": Z0_OHM_PER_KM.real, "x0_ohm_per_km": Z0_OHM_PER_KM.imag, "c0_nf_per_km": C0_NF_PER_KM}
    pp.create_line_from_parameters(net, *ends, 33.6, Z1_OHM_PER_KM.real, Z1_OHM_PER_KM.imag, C1_NF_PER_KM, 2, **zero)
    for model in "constant", "frequency-dependent":
        network = Network(source=net, transposed=False, line_model=model)
        result = Study(network=network, duration_s=0.05, meter={"m": Meter(line="S-R")}).run(progress=False)
        zero_ka, positive_ka, negative_ka = abs(np.linalg.solve(TO_PHASES, metered(result.waveforms, "m", "i{}_ka")))
        yield Figure.near(f"I2/I1, {model}", 100 * negative_ka / positive_ka, "%", 5.3, 0.53)
        yield Figure.near(f"I0/I1, {model}", 100 * zero_ka / positive_ka, "%", 1.2, 0.12)


def _simulated(tower: Tower, km: float, transposed: bool, faulted: bool, step_s: float) -> Any:
    """The voltages at both ends, and then phase A's current, from the switching on."""
    circuit = Circuit(60, step_s)
    series_ohm, c_f = tower_sequences(tower, "ABC", 60)
    data = [Mode(z.real * km, z.imag * km / OMEGA_RAD_S, c * km) for z, c in zip(series_ohm, c_f, strict=True)]
    supply, near, far = (circuit.bus(name) for name in ("supply", "near", "far"))
    circuit.add(Source("source", supply, SOURCE, PEAK_V * np.sqrt(1.5)))
    breaker = circuit.add(Switch("breaker", supply, near, 1e-4, closed=faulted))
    modes = overhead_modes(Overhead(tower, "ABC", transposed, True), data, circuit.timing)
    add_modal_line(circuit, "line", near, far, modes)
    arc = circuit.node("arc")
    fault = circuit.add(Switch("fault", far[0], arc, 1e-4, closed=False))
    circuit.add(Branch("earth", arc, GROUND, FAULT))
    simulation = Simulation(circuit, [*near, *far, Signal(breaker, "current_a")])
    simulation.order((fault if faulted else breaker).closing(0.0))
    return simulation.advance(round(WATCHED_S / step_s))


def _exact(tower: Tower, km: float, transposed: bool, faulted: bool, t_s: Any) -> Any:
    def averaged(matrix: Any) -> Any:
        turns = [np.roll(matrix, (shift, shift), (-2, -1)) for shift in range(3 if transposed else 1)]
        return np.mean(turns, axis=0)

    def nodal_s(s: Any) -> Any:
        shunt_s = s[:, None, None] * averaged(capacitance_f_per_km(tower))
        source_s = np.diag([1, 1, 1, 0, 0, 0]) / (SOURCE.r_ohm + s * SOURCE.l_h)[:, None, None]
        return exact_admittance(km * averaged(series_ohm_per_km(tower, s)), km * shunt_s) + source_s

    def measured(s: Any, matrix_s: Any, emf_v: Any, injected_a: Any) -> Any:
        source_ohm = (SOURCE.r_ohm + s * SOURCE.l_h)[:, None]
        nodes_v = np.linalg.solve(matrix_s, (injected_a + emf_v / source_ohm)[..., None])[..., 0]
        return np.c_[nodes_v, (emf_v - nodes_v)[:, :1] / source_ohm]

    def switched_on(phasors: Any, s: Any) -> Any:
        return (phasors.real * s[:, None] - phasors.imag * OMEGA_RAD_S) / (s**2 + OMEGA_RAD_S**2)[:, None]

    emf_v = np.r_[PEAK_V * POSITIVE, 0, 0, 0]
    if not faulted:
        return inverse_laplace(lambda s: measured(s, nodal_s(s), switched_on(emf_v, s), 0), t_s)
    nominal = np.array([1j * OMEGA_RAD_S])
    before = measured(nominal, nodal_s(nominal), emf_v, 0)[0]

    def change(s: Any) -> Any:
        fault_s = np.eye(6)[3] / (FAULT.r_ohm + s * FAULT.l_h)[:, None]
        return measured(s, nodal_s(s) + fault_s[:, None] * np.eye(6), 0, -fault_s * switched_on(before[:6], s))

    return inverse_laplace(change, t_s) + np.outer(np.exp(1j * OMEGA_RAD_S * t_s), before).real


def against_laplace(tower_name: str, km: float, transposed: bool, step_us: float) -> Iterator[Figure]:
    """An open line is energised, or has an earth fault at its far end, at the voltage's crest. The reference is a
    numerical Laplace transform of the exact line, with its own complex modes at each frequency. Each figure is the
    largest error at any sample of 20 ms, over the peak."""
    tower = find_tower(tower_name, {})
    case = f"{tower_name}, {km:g} km, {'transposed' if transposed else 'untransposed'}, {step_us:g} µs"
    for faulted in False, True:
        ours = _simulated(tower, km, transposed, faulted, step_us * 1e-6)
        exact = _exact(tower, km, transposed, faulted, np.arange(len(ours)) * step_us * 1e-6)
        for what, columns in ("voltages", slice(6)), ("current", 6):
            error = abs(ours - exact)[:, columns].max() / abs(exact[:, columns]).max()
            yield Figure(f"{case}: {'earth fault' if faulted else 'energising'}, {what}", 100 * error, "%", high=3)


LAPLACE = "The frequency-dependent line"
CHECKS = [
    Check("Line constants and unbalance", constants),
    Check(LAPLACE, against_laplace, (REFERENCE, 100, False, 2)),
    Check(LAPLACE, against_laplace, (REFERENCE, 33.6, False, 1), quick=False),
    Check(LAPLACE, against_laplace, (REFERENCE, 300, True, 2), quick=False),
    Check(LAPLACE, against_laplace, ("delta-500", 200, True, 2), quick=False),
    Check(LAPLACE, against_laplace, ("pole-20", 20, False, 1), quick=False),
]
