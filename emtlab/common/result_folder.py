"""Replaces the results in a folder as a whole, and touches nothing else in it."""

import json
import os
import shutil
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emtlab.common.errors import InputError

FORMAT = 1
SUMMARY = "summary.json"  # it lists the result's other files, and is there only when they all are
OF_A_REPORT = SUMMARY, "report.html"
OF_A_RUN = *OF_A_REPORT, "study.toml", "waveforms.npz", "relays.npz"


def check_writable(folder: Path, names: Iterable[str]) -> list[str]:
    """Returns the files of the earlier result there, its summary first."""
    try:
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: cannot be written: {error}") from None
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"{folder}: cannot be written, since {nearest} is not a writable folder")
    try:
        listed = [SUMMARY, *json.loads((folder / SUMMARY).read_text(encoding="utf-8"))["files"]]
    except (OSError, ValueError, KeyError, TypeError):
        listed = []
    present = {path.name for path in folder.iterdir() if path.is_file()} if folder.is_dir() else set()
    earlier = [name for name in listed if isinstance(name, str) and name in present]
    for name in names:
        if (folder / name).exists() and name not in earlier:
            raise InputError(f"{folder / name} is not part of an earlier result, so it is kept; choose another folder")
    return list(dict.fromkeys(earlier))


def write_results(
    folder: Path, summary: dict[str, Any], texts: Mapping[str, str | bytes], arrays: dict[str, dict[str, Any]]
) -> Path:
    summary = summary | {"files": [*texts, *arrays]}
    texts = {**texts, SUMMARY: json.dumps(summary, indent=2, allow_nan=False)}
    with _replacing(folder, [*texts, *arrays]) as staging:
        for name, text in texts.items():
            (staging / name).write_bytes(text.encode() if isinstance(text, str) else text)
        for name, content in arrays.items():
            np.savez(staging / name, **content)
    return folder


def read_run(folder: Path) -> tuple[dict[str, Any], dict[str, NDArray[Any]], dict[str, NDArray[Any]]]:
    """Its summary, waveforms and relays' signals."""
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
        if summary["format"] != FORMAT:
            raise InputError(f"{folder}: this emtlab reads results of format {FORMAT}, not {summary['format']}")
        with np.load(folder / "waveforms.npz") as waveforms, np.load(folder / "relays.npz") as relays:
            return summary, dict(waveforms), dict(relays)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{folder}: this is not the whole result of a run: {error}") from None


@contextmanager
def _replacing(folder: Path, names: list[str]) -> Iterator[Path]:
    """Yields a place to write `names`, and then swaps them in. On any failure the earlier result stays as it was.

    All old files move out before any new one moves in, so the two are never mixed.
    """
    earlier = check_writable(folder, names)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        work = Path(tempfile.mkdtemp(prefix=".saving-", dir=folder))
        old = work / "old"
        new = work / "new"
        summary_last = sorted(names, key=lambda name: name == SUMMARY)
        moves = [(folder / name, old / name) for name in earlier]
        moves += [(new / name, folder / name) for name in summary_last]
        started = 0
        try:
            old.mkdir()
            new.mkdir()
            yield new
            for started, (source, target) in enumerate(moves, 1):  # noqa: B007 (the handler reads it)
                source.replace(target)
        except BaseException:
            for source, target in reversed(moves[:started]):
                if not source.exists():
                    target.replace(source)
            shutil.rmtree(work)
            raise
        shutil.rmtree(work)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from None
