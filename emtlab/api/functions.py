"""The jobs beyond a single run. Each imports its slow libraries only when it is called."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emtlab.api.study import Study
from emtlab.api.suite import Suite
from emtlab.common.errors import located
from emtlab.report.report import Report
from emtlab.study.network import Network
from emtlab.study.study import StudyTables
from emtlab.study.upfc import UPFC
from emtlab.sweep.scoreboard import Scoreboard

if TYPE_CHECKING:
    import pandas as pd
    from pandapower import pandapowerNet


def network(
    source: "str | os.PathLike[str] | pandapowerNet | Network | Study",
    machines: str | os.PathLike[str] | None = None,
    *,
    progress: bool | None = None,
) -> Report:
    """Lists a network by the names that a study takes, with its flows and fault levels, and draws it.

    The `Report` has a row of `table` for each line. Its `summary` has `buses`, `lines`, `transformers`, `machines`,
    `inverters` and `others`, each a list of rows.

    Args:
        source: Whatever `network.source` takes, or a `Network`. Or a `Study`, a study file or a bundled case, whose
            faults, UPFCs and relays are then drawn too.
        machines: Whatever `network.machines` takes, such as a RAW case's DYR file.
        progress: Shows a bar. By default there is one in a terminal.
    """
    from emtlab.jobs.network import as_study, survey_network

    return survey_network(as_study(source, machines), progress)


def assess(
    study: StudyTables | str | os.PathLike[str],
    folder: str | os.PathLike[str] | None = None,
    *,
    line: str | int | None = None,
    only: str | Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Report:
    """Makes a few hundred scenarios around each protected line, and judges its relays by them.

    The `Report` prints as a table of checks, and its `table` has a row for each. A check's `passed` is None if it could
    not be made. Saving it also writes a study for each failure, and the scenarios as a suite for `validate`.

    Args:
        study: A `Study`, a study file or a bundled case. Or a network's name or file, with `line`.
        folder: Where scenarios are stored as they finish, and the report is saved. The same call goes on from there
            after an interruption. Without it nothing is written, and the rerun commands are for use within the folder
            that you save to.
        line: Assesses only this line, with default relays if it has none. By default it is each line that has a relay
            or, failing that, a UPFC.
        only: Checks by name, or the groups "reach", "security", "backup", "swings" and "study". By default, all.
        workers: The number of local processes. By default there is one for each core.
        scheduler: The address of a dask.distributed scheduler to run on instead.
        progress: Shows a bar. By default there is one in a terminal.
    """
    from emtlab.jobs.assess import assess_study, study_to_assess

    place = Path(folder) if folder else None
    label = None if line is None else str(line)
    checks = [only] if isinstance(only, str) else only
    report = assess_study(study_to_assess(study), place, label, checks, workers, scheduler, progress)
    if place:
        report.save(place)
    return report


def compare(study: Study, vary: Mapping[str, Sequence[Any]], *, progress: bool | None = None) -> Report:
    """Runs variants of a study, and sets them side by side in a `Report`, whose `table` has a row for each.

    Args:
        study: The `Study` that the variants start from.
        vary: The values to try for each key, which is dotted as in `Study.with_values`:
            `{"upfc.main.p_ref_mw": [300, 400]}`. Every combination is run, and there must be from 2 to 40. One that
            is infeasible or diverges is told of, and the others still run.
        progress: Shows a bar. By default there is one in a terminal.
    """
    from emtlab.jobs.compare import compare_variants

    return compare_variants(study, vary, progress)


def limit(
    study: Study,
    vary: Mapping[str, Sequence[float]],
    until: str,
    folder: str | os.PathLike[str] | None = None,
    *,
    relay: str | None = None,
    zone: int | None = None,
    within: float | None = None,
    points: int = 9,
    run_on_s: float = 10.0,
    workers: int | None = None,
    progress: bool | None = None,
) -> Report:
    """Finds where an outcome changes along one key: a critical clearing time, a reach, a highest resistance.

    The `Report`'s `summary["limit"]` is the value next to the first change at which the outcome does not come about,
    or None if there is no change. Its `table` has a row for each value tried.

    Args:
        study: The `Study` that the runs start from.
        vary: One dotted key, and the ends of its range: `{"fault.main.clear_after_s": (0.05, 0.3)}`.
        until: The outcome: "lost-synchronism", or a relay's "trip", "no-trip", "pickup" or "no-pickup".
        folder: Where runs are stored as they finish, and the report is saved. The same call goes on from there after
            an interruption. Without it, nothing is written.
        relay: The relay's name, if there are several.
        zone: Counts only this zone's pick-up, or a trip in this zone or a lower one. The reverse zone is 4.
        within: How closely to find a change, in the key's unit. By default it is a thousandth of the range.
        points: The number of values in the first, even scan. A stretch that lies between two of them may be missed.
        run_on_s: How many seconds past the study's end a run may go on while its outcome is open.
        workers: The number of local processes. By default there is one for each core.
        progress: Shows a bar. By default there is one in a terminal.
    """
    from emtlab.jobs.limit import find_limit

    report = find_limit(
        study,
        vary,
        until,
        Path(folder) if folder else None,
        relay=relay,
        zone=zone,
        within=within,
        points=points,
        run_on_s=run_on_s,
        workers=workers,
        progress=progress,
    )
    if folder:
        report.save(folder)
    return report


def tune(study: Study, settling_s: float = 0.15, upfc: str | None = None) -> Report:
    """Linearises a UPFC at the study's operating point, and finds gains for its V, P and Q loops.

    The `Report` has the poles, margins and step responses, and its `table` a row for each loop. Saving it also writes
    the suggested gains to settings.toml. They keep as far from instability as a 30° phase margin would.

    Args:
        study: A `Study` with a UPFC that is switched on and has the built-in control.
        settling_s: The time in which a step's response should settle to 1 %, from 0.001 to 100 s.
        upfc: The UPFC's name, if there are several.
    """
    from emtlab.jobs.tune import tune_upfc

    return tune_upfc(study, settling_s, upfc)


def reproduce(paper: str | None = None, *, progress: bool | None = None) -> Report:
    """Computes the papers' results, and sets them beside the published ones in a `Report`, with a row for each check.

    Args:
        paper: Its first author: "khodaparast", "hashemi", "zhou", "bentarzi" or "hosseini". By default, all five.
        progress: Shows a bar. By default there is one in a terminal.
    """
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
    """Simulates each scenario of a suite once, feeds the same samples to every scheme, and returns the `Scoreboard`.

    Detectors that you have registered are scored too.

    Args:
        suite: "quick", "standard", the path of a suite file, or a `Suite`.
        folder: Where results are stored as they finish, and the report is saved. The same call goes on from there
            after an interruption. Without it, nothing is written.
        seed: Decides which scenarios are drawn. By default it is the suite's.
        workers: The number of local processes. By default there is one for each core.
        scheduler: The address of a dask.distributed scheduler to run on instead.
        keep_waveforms: Keeps each scenario's labelled samples in the folder, as a `DataSet`.
        progress: Shows a bar. By default there is one in a terminal.
    """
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
    """Finds a record's faults and, given the line's impedance, locates them and runs a relay on it.

    The `Report` has a row of `table` for each fault, and the relay's events in `summary["relays"]["main"]`.

    Args:
        record: The path of a COMTRADE, CSV or PSCAD file. Or a DataFrame with a CSV file's columns, and its time as
            one of them or as its index.
        channels: Which are va, vb, vc, ia, ib and ic, by name or by number from 1: `"ia=7,ib=8,ic=9"`, or a
            dictionary. By default they are found from their units, phases and names.
        relay: The path of a settings file. It takes the keys of a `Relay`, without its place and instruments, and
            the whole line's `x1_ohm`, `r1_ohm`, `x0_ohm` and `r0_ohm` in primary ohms. A relay needs `x1_ohm`.
            It may also set `nominal_kv`, `frequency_hz`, `vt_ratio`, `ct_ratio`, `samples_per_cycle`, `far_offset_s`,
            `encoding`, the line's `c1_nf` and `c0_nf`, the `sample_rate_hz` of a table without times, and the name of
            the record's own `trip_channel`. A `pilot` or `compensate_upfc` is not repeated, and gives a warning.
        values: The same keys, which override the file's: `{"r1_ohm": 4, "x1_ohm": 40}`.
        far: The record from the line's other end, for a closer distance or a two-ended detector. Its currents flow
            into the line. A distance needs no common clock.
        far_channels: The same choice of channels, for that record.
    """
    from emtlab.jobs.replay import replay_record

    return replay_record(record, channels, relay, values or {}, far, far_channels)


def upfc_load_flow(net: "pandapowerNet", upfc: UPFC | Mapping[str, UPFC]) -> "pandapowerNet":
    """Solves the load flow with UPFCs, and returns a copy of the network that has their results in `res_upfc`.

    The copy keeps every index, and `pandapower.runpp` can solve it again. An infeasible set-point raises `InputError`.

    Args:
        net: A pandapower network, which is left as it was.
        upfc: One `UPFC`, which is then named "main", or several by name.
    """
    from emtlab.common.notes import Notes
    from emtlab.grid.load_flow import solve
    from emtlab.grid.mending import mend
    from emtlab.grid.names import Names
    from emtlab.grid.network import load_network
    from emtlab.grid.upfc_flow import results_table, solve_with_upfcs

    natural = load_network(net, None, Notes())
    by_name = {"main": upfc} if isinstance(upfc, UPFC) else upfc
    tables = {}
    for name, table in by_name.items():
        with located(f"upfc.{name}"):
            tables[name] = table.merged()
    mend(natural, Names(natural), Notes())
    solve(natural)
    solved, points = solve_with_upfcs(natural, Names(natural), tables)
    solved["res_upfc"] = results_table(points)
    return solved
