"""Lists and draws a network."""

from __future__ import annotations

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from emtlab.common.csv_text import csv_text
from emtlab.common.errors import InputError, listing
from emtlab.common.progress import progress_bar
from emtlab.report.network_page import TABLES, NetworkReport, describe_branch, describe_bus, network_page
from emtlab.report.report import Report
from emtlab.study.catalogue import case_names
from emtlab.study.network import Network
from emtlab.study.study import StudyTables

if TYPE_CHECKING:
    from emtlab.grid.grid import Grid
    from emtlab.model.builder import Model

FILES = [f"{table}.csv" for table in TABLES]
ANY_DURATION_S = 1.0  # nothing is simulated
ON_THE_NETWORK = "fault", "upfc", "relay", "out_of_step", "meter"  # the tables that the fault levels leave out
OF_THE_NETWORK = "switch", "source", "inverter", "coupling"  # and those that change them


def as_study(source: Any, machines: str | os.PathLike[str] | None) -> StudyTables:
    """A study as it is, and a network as a study in which nothing happens."""
    if isinstance(source, str | os.PathLike) and (source in case_names() or Path(source).suffix.lower() == ".toml"):
        source = StudyTables.load(source)
    if not isinstance(source, StudyTables):
        network = source if isinstance(source, Network) else Network(source=source)
        source = StudyTables(network=network, duration_s=ANY_DURATION_S)
    return source if machines is None else source.with_values({"network.machines": machines})


def survey_network(study: StudyTables, progress: bool | None) -> Report:
    from emtlab.grid.one_line import OneLine  # pandapower and numba take seconds to import
    from emtlab.model.fault_levels import ASSUMPTIONS, OF_INVERTERS
    from emtlab.model.inventory import Inventory

    warnings: list[str] = []
    with progress_bar(progress) as show:
        show("Solving the load flow", None)
        model = _start_as_far_as_it_can(study, warnings)
        grid = _with_upfcs(model, study, warnings)
        one_line = OneLine(grid, model.site.machines)
        warnings += [f"This is not drawn: {error}" for error in one_line.mark_study(study)]
        show("Finding the fault levels", None)
        inventory = Inventory(model, grid, one_line)
        buses = inventory.buses()
        lines = inventory.lines()
        transformers = inventory.transformers()
    bus_names = list(grid.names.bus_labels.values())
    for index, row in buses.items():
        describe_bus(one_line.buses[index], row)
    for (table, index), branch in one_line.branches.items():
        if listed := {"line": lines, "trafo": transformers}.get(table, {}).get(index):
            describe_branch(branch, listed, first_bus=bus_names[branch["ends"][0]])

    notes = model.site.notes
    assumptions = [f"{ASSUMPTIONS}."] + [f"{OF_INVERTERS}."] * bool(model.fleet.plants)
    if grid.upfcs:
        assumptions.append(
            "The flows have the UPFCs in, and on a UPFC's line the flow at its end is the one beyond the converter. "
            f"The fault levels leave them out: {listing([point.name for point in grid.upfcs])}."
        )
    if len(grid.net.trafo3w):
        assumptions.append("A study cannot name a three-winding transformer, so these are drawn but not listed.")
    source = study.network.source
    summary: dict[str, Any] = {
        "title": f"Network {Path(source).name}" if isinstance(source, str) else "Network",
        "frequency_hz": float(grid.net.f_hz),
        "buses": list(buses.values()),
        "lines": list(lines.values()),
        "transformers": list(transformers.values()),
        "machines": list(inventory.machines().values()),
        "inverters": inventory.inverters(),
        "others": inventory.others(),
        "warnings": warnings + model.warnings,
        "assumptions": assumptions + notes.sentences(),
    }
    files = {f"{table}.csv": csv_text(list(summary[table][0]), summary[table]) for table in TABLES if summary[table]}
    return NetworkReport(network_page(summary, one_line.data()), summary, summary["lines"], files)


def _start_as_far_as_it_can(study: StudyTables, warnings: list[str]) -> Model:
    """A study that names something wrongly is the one that most needs the list."""
    from emtlab.model.builder import Builder

    quiet = study.model_copy(update={key: {} for key in ON_THE_NETWORK})
    try:
        return Builder(quiet).start()
    except InputError as error:
        network = study.network.model_copy(update={"line": {}, "capacitor": {}})
        bare = quiet.model_copy(update={key: {} for key in OF_THE_NETWORK} | {"network": network})
        if not (study.network.line or study.network.capacitor or any(getattr(study, key) for key in OF_THE_NETWORK)):
            raise
        warnings.append(f"This is the network alone, without the study's tables, because of {error}")
    return Builder(bare).start()


def _with_upfcs(model: Model, study: StudyTables, warnings: list[str]) -> Grid:
    try:
        return model.site.grid.with_upfcs(study.upfc, model.site.notes)
    except InputError as error:
        warnings.append(f"The UPFCs are left out, because of {error}")
        return model.site.grid
