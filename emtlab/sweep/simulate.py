"""Simulates a batch, sharing what its scenarios can, and gives each one's samples with its truth."""

import copy
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from emt.kernel import Floats
from emtlab.model.builder import Builder
from emtlab.model.relays.placed import PlacedRelay
from emtlab.run.feed import Feed
from emtlab.run.loop import Run
from emtlab.study.base import AnyTable
from emtlab.study.study import StudyTables
from emtlab.sweep.grids import Grids
from emtlab.sweep.scenarios import Scenario
from emtlab.sweep.sharing import SCORED, circuit_key
from emtlab.sweep.truth import Burning, History, standing_unbalance
from protection.out_of_step import OutOfStep
from protection.settings import RelaySettings

NEVER_S = 1e12


@dataclass
class Trial:
    """What the scored relay was fed, from its warm-up on, and what really happened."""

    fed: Floats  # time, its own six quantities, and perhaps the far end's
    settings: RelaySettings
    truth: dict[str, Any]
    burning: list[Burning] = field(default_factory=list)
    hindrances: list[str] = field(default_factory=list)
    may_yet_slip: bool = False
    out_of_step: OutOfStep = "way-in"  # the tripping that is scored
    switchings_s: list[float] = field(default_factory=list)
    swings_s: list[tuple[float, float | None]] = field(default_factory=list)


Outcomes = Iterator[tuple[Scenario, Trial | Exception]]


def simulate(batch: list[Scenario], two_ended: bool, grids: Grids) -> Outcomes:
    """A scenario that fails yields the reason."""
    # Naming the two-ended detector is what gives the relay its far instruments.
    scheme = {"blocking": "none", "release": "pmu" if two_ended else "none", "out_of_step": "none"}
    circuits: dict[str, list[tuple[Scenario, StudyTables]]] = {}
    for scenario in batch:
        try:
            study = scenario.study({f"relay.{SCORED}.{key}": value for key, value in scheme.items()})
            circuits.setdefault(circuit_key(study), []).append((scenario, study))
        except Exception as error:  # whatever it is, one scenario must not stop thousands
            yield scenario, error
    for sharing in circuits.values():
        yield from _together(sorted(sharing, key=lambda each: _parting(each[1])), grids)


def _parting(study: StudyTables) -> tuple[float, float, str]:
    """When it leaves the shared past. Studies that are alike in all three share their whole run."""
    fault = study.fault.get(SCORED)
    return min(fault.at_s if fault else NEVER_S, study.duration_s), study.duration_s, repr(fault)


def _together(sharing: list[tuple[Scenario, StudyTables]], grids: Grids) -> Outcomes:
    """After a failure, those that are left run alone. So none fails for another's sake, or in other words."""
    done = 0
    try:
        for trial in _Shared([study for _, study in sharing], grids).trials():
            yield sharing[done][0], _as_asked(trial, *sharing[done])
            done += 1
    except Exception as error:
        if len(sharing) == 1:
            yield sharing[0][0], error
            return
        for each in sharing[done:]:
            yield from _together([each], grids)


def _as_asked(trial: Trial, scenario: Scenario, study: StudyTables) -> Trial:
    if scenario.before_fault_s and SCORED in study.fault:
        trial.fed = trial.fed[trial.fed[:, 0] >= study.fault[SCORED].at_s - scenario.before_fault_s]
    base = scenario.base.relay.get(SCORED)
    if str(scenario.values.get(f"relay.{SCORED}.out_of_step", base and base.out_of_step)).lower() == "way-out":
        trial.out_of_step = "way-out"
    return trial


class _Shared:
    """One circuit with every variant of the scored fault, each an open switch, and of the scored relay."""

    def __init__(self, studies: list[StudyTables], grids: Grids) -> None:
        self._studies = studies
        waiting = [
            study.fault[SCORED].model_copy(update={"at_s": NEVER_S}) for study in studies if SCORED in study.fault
        ]
        self._fault_names, faults = _with_variants(studies[0].fault, waiting)
        self._relay_names, relays = _with_variants(studies[0].relay, [study.relay[SCORED] for study in studies])
        longest_s = max(study.duration_s for study in studies)
        every = studies[0].model_copy(update={"fault": faults, "relay": relays, "duration_s": longest_s})

        builder = Builder(every, grids.solved(every))
        closes_a_loop = any(table.trips for table in [*relays.values(), *every.out_of_step.values()])
        stands_for = {} if closes_a_loop else builder.record_only(self._relay_names)
        model = builder.start(check_gains=False)
        self._relays = {relay.name: relay for relay in model.relays if isinstance(relay, PlacedRelay)}
        steady = model.simulation.steady
        self._unbalance = {name: standing_unbalance(self._relays[name], steady) for name in self._relay_names}
        rows = {name: row for row, name in enumerate(model.site.channels)}
        self._feeds = {
            name: _Fed(Feed(self._relays[name], steady, lambda each: rows[stands_for.get(each, each)]))
            for name in dict.fromkeys(self._relay_names)
        }
        if not closes_a_loop:
            model = replace(model, relays=[], pilots=[])
        elif not model.pilots:
            model = replace(model, relays=[relay for relay in model.relays if relay.table.trips])
        self._past = Run(model)

    def trials(self) -> Iterator[Trial]:
        """In the order of the studies, which is that of their parting."""
        numbers = range(len(self._studies))
        for (at_s, _, _), alike in itertools.groupby(numbers, lambda number: _parting(self._studies[number])):
            self._past.advance(at_s)
            sharing = list(alike)
            run = self._fork(sharing[0])
            run.advance()
            history = History(run.model, run.waveforms())
            for number in sharing:
                relay = self._relays[self._relay_names[number]]
                fed = self._feeds[relay.name]
                if relay.name in self._relay_names[number + 1 :]:
                    fed.catch_up(self._past)
                    fed = fed.fork()
                fed.catch_up(run)
                settings = relay.relay().settings
                yield Trial(
                    fed=np.vstack(fed.blocks),
                    settings=settings,
                    truth=history.truth(self._studies[number], relay, settings) | self._unbalance[relay.name],
                    burning=history.burning(relay),
                    hindrances=history.hindrances(relay),
                    may_yet_slip=history.may_yet_slip(),
                    switchings_s=history.switchings_s(),
                    swings_s=history.swings_s,
                )

    def _fork(self, number: int) -> Run:
        """With that study's fault, and none of the other variants."""
        study = self._studies[number]
        filled = self._past.model.study
        own = self._fault_names[number] if self._fault_names else None
        faults = {name: table for name, table in filled.fault.items() if name == own or name not in self._fault_names}
        if own:
            faults[own] = faults[own].model_copy(update={"at_s": study.fault[SCORED].at_s})
        own_study = filled.model_copy(update={"fault": faults, "duration_s": study.duration_s})
        return self._past.fork(own_study, borrows=True)


def _with_variants(tables: dict[str, AnyTable], variants: list[AnyTable]) -> tuple[list[str], dict[str, AnyTable]]:
    """Each variant's name, and the tables with the distinct ones in the scored one's place."""
    numbers: dict[str, int] = {}
    names = []
    for variant in variants:
        number = numbers.setdefault(repr(variant), len(numbers))
        names.append(SCORED + "\0" * number)  # which no user's name can be
    widened: dict[str, AnyTable] = {}
    for name, table in tables.items():
        widened |= dict(zip(names, variants, strict=True)) if name == SCORED else {name: table}
    return names, widened


class _Fed:
    """A relay's samples so far."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._steps = 0
        self.blocks = [feed.warm_up]

    def catch_up(self, run: Run) -> None:
        record = run.record
        if record.shape[1] > self._steps:
            self.blocks.append(self._feed.process(record[:, self._steps :]))
        self._steps = record.shape[1]

    def fork(self) -> "_Fed":
        twin = copy.copy(self)
        twin._feed = copy.deepcopy(self._feed)
        twin.blocks = self.blocks.copy()
        return twin
