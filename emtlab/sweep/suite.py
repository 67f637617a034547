"""A suite file: groups of scenarios, each a study plus axes, and the schemes to score. See docs/reference/suites.md."""

import copy
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from emtlab.common.errors import InputError, located, suggestion
from emtlab.common.toml import DEEPEST, read_toml
from emtlab.study.base import AnyCase, Name, Number, Positive, Table, only_format
from emtlab.study.catalogue import case_names, load_case
from emtlab.study.file import is_path, with_paths
from emtlab.study.relays import Blocking
from emtlab.study.study import StudyTables

FORMAT = 1
BUNDLED = {path.stem: path for path in sorted((Path(__file__).parent / "data").glob("*.toml"))}
LONGEST_CHAIN = 20
Count = Annotated[int, Field(ge=1, le=10**6)]


def dotted(keys: Any, leaves: frozenset[str] = frozenset(), depth: int = 0) -> Any:
    """TOML reads a dotted key as nested tables. This undoes that, down to a table that has one of `leaves`."""
    if not isinstance(keys, dict):
        return keys
    if depth > DEEPEST:
        raise ValueError(f"it is nested more than {DEEPEST} deep")
    flat: dict[str, Any] = {}
    for key, value in keys.items():
        if isinstance(value, dict) and value and not leaves & value.keys():
            flat |= {f"{key}.{inner}": each for inner, each in dotted(value, leaves, depth + 1).items()}
        else:
            flat[key] = None if value == "" else value
    return flat


Values = Annotated[dict[str, Any], BeforeValidator(lambda keys: dotted(keys))]


class Axis(Table):
    """A list of one key's values, a range of them, or named choices that each set any keys."""

    values: Annotated[list[Any], Field(min_length=1)] | None = None
    choices: Annotated[dict[Name, Values], Field(min_length=1)] | None = None
    low: Number | None = None
    high: Number | None = None
    log: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple | dict | Axis):
            raise ValueError("should be a list, a range such as {low = 0, high = 1}, or a table of choices")
        return {"values": list(given)} if isinstance(given, list | tuple) else given

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        self.one_of("values", "choices", "low")
        self.only_with("low", "high", "log")
        if self.low is not None and (self.high is None or self.high < self.low or (self.log and self.low <= 0)):
            raise ValueError("a range needs low ≤ high, and low > 0 for log")
        return self


def _file_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w-]{0,60}", name):
        raise ValueError("a group's name goes into file names, so use letters, digits and hyphens")
    return name


GroupName = Annotated[str, AfterValidator(_file_name)]
Axes = Annotated[dict[str, Axis], BeforeValidator(lambda keys: dotted(keys, frozenset(Axis.model_fields)))]


class Group(Table):
    study: str | StudyTables
    values: Values = Field(default_factory=dict)
    axes: Axes = Field(default_factory=dict)
    samples: Count | None = None
    forks: Annotated[Count, Field(le=100)] = 1
    after_fault_s: Positive | None = None
    before_fault_s: Positive | None = None
    axis_sets: tuple[Name, ...] = ()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.only_with("samples", "forks")
        return self


class SuiteTables(Table):
    """A suite's keys. `emtlab.Suite` adds the verb that makes a study of one scenario."""

    format: Annotated[int, only_format(FORMAT)] = FORMAT
    title: str = ""
    seed: Annotated[int, Field(ge=0)] = 0
    scale: Annotated[Positive, Field(le=1000)] = 1.0
    study: dict[Name, StudyTables] = Field(default_factory=dict)
    axes: Axes = Field(default_factory=dict)
    group: dict[GroupName, Group] = Field(min_length=1)
    scheme: dict[Name, Blocking] = Field(default_factory=dict)
    axis_set: dict[Name, Axes] = Field(default_factory=dict)
    test_systems: tuple[str, ...] = ()
    only: Annotated[Literal["design", "test"], AnyCase] | None = None

    @model_validator(mode="after")
    def _take_sets(self) -> Self:
        """Each group then has its axes itself, and so can go into another suite."""
        for name, group in self.group.items():
            axes: dict[str, Axis] = {}
            for wanted in group.axis_sets:
                if wanted not in self.axis_set:
                    hint = suggestion(wanted, self.axis_set)
                    raise ValueError(f"group.{name}: there is no axis_set '{wanted}'.{hint}")
                axes |= self.axis_set[wanted]
            self.group[name] = group.model_copy(update={"axes": axes | group.axes, "axis_sets": ()})
        return self

    @model_validator(mode="after")
    def _systems_exist(self) -> Self:
        systems = [self.system_of(name) for name in self.group]
        for wanted in self.test_systems:
            if wanted not in systems:
                raise ValueError(f"test_systems: no group has the study '{wanted}'.{suggestion(wanted, systems)}")
        if not self.groups():
            raise ValueError(f"only: the suite has no {self.only} system")
        return self

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> Self:
        """Reads a suite.

        `source` is a bundled suite, such as "quick" or "standard", or a file. Paths in a file are relative to it.
        """
        with located(source):
            keys = read_suite(os.fspath(source))
            if "network" in keys and "group" not in keys:
                raise InputError("this is a study, not a suite. emtlab assess writes a suite.toml for its line")
            return cls(**keys)

    def with_seed(self, seed: int | None) -> Self:
        if seed is None:
            return self
        keys: dict[str, Any] = dict(self) | {"seed": seed}
        return type(self)(**keys)

    def axis_names(self) -> list[str]:
        return list(dict.fromkeys(name for group in self.groups().values() for name in self.axes_of(group)))

    def groups(self) -> dict[str, Group]:
        """Those that `only` keeps."""
        splits = {name: self.split_of(self.system_of(name)) for name in self.group}
        return {name: group for name, group in self.group.items() if self.only in (None, splits[name])}

    def system_of(self, group: str) -> str:
        """The name of that group's study, without any folder. A study with no name takes the group's."""
        study = self.group[group].study
        if not isinstance(study, str):
            return group
        return Path(study).stem if study not in self.study and is_path(study) else study

    def split_of(self, system: str | None) -> str:
        return "test" if system in self.test_systems else "design"

    def axes_of(self, group: Group) -> dict[str, Axis]:
        return self.axes | group.axes

    def study_of(self, group: Group) -> StudyTables:
        if isinstance(group.study, StudyTables):
            return group.study
        if group.study in self.study:
            return self.study[group.study]
        if is_path(group.study):
            return StudyTables.load(group.study)
        modules = {name: load_case(name) for name in case_names()}
        cases = {name: module.study for name, module in modules.items() if hasattr(module, "study")}
        if group.study not in cases:
            raise InputError(f"study: there is no '{group.study}'.{suggestion(group.study, [*self.study, *cases])}")
        return cases[group.study]


def read_suite(source: str, stand_ins: Mapping[str, dict[str, Any]] | None = None) -> dict[str, Any]:
    """Its keys, with those of the suites that it extends. `stand_ins` take the place of bundled suites' files."""
    return _read(source, Path(), (), stand_ins or {})


def _read(source: str, folder: Path, seen: tuple[Path, ...], stand_ins: Mapping[str, dict[str, Any]]) -> dict[str, Any]:
    path = BUNDLED.get(source) or (folder / source.replace("\\", "/")).resolve()
    if not is_path(source) and not path.is_file():
        raise InputError(f"there is no such file or bundled suite.{suggestion(source, BUNDLED)}")
    if path in seen:
        raise InputError("a suite cannot extend itself")
    if len(seen) > LONGEST_CHAIN:
        raise InputError(f"more than {LONGEST_CHAIN} suites extend each other")
    keys = copy.deepcopy(stand_ins[source]) if source in stand_ins else read_toml(path)
    for study in _tables(keys.get("study")):
        with_paths(study, path.parent)
    for group in _tables(keys.get("group")):
        name = group.get("study")
        if isinstance(name, str) and is_path(name):
            group["study"] = str(path.parent / name.replace("\\", "/"))
    base = keys.pop("extends", None)
    if base is None:
        return keys
    with located(f"extends: {base}"):
        inherited = _read(str(base), path.parent, (*seen, path), stand_ins)
    if "group" in keys:  # these speak of the groups that are replaced
        inherited = {key: value for key, value in inherited.items() if key not in ("test_systems", "only")}
    return inherited | keys


def _tables(named: Any) -> list[dict[str, Any]]:
    return [table for table in named.values() if isinstance(table, dict)] if isinstance(named, dict) else []
