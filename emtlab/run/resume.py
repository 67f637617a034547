"""Lets variants go on from a paused run."""

from collections.abc import Mapping
from typing import Any

from emtlab.common.errors import InputError, listing
from emtlab.common.progress import progress_bar
from emtlab.run.loop import Run

# The rest of a study shapes the circuit, or the past.
TIMING_KEYS = "at_s", "point_on_wave_deg", "clear_after_s", "clear_poles", "reclose_after_s", "out_after_s"


def resume(paused: Run, at_s: float, values: Mapping[str, Any], progress: bool | None = False) -> Run:
    """A twin of a run that was paused at `at_s`, with these dotted keys set, run to its end."""
    _check_keys(paused, values)
    study = paused.model.study.with_values(values)
    times_s = {f"fault.{name}.at_s": fault.at_s for name, fault in study.fault.items()}
    times_s["duration_s"] = study.duration_s
    for dotted in values:
        if times_s.get(dotted, at_s) < at_s:
            raise InputError(f"{dotted}: it lies before the snapshot at {at_s:g} s")
    run = paused.fork(study)
    with progress_bar(progress) as show:
        run.advance(None, lambda done: show("Simulating", done))
    return run


def _check_keys(paused: Run, values: Mapping[str, Any]) -> None:
    waiting = {f"fault.{fault.name}": fault for fault in paused.waiting}
    for dotted, value in values.items():
        table, _, key = dotted.rpartition(".")
        if table in waiting and key == "point_on_wave_deg" and not waiting[table].channels:
            raise InputError(f"{dotted}: to vary it after a snapshot, give it a value in the study")
        removes_a_fault = dotted in waiting and value is None
        retimes_a_fault = table in waiting and key in TIMING_KEYS
        if not (dotted == "duration_s" or removes_a_fault or retimes_a_fault):
            raise InputError(
                f"{dotted}: after a snapshot you can set duration_s, remove a fault that has not begun, "
                f"or set such a fault's {listing(TIMING_KEYS)}"
            )
