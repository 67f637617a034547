"""Puts a run's report together as one HTML file that needs no network."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from plotly.offline import get_plotlyjs

from emtlab.narrative import EVENT_WORDS, timeline, verdicts
from emtlab.report.run_charts import Arrays, run_charts


def render(summary: dict[str, Any], waveforms: Arrays, relays: dict[str, Arrays], study_text: str) -> str:
    templates = Environment(loader=PackageLoader("emtlab.report", "."), autoescape=True, undefined=StrictUndefined)
    return templates.get_template("report.html").render(
        summary=summary,
        verdicts=verdicts(summary),
        events=timeline(summary),
        event_words=EVENT_WORDS,
        charts=run_charts(summary, waveforms, relays),
        study_text=study_text,
        plotly_js=get_plotlyjs(),
    )
