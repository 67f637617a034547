"""Searches each published detector's settings and partner on the design systems, and prints the best as schemes.

With names as arguments it searches only those. It takes about a quarter of an hour.
"""

import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any

import tomli_w

from emtlab import Suite
from emtlab.study.relays import Blocking
from emtlab.sweep.grids import Grids
from emtlab.sweep.judge import Judge
from emtlab.sweep.scenarios import batches, scenarios
from emtlab.sweep.scores import FAILURES, counted
from emtlab.sweep.simulate import simulate
from protection.detectors import DETECTORS

TUNING_SEED = 2  # `svm` was trained on seed 1
SCALE = 0.4
ROUNDS = 2
FACTORS = 1 / 4, 1 / 2, 2, 4  # of a setting's present value
BLOCKERS = "robust", "swing-centre-voltage"  # for a detector that finds only faults
SLIPS_HZ = 2, 5, 10, 20
FIXED = "seed", "lost_fraction", "latency_s", "rate_hz", "silent_cycles", "step_cycles"  # equipment, or no threshold
LISTED: dict[str, tuple[float, ...]] = {
    "block_above_rad": (0.005, 0.001, -0.5),
    "order": (4, 5, 6),
    "outer_radii": (1.3, 2, 3),
    "score_above": (0.2, 0.35, 0.5, 0.65, 0.8),
    "confirm_cycles": (0, 0.35, 0.7),
}
Scheme = dict[str, Any]


def neighbours(name: str, scheme: Scheme, step: str) -> Iterator[Scheme]:
    """The scheme with one thing changed: its partner, its fastest slip, or the setting of that name."""
    detector = DETECTORS[name]
    if step == "partner" and "swing" not in detector.finds:
        yield from (scheme | {"blocking": blocker} for blocker in BLOCKERS)
    elif step == "partner":
        yield from (scheme | {"release": release} for release in ("own", "own+negative-sequence"))
    elif step == "max_slip_hz":
        yield from (scheme | {step: slip_hz} for slip_hz in SLIPS_HZ)
    else:
        own = scheme.get("detectors", {}).get(name, {})
        present = own.get(step, detector.defaults[step])
        for value in LISTED.get(step) or [present * factor for factor in FACTORS]:
            yield scheme | {"detectors": {name: own | {step: value}}}


def cost(scheme: Scheme, judges: list[Judge]) -> tuple[int, int, int]:
    """As the scoreboard ranks them."""
    schemes = {"tried": Blocking(**scheme)}
    counts = Counter[str]()
    for judge in judges:
        counts.update(counted(judge.truth["kind"], judge.outcomes(schemes)["tried"]))
        judge.forget(keeping=set(BLOCKERS) - set(scheme.get("detectors", ())))
    return counts["errors"], sum(counts[key] for key in FAILURES), counts["late"]


def search(name: str, judges: list[Judge]) -> Scheme:
    """One thing at a time, from the defaults."""
    detector = DETECTORS[name]
    best: Scheme = {"blocking": name} if "swing" in detector.finds else {"blocking": BLOCKERS[0], "release": name}
    steps = ["partner", *(key for key, value in detector.defaults.items() if not callable(value) and key not in FIXED)]
    if any(map(callable, detector.defaults.values())):
        steps.append("max_slip_hz")
    costs = {repr(best): cost(best, judges)}
    for step in steps * ROUNDS:
        for scheme in list(neighbours(name, best, step)):
            if repr(scheme) not in costs:
                costs[repr(scheme)] = cost(scheme, judges)
            if costs[repr(scheme)] < costs[repr(best)]:
                best = scheme
    print(f"{name}: {next(iter(costs.values()))[1]} failures, and now {costs[repr(best)][1]}", file=sys.stderr)
    return best


def can_fail(judge: Judge) -> bool:
    """Blocking only ever takes trips away."""
    unblocked = judge.outcomes({"none": Blocking()})["none"]
    return unblocked["outcome"] not in ("held", "not scored") or "backup" in unblocked


def design_judges() -> list[Judge]:
    keys: dict[str, Any] = dict(Suite.load("design")) | {"seed": TUNING_SEED, "scale": SCALE}
    grids = Grids()
    trials = (trial for batch in batches(scenarios(Suite(**keys))) for _, trial in simulate(batch, True, grids))
    return list(filter(can_fail, (Judge(trial) for trial in trials if not isinstance(trial, Exception))))


if __name__ == "__main__":
    judged = design_judges()
    names = sys.argv[1:] or [name for name in DETECTORS if not name.startswith("robust")]
    print(tomli_w.dumps({"scheme": {name: search(name, judged) for name in names}}))
