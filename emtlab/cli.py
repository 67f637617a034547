"""The `emtlab` command: options in, one call, and print."""

import atexit
import gc
import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from emtlab.api import commands
from emtlab.common.errors import InputError, SimulationError, shortage
from emtlab.extend.detectors import FILES_LOADED

OBJECTS_BETWEEN_COLLECTIONS = 50_000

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


@contextmanager
def _resumable() -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print("Stopped. The runs that had finished are kept, and the same command goes on from there.", file=sys.stderr)
        raise


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Prints the version.")] = False,
) -> None:
    pass


@app.command()
def assess(
    study: Annotated[str, typer.Argument(help="A study file or a bundled case; or a network, with --line.")],
    line: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this line. If it has no relay, it gets default ones.")
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="CHECK", help="One check, or reach, security, backup or swings.")
    ] = None,
    settings: Settings = None,
    plugins: Plugins = None,
    out: Out = None,
    workers: Annotated[int | None, typer.Option(help="Local processes. By default, one for each core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Runs on this dask scheduler.")] = None,
) -> None:
    """Say whether a study's relays work: their reach, security, backup, and conduct in swings."""
    with _resumable():
        print(commands.assess(study, line, only, settings, plugins, out, workers, scheduler))


@app.command()
def run(study: StudyName, settings: Settings = None, plugins: Plugins = None, out: Out = None) -> None:
    """Run a study, and write its report and waveforms."""
    print(commands.run(study, settings, plugins, out))


@app.command()
def network(
    source: Annotated[str, typer.Argument(help="A network's name or file, a study file, or a bundled case.")],
    machines: Annotated[
        str | None, typer.Option(metavar="FILE", help="A RAW case's DYR file, or a machine table.")
    ] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="As in network.frequency_hz=50.")
    ] = None,
    plugins: Plugins = None,
    out: Out = None,
) -> None:
    """List a network by the names that a study takes, with flows and fault levels, and draw it."""
    print(commands.network(source, machines, settings, plugins, out))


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
    print(commands.compare(study, vary, settings, plugins, out))


@app.command()
def limit(
    study: StudyName,
    vary: Annotated[list[str], typer.Option(metavar="KEY=LOW..HIGH", help="The key, and the range to search.")],
    until: Annotated[str, typer.Option(metavar="OUTCOME", help="lost-synchronism, trip, no-trip, pickup, no-pickup.")],
    relay: Annotated[str | None, typer.Option(metavar="NAME", help="Which relay, if there are several.")] = None,
    zone: Annotated[int | None, typer.Option(help="Only this zone's pick-up, or a trip in it or below.")] = None,
    within: Annotated[float | None, typer.Option(help="How closely. By default, a thousandth of the range.")] = None,
    points: Annotated[int, typer.Option(help="Values in the first, even scan.")] = 9,
    run_on_s: Annotated[float, typer.Option(help="How far past its end an undecided run may go.")] = 10.0,
    settings: Settings = None,
    plugins: Plugins = None,
    out: Out = None,
    workers: Annotated[int | None, typer.Option(help="Local processes. By default, one for each core.")] = None,
) -> None:
    """Find where an outcome changes along a key: a critical clearing time, a reach, a highest resistance."""
    with _resumable():
        told = commands.limit(
            study, vary, until, relay, zone, within, points, run_on_s, settings, plugins, out, workers
        )
    print(told)


@app.command()
def tune(
    study: StudyName,
    settling_s: Annotated[float, typer.Option(help="The 1 % settling time to find gains for.")] = 0.15,
    upfc: Annotated[str | None, typer.Option(metavar="NAME", help="Which UPFC, if there are several.")] = None,
    settings: Settings = None,
    out: Out = None,
) -> None:
    """Linearise a study's UPFC: poles, margins, Bode plots and suggested gains."""
    print(commands.tune(study, settling_s, upfc, settings, out))


@app.command()
def reproduce(
    paper: Annotated[str | None, typer.Argument(help="One paper, by its first author.")] = None, out: Out = None
) -> None:
    """Put the papers' results beside emtlab's."""
    print(commands.reproduce(paper, out))


@app.command()
def validate(
    suite: Annotated[str, typer.Argument(help="A suite file, or quick, standard or design.")],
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
    with _resumable():
        print(commands.validate(suite, seed, plugins, out, workers, scheduler, keep_waveforms, scenario, scheme))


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
    """Find and locate the faults in a record, and run a relay on it."""
    print(commands.replay(record, channels, relay, settings, far, far_channels, plugins, out))


@app.command()
def export(
    result: Annotated[Path, typer.Argument(help="The folder of a run.")],
    to: Annotated[str, typer.Option(help="comtrade, cff or csv.")] = "comtrade",
    revision: Annotated[int | None, typer.Option(help="Of COMTRADE: 1999, the default, or 2013.")] = None,
    ascii_data: Annotated[bool, typer.Option("--ascii", help="COMTRADE data as text, not binary.")] = False,
    secondary: Annotated[bool, typer.Option("--secondary", help="Relays only, in secondary values.")] = False,
    sampled: Annotated[bool, typer.Option("--sampled", help="Relays only, after their instruments.")] = False,
    rate_hz: Annotated[float | None, typer.Option(help="Samples in a second. By default, one at each step.")] = None,
    start_s: Annotated[float | None, typer.Option(help="Where in the run to begin.")] = None,
    end_s: Annotated[float | None, typer.Option(help="Where in the run to end.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="By default, export within the run's folder.")] = None,
) -> None:
    """Write a run's waveforms as COMTRADE or CSV, with the relays' decisions."""
    print(commands.export(result, to, revision, ascii_data, secondary, sampled, rate_hz, start_s, end_s, out))


@app.command()
def cases(name: Annotated[str | None, typer.Argument(help="Prints this case as a study file to edit.")] = None) -> None:
    """List the bundled cases, or print one."""
    print(commands.cases(name), end="")


def _skip_last_collection() -> None:
    """It would take an eighth of a short run. But a user's plug-in may rely on it to close a file."""
    if not FILES_LOADED:
        gc.freeze()


def main() -> None:
    # Python's search for garbage goes through all that pandapower imports, and by default far too often.
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(_skip_last_collection)
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page has no Ω
    try:
        app(prog_name="emtlab")
    except (InputError, SimulationError) as error:
        print("Error: " + str(error).replace("\n", "\n       "), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    except (MemoryError, OSError, ImportError) as error:
        if not (lack := shortage(error)):
            raise
        print(f"Error: {lack}", file=sys.stderr)
        sys.exit(1)
