"""Reads stores of format 1, which say nothing of themselves but one fingerprint.

That fingerprint depends on the defaults, bundled cases and bundled suites of emtlab 0.1.0. data/format1.json holds
them as they were, and is never edited.
"""

import json
import os
from collections import Counter, UserString
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from emtlab.extend.detectors import PLUGINS
from emtlab.model.relays.assembly import detector_names
from emtlab.study.relays import Blocking
from emtlab.study.study import StudyTables
from emtlab.sweep.digest import Digest, by_group
from emtlab.sweep.scenarios import scenarios
from emtlab.sweep.schemes import schemes_of
from emtlab.sweep.store import About
from emtlab.sweep.suite import SuiteTables, read_suite
from protection.detectors.base import Detector

VERSION = "emtlab 0.1.0 (its first release, which recorded no code)"


@cache
def _then() -> dict[str, Any]:
    return json.loads((Path(__file__).parent / "data" / "format1.json").read_bytes())


def about_then(
    digest: str,
    source: SuiteTables | str | os.PathLike[str],
    seed: int | None,
    plugins: Sequence[type[Detector]],
    refused: Collection[str],
) -> About | None:
    """What that release would have said of this sweep, unless it would not have given it this `digest`."""
    suite = _suite_then(source).with_seed(seed)
    schemes = {
        name: table
        for name, table in schemes_of(suite).items()
        if (name in suite.scheme or name in {"none", *_then()["detectors"], *PLUGINS})
        and not set(refused) & set(detector_names(table))
    }
    # Whether a UPFC's unset controller counted as a default depended on pydantic's version.
    if not any(Digest().of(_parts(suite, schemes, plugins, unset)) == digest for unset in ({"controller": None}, {})):
        return None
    return About(
        digest=digest,
        written_digest=None,
        code=None,
        version=VERSION,
        groups=dict(Counter(scenario.group for scenario in scenarios(suite))),
        axes=suite.axis_names(),
        blocking={name: table.blocking for name, table in schemes.items()},
    )


def _suite_then(source: SuiteTables | str | os.PathLike[str]) -> SuiteTables:
    then = _then()
    if not isinstance(source, SuiteTables):
        source = SuiteTables(**read_suite(os.fspath(source), then["suites"]))
    cases = {name: StudyTables(**keys) for name, keys in then["cases"].items()}
    return source.model_copy(update={"study": cases | source.study})


def _parts(
    suite: SuiteTables, schemes: dict[str, Blocking], plugins: Sequence[type[Detector]], in_upfc: dict[str, None]
) -> Iterator[Any]:
    yield {name: _changed(table.model_dump(exclude_unset=True), "scheme") for name, table in schemes.items()}
    yield [[plugin.process, dict(plugin.defaults)] for plugin in plugins]
    for scenario, is_first in by_group(suite):
        # A Path counted as its text, and not as its file.
        values = {key: UserString(each) if isinstance(each, Path) else each for key, each in scenario.values.items()}
        yield [scenario.name, values, scenario.after_fault_s]
        if is_first:
            study = scenario.base
            given = study.model_dump(exclude_unset=True, exclude={"title": True, "network": {"source"}})
            keys = _changed(given, "study")
            if "upfc" in keys:
                keys["upfc"] = {name: in_upfc | table for name, table in keys["upfc"].items()}
            yield keys
            yield {"source": study.network.source}


def _changed(keys: dict[str, Any], kind: str) -> dict[str, Any]:
    """Those of a table's keys that differ from their defaults of that time."""
    defaults = _then()["defaults"]
    changed = {}
    for key, value in keys.items():
        if value is None or (list(value) if isinstance(value, tuple) else value) == defaults[kind].get(key):
            continue
        if key == "network":
            changed[key] = _changed(value, key)
        elif key in defaults and isinstance(value, dict):
            changed[key] = {name: _changed(table, key) for name, table in value.items()}
        else:
            changed[key] = value
    return changed
