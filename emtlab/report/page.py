"""A report: one HTML file that needs no network."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from importlib import resources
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
    secondary: list[list[str]] | None = None  # the same rows in secondary values


@dataclass
class Explorer:
    """The failure map of a sweep, which explorer.html draws."""

    data: dict[str, Any]


@dataclass
class Cursor:
    """Its buttons step through `stops`, which are times with their words."""

    end_s: float
    step_s: float
    start_s: float
    stops: list[tuple[float, str]]
    has_ratios: bool


@dataclass
class RelayView:
    """A relay's R–X plane, beside its phasors and their values at the cursor."""

    plane: Chart
    data: dict[str, Any]
    step_s: float
    template = "relay_view.html"

    @property
    def title(self) -> str:
        return self.plane.title


@dataclass
class Page:
    title: str
    subtitle: str
    verdicts: list[str]
    sections: Sequence[Chart | Listing | Explorer | Diagram | RelayView]
    assumptions: list[str] = field(default_factory=list)
    study_text: str = ""
    headline: list[str] = field(default_factory=list)  # with one, only it and the warnings show at first
    cursor: Cursor | None = None

    @property
    def warnings(self) -> list[str]:
        return [verdict for verdict in self.verdicts if verdict.startswith("Warning")]

    @property
    def rest(self) -> list[str]:
        """The verdicts that the headline does not hold."""
        shown = "\n".join(self.warnings + self.headline)
        return [verdict for verdict in self.verdicts if verdict not in shown]

    def framed(self) -> str:
        """For a notebook. The frame keeps the page's styles and scripts to itself."""
        style = "width: 100%; height: 720px; border: 0; background: white"
        return f'<iframe srcdoc="{escape(self.html())}" style="{style}"></iframe>'

    def html(self) -> str:
        from jinja2 import Environment, PackageLoader, StrictUndefined
        from plotly.offline import get_plotlyjs

        templates = Environment(loader=PackageLoader("emtlab.report", "."), autoescape=True, undefined=StrictUndefined)
        plots = not all(isinstance(section, Listing | Diagram) for section in self.sections)
        plotly_js = get_plotlyjs() if plots else ""
        return templates.get_template("report.html").render(page=self, plotly_js=plotly_js, script=_script)


def _script(name: str) -> str:
    """As it is: a script is no template."""
    return resources.files("emtlab.report").joinpath(name).read_text("utf-8")
