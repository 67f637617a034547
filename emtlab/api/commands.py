"""What each command does with its options: it names a folder, does its job, saves, and returns the text to print."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from emtlab.api import functions
from emtlab.api.study import Result, Study
from emtlab.api.suite import Suite
from emtlab.common.errors import InputError, SimulationError, located
from emtlab.common.result_folder import OF_A_REPORT, OF_A_RUN, SUMMARY, check_writable
from emtlab.common.shell import command_line
from emtlab.common.toml import parse_range, parse_setting, parse_variation
from emtlab.extend.detectors import load_plugin
from emtlab.jobs.cases import case_text, list_cases
from emtlab.jobs.run import is_in_phasors, run_in_phasors
from emtlab.report.report import Report
from emtlab.study.file import named_files
from emtlab.study.study import given_keys

RESULTS = Path("results")  # holds the folders that a user does not name
Settings = list[str] | None  # each as KEY=VALUE
Plugins = list[Path] | None


def assess(
    study: str,
    line: str | None,
    only: list[str] | None,
    settings: Settings,
    plugins: Plugins,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
) -> str:
    from emtlab.jobs.assess import study_to_assess

    _load(plugins)
    folder = out or _folder(Path(study).stem, "assess")
    chosen = study_to_assess(study)
    check_writable(folder, "assess", OF_A_REPORT, [study])
    with located(_place(study, settings)):
        chosen = chosen.with_values(_values(settings))
        report = functions.assess(chosen, folder, line=line, only=only or (), workers=workers, scheduler=scheduler)
    return _told(report, folder)


def run(study: str, settings: Settings, plugins: Plugins, out: Path | None) -> str:
    _load(plugins)
    folder = out or _folder(Path(study).stem)
    if is_in_phasors(study):
        with located(_place(study, settings)):
            report = run_in_phasors(study, _values(settings))
        return _deliver(report, folder)
    return _on_study(study, settings, folder, "run", Study.run)


def network(source: str, machines: str | None, settings: Settings, plugins: Plugins, out: Path | None) -> str:
    from emtlab.jobs.network import FILES, as_study, survey_network

    _load(plugins)
    folder = out or _folder(Path(source).stem, "network")
    study = as_study(source, machines)
    with located(_place(source, settings)):
        study = study.with_values(_values(settings))
    check_writable(folder, "network", [*OF_A_REPORT, *FILES], [source, *named_files(given_keys(study))])
    return _deliver(survey_network(study, None), folder)


def compare(study: str, vary: list[str], settings: Settings, plugins: Plugins, out: Path | None) -> str:
    _load(plugins)
    varied = dict(map(parse_variation, vary))
    folder = out or _folder(Path(study).stem, "compare")
    return _on_study(study, settings, folder, "compare", lambda chosen: functions.compare(chosen, varied))


def limit(
    study: str,
    vary: list[str],
    until: str,
    relay: str | None,
    zone: int | None,
    within: float | None,
    points: int,
    run_on_s: float,
    settings: Settings,
    plugins: Plugins,
    out: Path | None,
    workers: int | None,
) -> str:
    from emtlab.jobs.limit import find_limit

    _load(plugins)
    if len(vary) > 1:
        raise InputError("a limit lies along one key, so give --vary once, and --set for any others")
    ranges = dict(map(parse_range, vary))
    folder = out or _folder(Path(study).stem, "limit")

    def rerun(values: dict[str, float]) -> str:
        words = ["emtlab", "run", study]
        for setting in [*(settings or []), *(f"{key}={value}" for key, value in values.items())]:
            words += ["--set", setting]
        for path in plugins or []:
            words += ["--plugin", str(path)]
        return command_line([*words, "--out", str(folder / f"at{next(iter(values.values()))}")])

    def job(chosen: Study) -> Report:
        return find_limit(
            chosen,
            ranges,
            until,
            folder,
            relay=relay,
            zone=zone,
            within=within,
            points=points,
            run_on_s=run_on_s,
            workers=workers,
            progress=None,
            rerun=rerun,
        )

    return _on_study(study, settings, folder, "limit", job)


def tune(study: str, settling_s: float, upfc: str | None, settings: Settings, out: Path | None) -> str:
    folder = out or _folder(Path(study).stem, "tune")
    return _on_study(study, settings, folder, "tune", lambda chosen: functions.tune(chosen, settling_s, upfc))


def reproduce(paper: str | None, out: Path | None) -> str:
    folder = out or _folder("reproduce", paper.lower() if paper else None)
    check_writable(folder, "reproduce", OF_A_REPORT)
    return _deliver(functions.reproduce(paper), folder)


def validate(
    suite: str,
    seed: int | None,
    plugins: Plugins,
    out: Path | None,
    workers: int | None,
    scheduler: str | None,
    keep_waveforms: bool,
    scenario: str | None,
    scheme: str | None,
) -> str:
    _load(plugins)
    if scenario is not None:
        tables = Suite.load(suite).with_seed(seed)
        study = tables.scenario(scenario, scheme)
        folder = out or _folder(scenario)
        studies = [group.study for group in tables.group.values() if isinstance(group.study, str)]
        check_writable(folder, "run", OF_A_RUN, [*studies, *named_files(given_keys(study))])
        return _deliver(study.run(), folder)
    if scheme is not None:
        raise InputError("--scheme goes with --scenario")
    folder = out or _folder(Path(suite).stem, "validate", seed)
    board = functions.validate(
        suite, folder, seed=seed, workers=workers, scheduler=scheduler, keep_waveforms=keep_waveforms
    )
    failed = board.summary["failed"]
    if len(failed) == board.summary["scenarios"]:
        name, cause = next(iter(failed.items()))
        raise SimulationError(f"all {len(failed)} scenarios failed, so there is no ranking. The first, {name}: {cause}")
    return _told(board, folder)


def replay(
    record: Path,
    channels: str | None,
    relay: Path | None,
    settings: Settings,
    far: Path | None,
    far_channels: str | None,
    plugins: Plugins,
    out: Path | None,
) -> str:
    _load(plugins)
    folder = out or _folder(record.stem, "replay")
    check_writable(folder, "replay", OF_A_REPORT, [record, relay, far])
    values = _values(settings)
    report = functions.replay(record, channels, relay=relay, values=values, far=far, far_channels=far_channels)
    return _deliver(report, folder)


def export(
    result: Path,
    to: str,
    revision: int | None,
    ascii_data: bool,
    secondary: bool,
    sampled: bool,
    rate_hz: float | None,
    start_s: float | None,
    end_s: float | None,
    out: Path | None,
) -> str:
    written = Result.load(result).export(
        out or result / "export",
        to,
        revision=revision,
        ascii_data=ascii_data,
        secondary=secondary,
        sampled=sampled,
        rate_hz=rate_hz,
        start_s=start_s,
        end_s=end_s,
    )
    return "\n".join(map(str, written))


def cases(name: str | None) -> str:
    return list_cases() if name is None else case_text(name)


def _folder(*parts: str | int | None) -> Path:
    return RESULTS / "-".join(str(part) for part in parts if part is not None)


def _load(plugins: Plugins) -> None:
    for path in plugins or []:
        load_plugin(path)


def _values(settings: Settings) -> dict[str, Any]:
    return dict(map(parse_setting, settings or []))


def _place(study: str, settings: Settings) -> str:
    """Where an error lies."""
    return f"{study} with --set" if settings else study


def _on_study(
    study: str, settings: Settings, folder: Path, command: str, job: Callable[[Study], Result | Report]
) -> str:
    """Does a command's job on a study, once it is sure that the outcome can be saved."""
    chosen = Study.load(study)
    values = _values(settings)
    with located(_place(study, settings)):
        chosen = chosen.with_values(values)
    files = OF_A_RUN if command == "run" else OF_A_REPORT
    check_writable(folder, command, files, [study, *named_files(given_keys(chosen))])
    with located(_place(study, settings)):
        outcome = job(chosen)
    return _deliver(outcome, folder)


def _deliver(outcome: Result | Report, folder: Path) -> str:
    outcome.save(folder)
    told = _told(outcome, folder)
    if (folder / "export" / SUMMARY).exists():
        told += f"\nNote: {folder / 'export'} is of the earlier run. Export again to renew it."
    return told


def _told(outcome: Result | Report, folder: Path) -> str:
    return f"{outcome}\nReport: {folder / 'report.html'}"
