"""Scores schemes on a suite's scenarios, going on from whatever an earlier attempt stored."""

import logging
import os
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from pathlib import Path

from emtlab.common.errors import InputError, listing, located
from emtlab.common.progress import progress_bar
from emtlab.common.result_folder import OF_A_REPORT, check_writable, writing
from emtlab.extend.detectors import PLUGINS
from emtlab.model.relays.assembly import detector_names
from emtlab.sweep import code
from emtlab.sweep.causality import objection
from emtlab.sweep.datasheet import write_data_set
from emtlab.sweep.digest import Digest, as_expanded, as_written
from emtlab.sweep.format1 import about_then
from emtlab.sweep.origin import Origin
from emtlab.sweep.pool import Pool
from emtlab.sweep.rerun import rerun_of
from emtlab.sweep.scenarios import Scenario, batches, count_checked, group_sizes, scenarios
from emtlab.sweep.schemes import schemes_of
from emtlab.sweep.scoreboard import Scoreboard
from emtlab.sweep.store import About, Row, Store, open_store
from emtlab.sweep.suite import SuiteTables
from emtlab.sweep.workers import Scored, Task
from protection.detectors import DETECTORS

FILES = *OF_A_REPORT, "results.csv", "scores.csv"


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
    pool = Pool(workers, scheduler)
    if folder:
        check_writable(folder, "validate", FILES)
    with located("the suite" if isinstance(source, SuiteTables) else source):
        count_checked(suite)
        schemes = schemes_of(suite)
    if suite.scale != 1 and (whole := [name for name, group in suite.group.items() if not group.samples]):
        logging.getLogger("emtlab").warning(
            f"scale = {suite.scale:g} leaves {listing(whole, 3)} whole: it multiplies only a group's `samples`. "
            "Give a group that key to draw so many of its scenarios."
        )
    refused = {name: reason for name in PLUGINS if (reason := objection(name))}
    for name, reason in refused.items():  # now, and not only after the whole sweep
        logging.getLogger("emtlab").warning(f"{name} is left out: {reason}")
    schemes = {name: table for name, table in schemes.items() if not refused.keys() & detector_names(table)}
    used = {name for table in schemes.values() for name in detector_names(table)}
    plugins = [plugin for name, plugin in PLUGINS.items() if name in used]
    two_ended = any(DETECTORS[name].two_ended for name in used)

    digest = Digest()
    is_file = not isinstance(source, SuiteTables)
    wanted = About(
        digest=digest.of(as_expanded(suite, plugins)),
        written_digest=digest.of(as_written(str(source), suite.seed, plugins)) if is_file else None,
        code=code.CODE,
        version=code.version(),
        groups=group_sizes(suite),
        axes=suite.axis_names(),
        blocking={name: table.blocking for name, table in schemes.items()},
    )
    task = Task(schemes, two_ended, keep_waveforms, Origin(plugins, digest.files))
    kept_in = folder / "waveforms" if folder and keep_waveforms else None

    with open_store(folder, wanted, lambda old: about_then(old, source, seed, plugins, refused)) as store:
        if store.about.code == code.CODE:
            with pool:
                notes = _go_on(store, suite, kept_in, lambda work: pool.results(task, work), progress)
        else:
            notes = _of_other_code(store, folder, kept_in)
        if folder and kept_in and store.about.code == code.CODE:
            notes.append(write_data_set(folder, suite, source, store))
        board = Scoreboard(suite, store, refused, rerun_of(source, suite.seed), notes)
        if folder:
            board.save(folder)
    return board


def _lacks_waveforms(row: Row, kept_in: Path | None) -> bool:
    has_some = bool(row["outcomes"])  # a failed simulation has none
    return has_some and kept_in is not None and not (kept_in / f"{row['scenario']}.npz").exists()


def _go_on(
    store: Store,
    suite: SuiteTables,
    kept_in: Path | None,
    score: Callable[[Iterator[list[Scenario]]], Generator[Scored, None, None]],
    progress: bool | None,
) -> list[str]:
    """Scores what is not yet stored, and returns what the user should know of the rows."""

    def is_done(row: Row | None) -> bool:
        return row is not None and not row["may_pass"] and not _lacks_waveforms(row, kept_in)

    to_do = batches(scenario for scenario in scenarios(suite) if not is_done(store.get(scenario.name)))
    total = store.about.total
    reused = done = sum(map(is_done, store.rows()))
    with progress_bar(progress) as show, closing(score(to_do)) as results:
        show(f"Starting on {total - done} of {total} scenarios", None)
        for rows, waveforms in results:
            if kept_in:
                _keep(kept_in, waveforms)
            store.add(rows)
            done += len(rows)
            show(f"{done} of {total} scenarios", done / total)

    notes = []
    if reused:
        share = f"all {total}" if reused == total else f"{reused} of the {total}"
        notes.append(f"It reused {share} scenarios from the folder's earlier results.")
        if unwatched := [name for name, plugin in PLUGINS.items() if not plugin.files]:
            notes.append(
                f"If {listing(unwatched)} reads a file or module that has changed since, those scores are stale: "
                "choose another folder, and name it in the detector's `files`."
            )
    if again := sum(row["may_pass"] for row in store.rows()):
        notes.append(f"{again} failed for a cause that may pass. The same command tries them again.")
    return notes


def _of_other_code(store: Store, folder: Path | None, kept_in: Path | None) -> list[str]:
    """Such a store is only read, and so must be whole."""
    about = store.about
    stored = sum(1 for _ in store.rows())
    lacking = None
    if stored < about.total:
        lacking = f"only {stored} of {about.total} scenarios"
    elif any(_lacks_waveforms(row, kept_in) for row in store.rows()):
        lacking = "scores without their waveforms"
    if lacking:
        raise InputError(
            f"{folder} holds {lacking}, from {about.version}, which must not be mixed with those of this "
            f"{code.version()}. They are kept. To go on, run that version again; to start afresh with this one, "
            "choose another folder with --out"
        )
    return [
        f"It reused all {stored} scenarios, as {about.version} scored them. This is {code.version()}, whose scores "
        "and reruns may differ: to score them afresh, choose another folder with --out."
    ]


def _keep(folder: Path, waveforms: dict[str, bytes]) -> None:
    with writing(folder):
        for name, content in waveforms.items():
            partial = folder / f"{name}.part"
            try:
                partial.write_bytes(content)
                partial.replace(folder / f"{name}.npz")
            finally:
                partial.unlink(missing_ok=True)
