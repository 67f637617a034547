"""What reproducing a paper yields."""

from dataclasses import dataclass, field

from emtlab.report.chart import Chart


@dataclass(frozen=True)
class Finding:
    """`note` gives the test of agreement, or the reason for a disagreement as far as it is known."""

    item: str
    published: str | float
    ours: str | float
    agrees: bool
    note: str = ""


@dataclass
class Findings:
    rows: list[Finding] = field(default_factory=list)
    charts: list[Chart] = field(default_factory=list)

    def claim(self, item: str, published: str, ours: str, agrees: object, note: str = "") -> None:
        self.rows.append(Finding(item, published, ours, bool(agrees), note))

    def number(self, item: str, published: float, ours: float, within: float, if_not: str = "") -> None:
        """`within` is a fraction of the published value."""
        agrees = bool(abs(ours - published) <= within * abs(published))
        note = f"Within {100 * within:g} %." if agrees else f"Not within {100 * within:g} %. {if_not}".strip()
        self.rows.append(Finding(item, published, float(f"{ours:.4g}"), agrees, note))
