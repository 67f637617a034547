"""Scores schemes on a suite's scenarios, going on from whatever an earlier attempt stored."""

import logging
import os
import shlex
from collections.abc import Iterator
from pathlib import Path

from emtlab.common.errors import InputError, located
from emtlab.common.progress import progress_bar
from emtlab.common.result_folder import OF_A_REPORT, check_writable
from emtlab.extend.detectors import FILES_LOADED, PLUGINS
from emtlab.model.relays.assembly import detector_names
from emtlab.sweep.causality import objection
from emtlab.sweep.digest import digest_of
from emtlab.sweep.scenarios import Scenario, batches, count_checked, scenarios
from emtlab.sweep.schemes import schemes_of
from emtlab.sweep.scoreboard import Scoreboard
from emtlab.sweep.store import Row, open_store
from emtlab.sweep.suite import SuiteTables
from emtlab.sweep.workers import Task, scored
from protection.detectors import DETECTORS

FILES = *OF_A_REPORT, "results.csv", "scores.csv"


def _rerun_command(source: SuiteTables | str | os.PathLike[str], seed: int) -> str:
    if isinstance(source, SuiteTables):
        return 'suite.scenario("{scenario}", "{scheme}").run()'
    words = ["emtlab", "validate", os.fspath(source), "--seed", str(seed)]
    for path in FILES_LOADED:
        words += ["--plugin", path]
    return shlex.join(words) + " --scenario {scenario} --scheme {scheme}"


def validate_suite(
    source: SuiteTables | str | os.PathLike[str],
    folder: Path | None,
    seed: int | None,
    workers: int | None,
    scheduler: str | None,
    keep_waveforms: bool,
    progress: bool | None,
) -> Scoreboard:
    suite = source if isinstance(source, SuiteTables) else SuiteTables.load(source)
    suite = suite.with_seed(seed)
    if keep_waveforms and not folder:
        raise InputError("keep_waveforms needs a folder to keep them in")
    if workers is not None and workers < 1:
        raise InputError("workers must be at least 1")
    if folder:
        check_writable(folder, FILES)
    with located("the suite" if isinstance(source, SuiteTables) else source):
        total = count_checked(suite)
        schemes = schemes_of(suite)
    refused = {name: reason for name in PLUGINS if (reason := objection(name))}
    for name, reason in refused.items():  # now, and not only after the whole sweep
        logging.getLogger("emtlab").warning(f"{name} is left out: {reason}")
    schemes = {name: table for name, table in schemes.items() if not refused.keys() & detector_names(table)}
    used = {name for table in schemes.values() for name in detector_names(table)}
    plugins = [plugin for name, plugin in PLUGINS.items() if name in used]
    two_ended = any(DETECTORS[name].two_ended for name in used)
    task = Task(schemes, plugins, two_ended, keep_waveforms)

    with open_store(folder, digest_of(suite, task)) as store, progress_bar(progress) as show:

        def is_done(name: str) -> bool:
            row = store.get(name)
            if not row:
                return False
            if keep_waveforms and folder and row["outcomes"]:  # a failed simulation has no waveforms
                return (folder / "waveforms" / f"{name}.npz").exists()
            return True

        def to_do() -> Iterator[list[Scenario]]:
            for batch in batches(suite):
                if undone := [scenario for scenario in batch if not is_done(scenario.name)]:
                    yield undone

        left = sum(not is_done(scenario.name) for scenario in scenarios(suite))
        show(f"Starting on {left} of {total} scenarios", None)
        for rows, waveforms in scored(task, to_do(), workers, scheduler):
            for name, content in waveforms.items():
                _keep((folder or Path()) / "waveforms" / f"{name}.npz", content)
            store.add(rows)
            left -= len(rows)
            show(f"{total - left} of {total} scenarios", 1 - left / total)

        def stored() -> Iterator[Row]:
            return (store.get(scenario.name) or {} for scenario in scenarios(suite))

        board = Scoreboard(suite, stored, schemes, refused, _rerun_command(source, suite.seed))
    if folder:
        board.save(folder)
    return board


def _keep(path: Path, content: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    partial = path.with_suffix(".part")
    partial.write_bytes(content)
    partial.replace(path)
