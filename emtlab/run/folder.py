"""A run's result folder: what it holds, and reading it back."""

from pathlib import Path

from emtlab.common.result_folder import read_run, write_results
from emtlab.report.arrays import Arrays
from emtlab.report.run_page import run_page
from emtlab.run.outcome import Outcome
from emtlab.study.file import study_text
from emtlab.study.study import StudyTables

STUDY_FILE = "study.toml"
# Each copied file, and the key that names it.
INPUT_KEYS = {"network.json": "source", "network.raw": "source", "machines.csv": "machines", "machines.dyr": "machines"}


def save_run(folder: Path, study: StudyTables, outcome: Outcome, inputs: dict[str, str]) -> Path:
    """`inputs` are the texts, by file name, that the study needs to be run again from there."""
    keys = study.model_dump(exclude_none=True, exclude={"network": {"source"}})
    copies = {INPUT_KEYS[name]: name for name in inputs}
    keys["network"] = {"source": study.network.source} | keys["network"] | copies
    text = study_text(keys)
    page = run_page(outcome.summary, outcome.wave_arrays, outcome.relay_arrays, text)
    texts = {STUDY_FILE: text, "report.html": page.html()} | inputs
    flat: Arrays = {}
    for relay, signals in outcome.relay_arrays.items():
        flat |= {f"{relay}.{name}": values for name, values in signals.items()}
    return write_results(folder, outcome.summary, texts, {"waveforms.npz": outcome.wave_arrays, "relays.npz": flat})


def load_run(folder: Path) -> tuple[Outcome, dict[str, str]]:
    """Its outcome and its inputs."""
    summary, waveforms, flat = read_run(folder)
    del summary["files"]
    relays: dict[str, Arrays] = {name: {} for name in summary["relays"]}
    for key, values in flat.items():
        owner = max((name for name in relays if key.startswith(f"{name}.")), key=len)
        relays[owner][key.removeprefix(f"{owner}.")] = values
    inputs = {name: (folder / name).read_text("utf-8") for name in INPUT_KEYS if (folder / name).is_file()}
    return Outcome(summary, waveforms, relays), inputs
