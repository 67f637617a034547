"""Line constants from a tower's geometry, and the bundled towers."""

import functools
import math
import tomllib
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.constants import epsilon_0, mu_0
from scipy.special import ive, kve

from emt.kernel import Complexes, Floats
from emtlab.common.errors import InputError, listing, suggestion
from emtlab.study.lines import Tower


@functools.cache
def _bundled() -> dict[str, tuple[float, Tower]]:
    """Each with the highest voltage that it is typical of, in kV."""
    text = (resources.files("emtlab.grid") / "data" / "towers.toml").read_text(encoding="utf-8")
    return {name: (keys.pop("up_to_kv"), Tower(**keys)) for name, keys in tomllib.loads(text).items()}


def typical_tower(kv: float, circuits: int) -> tuple[str, Tower]:
    for name, (up_to_kv, tower) in _bundled().items():
        if tower.circuits == circuits and kv <= up_to_kv:
            return name, tower
    raise AssertionError("the last tower of each kind takes any voltage")


def find_tower(name: str, own: dict[str, Tower]) -> Tower:
    towers = {name: tower for name, (_, tower) in _bundled().items()} | own
    if name not in towers:
        hint = suggestion(name, towers) or f" There are {listing(list(towers), 20)}."
        raise InputError(f"there is no tower '{name}'.{hint}")
    return towers[name]


def series_ohm_per_km(tower: Tower, s: Complexes) -> Complexes:
    """The phases' impedance matrix at each complex frequency `s`, in rad/s, with the earth wires eliminated.

    The earth is a perfect conductor at Deri's complex depth. Each conductor is a tube, with its skin effect.
    """
    count = len(tower.phases_m)
    depth_m = np.sqrt(tower.soil_ohm_m / (s * mu_0))
    matrices = 1e3 * mu_0 / (2 * np.pi) * s[:, None, None] * _logarithms(tower, depth_m[:, None, None])
    wires = np.arange(matrices.shape[1])
    phases = wires[:count]
    own_ohm = _tube_ohm_per_km(tower.r_ohm_per_km, tower.diameter_mm, tower.core_mm, s)
    matrices[:, phases, phases] += own_ohm[:, None] / tower.bundle
    if tower.earth_wire_r_ohm_per_km and tower.earth_wire_diameter_mm:
        earthed = wires[count:]
        own_ohm = _tube_ohm_per_km(tower.earth_wire_r_ohm_per_km, tower.earth_wire_diameter_mm, 0.0, s)
        matrices[:, earthed, earthed] += own_ohm[:, None]
    return np.linalg.inv(np.linalg.inv(matrices)[:, :count, :count]).astype(complex)


def capacitance_f_per_km(tower: Tower) -> Floats:
    count = len(tower.phases_m)
    return 1e3 * 2 * np.pi * epsilon_0 * np.linalg.inv(_logarithms(tower, 0.0))[:count, :count]


def _logarithms(tower: Tower, depth_m: Complexes | float) -> NDArray[Any]:
    """ln(distance to a wire's image / distance to the wire), for phases and then earth wires."""
    x_m, height_m = np.array(tower.phases_m + tower.earth_wires_m).T
    across_m = x_m[:, None] - x_m
    radii_m = [_equivalent_radius_m(tower)] * len(tower.phases_m)
    radii_m += [(tower.earth_wire_diameter_mm or 0) / 2e3] * len(tower.earth_wires_m)
    direct_m = np.hypot(across_m, height_m[:, None] - height_m) + np.diag(radii_m)
    image_m = np.sqrt(across_m**2 + (height_m[:, None] + height_m + 2 * depth_m) ** 2)
    return np.log(image_m / direct_m)


def _equivalent_radius_m(tower: Tower) -> float:
    """Of a bundle whose conductors share its current and its charge equally."""
    count = tower.bundle
    return math.pow(count * tower.diameter_mm / 2e3 * tower.bundle_radius_m ** (count - 1), 1 / count)


def _tube_ohm_per_km(dc_ohm_per_km: float, diameter_mm: float, core_mm: float, s: Complexes) -> Complexes:
    """Schelkunoff's internal impedance, with Bessel functions scaled so that they cannot overflow."""
    metal = 1 - (core_mm / diameter_mm) ** 2
    outer = np.sqrt(s * mu_0 / (np.pi * metal * dc_ohm_per_km / 1e3))  # the radius over the complex skin depth
    hollow: Complexes | float = 0.0
    if core_mm > 1e-3 * diameter_mm:
        inner = outer * core_mm / diameter_mm
        wall = outer - inner
        hollow = ive(1, inner) / kve(1, inner) * np.exp(-wall - wall.real)
    ratio = (ive(0, outer) + hollow * kve(0, outer)) / (ive(1, outer) - hollow * kve(1, outer))
    return dc_ohm_per_km * metal * outer / 2 * ratio
