"""What the rotors of one island were doing when a run ended. It takes only their angles.

Each function is given `moved_deg`: a row for each rotor, of its angle less its first one, every `STEP_S` since the last
event.
"""

import numpy as np

from emt.kernel import Floats

STEP_S = 0.01
SPEED_STEPS = 10  # speeds are taken over 0.1 s: whole cycles at 50 and at 60 Hz, so that a torque's ripple drops out
STILL_DEG_PER_S = 0.5
SMALL_DEG = 45.0  # a swing that stays within this, with LOOK_AHEAD_S more at its present speed, is no danger
LOOK_AHEAD_S = 2.0
SLOWED = 0.9  # of the highest speed so far
TURNED_BACK = 0.2  # of the widest spread
RECENT_S = 1.5
SETTLED_DEG_PER_S = 2.0
WIDE_DEG = 90.0  # a later swing may be the one that slips, if it is heading beyond this
HEADING_S = 0.2
FURTHER = 1.05  # or if it is this much wider than any that came back
GROWTH_PARTS = 3
GROWTH_PART_S = 1.0  # at least: half a period of the slowest usual swing
GROWTH = 1.1  # from each part to the next
LEAST_GROWING_DEG_PER_S = 2.0


def parting_deg_per_s(moved_deg: Floats) -> Floats:
    """The fastest rotor's speed over the slowest one's."""
    return np.ptp(moved_deg[:, SPEED_STEPS:] - moved_deg[:, :-SPEED_STEPS], axis=0) / (SPEED_STEPS * STEP_S)


def has_turned_back(moved_deg: Floats) -> bool:
    """Whether the rotors are at rest, or the worst of their swing is clearly over."""
    if moved_deg.shape[1] <= SPEED_STEPS:
        return False
    spread_deg = np.ptp(moved_deg, axis=0)
    speeds = parting_deg_per_s(moved_deg)
    widest_deg = spread_deg.max()
    slowed = speeds[-1] < max(SLOWED * speeds.max(), STILL_DEG_PER_S)
    if slowed and widest_deg + LOOK_AHEAD_S * speeds[-1] < SMALL_DEG:
        return True
    recent = slice(-round(RECENT_S / STEP_S), None)
    if len(speeds) * STEP_S > RECENT_S and speeds[recent].max() < SETTLED_DEG_PER_S:
        return True
    # A spread that stays wide may be creeping to a slip as the field fades, however it sways.
    back = spread_deg < np.minimum((1 - TURNED_BACK) * np.maximum.accumulate(spread_deg), SMALL_DEG)
    if not back[recent].any():
        return False
    survived_deg = spread_deg[: np.flatnonzero(back)[-1]].max()
    heading_deg = spread_deg[-1] + HEADING_S / STEP_S * max(spread_deg[-1] - spread_deg[-2], 0)
    return bool(heading_deg < WIDE_DEG and widest_deg < max(FURTHER * survived_deg, SMALL_DEG))


def swing_growth(moved_deg: Floats) -> float | None:
    """By what factor an oscillation has grown from the first part of this time to the last, if it has in each part."""
    if moved_deg.shape[1] * STEP_S < GROWTH_PARTS * GROWTH_PART_S:
        return None
    speeds = parting_deg_per_s(moved_deg)
    parts = np.array_split(speeds, GROWTH_PARTS)
    highest = np.array([part.max() for part in parts])
    oscillates = parts[-1].min() < highest[-1] / 2
    if oscillates and highest[-1] > LEAST_GROWING_DEG_PER_S and (highest[1:] > GROWTH * highest[:-1]).all():
        return float(highest[-1] / max(highest[0], 1e-9))
    return None
