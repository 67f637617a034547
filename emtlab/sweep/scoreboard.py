"""Turns a sweep's stored rows into scores, tables and a report."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from emtlab.common.csv_text import csv_text
from emtlab.extend.detectors import PLUGINS
from emtlab.report.report import Report
from emtlab.report.scoreboard_page import scoreboard_page
from emtlab.sweep.rerun import Rerun
from emtlab.sweep.scores import SHARES, Standings, counted
from emtlab.sweep.store import Row, Store
from emtlab.sweep.suite import SuiteTables

if TYPE_CHECKING:
    import pandas as pd

TRUTH = (
    *("kind", "stable", "type", "inception_s", "distance", "angle_deg", "error"),
    *("unseen_cause", "backup_zone", "v2_percent", "i2_percent"),
)
MAPPED = (
    *("scenario", "group", "system", "split", "angle_deg", "distance", "kind", "stable"),
    *("unseen_cause", "backup_zone", "v2_percent", "i2_percent"),
)
OUTCOME = "outcome", "delay_ms", "false_release", "phases_right", "tripped", "backup", "out_of_step"
FAILURES = "missed", "late", "false trip", "error"
COUNTS = list(dict.fromkeys([*SHARES.values(), *SHARES, "errors"]))


class Scoreboard(Report):
    """What `validate` returns: a `Report` that ranks the schemes, fewest failures first.

    `table` has a row of scores for each scheme, and `results` a row for each scenario. `summary` is the content of
    summary.json. `save` also writes the two tables, as scores.csv and results.csv.
    """

    def __init__(
        self, suite: SuiteTables, store: Store, refused: dict[str, str], rerun: Rerun, notes: list[str]
    ) -> None:
        """`notes` say where the rows came from."""
        axes = store.about.axes
        schemes = store.about.blocking
        whole = Standings(schemes)
        splits = defaultdict[str, Standings](lambda: Standings(schemes))
        systems = defaultdict[str, Standings](lambda: Standings(schemes))
        failed = {}
        failure_map = _FailureMap(axes, list(schemes))

        def rows() -> Iterator[Row]:
            return (row | {"split": suite.split_of(row.get("system"))} for row in store.rows())

        for row in rows():
            kind = row["truth"]["kind"]
            counts = {name: counted(kind, outcome) for name, outcome in row["outcomes"].items()}
            whole.add(row, counts)
            if "system" in row:  # the first releases stored none
                splits[row["split"]].add(row, counts)
                systems[row["system"]].add(row, counts)
            if kind == "failed":
                failed[row["scenario"]] = row["truth"]["error"]
            elif any(counts.values()):
                failure_map.add(row, counts)

        overall = whole.summary()
        scores = overall["detectors"]
        summary: dict[str, Any] = {
            "title": suite.title or "Detectors, scored",
            "seed": suite.seed,
            "scored_by": store.about.version,
            **overall,
            "splits": {name: standings.summary() for name, standings in splits.items()},
            "systems": {
                name: {"split": suite.split_of(name)} | standings.summary() for name, standings in systems.items()
            },
            "blocking": {name: schemes[name] for name in scores},
            "plugins": [name for name in scores if name in PLUGINS],
            "refused": refused,
            "failed": failed,
        }
        commands = {"start": rerun.start, "endings": {name: rerun.ending(name) for name in ["none", *scores]}}
        page = scoreboard_page(summary, failure_map.in_order(list(scores)) | commands, notes)
        table = [{"scheme": name} | _flat_scores(each) for name, each in scores.items()]
        columns = [
            "scenario",
            "group",
            "system",
            "split",
            *TRUTH,
            *axes,
            *(f"{name}.{key}" for name in scores for key in OUTCOME),
            "rerun",
        ]
        rerun_order = [*summary["plugins"], *scores]
        files = {
            "scores.csv": csv_text(list(table[0]) if table else ["scheme"], table),
            "results.csv": csv_text(columns, (_flat_row(row, rerun, rerun_order) for row in rows())),
        }
        super().__init__(page, summary, table, files)

    @property
    def results(self) -> pd.DataFrame:
        """A row for each scenario, indexed by its name.

        It has its `system` and `split`, what really happened (`kind`, `stable`, and the fault's `type`, `inception_s`,
        `distance` as a fraction of the line and `angle_deg`), its place on each axis, `<scheme>.outcome`,
        `<scheme>.delay_ms` and so on for each scheme, and a command to `rerun` it.
        """
        import pandas as pd

        text = io.StringIO(self._files["results.csv"])
        return pd.read_csv(text, index_col="scenario", keep_default_na=False, na_values=[""], low_memory=False)


class _FailureMap:
    """What the map needs of each scored scenario: its place on every axis, and for each scheme a bit for each count."""

    def __init__(self, axes: list[str], schemes: list[str]) -> None:
        self._places: dict[str, list[Any]] = {name: [] for name in (*MAPPED, *axes)}
        self._bits: dict[str, list[int]] = {name: [] for name in schemes}

    def add(self, row: Row, counts: dict[str, list[str]]) -> None:
        flat = row["axes"] | row | row["truth"]
        for name, column in self._places.items():
            column.append(flat.get(name))
        for name, own in counts.items():
            self._bits[name].append(sum(1 << COUNTS.index(count) for count in own))

    def in_order(self, schemes: list[str]) -> dict[str, Any]:
        outcomes = {name: self._bits[name] for name in schemes}
        return {"places": self._places, "counts": COUNTS, "outcomes": outcomes, "ranked": schemes}


def _flat_scores(scores: dict[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in scores.items():
        if key.endswith("_interval"):
            share = key.removesuffix("_interval")
            flat[f"{share}_low"], flat[f"{share}_high"] = value
        else:
            flat[key] = "; ".join(value) if key == "tied_with" else value
    return flat


def _flat_row(row: Row, rerun: Rerun, schemes: list[str]) -> dict[str, Any]:
    """Its command reruns the first of `schemes` that failed in it."""
    outcomes = {f"{name}.{key}": value for name, each in row["outcomes"].items() for key, value in each.items()}
    failing = (name for name in schemes for key in ("outcome", "backup") if outcomes.get(f"{name}.{key}") in FAILURES)
    scheme = next(failing, "none")
    return row["axes"] | row | row["truth"] | outcomes | {"rerun": rerun(row["scenario"], scheme)}
