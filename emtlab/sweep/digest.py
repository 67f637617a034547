"""A fingerprint of all that a sweep's results depend on: scenarios and their files, schemes, and users' code."""

import hashlib
import itertools
import json
from pathlib import Path
from typing import Any

from emtlab.extend.controllers import UserControl
from emtlab.sweep.scenarios import scenarios
from emtlab.sweep.suite import SuiteTables
from emtlab.sweep.workers import Task

PATH_KEYS = "source", "machines", "settings"


def digest_of(suite: SuiteTables, task: Task) -> str:
    """Titles do not count, nor where a file lies."""
    digest = hashlib.sha256()

    def add(value: Any) -> None:
        digest.update(json.dumps(_plain(value)).encode())

    add({name: table.model_dump(exclude_defaults=True) for name, table in task.schemes.items()})
    add([[plugin.process, dict(plugin.defaults)] for plugin in task.plugins])
    for _, group in itertools.groupby(scenarios(suite), lambda each: each.group):
        for number, scenario in enumerate(group):
            add([scenario.name, scenario.values, scenario.after_fault_s])
            if number == 0:  # a group has one base study
                add(scenario.base.model_dump(exclude_defaults=True, exclude={"title": True, "network": {"source"}}))
                add({"source": scenario.base.network.source})
    return digest.hexdigest()


def _plain(value: Any, key: str = "") -> Any:
    if hasattr(value, "bus"):  # a live network
        return {
            name: table.to_csv()
            for name, table in value.items()
            if hasattr(table, "to_csv") and not name.startswith(("res_", "_"))
        }
    if isinstance(value, dict):
        return {name: _plain(each, name) for name, each in sorted(value.items())}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, str):
        if key.endswith(PATH_KEYS):
            return _of_file(value) or value
        return value
    function = value.function if isinstance(value, UserControl) else value
    if code := getattr(function, "__code__", None):
        constants = [each for each in code.co_consts if isinstance(each, int | float | str)]
        return _of_file(code.co_filename) or [code.co_code.hex(), code.co_names, constants]
    return value if value is None or isinstance(value, int | float) else str(value)


def _of_file(path: str) -> str | None:
    try:
        return hashlib.sha256(Path(path).read_bytes()).hexdigest()
    except (OSError, ValueError):
        return None
