"""A run's result folder: what it holds, and reading it back."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from emtlab.common.errors import InputError
from emtlab.common.result_folder import read_run, unchanged, write_results
from emtlab.report.arrays import Arrays
from emtlab.run.outcome import Outcome
from emtlab.study.file import read_study, study_text
from emtlab.study.study import StudyTables

STUDY_FILE = "study.toml"
DIAGRAM_FILE = "diagram.json"
# Each copied file, and the key that names it.
INPUT_KEYS = {"network.json": "source", "network.raw": "source", "machines.csv": "machines", "machines.dyr": "machines"}


def save_run(folder: Path, study: StudyTables, outcome: Outcome, inputs: dict[str, str]) -> Path:
    """`inputs` are the texts, by file name, that the study needs to be run again from there."""
    from emtlab.report.run_page import run_page

    keys = study.model_dump(exclude_none=True, exclude={"network": {"source"}})
    copies = {INPUT_KEYS[name]: name for name in inputs}
    keys["network"] = {"source": study.network.source} | keys["network"] | copies
    text = study_text(keys)
    page = run_page(outcome.summary, outcome.wave_arrays, outcome.relay_arrays, text, keys, outcome.one_line)
    texts = {STUDY_FILE: text, "report.html": page.html()} | inputs
    if outcome.one_line:
        texts[DIAGRAM_FILE] = json.dumps(outcome.one_line)
    flat: Arrays = {}
    for relay, signals in outcome.relay_arrays.items():
        flat |= {f"{relay}.{name}": values for name, values in signals.items()}
    summary = outcome.summary | {"study_bytes": len(text.encode())}
    return write_results(folder, summary, texts, {"waveforms.npz": outcome.wave_arrays, "relays.npz": flat})


@dataclass(frozen=True)
class SavedStudy:
    """A result's study file. It is made a study only when needed, since it may name a plugin yet to be loaded."""

    path: Path
    keys: dict[str, Any]
    flaw: str | None

    def checked_keys(self) -> dict[str, Any]:
        if self.flaw:
            raise InputError(f"{self.path}: {self.flaw}")
        return self.keys


def load_run(folder: Path) -> tuple[SavedStudy, Outcome, dict[str, str]]:
    """Its study, its outcome and its inputs."""
    with unchanged(folder):
        summary, waveforms, flat = read_run(folder)
        study = _saved_study(folder.absolute() / STUDY_FILE, summary, waveforms)
        inputs = {name: (folder / name).read_text("utf-8") for name in INPUT_KEYS if (folder / name).is_file()}
        one_line = _saved_one_line(folder / DIAGRAM_FILE) if DIAGRAM_FILE in summary["files"] else None
    del summary["files"]
    summary.pop("study_bytes", None)
    relays: dict[str, Arrays] = {name: {} for name in summary["relays"]}
    for key, values in flat.items():
        owner = max((name for name in relays if key.startswith(f"{name}.")), key=len)
        relays[owner][key.removeprefix(f"{owner}.")] = values
    return study, Outcome(summary, waveforms, relays, one_line), inputs


def _saved_one_line(path: Path) -> dict[str, Any] | None:
    """Only the report needs it, so the rest of a result opens without."""
    try:
        one_line = json.loads(path.read_bytes())
        return one_line if {"buses", "branches", "marks"} <= one_line.keys() else None
    except (OSError, ValueError, AttributeError, RecursionError):
        return None


def _saved_study(path: Path, summary: dict[str, Any], waveforms: Arrays) -> SavedStudy:
    try:
        keys = read_study(path)
    except InputError as error:
        return SavedStudy(path, {}, str(error))
    # Results of the first release do not give the file's size, so there only a lost table shows.
    is_short = path.stat().st_size < summary.get("study_bytes", 0)
    if is_short or not _has_every_table(keys, summary, waveforms):
        return SavedStudy(path, keys, "part of it is missing, so it no longer describes the run; run the study again")
    return SavedStudy(path, keys, None)


def _has_every_table(keys: dict[str, Any], summary: dict[str, Any], waveforms: Arrays) -> bool:
    def names(kind: str) -> set[str]:
        tables = keys.get(kind)
        return {name for name in tables if isinstance(tables[name], dict)} if isinstance(tables, dict) else set()

    recorders = {name.removesuffix(".va_kv") for name in waveforms if name.endswith(".va_kv")}
    meters = {name for name in recorders if "." not in name}  # equipment's names all have a dot
    has_relays = set(summary["relays"]) <= names("relay") | names("out_of_step")
    return "network" in keys and has_relays and meters <= names("meter")
