"""Fingerprints of what a user asked a sweep for: scenarios and their files, schemes, and users' code.

Only the keys that were given count, so a table may gain keys or change its defaults. Titles do not count, nor where a
file lies. Stores hold these fingerprints, so a change to them is a new format of the store.
"""

import hashlib
import itertools
import json
import os
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from emtlab.extend.controllers import UserControl
from emtlab.extend.detectors import files_of
from emtlab.study.file import is_path
from emtlab.study.study import StudyTables, given_keys
from emtlab.sweep.scenarios import Scenario, scenarios
from emtlab.sweep.suite import BUNDLED, SuiteTables, read_suite
from protection.detectors.base import Detector
from protection.detectors.window import WindowDetector

PATH_KEYS = "source", "machines", "settings"


class Digest:
    def __init__(self) -> None:
        self.files: dict[str, str] = {}  # the fingerprint of each that was met, by its path

    def of(self, values: Iterable[Any]) -> str:
        digest = hashlib.sha256()
        for value in values:
            digest.update(json.dumps(self._plain(value)).encode())
        return digest.hexdigest()

    def _plain(self, value: Any, key: str = "") -> Any:
        if hasattr(value, "bus"):  # a live network
            return {
                name: table.to_csv()
                for name, table in value.items()
                if hasattr(table, "to_csv") and not name.startswith(("res_", "_"))
            }
        if isinstance(value, dict):
            return {name: self._plain(each, name) for name, each in sorted(value.items())}
        if isinstance(value, list | tuple):
            return [self._plain(each) for each in value]
        if isinstance(value, os.PathLike) or (isinstance(value, str) and key.endswith(PATH_KEYS)):
            return self._file(os.fspath(value))
        function = value.function if isinstance(value, UserControl) else value
        if code := getattr(function, "__code__", None):
            constants = [each for each in code.co_consts if isinstance(each, int | float | str)]
            return of_file(code.co_filename) or [code.co_code.hex(), code.co_names, constants]
        return value if value is None or isinstance(value, int | float) else str(value)

    def _file(self, path: str) -> str:
        if path not in self.files and (found := of_file(path)):
            self.files[path] = found
        return self.files.get(path, path)


def of_file(path: str) -> str | None:
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return None


def by_group(suite: SuiteTables) -> Iterator[tuple[Scenario, bool]]:
    """Each scenario, and whether it is its group's first. A group has one base study."""
    for _, group in itertools.groupby(scenarios(suite), lambda each: each.group):
        for number, scenario in enumerate(group):
            yield scenario, number == 0


def as_expanded(suite: SuiteTables, plugins: Sequence[type[Detector]]) -> Iterator[Any]:
    """Every scenario, however the suite was written."""
    yield {name: table.model_dump(exclude_unset=True) for name, table in suite.scheme.items()}
    yield from map(_plugin, plugins)
    for scenario, is_first in by_group(suite):
        yield [scenario.name, scenario.values, scenario.after_fault_s]
        if is_first and scenario.before_fault_s:
            yield scenario.before_fault_s
        if is_first:
            study = suite.group[scenario.group].study
            is_case = isinstance(study, str) and study not in suite.study and not is_path(study)
            yield study if is_case else _study(scenario.base)
            yield _memories(scenario)


def as_written(source: str, seed: int, plugins: Sequence[type[Detector]]) -> Iterator[Any]:
    """The file, with a bundled suite as its name alone: a later release may draw other scenarios from it."""
    keys = read_suite(source, {name: {"bundled": name} for name in BUNDLED})
    keys.pop("title", None)
    for group in keys.get("group", {}).values():
        if isinstance(group["study"], str) and is_path(group["study"]):
            yield _study(StudyTables.load(group.pop("study")))
    yield from _leaves(keys | {"seed": seed}, "")
    yield from map(_plugin, plugins)


def as_studied(study: StudyTables, plugins: Sequence[type[Detector]]) -> Iterator[Any]:
    """One study, with the users' code that it may run."""
    yield _study(study)
    yield from users_code(study, plugins)


def _leaves(value: Any, path: str) -> Iterator[dict[str, Any]]:
    """In their order, on which the draws depend. A list's values keep its key, which may make them paths."""
    if isinstance(value, dict) and value:
        for key, each in value.items():
            yield from _leaves(each, path if key == "values" else f"{path}.{key}")
    elif isinstance(value, list):
        for each in value:
            yield from _leaves(each, path)
    else:
        yield {path: value}


def _study(study: StudyTables) -> dict[str, Any]:
    return {key: value for key, value in given_keys(study).items() if key not in ("title", "format")}


def _memories(scenario: Scenario) -> list[dict[str, float]]:
    return [upfc.controller.memory for upfc in scenario.base.upfc.values() if upfc.controller]


def users_code(study: StudyTables, plugins: Sequence[type[Detector]]) -> list[Any]:
    """What a study's keys do not show of its controllers and detectors."""
    return [[upfc.controller.memory for upfc in study.upfc.values() if upfc.controller], *map(_plugin, plugins)]


def _plugin(plugin: type[Detector]) -> list[Any]:
    own_classes = [each for each in plugin.__mro__ if each not in WindowDetector.__mro__]
    methods = [{name: each for name, each in vars(own).items() if hasattr(each, "__code__")} for own in own_classes]
    kind = [plugin.name, plugin.finds, plugin.two_ended, plugin.latches]
    if issubclass(plugin, WindowDetector):
        kind += [plugin.window_cycles, plugin.points_per_cycle, plugin.step_cycles, plugin.only_picked_up]
        kind += [plugin.features]  # a static method, which the search above does not find
    return [kind, methods, dict(plugin.defaults), files_of(plugin)]
