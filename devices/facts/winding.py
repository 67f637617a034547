"""What lies across the series transformer's line-side winding: its mechanical bypass, its core and its arrester."""

from dataclasses import dataclass

from devices.facts.ratings import Ratings
from emt.circuit import Circuit
from emt.elements.saturation import Core, add_saturation
from emt.elements.switch import Switch
from emt.elements.varistor import Segment, Varistor
from emt.phases import Bus

ARRESTER_KNEE = 0.9  # of its level
ARRESTER_CURRENT_PU = 50.0  # at its level


@dataclass(frozen=True)
class Winding:
    bypass: Switch
    core: Core
    arrester: Varistor


def protect_winding(
    circuit: Circuit,
    name: str,
    bypass: Switch,
    ends: tuple[Bus, Bus],
    ratings: Ratings,
    knee_pu: float,
    air_core_pu: float,
    arrester_pu: float,
) -> Winding:
    """Adds the core and the arrester. Per-unit values are on the winding's own rating."""
    winding_ohm = ratings.winding_v / ratings.winding_a
    air_core_h = air_core_pu * winding_ohm / circuit.timing.omega_rad_s
    core = add_saturation(circuit, f"{name} (series core)", *ends, knee_pu * ratings.winding_v, air_core_h)
    level_v = arrester_pu * ratings.winding_v
    slope_s = ARRESTER_CURRENT_PU * ratings.winding_a / ((1 - ARRESTER_KNEE) * level_v)
    arrester = Varistor(f"{name} (arrester)", *ends, [Segment(ARRESTER_KNEE * level_v, slope_s)])
    return Winding(bypass, core, circuit.add(arrester))
