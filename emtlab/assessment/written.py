"""The files that let a user go on from an assessment: a study for each problem, and a suite for `validate`."""

import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from emtlab.assessment.bench import Bench
from emtlab.assessment.choosing import without
from emtlab.assessment.reach import POSITIONS, resistances_ohm
from emtlab.assessment.scenario import AT_S, FAULT, TYPES
from emtlab.assessment.subject import End, Subject
from emtlab.assessment.swing_search import TRIGGER, begins_s
from emtlab.assessment.trial import Trial
from emtlab.common.result_folder import RERUNS
from emtlab.common.shell import command_line
from emtlab.extend.detectors import FILES_LOADED
from emtlab.run.folder import INPUT_KEYS
from emtlab.study.file import study_text
from emtlab.study.pilot import PilotKeys
from emtlab.study.study import FORMAT as STUDY_FORMAT
from emtlab.study.study import StudyTables, given_keys
from emtlab.sweep.sharing import SCORED
from emtlab.sweep.suite import FORMAT as SUITE_FORMAT

SUITE = "suite.toml"
AFTER_FAULT_S = 0.16  # a little more than `validate` waits for zone 1
# The kinds of scenario that the suite lists one by one. In those of backup a trip is right, whatever the detector.
LISTED = "load", "switching", "outside", "swing", "swing-fault"


class Written:
    def __init__(self, folder: Path | None, inputs: dict[str, str]) -> None:
        """`inputs` are copies of the network's files, by name."""
        self.files = dict(inputs)
        self._folder = folder or Path()
        self._copies = {INPUT_KEYS[name]: name for name in inputs}
        self._suite: dict[str, Any] = {"format": SUITE_FORMAT, "study": {}, "group": {}}

    def rerun(self, bench: Bench, trial: Trial) -> str:
        """Adds that scenario's study, and returns the command that runs it."""
        return self._command("run", trial.name, bench.study(trial))

    def recheck(self, bench: Bench, check: str) -> str:
        """The same for a problem that the settings alone show."""
        subject = bench.subject
        relays = {end.name: subject.as_given.relay.get(end.name, end.table) for end in subject.given}
        study = subject.quiet.model_copy(update={"relay": relays})
        return self._command("assess", f"{bench.prefix}settings", study, "--only", check)

    def _command(self, command: str, name: str, study: StudyTables, *options: str) -> str:
        path = f"{RERUNS}/{name}.toml"
        self.files[path] = study_text({"format": STUDY_FORMAT} | self._keys(study, "../"))
        plugins = [word for plugin in FILES_LOADED for word in ("--plugin", plugin)]
        return command_line(["emtlab", command, str(self._folder / path), *options, *plugins])

    def _keys(self, study: StudyTables, to_copies: str) -> dict[str, Any]:
        """With no need of any file outside the folder."""
        upfcs = {name: table.merged() for name, table in study.upfc.items()}
        keys = given_keys(study.model_copy(update={"upfc": upfcs}))
        keys["network"] |= {key: to_copies + name for key, name in self._copies.items()}
        return keys

    def add_to_suite(self, bench: Bench) -> None:
        """A study for each of the study's own relays, which is then the scored one."""
        subject = bench.subject
        for number, end in enumerate(subject.given):
            name = f"{bench.prefix}{'far' if number else 'near'}"
            study = subject.quiet.model_copy(update={"relay": {SCORED: without(end.table, *PilotKeys.model_fields)}})
            self._suite["study"][name] = tomllib.loads(study_text(self._keys(study, "./")))
            groups = _line_faults(subject, end) | _listed(list(bench.trials.values()))
            self._suite["group"] |= {f"{name}-{kind}": {"study": name} | group for kind, group in groups.items()}

    def finish(self, title: str) -> dict[str, str]:
        return self.files | {SUITE: tomli_w.dumps({"title": title} | self._suite)}


def _line_faults(subject: Subject, end: End) -> dict[str, dict[str, Any]]:
    """As grids, so that `validate` can map its failures over them."""
    place = {f"{FAULT}.line": subject.label, f"{FAULT}.from_bus": end.bus, f"{FAULT}.at_s": AT_S}
    axes: dict[str, Any] = {f"{FAULT}.position": list(POSITIONS)}
    if subject.upfc_steps:
        axes["upfc"] = {
            "choices": {"in service": {}, "off": {f"upfc.{name}.mode": "off" for name in subject.upfc_steps}}
        }
    common_ohm = resistances_ohm(subject, "ABC")
    grids = {"fault": (TYPES, common_ohm), "resistive": (["AG"], resistances_ohm(subject, "AG")[len(common_ohm) :])}
    return {
        name: {
            "after_fault_s": AFTER_FAULT_S,
            "values": place,
            "axes": axes | {f"{FAULT}.type": list(kinds), f"{FAULT}.resistance_ohm": ohms},
        }
        for name, (kinds, ohms) in grids.items()
    }


def _listed(trials: list[Trial]) -> dict[str, dict[str, Any]]:
    groups: dict[str, dict[str, Any]] = {}
    for trial in trials:
        if trial.ran and trial.scenario.kind in LISTED and not _trips_as_backup(trial):
            choices = groups.setdefault(trial.scenario.kind, {})
            choices[trial.name] = trial.scenario.values | {"duration_s": trial.row["duration_s"]}
    return {kind: {"axes": {"assessed": {"choices": choices}}} for kind, choices in groups.items()}


def _trips_as_backup(trial: Trial) -> bool:
    """For the long fault that was to start a swing."""
    trigger = trial.row["faults"].get(TRIGGER)
    trips_s = [seen["trip_s"] for seen in trial.row["relays"].values() if seen["trip_s"] is not None]
    return bool(trigger and trips_s) and min(trips_s) < begins_s(trial)
