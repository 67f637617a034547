"""Searches each published detector's main setting on the tuning seed, and prints the best as a suite's schemes."""

import sys
from typing import Any

import tomli_w

from emtlab import Suite, validate
from protection.detectors import DETECTORS

TUNING_SEED = 1
SCALE = 0.4
FACTORS = 1 / 16, 1 / 4, 1, 4, 16
PARTNERS = "robust", "swing-centre-voltage"  # block for a detector that finds only faults

SEARCHED: dict[str, dict[str, list[float]]] = {
    "current-angle": {"block_above_rad": [0.005, 0.001, -0.5], "release_below_rad": [-0.05, -0.3, -1]},
    "locus-centre": {"inside_radii": [0.5, 0.75, 1, 1.5]},
    "power-rate": {"swing_above": [0.1, 0.5], "fault_below": [0.05, 0.2]},
    "swing-centre-voltage": {"slow_pu": [0.0007, 0.0026], "jump_pu": [0.15, 0.55]},
    "pmu": {"max_slip_hz": [2, 5, 10]},
    "double-blinder": {"max_slip_hz": [2, 20], "reset_s": [2, 10]},
    "concentric": {"max_slip_hz": [2, 20], "reset_s": [2, 10]},
    "admittance": {"max_slip_hz": [1, 2, 5, 10, 20]},
}


def candidates(name: str) -> list[dict[str, Any]]:
    detector = DETECTORS[name]
    usual: Any = detector.defaults[main := detector.plotted[0]]
    grid: list[dict[str, float]] = [{}]
    for key, values in (SEARCHED.get(name) or {main: [usual * factor for factor in FACTORS]}).items():
        grid = [settings | {key: value} for settings in grid for value in values]
    roles: list[dict[str, Any]] = [{"blocking": partner, "release": name} for partner in PARTNERS]
    if "swing" in detector.finds:
        roles = [{"blocking": name} | ({} if "fault" in detector.finds else {"release": "negative-sequence"})]
    schemes = []
    for role in roles:
        for settings in grid:
            own = {key: value for key, value in settings.items() if key != "max_slip_hz"}
            slip = {key: value for key, value in settings.items() if key not in own}
            schemes.append(role | slip | ({"detectors": {name: own}} if own else {}))
    return schemes


if __name__ == "__main__":
    tried = {f"{name} {k}": each for name in DETECTORS if name != "robust" for k, each in enumerate(candidates(name))}
    keys: dict[str, Any] = dict(Suite.load("standard")) | {"seed": TUNING_SEED, "scale": SCALE, "scheme": tried}
    best: dict[str, Any] = {}
    for label in validate(Suite(**keys), sys.argv[1] if sys.argv[1:] else None).summary["detectors"]:  # in rank order
        best.setdefault(label.split()[0], tried[label])
    print(tomli_w.dumps({"scheme": best}))
