"""Sets the papers' results beside ours. Every value of ours is computed in this run."""

import itertools
from dataclasses import asdict
from typing import Any

from emtlab.common.errors import InputError, suggestion
from emtlab.common.progress import progress_bar
from emtlab.papers import bentarzi, hashemi, hosseini, khodaparast, zhou
from emtlab.report.chart import Chart
from emtlab.report.page import Listing, Page
from emtlab.report.report import Report

PAPERS = {"khodaparast": khodaparast, "hashemi": hashemi, "zhou": zhou, "bentarzi": bentarzi, "hosseini": hosseini}
COLUMNS = ["Item", "Published", "Ours", "Agrees", "Note"]


def cells(check: dict[str, Any]) -> list[str]:
    return [
        check["item"],
        str(check["published"]),
        str(check["ours"]),
        "yes" if check["agrees"] else "no",
        check["note"],
    ]


def reproduce_papers(chosen: str | None, progress: bool | None) -> Report:
    if chosen is not None and chosen.lower() not in PAPERS:
        raise InputError(f"there is no paper '{chosen}'.{suggestion(chosen, PAPERS)}")
    checks: list[dict[str, Any]] = []
    sections: list[Chart | Listing] = []
    told = []
    runs = itertools.count(1)
    with progress_bar(progress) as show:
        for name in [chosen.lower()] if chosen else PAPERS:
            paper = PAPERS[name]
            findings = paper.reproduce(lambda: show(f"Simulating ({next(runs)} runs so far)", None))
            own = [{"paper": name.title()} | asdict(row) for row in findings.rows]
            differing = [number for number, check in enumerate(own) if not check["agrees"]]
            rows = [cells(check) for check in own]
            sections.append(Listing(paper.CITATION, paper.METHOD, COLUMNS, rows, marked=differing))
            sections += findings.charts
            told.append(f"{name.title()}: {len(own) - len(differing)} of {len(own)} items agree.")
            if differing:
                items = "; ".join(own[number]["item"] for number in differing)
                told.append(f"It differs in: {items}.")
            checks += own
    page = Page("The papers, reproduced", "Shaded rows disagree, and say why as far as that is known.", told, sections)
    return Report(page, {"checks": checks}, checks)
