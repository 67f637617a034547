"""What a worker does for `assess`: it runs scenarios that share a circuit, each for as long as it needs."""

from collections.abc import Iterator
from dataclasses import dataclass

from emtlab.assessment.observe import observed
from emtlab.assessment.scenario import Until
from emtlab.model.builder import Builder
from emtlab.run.loop import Run
from emtlab.run.summary.connections import Connections
from emtlab.run.summary.faults import describe_faults
from emtlab.run.summary.inverters import trips_s
from emtlab.study.study import StudyTables
from emtlab.sweep.grids import Grids, grids_of
from emtlab.sweep.origin import Origin, cause_of
from emtlab.sweep.sharing import SCORED
from emtlab.sweep.store import Row
from protection.relay import DistanceRelay

WAITING_S = 1e12
AFTER_A_SLIP_S = 1.0  # for it to pass through the line


@dataclass(frozen=True)
class Work:
    study: StudyTables
    relays: tuple[str, ...]  # those to report on
    stages_s: tuple[float, ...]
    until: Until
    traced: bool


@dataclass(frozen=True)
class Task:
    origin: Origin

    def __call__(self, batch: dict[str, Work]) -> dict[str, Row]:
        with self.origin.working():
            return dict(_together(sorted(batch.items(), key=_parting_s), grids_of(self.origin.sweep)))


def _parting_s(item: tuple[str, Work]) -> float:
    fault = item[1].study.fault.get(SCORED)
    return fault.at_s if fault else 0.0


def _together(batch: list[tuple[str, Work]], grids: Grids) -> Iterator[tuple[str, Row]]:
    """After a failure, those that are left run alone, so that none fails for another's sake."""
    done = 0
    try:
        for (key, work), (run, fault) in zip(batch, _starts(batch, grids), strict=True):
            yield key, _finish(run, work, fault)
            done += 1
    except Exception as error:  # whatever it is, the other checks can still be made
        if len(batch) == 1:
            reason, may_pass = cause_of(error)
            yield batch[0][0], {"error": reason, "may_pass": may_pass}
            return
        for each in batch[done:]:
            yield from _together([each], grids)


def _starts(batch: list[tuple[str, Work]], grids: Grids) -> Iterator[tuple[Run, str]]:
    """Each one's run, just before its fault, and the name that the fault has there.

    The circuit has every variant of that fault as an open switch, and a fork of it closes one.
    """
    first = batch[0][1].study
    if len(batch) == 1:
        yield Run(Builder(first, grids.solved(first)).start(check_gains=False)), SCORED
        return
    others = {name: table for name, table in first.fault.items() if name != SCORED}
    variants = {
        f"{SCORED} {number}": work.study.fault[SCORED].model_copy(update={"at_s": WAITING_S})
        for number, (_, work) in enumerate(batch)
        if SCORED in work.study.fault
    }
    longest_s = max(work.study.duration_s for _, work in batch)
    every = first.model_copy(update={"fault": others | variants, "duration_s": longest_s})
    past = Run(Builder(every, grids.solved(every)).start(check_gains=False))
    filled = past.model.study
    for number, item in enumerate(batch):
        own = f"{SCORED} {number}"
        past.advance(_parting_s(item))
        faults = {name: filled.fault[name] for name in others}
        if own in variants:
            faults[own] = filled.fault[own].model_copy(update={"at_s": _parting_s(item)})
        yield past.fork(filled.model_copy(update={"fault": faults, "duration_s": item[1].study.duration_s})), own


def _finish(run: Run, work: Work, fault: str) -> Row:
    run.advance()
    for end_s in work.stages_s[1:]:
        if _is_over(run, work, fault):
            break
        run = _on_to(run, end_s)
    outcome = run.outcome(brief=True)
    slips_s = [event["t_s"] for event in outcome.summary["events"] if event["event"] == "pole_slip"]
    if work.until == "decided" and slips_s and slips_s[0] + AFTER_A_SLIP_S > run.model.study.duration_s:
        outcome = _on_to(run, round(slips_s[0] + AFTER_A_SLIP_S, 2)).outcome(brief=True)
    return observed(outcome, run.model.study, work.relays, fault, work.traced)


def _on_to(run: Run, end_s: float) -> Run:
    longer = run.fork(run.model.study.model_copy(update={"duration_s": end_s}))
    longer.advance()
    return longer


def _is_over(run: Run, work: Work, fault: str) -> bool:
    model = run.model
    relays = [station.relay for station in run.stations if station.placed.name in work.relays]
    if work.until == "tripped":
        return all(relay.trip_s is not None for relay in relays)
    if work.until == "cleared":
        fed_s = describe_faults(model, Connections(model.site, trips_s(model)))[fault]["fed_s"]
        return not fed_s or fed_s[0][1] is not None
    is_quiet = not any(relay.timing() for relay in relays if isinstance(relay, DistanceRelay))
    if work.until == "quiet":
        return is_quiet
    synchronism = run.outcome(brief=True).summary["synchronism"]
    return synchronism == "lost" or (synchronism == "held" and is_quiet)
