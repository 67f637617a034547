"""The `emtlab` command."""

import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from emtlab.catalogue import case_names, load_case
from emtlab.errors import InputError, SimulationError, located, suggestion
from emtlab.formats.result_folder import check_writable
from emtlab.formats.study_file import is_path, parse_setting
from emtlab.study.study import Study

app = typer.Typer(
    help="Electromagnetic transients on pandapower networks, with a UPFC and a protection layer.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.command()
def run(
    study: Annotated[str, typer.Argument(help="A study file, or the name of a bundled case.")],
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="Changes a key, as in upfc.main.p_ref_mw=400. KEY= removes it."
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The result folder.", show_default="results/STUDY")
    ] = None,
) -> None:
    """Run a study, and write its report and waveforms."""
    chosen, folder = _find(study), out or Path("results") / Path(study).stem
    check_writable(folder)
    values = dict(map(parse_setting, settings or []))
    with located(f"{study} with --set" if values else study):
        result = chosen.with_values(values).run()
    result.save(folder)
    print(f"{result}\nReport: {folder / 'report.html'}")


@app.command()
def cases(name: Annotated[str | None, typer.Argument(help="Prints this case as a study file to edit.")] = None) -> None:
    """List the bundled cases, or print one."""
    if name is not None:
        case = load_case(name)
        print(f"# {_purpose(case.__doc__)}\n{case.study.to_toml()}", end="")
        return
    width = max(map(len, case_names()))
    for each in case_names():
        print(f"{each:{width}}  {_purpose(load_case(each).__doc__)}")


def _purpose(docstring: str | None) -> str:
    return (docstring or "").partition("\n")[0]


def _find(study: str) -> Study:
    if study in case_names():
        return load_case(study).study
    if study.endswith(".py"):
        raise InputError(f"{study}: a case script runs with Python: python {study}")
    if not is_path(study) and not Path(study).is_file():
        raise InputError(f"{study}: there is no such file or bundled case.{suggestion(study, case_names())}")
    return Study.load(study)


def main() -> None:
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a Windows code page has no Ω
    try:
        app(prog_name="emtlab")
    except (InputError, SimulationError) as error:
        print("Error: " + str(error).replace("\n", "\n       "), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
