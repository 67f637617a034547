"""Runs the scenarios that the checks of one line ask for, each only once, and names them."""

import json
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict

from emtlab.assessment.scenario import FAULT, Scenario
from emtlab.assessment.simulate import Task, Work
from emtlab.assessment.subject import Subject
from emtlab.assessment.trial import Trial
from emtlab.study.study import StudyTables, given_keys
from emtlab.sweep.digest import Digest
from emtlab.sweep.rounds import Rounds
from emtlab.sweep.scenarios import LONGEST_BATCH
from emtlab.sweep.sharing import SCORED, may_differ
from emtlab.sweep.store import Row

ONLY_TOLD = "kind", "words", "facts"  # of a scenario. They do not change its run


class Bench:
    def __init__(self, subject: Subject, rounds: Rounds, task: Task, fingerprint: str, prefix: str) -> None:
        """`fingerprint` is of the study, its files and users' code. `prefix` begins each scenario's name."""
        self.subject = subject
        self.trials: dict[str, Trial] = {}  # by fingerprint
        self._rounds = rounds
        self._task = task
        self.prefix = prefix
        self._counts: Counter[str] = Counter()
        relays = {end.name: end.table.model_dump(exclude_unset=True) for end in subject.ends}
        self._fingerprint = Digest().of([fingerprint, relays])

    def run(self, scenarios: Iterable[Scenario], stage: str) -> list[Trial]:
        """In their order."""
        keyed = [(self._key(scenario), scenario) for scenario in scenarios]
        new: dict[str, Scenario] = {}
        for key, scenario in keyed:
            if key not in self.trials:
                new.setdefault(key, scenario)
        rows = self._rounds.run(self._task, self._batches(new), f"{self.subject.name}, {stage}") if new else {}
        for key, scenario in new.items():
            self._counts[scenario.kind] += 1
            name = f"{self.prefix}{scenario.kind}-{self._counts[scenario.kind]}"
            self.trials[key] = Trial(name, scenario, _with_its_fault(rows[key], scenario))
        return [Trial(self.trials[key].name, scenario, self.trials[key].row) for key, scenario in keyed]

    def study(self, trial: Trial) -> StudyTables:
        """One whose plain run is that trial."""
        study = trial.scenario.study(self.subject)
        return study.with_values({"duration_s": trial.row.get("duration_s", trial.scenario.stages_s[-1])})

    def _key(self, scenario: Scenario) -> str:
        run = {key: value for key, value in asdict(scenario).items() if key not in ONLY_TOLD}
        run["pilot"] &= self.subject.pilot != "none"
        own_events = given_keys(scenario.study(self.subject)) if scenario.as_given else None
        return Digest().of([self._fingerprint, run, own_events])

    def _batches(self, scenarios: dict[str, Scenario]) -> list[dict[str, Work]]:
        circuits: dict[str, list[dict[str, Work]]] = {}
        for key, scenario in scenarios.items():
            shared = {name: value for name, value in scenario.values.items() if not may_differ(name)}
            circuit = json.dumps([shared, scenario.relays, scenario.pilot, scenario.watches, scenario.as_given])
            batches = circuits.setdefault(circuit, [{}])
            if len(batches[-1]) == LONGEST_BATCH:
                batches.append({})
            study = scenario.study(self.subject)
            batches[-1][key] = Work(study, scenario.relays, scenario.stages_s, scenario.until, scenario.watches)
        return [batch for batches in circuits.values() for batch in batches]


def _with_its_fault(row: Row, scenario: Scenario) -> Row:
    """A fault that no source fed has tried nothing."""
    if "error" not in row and f"{FAULT}.type" in scenario.values and SCORED not in row["faults"]:
        return {"error": "no source feeds its fault"}
    return row
