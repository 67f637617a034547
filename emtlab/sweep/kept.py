"""One scenario's kept waveforms, as a file. Format 2 has all that format 1 had, and what windows and splits need."""

from __future__ import annotations

import hashlib
import io
import json
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from emtlab.common.errors import InputError
from emtlab.sweep.scenarios import Scenario
from emtlab.sweep.sharing import circuit_key
from protection.journal import QUANTITIES
from protection.relay import DistanceRelay

if TYPE_CHECKING:
    from emtlab.sweep.simulate import Trial

FORMAT = 2
TABLES = {1: ("axes",), 2: ("axes", "origin", "relay", "timeline")}  # in the label of each format
FOLDER = "waveforms"
Label = dict[str, Any]


def packed(scenario: Scenario, trial: Trial, truth: dict[str, Any]) -> bytes:
    settings = trial.settings
    label = {"format": FORMAT, "axes": scenario.axes} | truth
    label["origin"] = {
        "group": scenario.group,
        "system": scenario.system,
        "start": scenario.start,
        "circuit": hashlib.sha256(circuit_key(scenario.study()).encode()).hexdigest()[:16],
    }
    label["relay"] = {
        "frequency_hz": settings.frequency_hz,
        "samples_per_cycle": settings.samples_per_cycle,
        "nominal_v": settings.nominal_v,
        "line_ohm": abs(settings.line_ohm),
        "phases": settings.phases,
    }
    faults = [asdict(span) | {"until_s": None if span.until_s == math.inf else span.until_s} for span in trial.burning]
    label["timeline"] = {"faults": faults, "switchings_s": trial.switchings_s, "swings_s": trial.swings_s}
    names = [*QUANTITIES, *(f"far.{name}" for name in QUANTITIES)]
    arrays: dict[str, Any] = dict(zip(names, (1e-3 * trial.fed[:, 1:].T).astype(np.float32), strict=False))
    file = io.BytesIO()
    np.savez_compressed(file, t_s=trial.fed[:, 0], zone=_zone(trial), label=json.dumps(label), **arrays)
    return file.getvalue()


def _zone(trial: Trial) -> Any:
    """The shortest zone that has picked up at each sample, or 0."""
    zone = np.zeros(len(trial.fed), np.int8)
    if measured := DistanceRelay(trial.settings).measure(trial.fed[:, 0], trial.fed[:, 1:7]):
        zone[-len(measured.t_s) :] = measured.picked_up * (1 + measured.zones.argmax(axis=1))
    return zone


@contextmanager
def opened(path: Path) -> Iterator[tuple[Label, Any]]:
    """Its label, and its arrays by name. Whatever is missing from either is told as damage to the file."""
    try:
        with np.load(path, allow_pickle=False) as arrays:
            label = json.loads(str(arrays["label"]))
            if label["format"] not in TABLES:
                raise InputError(f"{path}: this emtlab reads formats 1 and {FORMAT}, not {label['format']}")
            for table in TABLES[label["format"]]:
                label[table] = dict(label[table])
            yield label, arrays
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path} is missing; run the sweep again with --keep-waveforms") from None
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        raise InputError(f"{path} is not whole; delete it, and run the sweep again with --keep-waveforms") from None
