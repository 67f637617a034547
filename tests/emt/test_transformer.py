import numpy as np
import pytest

from emt.circuit import Circuit
from emt.elements.companion import Series
from emt.elements.source import Source
from emt.elements.switch import add_fault
from emt.elements.transformer import Transformer
from tests.tools import OMEGA, POSITIVE, STEP_S, last_phasors, simulate

RATIO, LEAKAGE_OHM = 10.5, 0.3 + 1j


def run(windings, shift_deg, fault=None):
    """Phasors of the second side's voltages and the first side's currents, with a stiff source on the first."""
    circuit = Circuit(60, STEP_S)
    first, second = circuit.bus("first"), circuit.bus("second")
    source = circuit.add(Source("source", first, Series(1e-4), 1050 * np.sqrt(1.5)))
    circuit.add(Transformer("transformer", first, second, Series(0.3, 1 / OMEGA), RATIO, windings, shift_deg))
    orders = [add_fault(circuit, "fault", second, fault, 1e-6).closing(0.01)] if fault else []
    probes = [*second, *source.currents]
    return np.split(last_phasors(simulate(circuit, probes, 512 * 10, *orders)), 2)


@pytest.mark.parametrize(
    ("windings", "shift_deg"),
    [(("earthed", "earthed"), 0), (("delta", "earthed"), 150), (("earthed", "delta"), 30), (("delta", "star"), 330)],
)
def test_no_load_ratio_and_shift(windings, shift_deg):
    v, _ = run(windings, shift_deg)
    assert v == pytest.approx(100 * np.exp(-1j * np.radians(shift_deg)) * POSITIVE, abs=1e-4)


@pytest.mark.parametrize(
    ("windings", "shift_deg", "pattern"),
    [
        (("earthed", "earthed"), 0, [1, 0, 0]),
        (("earthed", "earthed"), 180, [-1, 0, 0]),
        (("earthed", "earthed"), 120, [0, 1, 0]),
        (("delta", "earthed"), 30, np.array([1, 0, -1]) / np.sqrt(3)),  # phase a is wound with A–C
        (("delta", "earthed"), 330, np.array([1, -1, 0]) / np.sqrt(3)),  # phase a is wound with A–B
    ],
)
def test_an_earth_fault_draws_on_the_one_winding_behind_it(windings, shift_deg, pattern):
    _, current = run(windings, shift_deg, "AG")
    fault_a = 100 * np.exp(-1j * np.radians(shift_deg)) / LEAKAGE_OHM
    assert current == pytest.approx(fault_a / RATIO * np.array(pattern), abs=1e-3)


@pytest.mark.parametrize("windings", [("earthed", "delta"), ("delta", "star"), ("star", "earthed")])
def test_an_earth_fault_on_an_unearthed_side_only_shifts_its_neutral(windings):
    v, current = run(windings, 30, "AG")
    assert np.abs(v) == pytest.approx([0, 100 * np.sqrt(3), 100 * np.sqrt(3)], abs=1e-3)
    assert current == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("shift_deg", [29, 31, -50])
def test_a_phase_shifter_passes_zero_sequence_unchanged(shift_deg):
    _, current = run(("earthed", "earthed"), shift_deg, "AG")
    assert current.sum() == pytest.approx(100 * np.exp(-1j * np.radians(shift_deg)) / LEAKAGE_OHM / RATIO, abs=1e-3)
