"""A run paused part-way, from which variants go on."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from emtlab.errors import InputError, listing
from emtlab.progress import progress_bar
from emtlab.result import Result

if TYPE_CHECKING:
    from emtlab.runner import Run

# The rest of a study shapes the circuit, or the past.
TIMING_KEYS = "at_s", "point_on_wave_deg", "clear_after_s", "clear_poles", "reclose_after_s", "out_after_s"


class Snapshot:
    """Made by `Study.snapshot`. Running it leaves it as it was."""

    def __init__(self, run: Run, at_s: float) -> None:
        self._run, self.at_s = run, at_s

    def run(self, values: Mapping[str, Any] | None = None, *, progress: bool | None = None) -> Result:
        """Goes on to the end. `values` may set `duration_s`, and retime or remove the faults that have not begun."""
        values, waiting = values or {}, {f"fault.{fault.name}": fault for fault in self._run.waiting}
        for dotted, value in values.items():
            table, _, key = dotted.rpartition(".")
            if table in waiting and key == "point_on_wave_deg" and not waiting[table].channels:
                raise InputError(f"{dotted}: to vary it after a snapshot, give it a value in the study")
            if not (
                dotted == "duration_s"
                or (dotted in waiting and value is None)
                or (table in waiting and key in TIMING_KEYS)
            ):
                raise InputError(
                    f"{dotted}: after a snapshot you can set duration_s, remove a fault that has not begun, "
                    f"or set such a fault's {listing(TIMING_KEYS)}"
                )
        study = self._run.model.study.with_values(values)
        times = {f"fault.{name}.at_s": fault.at_s for name, fault in study.fault.items()} | {
            "duration_s": study.duration_s
        }
        for dotted in values:
            if times.get(dotted, self.at_s) < self.at_s:
                raise InputError(f"{dotted}: it lies before the snapshot at {self.at_s:g} s")
        run = self._run.fork(study)
        with progress_bar(progress) as show:
            run.advance(None, lambda done: show("Simulating", done))
        return run.result()
