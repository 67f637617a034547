"""The current of a solid fault at each bus, from the admittances of the very circuit that a run would step."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import SuperLU, splu

from emt.phases import POSITIVE_SEQUENCE
from emt.solver.matrix import Entries
from emtlab.model.builder import Model
from emtlab.study.base import known

LEAKAGE = 1e-12  # of each node's own admittance. It gives an unearthed part a solution, and no current to speak of
ASSUMPTIONS = (
    "A fault level is the initial symmetrical RMS current of a solid fault, with no DC offset and no decay. It starts "
    "from the load flow's voltage, with machines behind their subtransient reactance and loads as impedances. IEC "
    "60909's voltage factor and corrections are not applied"
)
OF_INVERTERS = (
    "In the fault levels, inverter plant keeps the current that it had. What it can add to a three-phase fault is "
    "listed apart: every plant at its current limit, and all in phase"
)


class FaultLevel(NamedTuple):
    three_phase_ka: float
    earth_fault_ka: float  # of phase A
    x_per_r: float | None  # in positive sequence
    inverters_ka: float


def fault_levels(model: Model) -> dict[int, FaultLevel]:
    """By point, for those that are live."""
    site = model.site
    steady = model.simulation.steady
    factors = _without_inverters(model)
    plants = model.fleet.plants
    plant_rows = np.array([plant.generation.bus for plant in plants], int).reshape(-1, 3) - 1
    limits_a = np.array([known(plant.table.current_limit_pu) * plant.device.base_a for plant in plants])
    to_positive = POSITIVE_SEQUENCE.conj()
    levels = {}
    for point in set(site.grid.point_of.values()) & site.buses.keys():
        bus = site.buses[point]
        before_v = steady.voltages_v(bus)
        if not before_v.any():
            continue
        # A current in one phase holds all three sequences, so one solution serves both kinds of fault.
        rows = np.array(bus) - 1
        injected_a = np.zeros(factors.shape[0], complex)
        injected_a[rows[0]] = 1
        response_ohm = factors.solve(injected_a)
        positive_ohm = response_ohm[rows] @ to_positive
        transfers_ohm = np.abs(response_ohm[plant_rows] @ to_positive)
        levels[point] = FaultLevel(
            three_phase_ka=_rms_ka(before_v @ to_positive / 3 / positive_ohm),
            earth_fault_ka=_rms_ka(before_v[0] / response_ohm[rows[0]]),
            x_per_r=positive_ohm.imag / positive_ohm.real if positive_ohm.real > 1e-6 * abs(positive_ohm) else None,
            inverters_ka=_rms_ka(transfers_ohm @ limits_a / positive_ohm),
        )
    return levels


def _without_inverters(model: Model) -> SuperLU:
    circuit = model.site.circuit
    steady = model.simulation.steady
    inverters = {plant.device for plant in model.fleet.plants}
    devices = [device for device in circuit.devices if device not in inverters and device.nodes]
    stamps = [(device.nodes, device.admittance(steady.rows(device), circuit.timing)) for device in devices]
    matrix = Entries.total([Entries.of(stamps, len(circuit.node_names))])
    own_s = np.abs(matrix.csc().diagonal())
    leaking = matrix.plus_diagonal(LEAKAGE * np.where(own_s > 0, own_s, 1.0))
    return splu(leaking.csc().astype(complex), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.1)


def _rms_ka(peak_a: complex) -> float:
    return float(abs(peak_a)) / math.sqrt(2) / 1e3
