"""Runs variants of a study, and sets them side by side."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from emtlab.common.errors import InputError, SimulationError, located
from emtlab.common.progress import progress_bar
from emtlab.report.brief import brief_verdict
from emtlab.report.chart import COLOURS
from emtlab.report.lookup import first
from emtlab.report.narrative import verdicts
from emtlab.report.overlay import UPFC_AXES, Overlay
from emtlab.report.page import Listing, Page
from emtlab.report.relay_charts import faulted_loop
from emtlab.report.report import Report
from emtlab.report.upfcs import UPFC_TROUBLES
from emtlab.run.loop import simulate
from emtlab.run.outcome import Outcome
from emtlab.study.study import StudyTables

MOST_VARIANTS = 40


def compare_variants(study: StudyTables, vary: Mapping[str, Sequence[Any]], progress: bool | None) -> Report:
    count = math.prod(map(len, vary.values()))
    if not 2 <= count <= MOST_VARIANTS:
        raise InputError(f"a comparison takes from 2 to {MOST_VARIANTS} variants, not {count}")
    choices = [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]
    labels = [_label(values) for values in choices]
    variants = []
    for label, values in zip(labels, choices, strict=True):  # every slip shows before the first run
        with located(f"with {label}"):
            variants.append(study.with_values(values))

    overlay = Overlay(max(variant.duration_s for variant in variants), count)
    summaries: dict[int, dict[str, Any]] = {}  # of those that ran, as are the figures
    figures: dict[int, dict[str, Any]] = {}
    failures: dict[int, InputError | SimulationError] = {}
    briefs = []
    with progress_bar(progress) as show:
        for number, (label, variant) in enumerate(zip(labels, variants, strict=True)):
            show(f"Variant {number + 1} of {count}", number / count)
            try:
                result = simulate(variant)
            except (InputError, SimulationError) as error:
                failures[number] = type(error)(str(error))  # without its traceback, which holds the run's record
                briefs.append(_not_run(error))
                continue
            overlay.add(label, COLOURS[number % len(COLOURS)], result.summary, result.wave_arrays, result.relay_arrays)
            summaries[number] = result.summary
            figures[number] = _figures(result)
            briefs.append(brief_verdict(result.summary))
    if not summaries:
        raise type(failures[0])(f"none of the {count} variants could be run; with {labels[0]}: {failures[0]}")

    ran = [labels[number] for number in summaries]
    told = [f"Warning: {len(failures)} of the {count} variants could not be run."] if failures else []
    told += _warnings(ran, list(summaries.values()))
    told += [f"With {label}: {brief}" for label, brief in zip(labels, briefs, strict=True)]
    in_full = [[labels[number], " ".join(verdicts(summary))] for number, summary in summaries.items()]
    assumptions = list(dict.fromkeys(line for summary in summaries.values() for line in summary["assumptions"]))
    page = Page(
        study.title or "emtlab compare",
        f"{count} variants of {', '.join(vary)}.",
        told,
        [
            Listing("Each variant's outcome in full", "", ["Variant", "Outcome"], in_full, folded=True),
            _what_changed(ran, list(figures.values())),
            *overlay.charts(),
        ],
        assumptions,
    )
    entries = []
    rows = []
    for number, (values, brief) in enumerate(zip(map(_plain, choices), briefs, strict=True)):
        cause = str(failures[number]) if number in failures else None
        entries.append({"values": values, "verdict": brief, "error": cause, "summary": summaries.get(number)})
        rows.append(values | figures.get(number, {}) | {"verdict": brief})
    return Report(page, {"variants": entries}, rows)


def _not_run(error: InputError | SimulationError) -> str:
    cause = str(error).replace("\n", "; ").rstrip(".")
    return f"{'Failed' if isinstance(error, SimulationError) else 'Not run'}: {cause}."


def _warnings(labels: list[str], summaries: list[dict[str, Any]]) -> list[str]:
    """Each once, with the variants that have it unless all do."""
    having: dict[str, list[str]] = {}
    for label, summary in zip(labels, summaries, strict=True):
        for warning in summary["warnings"]:
            having.setdefault(warning, []).append(label)
    return [
        f"Warning: {warning}" if len(own) == len(labels) else f"Warning: With {'; '.join(own)}: {warning}"
        for warning, own in having.items()
    ]


def _label(values: dict[str, Any]) -> str:
    return ", ".join(f"{key.rpartition('.')[2]} = {_shown(value)}" for key, value in values.items())


def _plain(values: dict[str, Any]) -> dict[str, Any]:
    """Fit for JSON: numbers stay, and all else becomes text."""
    return {key: value if isinstance(value, int | float | None) else _shown(value) for key, value in values.items()}


def _what_changed(labels: list[str], figures: list[dict[str, Any]]) -> Listing:
    fullest_first = sorted(figures, key=len, reverse=True)  # so that each device's rows stay together
    names = dict.fromkeys(name for each in fullest_first for name in each)
    rows = []
    for name in names:
        cells = [_shown(each.get(name)) for each in figures]
        rows.append([name, *cells])
    changed = [number for number, row in enumerate(rows) if len(set(row[1:])) > 1]
    caption = "Shaded rows differ. Values are those at the end of the run."
    return Listing("What changed", caption, ["", *labels], rows, marked=changed)


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{round(value, 4) + 0:.5g}"  # adding 0 turns −0 into 0
    if value is None:
        return "–"
    function = getattr(value, "function", None)  # a user's controller goes by its function's name
    return getattr(function, "__name__", str(value))


def _figures(result: Outcome) -> dict[str, Any]:
    found: dict[str, Any] = {"stable": result.stable, "synchronism": result.summary["synchronism"]}
    for name, fault in result.summary["faults"].items():
        found[f"fault.{name}.cleared_s"] = fault["cleared_s"]
    for name, relay in result.summary["relays"].items():
        for kind in "zone_enter", "block", "trip":
            found[f"relay.{name}.{kind}_s"] = first(relay["events"], kind).get("t_s")
        found[f"relay.{name}.trip_detail"] = first(relay["events"], "trip").get("detail")
        if relay["kind"] != "distance":
            continue
        loop = faulted_loop(relay) or "AB"
        r_ohm, x_ohm = relay["impedance_ohm"][loop] or (None, None)
        found[f"relay.{name}.r_{loop.lower()}_ohm"] = r_ohm
        found[f"relay.{name}.x_{loop.lower()}_ohm"] = x_ohm
    for name, upfc in result.summary["upfcs"].items():
        found |= {f"upfc.{name}.{key}": upfc[key] for key in UPFC_AXES if key in upfc}
        found[f"upfc.{name}.highest_vdc_kv"] = float(result.waveforms[f"upfc.{name}.vdc_kv"].max())
        found |= {f"upfc.{name}.{kind}_s": first(upfc["events"], kind).get("t_s") for kind in UPFC_TROUBLES}
    if plants := result.summary["inverters"].values():
        found["inverters.p_mw"] = sum(plant["p_mw"] for plant in plants)
        found["inverters.trip_s"] = first(result.summary["events"], "inverter_trip").get("t_s")
    return found
