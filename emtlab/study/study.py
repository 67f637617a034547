"""A study: a network, what happens to it, and what watches it."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from emtlab.catalogue import case_names, load_case
from emtlab.errors import InputError, located, suggestion
from emtlab.formats.study_file import is_path, read_study, study_text
from emtlab.result import Result
from emtlab.snapshot import Snapshot
from emtlab.study.base import Name, Number, Positive, Table, keys_at, only_format, set_dotted
from emtlab.study.relays import OutOfStep, Relay
from emtlab.study.tables import Coupling, Fault, Meter, Network, Source, Switch
from emtlab.study.upfc import UPFC

FORMAT = 1
NAMED_TABLES = ("fault", "switch", "source", "coupling", "upfc", "relay", "out_of_step", "meter")
PLACES = ("line", "lines", "bus", "transformer", "load", "shunt")  # a new table needs one


class Study(Table):
    """Takes the same names as a study file. It cannot be changed: `with_values` makes a variant."""

    format: Annotated[int, only_format(FORMAT)] = FORMAT
    title: str = ""
    duration_s: Positive
    step_us: Annotated[Number, Field(ge=0.1)] | None = None
    network: Network
    fault: dict[Name, Fault] = Field(default_factory=dict)
    switch: dict[Name, Switch] = Field(default_factory=dict)
    source: dict[Name, Source] = Field(default_factory=dict)
    coupling: dict[Name, Coupling] = Field(default_factory=dict)
    upfc: dict[Name, UPFC] = Field(default_factory=dict)
    relay: dict[Name, Relay] = Field(default_factory=dict)
    out_of_step: dict[Name, OutOfStep] = Field(default_factory=dict)
    meter: dict[Name, Meter] = Field(default_factory=dict)

    @classmethod
    def load(cls, source: str | os.PathLike[str]) -> "Study":
        """A bundled case by name, or a study file. Paths in it are relative to it."""
        name = os.fspath(source)
        with located(name):
            if source in case_names():
                if not hasattr(case := load_case(name), "study"):
                    raise InputError("this case is a model in phasors, which only emtlab run takes")
                return case.study
            if name.endswith(".py"):
                raise InputError(f"a case script runs with Python: python {name}")
            if not is_path(name) and not Path(name).is_file():
                near = [*case_names(), *(path.name for path in Path().glob("*.toml"))]
                raise InputError(f"there is no such file or bundled case.{suggestion(name, near)}")
            return cls(**read_study(Path(name)))

    def with_values(self, values: Mapping[str, Any]) -> "Study":
        """A copy with dotted keys set, as in {"upfc.main.p_ref_mw": 400}. None removes a key or a table."""
        keys = self._keys()
        for dotted, value in values.items():
            _check_target(keys, dotted, values)
            set_dotted(keys, {dotted: value})
        return Study(**keys)

    def to_toml(self) -> str:
        """The text of a study file."""
        if not isinstance(self.network.source, str):
            raise InputError("network.source: a study file names its network; save it with pandapower.to_json first")
        return study_text({"format": FORMAT} | self._keys())

    def run(self, *, progress: bool | None = None) -> Result:
        """Simulates it. By default a progress bar shows when there is a terminal to show it on."""
        from emtlab.runner import run_until  # pandapower and numba take seconds to import

        return run_until(self, None, progress).result()

    def snapshot(self, at_s: float, *, progress: bool | None = None) -> Snapshot:
        """Simulates it up to `at_s`, so that variants can share that part."""
        from emtlab.runner import run_until

        if not 0 <= at_s <= self.duration_s:
            raise InputError(f"a snapshot at {at_s:g} s lies outside the run of {self.duration_s:g} s")
        return Snapshot(run_until(self, at_s, progress), at_s)

    def _keys(self) -> dict[str, Any]:
        keys = self.model_dump(exclude_unset=True, exclude_none=True, exclude={"network": {"source"}})
        keys["network"] = {"source": self.network.source} | keys["network"]
        return keys


def _check_target(keys: dict[str, Any], dotted: str, values: Mapping[str, Any]) -> None:
    """Catches the slips that would otherwise make a new table, or remove nothing."""
    *tables, last = dotted.split(".")
    existing = keys.get(tables[0]) if tables[1:] and tables[0] in NAMED_TABLES else None
    if existing and isinstance(existing, dict) and tables[1] not in existing:
        table = ".".join(tables[:2])
        if not any(f"{table}.{place}" in values for place in PLACES):
            raise InputError(f"{table}: the study has no such table.{suggestion(tables[1], existing)}")
    if values[dotted] is None:
        level: Any = keys
        for table in tables:
            level = level.get(table, {}) if isinstance(level, dict) else level
        if isinstance(level, dict) and last not in (known := [*keys_at(Study, tuple(tables)), *level]):
            raise InputError(f"{dotted}: there is nothing of this name to remove.{suggestion(last, known)}")
