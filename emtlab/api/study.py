"""A study, a snapshot of one and its result. They share a file because each leads to the others."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

from emtlab.common.errors import located
from emtlab.jobs.run import start_run
from emtlab.report.lookup import timeline
from emtlab.run.folder import SavedStudy, load_run, save_run
from emtlab.run.outcome import Outcome
from emtlab.study.study import StudyTables

if TYPE_CHECKING:
    import pandas as pd

    from emtlab.jobs.export import Recorders
    from emtlab.run.loop import Run


class Study(StudyTables):
    """A network, what happens to it, and what watches it. It takes the same names as a study file.

    It cannot be changed: `with_values` makes a variant. Each table may be given as a plain dictionary.

    Args:
        network: The grid, as a `Network`.
        duration_s: How long to simulate.
        step_us: The time step. By default it is a 512th of a cycle.
        title: Heads the report.
        fault: `Fault` tables, by name.
        switch: `Switch` tables, by name.
        source: `Source` tables, by name.
        inverter: `Inverter` tables, by name.
        coupling: `Coupling` tables, by name.
        upfc: `UPFC` tables, by name.
        relay: `Relay` tables, by name.
        out_of_step: `OutOfStep` tables, by name.
        meter: `Meter` tables, by name.
        format: The version of the study file.
    """

    def run(self, *, progress: bool | None = None) -> Result:
        """Simulates the study, and returns its `Result`.

        `progress` shows a bar. By default there is one when there is a terminal to show it on.
        """
        return _result_of(start_run(self, None, progress))

    def snapshot(self, at_s: float, *, progress: bool | None = None) -> Snapshot:
        """Simulates the study up to `at_s`, in seconds, so that variants can share that part.

        `progress` shows a bar, as in `run`.
        """
        return Snapshot(start_run(self, at_s, progress), at_s)


class Snapshot:
    """A run that `Study.snapshot` paused at `at_s`, in seconds. Running it leaves it as it was."""

    def __init__(self, run: Run, at_s: float) -> None:
        self._run = run
        self.at_s = at_s

    def run(self, values: Mapping[str, Any] | None = None, *, progress: bool | None = None) -> Result:
        """Goes on to the end, and returns the `Result`.

        `values` has dotted keys, as in `Study.with_values`. It may set `duration_s`, and retime or remove the faults
        that have not begun. `progress` shows a bar, as in `Study.run`.
        """
        from emtlab.run.resume import resume  # pandapower and numba take seconds to import

        return _result_of(resume(self._run, self.at_s, values or {}, progress))


class Result:
    """What `Study.run` and `Result.load` return. Printing it says what happened.

    `summary` is the content of summary.json. The unit of every value and column is the end of its name.
    """

    def __init__(self, study: Study | SavedStudy, outcome: Outcome, inputs: dict[str, str]) -> None:
        self.summary = outcome.summary
        self._study = study
        self._outcome = outcome
        self._inputs = inputs

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> Result:
        """Reads back the `folder` that a run was saved in."""
        return cls(*load_run(Path(folder)))

    @property
    def study(self) -> Study:
        """The study, with every default filled in."""
        if isinstance(self._study, SavedStudy):
            keys = self._study.checked_keys()
            with located(self._study.path):
                self._study = Study(**keys)
        return self._study

    @property
    def stable(self) -> bool:
        """Whether no pole slipped within the run. `summary["synchronism"]` also says if one still may."""
        return self._outcome.stable

    @property
    def waveforms(self) -> pd.DataFrame:
        """Everything recorded at each step, indexed by `t_s`."""
        return self._outcome.waveforms

    @property
    def relays(self) -> dict[str, pd.DataFrame]:
        """What each relay saw and decided at each of its samples, by its name, and indexed by `t_s`."""
        return self._outcome.relays

    @property
    def events(self) -> pd.DataFrame:
        """All events in time order: `t_s`, `source` (network, relay.<name> or upfc.<name>), `event` and `detail`."""
        import pandas as pd  # slow to import

        return pd.DataFrame(timeline(self.summary), columns=["t_s", "source", "event", "detail"])

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Writes the result `folder`, and returns it.

        An earlier run there goes only once this one is complete. Another command's results raise `InputError`.
        """
        return save_run(Path(folder), self.study, self._outcome, self._inputs)

    def export(
        self,
        folder: str | os.PathLike[str],
        to: str = "comtrade",
        *,
        revision: int | None = None,
        ascii_data: bool = False,
        secondary: bool = False,
        sampled: bool = False,
        rate_hz: float | None = None,
        start_s: float | None = None,
        end_s: float | None = None,
    ) -> list[Path]:
        """Writes a record for each relay and meter, as `emtlab export` does, and returns the files.

        Args:
            folder: Where to write them.
            to: "comtrade", "cff" or "csv".
            revision: Of COMTRADE: 1999 or 2013. By default it is 1999, and 2013 for a CFF file.
            ascii_data: Writes COMTRADE data as text, not binary.
            secondary: Writes only the relays, in secondary V and A. Otherwise values are primary kV and kA.
            sampled: Writes only the relays, with the samples that their instruments gave them.
            rate_hz: The samples in a second. By default there is one at each step, or at each of a relay's samples.
            start_s, end_s: The part of the run to write. By default it is all.
        """
        from emtlab.jobs.export import export_result
        from emtlab.records.window import Window

        recorders = self._recorders()
        window = Window(start_s, end_s, rate_hz)
        return export_result(
            self._outcome, recorders, Path(folder), to, revision, ascii_data, secondary, sampled, window
        )

    def __str__(self) -> str:
        from emtlab.report.narrative import tell

        return "\n".join(tell(self.summary))

    def _repr_html_(self) -> str:
        from emtlab.report.run_page import run_page

        if isinstance(self._study, SavedStudy):
            keys = {} if self._study.flaw else self._study.keys
        else:
            keys = self._study.model_dump(include={"relay", "out_of_step"}, exclude_none=True)
        outcome = self._outcome
        return run_page(self.summary, outcome.wave_arrays, outcome.relay_arrays, "", keys, outcome.one_line).framed()

    def _recorders(self) -> Recorders:
        """Without loading the study."""
        from emtlab.jobs.export import Recorders

        if isinstance(self._study, SavedStudy):
            keys = self._study.checked_keys()
        else:
            keys = self._study.model_dump(include={"relay", "meter"}, exclude_none=True)
        return Recorders(relays=keys.get("relay", {}), meters=keys.get("meter", {}))


def _result_of(run: Run) -> Result:
    filled = cast(Study, run.model.study)  # filling a study in keeps its class
    return Result(filled, run.outcome(), run.model.inputs)
