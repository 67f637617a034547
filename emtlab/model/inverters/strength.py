"""Whether the grid is strong enough for its grid-following plants."""

import numpy as np

from devices.inverters.plant import FORMING_CHOKE_PU, STARTING_PU
from emt.solver.steady import SteadyState
from emtlab.model.inverters.placed import PlacedPlant

WEAKEST_RATIO = 1.5  # at about 1, a plant that holds its power has no stable state


def short_circuit_ratios(plants: list[PlacedPlant], steady: SteadyState) -> dict[PlacedPlant, float]:
    """Sets `too_weak_at` of as few of these following plants as it takes, and returns the ratios of the others.

    A plant's ratio is its voltage over the drop that the rated currents of them all would cause there. For a plant
    alone, at nominal voltage, that is the short-circuit power over its rating.
    """
    buses = list(dict.fromkeys(plant.generation.bus for plant in plants))
    number_of = {bus: number for number, bus in enumerate(buses)}
    at = np.array([number_of[plant.generation.bus] for plant in plants])
    own_s = np.bincount(at, [1 / plant.device.base_ohm for plant in plants]) / STARTING_PU
    with_them_ohm = steady.impedances_ohm(buses)
    impedances_ohm = np.linalg.solve(np.eye(len(buses)) - with_them_ohm * own_s, with_them_ohm)
    currents_a = np.array([plant.device.base_a for plant in plants])
    voltages_v = np.array([abs(plant.device.voltage_pu) * plant.device.base_v for plant in plants])
    curable = np.ones(len(plants), bool)
    while currents_a.any():
        ratios = voltages_v / (np.abs(impedances_ohm) @ np.bincount(at, currents_a))[at].clip(1e-9)
        candidates = np.where(curable & (currents_a > 0), ratios, np.inf)
        weakest = int(candidates.argmin())
        if candidates[weakest] >= WEAKEST_RATIO:
            return {plant: float(ratios[n]) for n, plant in enumerate(plants) if currents_a[n]}
        culprit = int(np.argmax(np.abs(impedances_ohm[at[weakest], at]) * currents_a))
        if plants[culprit].keeps_its_model:
            curable[weakest] = False
            continue
        plants[culprit].too_weak_at = float(ratios[weakest])
        currents_a[culprit] = 0.0
        bus = at[culprit]
        loop_ohm = impedances_ohm[bus, bus] + FORMING_CHOKE_PU * plants[culprit].device.base_ohm
        impedances_ohm = impedances_ohm - np.outer(impedances_ohm[:, bus], impedances_ohm[bus]) / loop_ohm
    return {}
