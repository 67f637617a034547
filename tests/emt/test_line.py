import numpy as np
import pytest

from emt.circuit import Circuit
from emt.device import Signal
from emt.elements.branch import Branch
from emt.elements.companion import Series
from emt.elements.line import add_line, mode_of_pi
from emt.elements.source import Source
from emt.elements.switch import Switch, add_fault
from emt.elements.wave_line import Mode
from emt.phases import GROUND
from emt.simulation import Simulation
from tests.tools import OMEGA, POSITIVE, STEP_S, last_phasors, simulate

LINE_RMS_V = 1000 * np.sqrt(1.5)


def test_waves_arrive_at_each_modes_travel_time():
    """One phase of an open lossless line is energised: a lattice diagram gives the far end."""
    aerial_ohm, aerial_s, earth_ohm, earth_s = 300, 203e-6, 600, 347e-6
    circuit = Circuit(1e-3, 10e-6)  # as good as a DC source
    supply, near, far = circuit.bus("supply"), circuit.bus("near"), circuit.bus("far")
    circuit.add(Source("source", supply, Series(1e-3), LINE_RMS_V))
    breaker = circuit.add(Switch("breaker", supply[0], near[0], closed=False))
    circuit.add(Branch("drain", near[1:], GROUND, Series(1e-3)))
    modes = [Mode(0, z * tau, tau / z) for z, tau in ((aerial_ohm, aerial_s), (earth_ohm, earth_s))]
    assert add_line(circuit, "line", near, far, *modes)
    v = simulate(circuit, far, 70, breaker.closing(100e-6))[10:]
    assert v[:21] == pytest.approx(0, abs=1e-9)
    assert v[22:35] == pytest.approx(np.tile([4000 / 3, -2000 / 3, -2000 / 3], (13, 1)), abs=0.1)
    assert v[36:60] == pytest.approx(np.tile([2000, 0, 0], (24, 1)), abs=0.1)


@pytest.mark.parametrize(("series_ohm", "shunt_s", "waves"), [(7 + 75j, 9e-4, True), (0.3 + 3j, 3e-5, False)])
def test_a_line_starts_flat_and_matches_its_pi(series_ohm, shunt_s, waves):
    circuit = Circuit(60, 50e-6)
    near, far = circuit.bus("near"), circuit.bus("far")
    circuit.add(Source("source", near, Series(1e-6), LINE_RMS_V))
    modes = [mode_of_pi(series_ohm * k, shunt_s, 60) for k in (1, 3)]
    assert add_line(circuit, "line", near, far, *modes) == waves
    circuit.add(Branch("load", far, GROUND, Series(200, 0.2)))
    v = Simulation(circuit, far).advance(1000)
    phasors = last_phasors(v, 50e-6)
    assert phasors == pytest.approx(
        1000 * POSITIVE / (1 + series_ohm * (0.5j * shunt_s + 1 / (200 + 0.2j * OMEGA))), rel=2e-4
    )
    assert v == pytest.approx((phasors * np.exp(1j * OMEGA * 50e-6 * np.arange(1000))[:, None]).real, abs=1e-6)


def test_an_earth_fault_matches_the_long_line_equations():
    positive, zero, source_ohm = Mode(6, 0.27, 3.6e-6), Mode(60, 0.9, 2.4e-6), 30 + 20j
    circuit = Circuit(60, STEP_S)
    near, far = circuit.bus("near"), circuit.bus("far")
    circuit.add(Source("source", near, Series.of(source_ohm, circuit.timing), LINE_RMS_V))
    add_line(circuit, "line", near, far, positive, zero)
    fault = add_fault(circuit, "fault", far, "AG", 10)
    current = simulate(circuit, [Signal(fault, "current_a")], 512 * 30, fault.closing(0.01))

    def thevenin(mode):
        z, y = mode.r_ohm + 1j * OMEGA * mode.l_h, 1j * OMEGA * mode.c_f
        surge, angle = np.sqrt(z / y), np.sqrt(z * y)
        gain = 1 / (np.cosh(angle) + source_ohm / surge * np.sinh(angle))
        return gain, gain * (source_ohm * np.cosh(angle) + surge * np.sinh(angle))

    (gain, z1), (_, z0) = thevenin(positive), thevenin(zero)
    assert last_phasors(current)[0] == pytest.approx(3000 * gain / (2 * z1 + z0 + 30), rel=2e-3)
