"""One scenario's kept waveforms, as a file."""

import io
import json
from typing import Any

import numpy as np

from emtlab.sweep.scenarios import Scenario
from emtlab.sweep.simulate import Trial
from protection.journal import QUANTITIES


def packed(scenario: Scenario, trial: Trial, truth: dict[str, Any]) -> bytes:
    names = [*QUANTITIES, *(f"far.{name}" for name in QUANTITIES)]
    label = {"format": 1, "axes": scenario.axes} | truth
    file = io.BytesIO()
    arrays: dict[str, Any] = dict(zip(names, (1e-3 * trial.fed[:, 1:].T).astype(np.float32), strict=False))
    np.savez_compressed(file, t_s=trial.fed[:, 0], label=json.dumps(label), **arrays)
    return file.getvalue()
