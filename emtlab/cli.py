"""The `emtlab` command."""

import io
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from emtlab import api
from emtlab.catalogue import case_names, load_case
from emtlab.errors import InputError, SimulationError, located
from emtlab.formats.result_folder import OF_A_REPORT, OF_A_RUN, SUMMARY, check_writable
from emtlab.formats.study_file import parse_setting, parse_variation
from emtlab.jobs.report import Report
from emtlab.plugins import load_plugin
from emtlab.result import Result
from emtlab.study.base import set_dotted
from emtlab.study.study import Study
from emtlab.sweep.suite import Suite
from emtlab.two_machines import TwoMachines

app = typer.Typer(
    help="Electromagnetic transients on pandapower networks, with a UPFC and a protection layer.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


StudyName = Annotated[str, typer.Argument(help="A study file, or the name of a bundled case.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Changes a key, as in upfc.main.p_ref_mw=400. KEY= removes it."),
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The result folder. By default it is under results.")]
Plugins = Annotated[
    list[Path] | None, typer.Option("--plugin", metavar="FILE", help="Runs a Python file that has your own detectors.")
]


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"emtlab {version('emtlab')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Prints the version.")] = False,
) -> None:
    pass


@app.command()
def run(study: StudyName, settings: Settings = None, plugins: Plugins = None, out: Out = None) -> None:
    """Run a study, and write its report and waveforms."""
    _load(plugins)
    if study in case_names() and not hasattr(case := load_case(study), "study"):  # a model in phasors
        with located(f"{study} with --set" if settings else study):
            set_dotted(keys := case.system.model_dump(), dict(map(parse_setting, settings or [])))
            report = TwoMachines(**keys).run()
        _deliver(report, out or Path("results") / study)
    else:
        _do(study, settings, out, "", Study.run)


@app.command()
def compare(
    study: StudyName,
    vary: Annotated[
        list[str], typer.Option(metavar="KEY=A,B,...", help="The values to try. Given again, every combination runs.")
    ],
    settings: Settings = None,
    plugins: Plugins = None,
    out: Out = None,
) -> None:
    """Run variants of a study, and overlay them in one report."""
    _load(plugins)
    varied = dict(map(parse_variation, vary))
    _do(study, settings, out, "-compare", lambda chosen: api.compare(chosen, varied))


@app.command()
def tune(
    study: StudyName,
    settling_s: Annotated[float, typer.Option(help="The 1 % settling time to find gains for.")] = 0.15,
    upfc: Annotated[str | None, typer.Option(metavar="NAME", help="Which UPFC, if there are several.")] = None,
    settings: Settings = None,
    out: Out = None,
) -> None:
    """Linearise a study's UPFC: poles, margins, Bode plots and suggested gains."""
    _do(study, settings, out, "-tune", lambda chosen: api.tune(chosen, settling_s, upfc))


@app.command()
def reproduce(
    paper: Annotated[str | None, typer.Argument(help="One paper, by its first author.")] = None, out: Out = None
) -> None:
    """Put the papers' results beside emtlab's."""
    check_writable(
        folder := out or Path("results") / "-".join(filter(None, ["reproduce", paper and paper.lower()])), OF_A_REPORT
    )
    _deliver(api.reproduce(paper), folder)


@app.command()
def validate(
    suite: Annotated[str, typer.Argument(help="A suite file, or quick or standard.")],
    seed: Annotated[int | None, typer.Option(help="Draws other scenarios than the suite's own seed.")] = None,
    plugins: Plugins = None,
    out: Out = None,
    workers: Annotated[int | None, typer.Option(help="Local processes. By default, one for each core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Runs on this dask scheduler.")] = None,
    keep_waveforms: Annotated[bool, typer.Option("--keep-waveforms", help="Keeps the labelled samples.")] = False,
    scenario: Annotated[str | None, typer.Option(metavar="NAME", help="Runs only this, with a full report.")] = None,
    scheme: Annotated[str | None, typer.Option(metavar="NAME", help="The scheme to run that scenario with.")] = None,
) -> None:
    """Score detectors over many scenarios. Given again after a stop, it goes on where it was."""
    _load(plugins)
    if scenario is not None:
        study = Suite.load(suite).with_seed(seed).scenario(scenario, scheme)
        check_writable(folder := out or Path("results") / scenario, OF_A_RUN)
        _deliver(study.run(), folder)
    elif scheme is not None:
        raise InputError("--scheme goes with --scenario")
    else:
        folder = out or Path("results") / f"{Path(suite).stem}-validate{'' if seed is None else f'-{seed}'}"
        board = api.validate(
            suite, folder, seed=seed, workers=workers, scheduler=scheduler, keep_waveforms=keep_waveforms
        )
        print(f"{board}\nReport: {folder / 'report.html'}")


@app.command()
def replay(
    record: Annotated[Path, typer.Argument(help="A COMTRADE .cfg or .cff, a CSV file, or a PSCAD .inf or .out.")],
    channels: Annotated[str | None, typer.Option(metavar="va=5,vb=6,...", help="By name, or by number from 1.")] = None,
    relay: Annotated[Path | None, typer.Option(metavar="FILE", help="The line's data and a relay's settings.")] = None,
    settings: Annotated[list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="As in x1_ohm=40.")] = None,
    far: Annotated[Path | None, typer.Option(metavar="RECORD", help="The record from the line's other end.")] = None,
    far_channels: Annotated[str | None, typer.Option(metavar="va=5,...", help="Its channels.")] = None,
    plugins: Plugins = None,
    out: Out = None,
) -> None:
    """Find the faults in a record, and run a relay on it."""
    _load(plugins)
    check_writable(folder := out or Path("results") / f"{record.stem}-replay", OF_A_REPORT)
    values = dict(map(parse_setting, settings or []))
    _deliver(api.replay(record, channels, relay=relay, values=values, far=far, far_channels=far_channels), folder)


@app.command()
def export(
    result: Annotated[Path, typer.Argument(help="The folder of a run.")],
    to: Annotated[str, typer.Option(help="comtrade, cff or csv.")] = "comtrade",
    revision: Annotated[int | None, typer.Option(help="Of COMTRADE: 1999, the default, or 2013.")] = None,
    ascii_data: Annotated[bool, typer.Option("--ascii", help="COMTRADE data as text, not binary.")] = False,
    secondary: Annotated[bool, typer.Option("--secondary", help="Relays only, in secondary values.")] = False,
    sampled: Annotated[bool, typer.Option("--sampled", help="Relays only, after their instruments.")] = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, export within the run's folder.")] = None,
) -> None:
    """Write a run's waveforms as COMTRADE or CSV, with the relays' decisions."""
    loaded, folder = Result.load(result), out or result / "export"
    written = loaded.export(folder, to, revision=revision, ascii_data=ascii_data, secondary=secondary, sampled=sampled)
    print("\n".join(map(str, written)))


def _load(plugins: list[Path] | None) -> None:
    for path in plugins or []:
        load_plugin(path)


def _do(
    study: str, settings: list[str] | None, out: Path | None, suffix: str, job: Callable[[Study], Result | Report]
) -> None:
    chosen, folder = Study.load(study), out or Path("results") / (Path(study).stem + suffix)
    check_writable(folder, OF_A_REPORT if suffix else OF_A_RUN)
    values = dict(map(parse_setting, settings or []))
    with located(f"{study} with --set" if values else study):
        outcome = job(chosen.with_values(values))
    _deliver(outcome, folder)


def _deliver(outcome: Result | Report, folder: Path) -> None:
    outcome.save(folder)
    print(f"{outcome}\nReport: {folder / 'report.html'}")
    if (folder / "export" / SUMMARY).exists():
        print(f"Note: {folder / 'export'} is of the earlier run. Export again to renew it.")


@app.command()
def cases(name: Annotated[str | None, typer.Argument(help="Prints this case as a study file to edit.")] = None) -> None:
    """List the bundled cases, or print one."""
    if name is not None:
        case = load_case(name)
        text = (
            f"# {_purpose(case.__doc__)}\n{case.study.to_toml()}"
            if hasattr(case, "study")
            else Path(case.__file__ or "").read_text("utf-8")
        )
        print(text, end="")
        return
    width = max(map(len, case_names()))
    for each in case_names():
        print(f"{each:{width}}  {_purpose(load_case(each).__doc__)}")


def _purpose(docstring: str | None) -> str:
    return (docstring or "").partition("\n")[0]


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page has no Ω
    try:
        app(prog_name="emtlab")
    except (InputError, SimulationError) as error:
        print("Error: " + str(error).replace("\n", "\n       "), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
