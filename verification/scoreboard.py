"""Runs the standard suite, and writes docs/evidence/scoreboard.md."""

import sys
from pathlib import Path
from typing import Any

import pandas as pd

from emtlab import validate
from emtlab.report.page import Listing
from emtlab.report.scoreboard_page import by_system, census, further_scores, places, ranking, unseen_causes

PAGE = Path(__file__).parent.parent / "docs" / "evidence" / "scoreboard.md"
HEAD = """# The scoreboard

`emtlab validate standard` gives these scores, and `make verify` writes this page.
[Validation](../guide/validation.md) defines them, and describes the systems and how each scheme was tuned.
"""


def table(rows: list[list[str]]) -> list[str]:
    return [*(f"| {' | '.join(row)} |".replace("\n", " ") for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]]), ""]


def section(listing: Listing, lead: str = "") -> list[str]:
    rows = [[cell.replace("*", "\\*") for cell in row] for row in listing.rows]
    return [f"## {listing.title}\n", f"{lead} {listing.caption}\n".lstrip(), *table([listing.columns, *rows])]


def against_the_aims(summary: dict[str, Any]) -> list[str]:
    columns = [["`robust`", "False trips, of swings and disturbances", "Missed, of seen faults"]]
    columns[0] += ["Released within 1.5 cycles", "Systems with the fewest failures"]
    columns.append(["Aim", "at most 0.5 %", "at most 1 %", "at least 97 %", "all"])
    for split in "test", "design":
        own = summary["splits"][split]["detectors"]["robust"]
        systems = [part for part in summary["systems"].values() if part["split"] == split]
        shares = [
            (own["false_trips"] + own["disturbance_trips"]) / own["fault_free"],
            own["missed"] / own["faults"],
            1 - (own["missed"] + own["late"]) / own["faults"],
        ]
        firsts = sum(part["detectors"]["robust"]["place"] == 1 for part in systems)
        percents = [f"{100 * share:.1f} %" for share in shares]
        columns.append([f"{split.capitalize()} systems", *percents, f"{firsts} of {len(systems)}"])
    return table([list(row) for row in zip(*columns, strict=True)])


def where_robust_fails(results: pd.DataFrame) -> list[str]:
    outcome = results["robust.outcome"]
    scored = results[outcome.ne("not scored") | results["robust.backup"].notna()]
    rows = [["Groups of the test systems", "Scored", "Missed", "Late", "False trips", "Missed backups"]]
    for kind, each in scored.groupby(scored.group.str.rpartition("-")[2], sort=False):
        counts = [each["robust.outcome"].eq(word).sum() for word in ("missed", "late", "false trip")]
        rows.append([str(kind), *map(str, [len(each), *counts, each["robust.backup"].eq("missed").sum()])])
    missed = results[outcome == "missed"]
    tripped = results[outcome == "false trip"]
    told = (
        f"Of its {len(missed)} missed faults there, {(missed['fault.main.resistance_ohm'] >= 30).sum()} have 30 Ω or "
        f"more, and {missed.type.str.startswith('ABC').sum()} are three-phase. Of its {len(tripped)} false trips, "
        f"{tripped.stable.eq(False).sum()} are in runs that slip, and "
        f"{tripped['relay.main.characteristic'].eq('quadrilateral').sum()} are a quadrilateral's.\n"
    )
    return [told, *table(rows)]


if __name__ == "__main__":
    board = validate("standard", sys.argv[1] if sys.argv[1:] else None)
    summary = board.summary
    test = summary["splits"]["test"]
    results = board.results
    lines = [
        HEAD,
        *section(ranking(summary, test, "The test systems"), census(test, "on them")),
        *(f"- {line.partition(' ')[2]}" for line in places(summary, test)),
        "",
        *section(by_system(summary, list(test["detectors"]))),
        "## Where `robust` fails\n",
        *against_the_aims(summary),
        *where_robust_fails(results[results.split == "test"]),
        *section(further_scores(test), "On the test systems."),
        *section(unseen_causes(test), "On the test systems."),
    ]
    PAGE.write_text("\n".join(lines), encoding="utf-8")
    print(board)
