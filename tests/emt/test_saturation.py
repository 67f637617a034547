import numpy as np
import pytest

from emt import GROUND, Branch, Circuit, Series, Source, Switch
from emt.elements.saturation import add_saturation
from tests.tools import OMEGA, STEP_S, simulate


@pytest.mark.parametrize(("closing_deg", "flux_pu"), [(90, 2.0), (30, 1.5), (0, 1.0)])
def test_the_first_inrush_peak_follows_the_flux(closing_deg, flux_pu):
    circuit = Circuit(60, STEP_S)
    supply, winding = circuit.bus("supply"), circuit.node("winding")
    source = circuit.add(Source("source", supply, Series(0, 1 / OMEGA), 1000 * np.sqrt(1.5), closing_deg))
    breaker = circuit.add(Switch("breaker", supply[0], winding, closed=False))
    circuit.add(Branch("core loss", winding, GROUND, Series(1e4)))
    add_saturation(circuit, "core", (winding,), GROUND, knee_v=1200, air_core_h=3 / OMEGA)
    current = simulate(circuit, source.currents[:1], 512 * 3, breaker.closing(0))
    expected_a = max(flux_pu - 1.2, 0) * 1000 / (1 + 3)
    assert np.abs(current[:512]).max() == pytest.approx(expected_a, abs=2)  # half a step of flux
    assert np.abs(current[1024:]).max() == pytest.approx(expected_a, abs=4)  # nothing here damps it
