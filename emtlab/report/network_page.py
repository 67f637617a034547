"""A network's lists, as a page and as text."""

import json
from typing import Any, NamedTuple

from emtlab.common.errors import listing
from emtlab.report.diagram import Diagram
from emtlab.report.narrative import warning_lines
from emtlab.report.page import Listing, Page
from emtlab.report.report import Report

Row = dict[str, Any]


class Table(NamedTuple):
    title: str
    caption: str


TABLES = {
    "buses": Table("Buses", "Fault levels are of a solid fault at the bus."),
    "lines": Table("Lines", "Flows go in at the first bus. A position counts from there, and a relay sits there."),
    "transformers": Table("Transformers", "Flows go in at the high side."),
    "machines": Table("Machines and sources", "A study names them by their bus."),
    "inverters": Table("Inverter plant", "In an [inverter] table, give the name under this key."),
    "others": Table("Loads, shunts, couplers and impedances", "Give the name under this key."),
}
HEADINGS = {
    "name": "Name",
    "key": "Key",
    "bus": "Bus",
    "from_bus": "From",
    "to_bus": "To",
    "hv_bus": "HV bus",
    "lv_bus": "LV bus",
    "kind": "Kind",
    "model": "Model",
    "state": "State",
    "kv": "kV",
    "v_pu": "V (pu)",
    "angle_deg": "Angle (°)",
    "three_phase_ka": "3-phase (kA)",
    "three_phase_mva": "3-phase (MVA)",
    "earth_fault_ka": "Earth fault (kA)",
    "x_per_r": "X/R",
    "inverters_ka": "Inverters add (kA)",
    "r_ohm": "R (Ω)",
    "x_ohm": "X (Ω)",
    "p_mw": "P (MW)",
    "q_mvar": "Q (Mvar)",
    "current_ka": "I (kA)",
    "loading_percent": "Loading (%)",
    "sn_mva": "Rating (MVA)",
    "h_s": "H (s)",
    "xdpp_pu": "x''d (pu)",
}
DECIMALS = {"v_pu": 3, "angle_deg": 1, "loading_percent": 0, "x_per_r": 1}  # the rest have four figures
GUESSES = {  # how an assumption begins that fault levels rest on, and the data that it stands in for
    "Machines without data": "machines' reactances (network.machines)",
    "Short-circuit power is assumed": "sources' short-circuit power (ext_grid.s_sc_max_mva)",
    "Lines without zero-sequence data": "lines' zero sequence",
    "The vector group": "transformers' vector groups",
}
LONG = 15  # rows
PRINTED_WHOLE = 400
PRINTED_OF_MORE = 10


class NetworkReport(Report):
    """Printing it gives its tables too."""

    def __str__(self) -> str:
        parts = [_as_text(name, self.summary[name]) for name in TABLES if self.summary[name] and name != "others"]
        return "\n\n".join([*parts, "\n".join([super().__str__(), *self.summary["assumptions"][:1]])])


def network_page(summary: dict[str, Any], one_line: dict[str, Any]) -> Page:
    sections: list[Diagram | Listing] = [Diagram("One-line diagram", "Arrows show where the power flows.", one_line)]
    for name, table in TABLES.items():
        if rows := summary[name]:
            keys = _shown_keys(rows)
            cells = [[_cell(key, row[key]) for key in keys] for row in rows]
            headings = [HEADINGS[key] for key in keys]
            title = f"{table.title} ({len(rows)})"
            sections.append(Listing(title, table.caption, headings, cells, long=len(rows) > LONG))
    subtitle = f"At {summary['frequency_hz']:g} Hz. Every name is as a study takes it."
    told = warning_lines(summary) + _overview(summary)
    return Page(summary["title"], subtitle, told, sections, summary["assumptions"])


def describe_bus(drawn: dict[str, Any], row: Row) -> None:
    """Gives a bus of the diagram its row's figures."""
    if row["three_phase_ka"] is not None:
        v_pu, three_ka, earth_ka = (_cell(key, row[key]) for key in ("v_pu", "three_phase_ka", "earth_fault_ka"))
        drawn["about"] = f"{v_pu} pu; fault level {three_ka} kA three-phase, {earth_ka} kA to earth"


def describe_branch(drawn: dict[str, Any], row: Row, first_bus: str) -> None:
    """`first_bus` is the diagram's, which need not be the row's."""
    if row["state"] == "in service":
        near = row.get("from_bus") or row["hv_bus"]
        drawn["about"] = f"{_cell('p_mw', row['p_mw'])} MW and {_cell('q_mvar', row['q_mvar'])} Mvar in at bus {near}"
        drawn["p_mw"] = round((row["p_mw"] or 0.0) * (1 if near == first_bus else -1), 6)


def _overview(summary: dict[str, Any]) -> list[str]:
    kinds = [row["kind"] for row in summary["machines"]]
    counts = {
        ("bus", "buses"): len(summary["buses"]),
        ("line", "lines"): len(summary["lines"]),
        ("transformer", "transformers"): len(summary["transformers"]),
        ("bus with machines", "buses with machines"): kinds.count("machine"),
        ("source", "sources"): kinds.count("source"),
        ("inverter plant", "inverter plants"): len(summary["inverters"]),
    }
    told = [f"It has {listing([f'{count} {words[count != 1]}' for words, count in counts.items() if count])}."]
    live = [row for row in summary["buses"] if row["three_phase_ka"] is not None]
    for key, words, unit in ("v_pu", "Voltages", "pu"), ("three_phase_ka", "Three-phase fault levels", "kA"):
        ranked = sorted(live, key=lambda row: row[key])
        low, high = (f"{_cell(key, row[key])} {unit} at bus {row['name']}" for row in (ranked[0], ranked[-1]))
        told.append(f"{words} run from {low} to {high}.")
    guessed = [
        data for start, data in GUESSES.items() if any(each.startswith(start) for each in summary["assumptions"])
    ]
    if guessed:
        told.append(f"The fault levels rest on typical values for {listing(guessed)}.")
    return told


def _shown_keys(rows: list[Row]) -> list[str]:
    """Without the columns that say nothing."""
    idle = {"inverters_ka": 0.0, "state": "in service"}
    return [key for key in rows[0] if any(row[key] not in (None, idle.get(key)) for row in rows)]


def _cell(key: str, value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):  # as a study file would need it, if it holds a line break or the like
        return value if value.isprintable() and "  " not in value else json.dumps(value)
    if key in DECIMALS:
        return f"{value:z.{DECIMALS[key]}f}"
    return f"{value:.0f}" if abs(value) >= 1000 else f"{round(value, 6):z.4g}"


def _as_text(name: str, rows: list[Row]) -> str:
    shown = rows if len(rows) <= PRINTED_WHOLE else rows[:PRINTED_OF_MORE]
    columns = []
    for key in _shown_keys(rows):
        cells = [HEADINGS[key], *(_cell(key, row[key]) for row in shown)]
        pad = str.ljust if any(isinstance(row[key], str) for row in shown) else str.rjust
        width = max(map(len, cells))
        columns.append([pad(cell, width) for cell in cells])
    lines = [TABLES[name].title, *("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))]
    if len(shown) < len(rows):
        lines.append(f"... and {len(rows) - len(shown)} more. {name}.csv and the report have them all.")
    return "\n".join(lines)
