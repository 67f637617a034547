"""A report: one HTML file that needs no network."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

from emtlab.report.chart import Chart
from emtlab.report.diagram import Diagram


@dataclass
class Listing:
    """A table. `marked` are the numbers of the rows to stand out. One that is `long` scrolls, and has a filter."""

    title: str
    caption: str
    columns: list[str]
    rows: list[list[str]]
    marked: Sequence[int] = ()
    folded: bool = False
    long: bool = False


@dataclass
class Explorer:
    """The failure map of a sweep, which explorer.html draws."""

    data: dict[str, Any]


@dataclass
class Page:
    title: str
    subtitle: str
    verdicts: list[str]
    sections: Sequence[Chart | Listing | Explorer | Diagram]
    assumptions: list[str] = field(default_factory=list)
    study_text: str = ""

    def framed(self) -> str:
        """For a notebook. The frame keeps the page's styles and scripts to itself."""
        style = "width: 100%; height: 720px; border: 0; background: white"
        return f'<iframe srcdoc="{escape(self.html())}" style="{style}"></iframe>'

    def html(self) -> str:
        from jinja2 import Environment, PackageLoader, StrictUndefined
        from plotly.offline import get_plotlyjs

        templates = Environment(loader=PackageLoader("emtlab.report", "."), autoescape=True, undefined=StrictUndefined)
        plots = not all(isinstance(section, Listing | Diagram) for section in self.sections)
        return templates.get_template("report.html").render(page=self, plotly_js=get_plotlyjs() if plots else "")
