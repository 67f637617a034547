"""What reproducing a paper yields, and the small tools that all the papers use."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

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

    def time_chart(self, chart: Chart) -> None:
        """Each figure has its own run, so it does not zoom with the others."""
        self.charts.append(replace(chart, timed=False))

    def claim(self, item: str, published: str, ours: str, agrees: object, note: str = "") -> None:
        self.rows.append(Finding(item, published, ours, bool(agrees), note))

    def number(self, item: str, published: float, ours: float, within: float, if_not: str = "") -> None:
        """`within` is a fraction of the published value."""
        agrees = bool(abs(ours - published) <= within * abs(published))
        note = f"Within {100 * within:g} %." if agrees else f"Not within {100 * within:g} %. {if_not}".strip()
        shown = float(f"{ours:.4g}") if math.isfinite(ours) else "none"
        self.rows.append(Finding(item, published, shown, agrees, note))


def boundary(holds: Callable[[float], bool], inside: float, outside: float, within: float) -> float | None:
    """The last value at which `holds`, by bisection. None if it does not hold at `inside`."""
    if not holds(inside):
        return None
    while abs(outside - inside) > within:
        middle = (inside + outside) / 2
        if holds(middle):
            inside = middle
        else:
            outside = middle
    return inside


def in_ohms(value: complex) -> str:
    return f"{in_parts(value, '.1f')} Ω"


def in_parts(value: complex, style: str = ".3f") -> str:
    return f"{value.real:{style}} {'−' if value.imag < 0 else '+'} j{abs(value.imag):{style}}"


def listed(values: Iterable[float], unit: str = "", style: str = ".3g") -> str:
    numbers = ", ".join("none" if math.isnan(value) else format(value, style) for value in values)
    return f"{numbers} {unit}".strip()


def rising(values: Iterable[float]) -> bool:
    return all(first < second for first, second in itertools.pairwise(values))
