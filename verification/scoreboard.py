"""Runs the standard suite, and writes docs/evidence/scoreboard.md."""

import sys
from pathlib import Path

from emtlab import validate
from emtlab.report.scoreboard_page import census, ranking

PAGE = Path(__file__).parent.parent / "docs" / "evidence" / "scoreboard.md"
HEAD = """# The scoreboard

`emtlab validate standard` gives these scores, and `make verify` writes this page.
[Validation](../guide/validation.md) defines them, and describes the scenarios and how each scheme was tuned, which
was on another seed.
"""


def table(rows: list[list[str]]) -> list[str]:
    return [*(f"| {' | '.join(row)} |".replace("\n", " ") for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]]), ""]


if __name__ == "__main__":
    board = validate("standard", sys.argv[1] if sys.argv[1:] else None)
    listing = ranking(board.summary, board.summary, "")
    results = board.results
    lines = [HEAD, f"{census(board.summary, '')} {listing.caption}\n", *table([listing.columns, *listing.rows])]

    outcomes = results[results["robust.outcome"].isin(["prompt", "late", "missed", "held", "false trip"])]
    rows = [["Group", "Scored", "Missed", "Late", "False trips"]]
    for group, each in outcomes.groupby("group", sort=False)["robust.outcome"]:
        rows.append([group, str(len(each)), *(str((each == word).sum()) for word in ("missed", "late", "false trip"))])
    faults = outcomes[outcomes.kind == "fault"]
    slow = faults[faults["robust.outcome"] != "prompt"]
    lines += [
        "## Where `robust` fails\n",
        f"It releases {100 * (1 - len(slow) / len(faults)):.1f} % of the faults within 1.5 cycles. Of the other "
        f"{len(slow)}, {(slow['fault.main.resistance_ohm'] >= 30).sum()} have 30 Ω or more, "
        f"{slow.angle_deg.between(150, 210).sum()} begin within 30° of 180°, and "
        f"{slow.type.str.startswith('ABC').sum()} are three-phase.\n",
        *table(rows),
    ]
    PAGE.write_text("\n".join(lines), encoding="utf-8")
    print(board)
