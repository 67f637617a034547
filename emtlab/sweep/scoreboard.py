"""Turns a sweep's stored rows into scores, tables and a report."""

from __future__ import annotations

import io
import shlex
from collections import Counter
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from emtlab.common.csv_text import csv_text
from emtlab.extend.detectors import PLUGINS
from emtlab.report.report import Report
from emtlab.report.scoreboard_page import scoreboard_page
from emtlab.study.relays import Blocking
from emtlab.sweep.scores import Tally, ranked
from emtlab.sweep.store import Row
from emtlab.sweep.suite import SuiteTables

if TYPE_CHECKING:
    import pandas as pd

SCORED_KINDS = "fault", "swing", "disturbance"
KINDS = *SCORED_KINDS, "unseen", "beyond", "failed"
MAPPED = "scenario", "group", "angle_deg", "distance", "kind", "stable"
TRUTH = "kind", "stable", "type", "inception_s", "distance", "angle_deg", "error"
OUTCOME = "outcome", "delay_ms", "false_release", "phases_right"
FAILURES = "missed", "late", "false trip", "error"
LETTERS = {"prompt": "p", "late": "l", "missed": "m", "held": "h", "false trip": "t", "error": "e"}


class Scoreboard(Report):
    """What `validate` returns: a `Report` that ranks the schemes, fewest failures first.

    `table` has a row of scores for each scheme, and `results` a row for each scenario. `summary` is the content of
    summary.json. `save` also writes the two tables, as scores.csv and results.csv.
    """

    def __init__(
        self,
        suite: SuiteTables,
        rows: Callable[[], Iterator[Row]],
        schemes: dict[str, Blocking],
        refused: dict[str, str],
        command: str,
    ) -> None:
        """`command` reruns a scenario, once its name is put for {scenario} and a scheme's for {scheme}."""
        axes = list(dict.fromkeys(name for group in suite.group.values() for name in suite.axes | group.axes))
        tallies = {name: Tally() for name in schemes}
        kinds = Counter[str]()
        failed = {}
        failure_map = _FailureMap(axes, list(schemes))
        for row in rows():
            kind = row["truth"]["kind"]
            kinds[kind] += 1
            if kind == "failed":
                failed[row["scenario"]] = row["truth"]["error"]
            elif kind in SCORED_KINDS:
                failure_map.add(row)
            for name, outcome in row["outcomes"].items():
                tallies[name].add(kind, outcome)

        scores = ranked(tallies)
        summary: dict[str, Any] = {
            "title": suite.title or "Detectors, scored",
            "seed": suite.seed,
            "scenarios": kinds.total(),
            "kinds": {kind: kinds[kind] for kind in KINDS},
            "detectors": scores,
            "blocking": {name: schemes[name].blocking for name in scores},
            "plugins": [name for name in scores if name in PLUGINS],
            "refused": refused,
            "failed": failed,
        }
        page = scoreboard_page(summary, failure_map.in_order(list(scores)) | {"command": command})
        table = [{"scheme": name} | _flat_scores(each) for name, each in scores.items()]
        columns = [
            "scenario",
            "group",
            *TRUTH,
            *axes,
            *(f"{name}.{key}" for name in scores for key in OUTCOME),
            "rerun",
        ]
        rerun_order = [*summary["plugins"], *scores]
        files = {
            "scores.csv": csv_text(list(table[0]) if table else ["scheme"], table),
            "results.csv": csv_text(columns, (_flat_row(row, command, rerun_order) for row in rows())),
        }
        super().__init__(page, summary, table, files)

    @property
    def results(self) -> pd.DataFrame:
        """A row for each scenario, indexed by its name.

        It has what really happened (`kind`, `stable`, and the fault's `type`, `inception_s`, `distance` as a fraction
        of the line and `angle_deg`), its place on each axis, `<scheme>.outcome`, `<scheme>.delay_ms` and so on for
        each scheme, and a command to `rerun` it.
        """
        import pandas as pd

        text = io.StringIO(self._files["results.csv"])
        return pd.read_csv(text, index_col="scenario", keep_default_na=False, na_values=[""])


class _FailureMap:
    """What the map needs of each scored scenario: its place on every axis, and a letter for each scheme."""

    def __init__(self, axes: list[str], schemes: list[str]) -> None:
        self._places: dict[str, list[Any]] = {name: [] for name in (*MAPPED, *axes)}
        self._letters: dict[str, list[str]] = {name: [] for name in schemes}

    def add(self, row: Row) -> None:
        flat = row["axes"] | row | row["truth"]
        for name, column in self._places.items():
            column.append(flat.get(name))
        for name, outcome in row["outcomes"].items():
            released = outcome["outcome"] == "held" and outcome["false_release"]
            self._letters[name].append("r" if released else LETTERS[outcome["outcome"]])

    def in_order(self, schemes: list[str]) -> dict[str, Any]:
        outcomes = {name: "".join(self._letters[name]) for name in schemes}
        return {"places": self._places, "outcomes": outcomes, "ranked": schemes}


def _flat_scores(scores: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in scores.items():
        if key.endswith("_interval"):
            share = key.removesuffix("_interval")
            flat[f"{share}_low"], flat[f"{share}_high"] = value
        else:
            flat[key] = value
    return flat


def _flat_row(row: Row, command: str, schemes: list[str]) -> dict[str, Any]:
    """Its command reruns the first of `schemes` that failed in it."""
    outcomes = {f"{name}.{key}": value for name, each in row["outcomes"].items() for key, value in each.items()}
    scheme = next((name for name in schemes if outcomes.get(f"{name}.outcome") in FAILURES), "none")
    rerun = command.replace("{scenario}", row["scenario"]).replace("{scheme}", shlex.quote(scheme))
    return row["axes"] | row | row["truth"] | outcomes | {"rerun": rerun}
