"""Runs every check, and writes docs/evidence/verification.md and docs/evidence/papers.md."""

import inspect
import itertools
import math
import sys
from pathlib import Path

import emtlab
from emtlab.jobs.reproduce import COLUMNS, PAPERS, cells
from verification import CHECKS
from verification.check import Figure

PAGE = Path(__file__).parent.parent / "docs" / "evidence" / "verification.md"
PAPERS_PAGE = PAGE.with_name("papers.md")
HEAD = """# Verification

`make verify` measures every figure here and writes this page. It needs ngspice. The checks are in `verification/`,
and `make test` runs the quick ones. A check against another simulator's stored results is skipped without its files.
[Speed](performance.md) is measured apart.
"""


def row(figure: Figure) -> str:
    low, high = (f"{bound:.4g}" if math.isfinite(bound) else "" for bound in (figure.low, figure.high))
    limit = f"{low} to {high}" if low and high else f"≥ {low}" if low else f"≤ {high}" if high else ""
    verdict = "**FAILS**" if not figure.holds else "holds" if limit else "reported"
    return f"| {figure.what} | {figure.value:.{4 if low else 3}g} {figure.unit} | {limit} | {verdict} |"


def papers_page() -> str:
    lines = [
        "# The papers, reproduced\n",
        "`emtlab reproduce` computes these and plots them. `make verify` writes this page.\n",
    ]
    checks = emtlab.reproduce().summary["checks"]
    for name, paper in PAPERS.items():
        table = [COLUMNS, ["---"] * len(COLUMNS), *(cells(check) for check in checks if check["paper"].lower() == name)]
        lines += [f"## {name.title()}\n", f"{paper.CITATION}.\n", f"{paper.METHOD}\n"]
        lines += [*("| " + " | ".join(cell.replace("|", r"\|") for cell in each) + " |" for each in table), ""]
    return "\n".join(lines)


def main() -> int:
    lines = [HEAD]
    failed = 0
    for title, group in itertools.groupby(CHECKS, key=lambda check: check.title):
        checks = list(group)
        lines += [
            f"## {title}\n",
            f"{inspect.getdoc(checks[0].measure)}\n",
            "| | Measured | Limit | |",
            "|---|---|---|---|",
        ]
        for check in checks:
            figures = [] if check.lacks else check.figures()
            rows = [f"| `{check.lacks}` is absent | | | skipped |"] if check.lacks else [row(each) for each in figures]
            print(*rows, sep="\n", flush=True)
            lines += rows
            failed += sum(not figure.holds for figure in figures)
        lines.append("")
    PAGE.write_text("\n".join(lines), encoding="utf-8")
    PAPERS_PAGE.write_text(papers_page(), encoding="utf-8")
    print(f"{failed} figures are out of their limits. Wrote {PAGE.name} and {PAPERS_PAGE.name}.")
    return int(failed > 0)


sys.exit(main())
