"""Expands a suite into scenarios, and those into batches that share work. It is lazy, so that size costs no memory."""

import itertools
import json
import math
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from emtlab.common.errors import InputError, located
from emtlab.study.study import StudyTables
from emtlab.sweep.sharing import SCORED, may_differ
from emtlab.sweep.suite import Axis, Group, SuiteTables

FORKED = f"fault.{SCORED}.at_s"
MOST_IN_A_GROUP = 10**6
MOST_IN_A_SUITE = 10**7
LONGEST_BATCH = 16  # so that an interruption loses little
MOST_WAITING = 5000  # scenarios that wait for others to share their batch


@dataclass(frozen=True)
class Scenario:
    name: str
    group: str
    axes: dict[str, Any]  # its place on each
    values: dict[str, Any]  # the study's keys that this sets
    base: StudyTables
    after_fault_s: float | None
    before_fault_s: float | None = None
    system: str = ""
    start: str = ""  # the same for the forks of one start

    def study(self, more: Mapping[str, Any] | None = None) -> StudyTables:
        """With `more` keys set, after its own."""
        if SCORED not in self.base.relay and f"relay.{SCORED}.line" not in self.values:
            raise InputError(f"the study needs a relay named {SCORED}, whose detectors are scored")
        study = self.base.with_values(self.values)
        changes: dict[str, Any] = {f"relay.{SCORED}.trips": False}
        if self.after_fault_s and SCORED in study.fault:
            changes["duration_s"] = study.fault[SCORED].at_s + self.after_fault_s
        return study.with_values(changes | dict(more or {}))


def scenarios(suite: SuiteTables) -> Iterator[Scenario]:
    group_sizes(suite)  # refuses what is too large
    for name, group in suite.groups().items():
        with located(f"group.{name}"):
            base = suite.study_of(group)
            axes = suite.axes_of(group)
            numbers = itertools.count(1)
            starts = _grid(axes) if group.samples is None else _samples(suite, name, group, axes)
            for start, (noise_seed, places) in enumerate(starts, 1):
                fixed = {f"relay.{SCORED}.noise_seed": noise_seed + suite.seed} | group.values
                for at in places:
                    yield Scenario(
                        name=f"{name}-{next(numbers)}",
                        group=name,
                        axes=at,
                        values=fixed | _values(axes, at),
                        base=base,
                        after_fault_s=group.after_fault_s,
                        before_fault_s=group.before_fault_s,
                        system=suite.system_of(name),
                        start=f"{name}/{start}",
                    )


def batches(wanted: Iterable[Scenario]) -> Iterator[list[Scenario]]:
    """Those that look as if they can share a circuit. A worker makes sure, from their studies."""
    for _, group in itertools.groupby(wanted, lambda scenario: scenario.group):
        waiting: dict[str, list[Scenario]] = {}
        count = 0
        for scenario in group:
            key = json.dumps({key: value for key, value in scenario.values.items() if not may_differ(key)}, default=id)
            waiting.setdefault(key, []).append(scenario)
            count += 1
            is_full = len(waiting[key]) == LONGEST_BATCH
            if is_full or count > MOST_WAITING:
                batch = waiting.pop(key if is_full else next(iter(waiting)))
                count -= len(batch)
                yield batch
        yield from waiting.values()


def group_sizes(suite: SuiteTables) -> dict[str, int]:
    """Each group's number of scenarios, without making any."""
    sizes = {}
    for name, group in suite.groups().items():
        axes = suite.axes_of(group)
        with located(f"group.{name}"):
            sizes[name] = _grid_size(axes) if group.samples is None else _sample_size(suite, group)
    if sum(sizes.values()) > MOST_IN_A_SUITE:
        raise InputError(f"it has {sum(sizes.values()):,} scenarios, and the limit is ten million")
    return sizes


def count_checked(suite: SuiteTables) -> int:
    """Makes a study of each value on each axis, so that a slip shows before hours of work and not after."""
    count = sum(group_sizes(suite).values())
    tried: set[tuple[str, str, str]] = set()
    for scenario in scenarios(suite):
        axes = suite.axes_of(suite.group[scenario.group])
        places = {(scenario.group, key, str(at)) for key, at in scenario.axes.items() if axes[key].low is None}
        places.add((scenario.group, "", ""))  # so that a group with only ranges is tried once
        if not places <= tried:
            tried |= places
            with located(f"group.{scenario.group}"):
                scenario.study()
    return count


Starts = Iterator[tuple[int, list[dict[str, Any]]]]  # a seed for its noise, and its scenarios' places


def _options(axis: Axis) -> list[Any]:
    return list(axis.choices or axis.values or [])


def _values(axes: dict[str, Axis], places: dict[str, Any]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, place in places.items():
        if choices := axes[name].choices:
            values |= choices[place]
        else:
            for key in name.split("+"):
                values[key] = None if place == "" else place
    return values


def _grid_size(axes: dict[str, Axis]) -> int:
    for name, axis in axes.items():
        if axis.low is not None:
            raise InputError(f"{name} is a range, so the group needs a number of samples")
    size = math.prod(len(_options(axis)) for axis in axes.values())
    if size > MOST_IN_A_GROUP:
        raise InputError(f"its grid has {size} scenarios, and the limit is a million; give it a number of samples")
    return size


def _sample_size(suite: SuiteTables, group: Group) -> int:
    size = math.ceil(round((group.samples or 0) * suite.scale, 6))
    if size > MOST_IN_A_GROUP:
        raise InputError(f"samples × scale gives {size:,} scenarios, and a group's limit is a million")
    return size


def _grid(axes: dict[str, Axis]) -> Starts:
    early = {name: _options(axis) for name, axis in axes.items() if name != FORKED}
    late = [{FORKED: at_s} for at_s in _options(axes[FORKED])] if FORKED in axes else [{}]
    for number, chosen in enumerate(itertools.product(*early.values())):
        start = dict(zip(early, chosen, strict=True))
        yield number, [start | at for at in late]


def _samples(suite: SuiteTables, name: str, group: Group, axes: dict[str, Axis]) -> Starts:
    if group.forks > 1 and FORKED not in axes:
        raise InputError(f"forks needs an axis {FORKED}, in which they differ")
    wanted = _sample_size(suite, group)
    for number, first in enumerate(range(0, wanted, group.forks)):
        random = np.random.default_rng([suite.seed, zlib.crc32(name.encode()), number])
        noise_seed = int(random.integers(2**31))
        start = {key: _draw(axis, random) for key, axis in axes.items()}
        forks = [start | {FORKED: _draw(axes[FORKED], random)} for _ in range(min(group.forks, wanted - first) - 1)]
        yield noise_seed, [start, *forks]


def _draw(axis: Axis, random: np.random.Generator) -> Any:
    if axis.low is None or axis.high is None:
        options = _options(axis)
        return options[random.integers(len(options))]
    share = random.random()
    value = axis.low * (axis.high / axis.low) ** share if axis.log else axis.low + share * (axis.high - axis.low)
    return float(f"{value:.6g}")
