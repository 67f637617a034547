"""The promised surface. A line of stored/public.txt may be added, and never removed or changed."""

import inspect
import re
from pathlib import Path

import pytest
import typer

import emt
import emtlab
from emtlab.cli import app
from emtlab.study.base import Table
from emtlab.study.relays import Blocking
from emtlab.study.replay import ReplaySettings
from emtlab.sweep.suite import Axis, Group
from protection.detectors import DETECTORS

# Users do not call their constructors.
MADE_BY_US = "Record", "Report", "Result", "Scoreboard", "Snapshot", "Detector", "WindowDetector"
INTERNAL = "self", "motion", "turns", "zero_weights"  # arguments
METHODS = {
    emtlab.Study: "load with_values to_toml run snapshot",
    emtlab.Snapshot: "run",
    emtlab.TwoMachines: "run",
    emtlab.Result: "waveforms relays events stable study save load export",
    emtlab.Report: "table save",
    emtlab.Scoreboard: "results",
    emtlab.Suite: "load scenario",
    emtlab.Record: "analog status",
    emtlab.Detector: "start process earlier mean filtered lasted latched started",
    emtlab.WindowDetector: "features score",
    emtlab.DataSet: "record windows features",
    emt.Circuit: "node bus add",
    emt.Device: "setup conductance admittance source start",
    emt.Simulation: "order advance fork",
    emt.Source: "currents",
    emt.Switch: "closing opening",
}


def arguments(name, thing):
    """Each with its place, unless it goes by name only."""
    yield name
    if callable(thing):
        given = [each for each in inspect.signature(thing).parameters.values() if each.name not in INTERNAL]
        for place, each in enumerate(given, 1):
            where = "by name" if each.kind == each.KEYWORD_ONLY else place
            yield f"{name}: {each.name} ({where}{', optional' * (each.default is not each.empty)})"


def surface():
    tables = [Axis, Blocking, Group, ReplaySettings]
    for package in emt, emtlab:
        for name in package.__all__:
            thing, is_class = getattr(package, name), isinstance(getattr(package, name), type)
            tables += [thing] * (is_class and issubclass(thing, Table))
            opaque = name in MADE_BY_US or (is_class and issubclass(thing, Table | Exception))
            yield from arguments(f"{package.__name__}.{name}", None if opaque else thing)
            for method in METHODS.get(thing, "").split():
                yield from arguments(f"{package.__name__}.{name}.{method}", getattr(thing, method))
    yield from (f"key {table.__name__}.{key}" for table in tables for key in table.model_fields)
    yield from (f"detector {name}: {key}" for name, detector in DETECTORS.items() for key in detector.defaults)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"command {name}: {flag}" for option in command.params for flag in option.opts)


def test_nothing_promised_is_lost_and_nothing_is_added_by_accident():
    promised = set((Path(__file__).parent / "stored" / "public.txt").read_text(encoding="utf-8").splitlines())
    assert promised == set(surface())


def documented():
    for package in emt, emtlab:
        for name in package.__all__:
            if callable(thing := getattr(package, name)):
                yield name, thing
                for method in METHODS.get(thing, "").split():
                    yield f"{name}.{method}", getattr(thing, method)


@pytest.mark.parametrize(("name", "thing"), list(documented()), ids=[name for name, _ in documented()])
def test_a_docstring_names_every_argument(name, thing):
    is_class = isinstance(thing, type)
    if is_class and issubclass(thing, Table):
        wanted = list(thing.model_fields)
    elif name in MADE_BY_US or not callable(thing) or (is_class and issubclass(thing, Exception)):
        wanted = []
    else:
        wanted = [each for each in inspect.signature(thing).parameters if each not in INTERNAL]
    text = thing.__doc__ if is_class else inspect.getdoc(thing)
    assert text and not text.startswith(f"{name}(")  # as a dataclass makes one up
    assert [each for each in wanted if not re.search(rf"\b{each}\b", text)] == []
