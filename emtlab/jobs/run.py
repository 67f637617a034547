"""Runs a study, or a bundled model in phasors."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from emtlab.common.errors import InputError
from emtlab.papers.two_machines import TwoMachines
from emtlab.report.report import Report
from emtlab.study.base import set_dotted
from emtlab.study.catalogue import case_names, load_case
from emtlab.study.study import StudyTables

if TYPE_CHECKING:
    from emtlab.run.loop import Run


def start_run(study: StudyTables, until_s: float | None, progress: bool | None) -> Run:
    """Simulates to the end, or pauses at `until_s`."""
    from emtlab.run.loop import run_until  # pandapower and numba take seconds to import

    if until_s is not None and not 0 <= until_s <= study.duration_s:
        raise InputError(f"a snapshot at {until_s:g} s lies outside the run of {study.duration_s:g} s")
    return run_until(study, until_s, progress)


def is_in_phasors(name: str) -> bool:
    """Whether this names a bundled case that is a model in phasors, and not a study."""
    return name in case_names() and not hasattr(load_case(name), "study")


def run_in_phasors(name: str, values: Mapping[str, Any]) -> Report:
    keys = load_case(name).system.model_dump()
    set_dotted(keys, values)
    return TwoMachines(**keys).run()
