"""The jobs beyond a single run. Each imports its slow libraries only when it is called."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emtlab.api.study import Study
from emtlab.api.suite import Suite
from emtlab.common.errors import located
from emtlab.report.report import Report
from emtlab.study.upfc import UPFC
from emtlab.sweep.scoreboard import Scoreboard

if TYPE_CHECKING:
    import pandas as pd


def compare(study: Study, vary: Mapping[str, Sequence[Any]], *, progress: bool | None = None) -> Report:
    """Runs every combination of the values in `vary`, whose keys are dotted as in `Study.with_values`."""
    from emtlab.jobs.compare import compare_variants

    return compare_variants(study, vary, progress)


def tune(study: Study, settling_s: float = 0.15, upfc: str | None = None) -> Report:
    """Linearises a UPFC at the study's operating point, and finds gains that settle to 1 % in `settling_s`."""
    from emtlab.jobs.tune import tune_upfc

    return tune_upfc(study, settling_s, upfc)


def reproduce(paper: str | None = None, *, progress: bool | None = None) -> Report:
    """Computes the results of one paper, named by its first author, or of all."""
    from emtlab.jobs.reproduce import reproduce_papers

    return reproduce_papers(paper, progress)


def validate(
    suite: Suite | str | os.PathLike[str],
    folder: str | os.PathLike[str] | None = None,
    *,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    keep_waveforms: bool = False,
    progress: bool | None = None,
) -> Scoreboard:
    """Scores the suite's schemes and all registered detectors. With a `folder` it stores, resumes and saves there."""
    from emtlab.jobs.validate import validate_suite

    return validate_suite(suite, Path(folder) if folder else None, seed, workers, scheduler, keep_waveforms, progress)


def replay(
    record: "str | os.PathLike[str] | pd.DataFrame",
    channels: str | Mapping[str, str | int] | None = None,
    *,
    relay: str | os.PathLike[str] | None = None,
    values: Mapping[str, Any] | None = None,
    far: "str | os.PathLike[str] | pd.DataFrame | None" = None,
    far_channels: str | Mapping[str, str | int] | None = None,
) -> Report:
    """Finds a record's faults. With line data, from the file `relay` or from `values`, it runs a relay too."""
    from emtlab.jobs.replay import replay_record

    return replay_record(record, channels, relay, values or {}, far, far_channels)


def upfc_load_flow(net: Any, upfc: UPFC | Mapping[str, UPFC]) -> Any:
    """A solved copy of a pandapower network with one UPFC, or several by name, and their results in `res_upfc`."""
    from emtlab.common.notes import Notes
    from emtlab.grid.load_flow import solve
    from emtlab.grid.names import Names
    from emtlab.grid.network import load_network
    from emtlab.grid.upfc_flow import results_table, solve_with_upfcs

    natural = load_network(net, None, Notes())
    tables = {}
    for name, table in ({"main": upfc} if isinstance(upfc, UPFC) else upfc).items():
        with located(f"upfc.{name}"):
            tables[name] = table.merged()
    solve(natural)
    solved, points = solve_with_upfcs(natural, Names(natural), tables)
    solved["res_upfc"] = results_table(points)
    return solved
