"""What turns a sweep's kept waveforms into a data set: its table of labels, its splits and its datasheet."""

import itertools
import json
import os
import tomllib
import zlib
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from emtlab.common.csv_text import csv_text
from emtlab.common.errors import InputError
from emtlab.common.result_folder import writing
from emtlab.common.shell import command_line
from emtlab.study.study import StudyTables, given_keys
from emtlab.sweep import kept
from emtlab.sweep.digest import Digest, as_expanded
from emtlab.sweep.store import Store
from emtlab.sweep.suite import SuiteTables

FORMAT = 1
FOLDER = "dataset"
DATASHEET = "datasheet.json"
SPLITS = "train", "validation", "test"
VALIDATION_SHARE = 0.2  # of the design systems' families
NESTED = "format", *kept.TABLES[kept.FORMAT]


def label_rows(labels: Mapping[str, kept.Label], test_systems: Collection[str], seed: int) -> list[dict[str, Any]]:
    """A row for each scenario. Format 1 kept nothing of where a scenario came from, so it has no family or split."""
    families = _families({name: label["origin"] for name, label in labels.items() if "origin" in label})
    tested = {family for name, family in families.items() if labels[name]["origin"]["system"] in test_systems}
    rows = []
    for name, label in labels.items():
        row: dict[str, Any] = {"scenario": name}
        if family := families.get(name):
            is_validation = zlib.crc32(f"{seed} {family}".encode()) % 1009 < 1009 * VALIDATION_SHARE
            row["split"] = "test" if family in tested else "validation" if is_validation else "train"
            row |= {"system": label["origin"]["system"], "group": label["origin"]["group"], "family": family}
        row |= {key: value for key, value in label.items() if key not in NESTED} | label.get("relay", {})
        rows.append(row | {key: place for key, place in label["axes"].items() if key not in row})
    return rows


def _families(origins: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
    """Scenarios that a start or a circuit joins, even through others, take the name of the first of them."""
    import networkx as nx

    graph = nx.Graph()
    for name, origin in origins.items():
        graph.add_edges_from((name, (key, origin[key])) for key in ("start", "circuit"))
    families: dict[str, str] = {}
    for name in origins:
        if name not in families:
            families |= dict.fromkeys(origins.keys() & nx.node_connected_component(graph, name), name)
    return families


def write_data_set(folder: Path, suite: SuiteTables, source: SuiteTables | str | os.PathLike[str], store: Store) -> str:
    """Describes the waveforms that a finished sweep has kept in `folder`, and returns a note for its user."""
    labels = _read_labels(folder, (row["scenario"] for row in store.rows() if row["outcomes"]))
    rows = label_rows(labels, suite.test_systems, suite.seed)
    suite_text = _suite_text(suite)
    splits = {split: [row for row in rows if row.get("split") == split] for split in SPLITS}
    datasheet = {
        "format": FORMAT,
        "title": suite.title,
        "made_by": store.about.version,
        "suite": None if isinstance(source, SuiteTables) else Path(source).name,
        "seed": suite.seed,
        "make_again": command_line(["emtlab", "validate", "suite.toml", "--keep-waveforms"]) if suite_text else None,
        "labelled_by": "the simulator's own state, and no person",
        "test_systems": list(suite.test_systems),
        "groups": store.about.groups,
        "failed": [name for name in store.about.scenario_names() if name not in labels],
        "splits": {split: _counts(members) for split, members in splits.items()},
    }
    columns = list(dict.fromkeys(["scenario", *(key for row in rows for key in row)]))
    files = {
        DATASHEET: json.dumps(datasheet, indent=2),
        "labels.csv": csv_text(columns, rows),
        "suite.toml": suite_text,
    }
    described_in = folder / FOLDER
    if not (described_in / DATASHEET).exists() and any((described_in / name).exists() for name in files):
        return f"{described_in} has files of your own, so it got no datasheet. Move them, and run this again."
    with writing(described_in):
        for name, text in files.items():
            if text:
                (described_in / name).write_text(text, encoding="utf-8", newline="")
    sizes = ", ".join(f"{len(members)} for {split}" for split, members in splits.items())
    unwritten = "" if suite_text else " No file can hold this suite, so keep the script that makes it."
    return f"The folder is a data set of {len(rows)} scenarios: {sizes}.{unwritten}"


def _counts(rows: list[dict[str, Any]]) -> dict[str, Any]:
    return {
        "scenarios": len(rows),
        "families": len({row["family"] for row in rows}),
        "systems": Counter(row["system"] for row in rows),
        "kinds": Counter(row["kind"] for row in rows),
    }


def _suite_text(suite: SuiteTables) -> str | None:
    """A file with the same scenarios, which needs no other suite. None if it has a live network or a function."""
    keys = suite.model_dump(exclude_unset=True, exclude={"study": True, "group": {"__all__": {"study"}}})
    keys["study"] = {name: given_keys(study) for name, study in suite.study.items()}
    for name, group in suite.group.items():
        keys["group"][name]["study"] = given_keys(group.study) if isinstance(group.study, StudyTables) else group.study
    with suppress(TypeError, InputError):
        text = tomli_w.dumps(_for_toml(keys | {"seed": suite.seed}))
        again = SuiteTables(**tomllib.loads(text))
        if Digest().of(as_expanded(again, [])) == Digest().of(as_expanded(suite, [])):
            return text
    return None


def _for_toml(value: Any) -> Any:
    """A dotted key's None removes that key, which a file writes as "". Any other None is a key left unset."""
    if isinstance(value, dict):
        return {name: _for_toml(each) for name, each in value.items() if each is not None or "." in name}
    if isinstance(value, list | tuple):
        return [_for_toml(each) for each in value]
    return "" if value is None else os.fspath(value) if isinstance(value, Path) else value


def _read_datasheet(folder: Path) -> dict[str, Any]:
    path = folder / FOLDER / DATASHEET
    if not path.is_file():
        return {}
    try:
        datasheet = json.loads(path.read_bytes())
        if datasheet["format"] != FORMAT:
            raise InputError(f"{path}: this emtlab reads datasheets of format {FORMAT}, not {datasheet['format']}")
        kinds = {"seed": int, "groups": dict, "failed": list, "test_systems": list}
        is_whole = all(isinstance(datasheet[key], kind) for key, kind in kinds.items())
        if is_whole and all(isinstance(count, int) for count in datasheet["groups"].values()):
            return datasheet
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        pass
    raise InputError(f"{path} is not whole; run the sweep again with --keep-waveforms, which writes it anew")


def read_data_set(folder: Path) -> tuple[dict[str, Any], Any]:
    """Its datasheet, which is empty for waveforms of format 1, and a DataFrame of its labels."""
    import pandas as pd

    datasheet = _read_datasheet(folder)
    if datasheet:
        groups = datasheet["groups"].items()
        every = (f"{group}-{number}" for group, count in groups for number in range(1, count + 1))
        names: Iterable[str] = itertools.filterfalse(datasheet["failed"].__contains__, every)
    else:
        names = sorted((path.stem for path in (folder / kept.FOLDER).glob("*.npz")), key=_in_numeric_order)
    labels = _read_labels(folder, names)
    if not labels:
        raise InputError(f"{folder} has no kept waveforms; run a sweep there with --keep-waveforms")
    if not datasheet and any(label["format"] > 1 for label in labels.values()):
        raise InputError(f"{folder} has no datasheet yet; let its sweep finish, with --keep-waveforms")
    rows = label_rows(labels, datasheet.get("test_systems", ()), datasheet.get("seed", 0))
    return datasheet, pd.DataFrame(rows).set_index("scenario")


def _in_numeric_order(scenario: str) -> tuple[str, int, str]:
    group, _, number = scenario.rpartition("-")
    return group, len(number), number


def _read_labels(folder: Path, scenarios: Iterable[str]) -> dict[str, kept.Label]:
    labels = {}
    for name in scenarios:
        with kept.opened(folder / kept.FOLDER / f"{name}.npz") as (label, _):
            labels[name] = label
    return labels
