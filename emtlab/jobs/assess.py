"""Makes scenarios around a study's protected lines, and says whether their relays work."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from emtlab.assessment.events import has_events
from emtlab.common.errors import InputError, located
from emtlab.common.result_folder import OF_A_REPORT, check_writable
from emtlab.extend.detectors import PLUGINS
from emtlab.jobs.network import as_study
from emtlab.report.assess_page import Assessment
from emtlab.study.catalogue import case_names
from emtlab.study.file import named_files, read_study
from emtlab.study.study import StudyTables, given_keys
from emtlab.sweep.digest import Digest, users_code
from emtlab.sweep.origin import Origin
from emtlab.sweep.rounds import open_rounds

ANY_DURATION_S = 10.0  # of a study that gives none


def study_to_assess(source: Any) -> StudyTables:
    """A study, which needs no duration if nothing happens in it, or a network."""
    is_file = isinstance(source, str | os.PathLike) and source not in case_names() and Path(source).suffix == ".toml"
    if not is_file:
        return as_study(source, None)
    with located(source):
        keys = read_study(Path(source))
        has_duration = "duration_s" in keys
        keys.setdefault("duration_s", ANY_DURATION_S)
        study = StudyTables(**keys)
        if not has_duration and has_events(study):
            raise InputError("duration_s: a study with events of its own needs this key")
        return study


def assess_study(
    study: StudyTables,
    folder: Path | None,
    line: str | None,
    only: Sequence[str],
    workers: int | None,
    scheduler: str | None,
    progress: bool | None,
) -> Assessment:
    from emtlab.assessment.bench import Bench  # pandapower and numba take seconds to import
    from emtlab.assessment.checks import chosen
    from emtlab.assessment.choosing import pairs_of, quietened
    from emtlab.assessment.entries import check_entry, line_entry
    from emtlab.assessment.method import method
    from emtlab.assessment.simulate import Task
    from emtlab.assessment.survey import one_line, survey
    from emtlab.assessment.written import SUITE, Written
    from emtlab.sweep.grids import grids_of

    checks = chosen(only)
    if workers is not None and workers < 1:
        raise InputError("workers must be at least 1")
    digest = Digest()
    plugins = list(PLUGINS.values())
    # The relays count where they are assessed, so that a change to one leaves the others' scenarios standing.
    fingerprint = digest.of([given_keys(quietened(study)) | {"title": ""}, users_code(study, plugins)])
    origin = Origin(plugins, digest.files)
    quiet = quietened(study)
    solved = grids_of(origin.sweep).solved(quiet)
    subjects = [survey(study, quiet, solved, pair) for pair in pairs_of(study, solved.grid, line)]
    if folder:
        check_writable(folder, "assess", [*OF_A_REPORT, SUITE, *solved.units.inputs], named_files(given_keys(study)))

    written = Written(folder, solved.units.inputs)
    entries = []
    lines = []
    with open_rounds(folder, "assess", workers, scheduler, progress) as rounds:
        for number, subject in enumerate(subjects, 1):
            bench = Bench(subject, rounds, Task(origin), fingerprint, f"line{number}-" * (len(subjects) > 1))
            entries += [check_entry(bench, check, written) for check in checks]
            lines.append(line_entry(bench, checks, only))
            written.add_to_suite(bench)
        notes = rounds.notes()
    assumptions = method(subjects) + [sentence for subject in subjects for sentence in subject.assumptions]
    summary: dict[str, Any] = {
        "title": study.title or "An assessment of " + ", ".join(dict.fromkeys(each.name for each in subjects)),
        "passed": _overall(entries),
        "checks": entries,
        "assessed": lines,
        "warnings": list(dict.fromkeys(warning for subject in subjects for warning in subject.warnings)),
        "notes": list(dict.fromkeys(note for subject in subjects for note in subject.notes)) + notes,
        "assumptions": list(dict.fromkeys(assumptions)),
    }
    return Assessment(summary, one_line(solved, subjects), written.finish(summary["title"]))


def _overall(entries: list[dict[str, Any]]) -> bool | None:
    results = {entry["result"] for entry in entries}
    if "failed" in results:
        return False
    return True if "passed" in results and "undecided" not in results else None
