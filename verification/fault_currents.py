"""Steady fault currents against the textbook connections of the sequence networks."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandapower as pp

from emt.elements.switch import FAULT_TYPES
from emtlab import Fault, Meter, Network, Study
from verification.check import POSITIVE, TO_PHASES, Check, Figure, metered

HIGH_KV = 110.0
LOW_KV = 20.0
FAULT_OHM = 0.5
SOURCE_OHM = (0.2 + 1j) * HIGH_KV**2 / 2000 / abs(0.2 + 1j)
SOURCE_ZERO_OHM = (0.3 + 1j) * 1.5 * SOURCE_OHM.imag
LINE_OHM = 2 + 8j
LINE_ZERO_OHM = 6 + 24j
LEAKAGE_OHM = complex(0.02, np.sqrt(0.12**2 - 0.02**2)) * LOW_KV**2 / 40


def sequence_currents(kind: str, emf: complex, z1: complex, z0: complex, r_ohm: float) -> Any:
    """Phase A's zero, positive and negative sequence, with `r_ohm` in each faulted phase."""
    phases = kind.removesuffix("G")
    z1 = z1 + r_ohm
    z0 = z0 + r_ohm
    special = "ABC".index(phases if len(phases) == 1 else ({*"ABC"} - {*phases} or {"A"}).pop())
    if len(phases) == 1:
        sequences = np.ones(3) / (2 * z1 + z0)
    elif len(phases) == 3:
        sequences = np.array([0, 1 / z1, 0])
    elif kind.endswith("G"):
        sequences = np.array([-z1, z1 + z0, -z0]) / (z1 * z1 + 2 * z1 * z0)
    else:
        sequences = np.array([0, 1, -1]) / (2 * z1)
    return np.linalg.solve(TO_PHASES, np.roll(TO_PHASES @ sequences * emf * POSITIVE[special], special))


def radial_network() -> Any:
    """A grid, a line and a Dyn5 transformer, with no load."""
    net = pp.create_empty_network(f_hz=50)
    grid, high, low = (pp.create_bus(net, kv, name) for kv, name in ((HIGH_KV, "G"), (HIGH_KV, "H"), (LOW_KV, "L")))
    pp.create_ext_grid(net, grid, s_sc_max_mva=2000, rx_max=0.2, x0x_max=1.5, r0x0_max=0.3)
    pp.create_line_from_parameters(
        net, grid, high, 20, 0.1, 0.4, 0, 1, r0_ohm_per_km=0.3, x0_ohm_per_km=1.2, c0_nf_per_km=0
    )
    pp.create_transformer_from_parameters(net, high, low, 40, HIGH_KV, LOW_KV, 2, 12, 0, 0, 150, vector_group="Dyn")
    return net


def all_types(through_transformer: bool) -> Iterator[Figure]:
    """A pandapower network of a grid, a line and a Dyn5 transformer takes each of the eleven fault types. The three
    current phasors at the grid's end are held against the sequence networks. The figure is the worst type's.
    """
    net = radial_network()
    errors = []
    ratio = HIGH_KV / LOW_KV * np.exp(1j * np.radians(150))
    kind: Any
    for kind in FAULT_TYPES:
        if through_transformer:
            fault = Fault(bus="L", type=kind, resistance_ohm=FAULT_OHM, at_s=0.01)
            z1 = (SOURCE_OHM + LINE_OHM) / abs(ratio) ** 2 + LEAKAGE_OHM
            expected = sequence_currents(kind, HIGH_KV / ratio, z1, LEAKAGE_OHM, FAULT_OHM) * [
                0,
                1 / ratio.conjugate(),
                1 / ratio,
            ]
        else:
            fault = Fault(line="G-H", position=0.3, type=kind, resistance_ohm=FAULT_OHM, at_s=0.01)
            expected = sequence_currents(
                kind, HIGH_KV, SOURCE_OHM + 0.3 * LINE_OHM, SOURCE_ZERO_OHM + 0.3 * LINE_ZERO_OHM, FAULT_OHM
            )
        result = Study(
            network=Network(source=net), fault={"f": fault}, meter={"m": Meter(line="G-H")}, duration_s=0.2
        ).run()
        expected_ka = TO_PHASES @ expected * np.sqrt(2 / 3)
        errors.append(
            np.abs(metered(result.waveforms, "m", "i{}_ka", 50) - expected_ka).max() / np.abs(expected_ka).max()
        )
    yield Figure("Through the transformer" if through_transformer else "On the line", 100 * max(errors), "%", high=1)


CHECKS = [Check("Steady fault currents", all_types, (through,)) for through in (False, True)]
