"""Replaces the results in a folder as a whole, and touches nothing else in it."""

import json
import os
import shutil
import uuid
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from emtlab.common.errors import InputError
from emtlab.common.lock import locked

FORMAT = 1
SUMMARY = "summary.json"  # it lists the result's other files, and is there only when they all are
STORE = "sweep.sqlite"  # an unfinished sweep has this, and no summary
OF_A_REPORT = SUMMARY, "report.html"
OF_A_RUN = *OF_A_REPORT, "study.toml", "waveforms.npz", "relays.npz", "diagram.json"
RERUNS = "reruns"  # the only folder within a result that may hold files of its own
SAVING_LOCK = ".saving.lock"
LONGEST_WAIT_S = 120  # for another writer

# Each command, and a key that its summary has and those below it have not. A new command needs a line here.
MARKS = {
    "replay": "record",
    "assess": "assessed",
    "network": "buses",
    "compare": "variants",
    "limit": "limit",
    "tune": "suggested",
    "validate": "scenarios",
    "reproduce": "checks",
    "run": "angle_reference",
}


def store_name(command: str) -> str:
    """The file in which a command that can be resumed keeps its finished scenarios."""
    return STORE if command == "validate" else f"{command}.sqlite"


def command_of(summary: Mapping[str, Any]) -> str:
    """Which command writes such a summary."""
    if "report.html" not in summary["files"]:
        return "export"
    return next((command for command, key in MARKS.items() if key in summary), "another command")


def check_writable(
    folder: Path, command: str, names: Iterable[str], inputs: Iterable[str | Path | None] = ()
) -> list[str]:
    """Makes sure that `command` can write `names` and lose nothing but its own earlier result, nor any of `inputs`.

    Returns the files of that earlier result, its summary first.
    """
    try:
        nearest = next(path for path in (folder.absolute(), *folder.absolute().parents) if path.exists())
        if not nearest.is_dir() or not os.access(nearest, os.W_OK):
            raise InputError(f"{folder}: cannot be written, since {nearest} is not a writable folder")
        # A result that is just being swapped in would look like a user's own files.
        with _lock(folder) if (folder / SAVING_LOCK).exists() else nullcontext():
            earlier = _replaceable(folder, command, names)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{folder}: cannot be written: {error}") from None
    for path in filter(None, inputs):
        if any(_same_file(path, folder / name) for name in earlier):
            raise InputError(f"{path} is an input, which writing to {folder} would replace; choose another folder")
    return earlier


def _replaceable(folder: Path, command: str, names: Iterable[str]) -> list[str]:
    owner, listed = _earlier_result(folder)
    if owner not in (None, command):
        raise InputError(f"{folder} holds the results of {owner}, which {command} would replace; choose another folder")
    present = {path.name for path in folder.iterdir() if path.is_file()} if folder.is_dir() else set()
    if (folder / RERUNS).is_dir() and not (folder / RERUNS).is_symlink():
        present |= {f"{RERUNS}/{path.name}" for path in (folder / RERUNS).iterdir() if path.is_file()}
    earlier = [name for name in listed if isinstance(name, str) and name in present]
    for name in names:
        if (folder / name).exists() and name not in earlier:
            raise InputError(f"{folder / name} is not part of an earlier result, so it is kept; choose another folder")
    return list(dict.fromkeys(earlier))


def _earlier_result(folder: Path) -> tuple[str | None, list[Any]]:
    """The command that wrote there, and the files that it listed."""
    with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        summary = json.loads((folder / SUMMARY).read_bytes())
        if "format" in summary:
            return command_of(summary), [SUMMARY, *summary["files"]]
    return next((command for command in MARKS if (folder / store_name(command)).exists()), None), []


def _same_file(one: str | Path, other: Path) -> bool:
    try:
        return other.samefile(one)
    except (OSError, ValueError):
        return False


def _lock(folder: Path) -> AbstractContextManager[None]:
    return locked(folder / SAVING_LOCK, LONGEST_WAIT_S)


@contextmanager
def writing(folder: Path) -> Iterator[None]:
    """Makes the folder, and tells in one line of any failure to write there."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}") from None


def write_results(
    folder: Path, summary: dict[str, Any], texts: Mapping[str, str | bytes], arrays: dict[str, dict[str, Any]]
) -> Path:
    summary = summary | {"files": [*texts, *arrays]}
    texts = {**texts, SUMMARY: json.dumps(summary, indent=2, allow_nan=False)}
    command = command_of(summary)
    names = [*texts, *arrays]
    check_writable(folder, command, ())
    with writing(folder), _lock(folder), _replacing(folder, _replaceable(folder, command, names), names) as staging:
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
def unchanged(folder: Path) -> Iterator[None]:
    """Makes sure that all that is read within comes from one result. A writer moves the summary first and last."""

    def stamp() -> tuple[int, int] | None:
        with suppress(OSError, ValueError):
            status = (folder / SUMMARY).stat()
            return status.st_ino, status.st_mtime_ns
        return None

    before = stamp()
    yield
    if stamp() != before:
        raise InputError(f"{folder}: another command replaced it while it was being read; try again")


@contextmanager
def _replacing(folder: Path, earlier: list[str], names: list[str]) -> Iterator[Path]:
    """Yields a place to write `names`, and then swaps them in. On any failure the `earlier` files stay as they were.

    All old files move out before any new one moves in, so the two are never mixed.
    """
    # Not tempfile's folder, which is private: on Windows the files would keep its permissions.
    work = folder / f".saving-{uuid.uuid4().hex[:8]}"
    work.mkdir()
    old = work / "old"
    new = work / "new"
    summary_last = sorted(names, key=lambda name: name == SUMMARY)
    moves = [(folder / name, old / name) for name in earlier]
    moves += [(new / name, folder / name) for name in summary_last]
    started = 0
    try:
        old.mkdir()
        new.mkdir()
        if any(name.startswith(f"{RERUNS}/") for name in [*earlier, *names]):
            for parent in old, new, folder:
                (parent / RERUNS).mkdir(exist_ok=True)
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
