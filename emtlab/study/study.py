"""A study: a network, what happens to it, and what watches it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field

from emtlab.common.errors import InputError, located, suggestion
from emtlab.common.shell import command_line
from emtlab.study.base import Name, Number, Positive, Table, keys_at, only_format, set_dotted
from emtlab.study.catalogue import case_names, load_case
from emtlab.study.faults import Fault, Meter
from emtlab.study.file import NETWORK_SUFFIXES, is_path, read_study, study_text
from emtlab.study.inverters import Inverter
from emtlab.study.lines import Coupling
from emtlab.study.network import Network
from emtlab.study.relays import OutOfStep, Relay
from emtlab.study.sources import Source
from emtlab.study.switching import Switch
from emtlab.study.upfc import UPFC

FORMAT = 1
NAMED_TABLES = ("fault", "switch", "source", "inverter", "coupling", "upfc", "relay", "out_of_step", "meter")
PLACES = ("line", "lines", "bus", "transformer", "load", "shunt", "coupler", "sgen", "storage")  # a new table needs one


class StudyTables(Table):
    """A study's keys. `emtlab.Study` adds the verbs that run it."""

    format: Annotated[int, only_format(FORMAT)] = FORMAT
    title: str = ""
    duration_s: Positive
    step_us: Annotated[Number, Field(ge=0.1)] | None = None
    network: Network
    fault: dict[Name, Fault] = Field(default_factory=dict)
    switch: dict[Name, Switch] = Field(default_factory=dict)
    source: dict[Name, Source] = Field(default_factory=dict)
    inverter: dict[Name, Inverter] = Field(default_factory=dict)
    coupling: dict[Name, Coupling] = Field(default_factory=dict)
    upfc: dict[Name, UPFC] = Field(default_factory=dict)
    relay: dict[Name, Relay] = Field(default_factory=dict)
    out_of_step: dict[Name, OutOfStep] = Field(default_factory=dict)
    meter: dict[Name, Meter] = Field(default_factory=dict)

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> Self:
        """Reads a study.

        `source` is the name of a bundled case, or the path of a study file. Paths in a file are relative to it.
        """
        name = os.fspath(source)
        with located(name):
            if source in case_names():
                case = load_case(name)
                if not hasattr(case, "study"):
                    raise InputError("this case is a model in phasors, which only emtlab run takes")
                return case.study
            if name.endswith(".py"):
                raise InputError(f"a case script runs with Python: {command_line(['python', name])}")
            if Path(name).suffix.lower() in NETWORK_SUFFIXES:
                raise InputError(
                    "this is a network, not a study. Name it as a study's network.source, or give it to "
                    "emtlab network or emtlab assess"
                )
            if not is_path(name) and not Path(name).is_file():
                near = [*case_names(), *(path.name for path in Path().glob("*.toml"))]
                raise InputError(f"there is no such file or bundled case.{suggestion(name, near)}")
            return cls(**read_study(Path(name)))

    def with_values(self, values: Mapping[str, Any]) -> Self:
        """A variant of this study.

        `values` maps dotted keys to their new values, as in {"upfc.main.p_ref_mw": 400}. None removes a key or a
        table. A key's unit is the end of its name.
        """
        keys = given_keys(self)
        for dotted, value in values.items():
            _check_target(keys, dotted, values)
            set_dotted(keys, {dotted: value})
        return type(self)(**keys)

    def to_toml(self) -> str:
        """The text of a study file, with the keys that were given."""
        if not isinstance(self.network.source, str):
            raise InputError("network.source: a study file names its network; save it with pandapower.to_json first")
        return study_text({"format": FORMAT} | given_keys(self))


def given_keys(study: StudyTables) -> dict[str, Any]:
    """As nested dictionaries. A live network is passed on as it is."""
    keys = study.model_dump(exclude_unset=True, exclude_none=True, exclude={"network": {"source"}})
    keys["network"] = {"source": study.network.source} | keys["network"]
    return keys


def _check_target(keys: dict[str, Any], dotted: str, values: Mapping[str, Any]) -> None:
    """Catches the slips that would otherwise make a new table, or remove nothing."""
    *tables, last = dotted.split(".")
    in_named_table = len(tables) > 1 and tables[0] in NAMED_TABLES
    existing = keys.get(tables[0]) if in_named_table else None
    if existing and isinstance(existing, dict) and tables[1] not in existing:
        table = ".".join(tables[:2])
        if not any(f"{table}.{place}" in values for place in PLACES):
            raise InputError(f"{table}: the study has no such table.{suggestion(tables[1], existing)}")
    if values[dotted] is None:
        level: Any = keys
        for table in tables:
            level = level.get(table, {}) if isinstance(level, dict) else level
        if isinstance(level, dict):
            known = [*keys_at(StudyTables, tuple(tables)), *level]
            if last not in known:
                raise InputError(f"{dotted}: there is nothing of this name to remove.{suggestion(last, known)}")
