"""What the jobs other than a run return."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emtlab.common.result_folder import FORMAT, write_results
from emtlab.report.page import Page

if TYPE_CHECKING:
    import pandas as pd


class Report:
    """What `compare`, `limit`, `tune`, `reproduce`, `replay` and `TwoMachines.run` return.

    Printing it gives the findings, and a notebook shows it with its plots. `summary` is the content of summary.json,
    `table` is a DataFrame of the main figures, and `save` writes a folder.
    """

    def __init__(
        self, page: Page, summary: dict[str, Any], rows: list[dict[str, Any]], files: dict[str, str] | None = None
    ) -> None:
        self._page = page
        self._rows = rows
        self._files = files or {}
        self.summary: dict[str, Any] = {"format": FORMAT} | summary

    @property
    def table(self) -> pd.DataFrame:
        """A row for each variant, loop, check, fault, event or scheme. A column's unit is the end of its name."""
        import pandas as pd

        return pd.DataFrame(self._rows)

    def __str__(self) -> str:
        return "\n".join(self._page.verdicts)

    def _repr_html_(self) -> str:
        return self._page.framed()

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Writes report.html, summary.json and any files of the job's own into `folder`, and returns it."""
        files = {"report.html": self._page.html()} | self._files
        return write_results(Path(folder), self.summary, files, {})
