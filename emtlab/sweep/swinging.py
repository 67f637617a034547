"""When a run's rotors were swinging, which labels the windows of kept waveforms."""

import numpy as np

from emt.kernel import Floats
from emtlab.report.arrays import Arrays
from emtlab.run.summary.synchronism import Islands

STEP_S = 0.01
SWING_DEG = 2.0  # joined rotors that have moved this far against each other,
LOOK_BACK_STEPS = np.arange(5, 51, 5)  # since any of these times, are swinging. Their speed is nothing at each crest


def swings_s(history: Islands, angles: Arrays) -> list[tuple[float, float | None]]:
    """Each swing's start and end, which is None if the run ended first. `angles` has the times and every rotor."""
    t_s = np.arange(0, angles["t_s"][-1], STEP_S)
    steps = np.searchsorted(angles["t_s"], t_s)
    swinging = np.zeros(len(t_s), bool)
    for from_s, islands in history:
        moved_deg = [_moved_deg(np.array([angles[f"{name}.angle_deg"][steps] for name in each])) for each in islands]
        swinging = np.where(t_s >= from_s, np.max(moved_deg, axis=0, initial=0) > SWING_DEG, swinging)
    edges_s = t_s[np.diff(swinging, prepend=False)].round(6).tolist()
    return list(zip(edges_s[::2], [*edges_s[1::2], None], strict=False))


def _moved_deg(angles_deg: Floats) -> Floats:
    """The most that any two of these rotors, a row each, have lately moved against each other."""
    earlier = np.maximum(np.arange(angles_deg.shape[1])[:, None] - LOOK_BACK_STEPS, 0)
    return np.ptp(angles_deg[:, :, None] - angles_deg[:, earlier], axis=0).max(axis=1)
