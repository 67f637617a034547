"""What a worker does for `validate`: it simulates a batch, and scores each scheme on it."""

from dataclasses import dataclass

from emtlab.study.relays import Blocking
from emtlab.sweep.origin import Origin, cause_of, importing
from emtlab.sweep.scenarios import Scenario
from emtlab.sweep.store import Row

Scored = tuple[list[Row], dict[str, bytes]]  # and any waveforms, by scenario


@dataclass(frozen=True)
class Task:
    schemes: dict[str, Blocking]
    two_ended: bool
    keep_waveforms: bool
    origin: Origin

    def __call__(self, batch: list[Scenario]) -> Scored:
        with importing():  # only a worker needs pandapower and numba
            from emtlab.sweep.grids import grids_of
            from emtlab.sweep.judge import Judge
            from emtlab.sweep.kept import packed
            from emtlab.sweep.simulate import simulate

        rows = []
        waveforms = {}
        with self.origin.working():
            for scenario, trial in simulate(batch, self.two_ended, grids_of(self.origin.sweep)):
                row: Row = {"scenario": scenario.name, "group": scenario.group, "axes": scenario.axes}
                row |= {"system": scenario.system, "start": scenario.start}
                rows.append(row)
                if isinstance(trial, Exception):
                    row |= _failure(trial)
                    continue
                try:
                    judge = Judge(trial)
                    row |= {"truth": judge.truth, "outcomes": judge.outcomes(self.schemes)}
                except MemoryError as error:
                    row |= _failure(error)
                    continue
                row["may_pass"] = judge.may_pass
                if self.keep_waveforms:
                    waveforms[scenario.name] = packed(scenario, trial, judge.truth)
        return rows, waveforms


def _failure(error: Exception) -> Row:
    reason, may_pass = cause_of(error)
    return {"truth": {"kind": "failed", "error": reason}, "outcomes": {}, "may_pass": may_pass}
