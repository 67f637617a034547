"""What to type to run one scenario of a sweep again, with a full report."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass

from emtlab.common.shell import command_line
from emtlab.extend.detectors import FILES_LOADED
from emtlab.sweep.suite import SuiteTables


@dataclass(frozen=True)
class Rerun:
    """A scenario's name needs no quotes of its own, and goes between the two parts."""

    start: str
    ending: Callable[[str], str]  # for a scheme

    def __call__(self, scenario: str, scheme: str) -> str:
        return self.start + scenario + self.ending(scheme)


def rerun_of(source: SuiteTables | str | os.PathLike[str], seed: int) -> Rerun:
    """Python for a suite that is an object, and otherwise a command."""
    if isinstance(source, SuiteTables):
        suite = "suite" if seed == source.seed else f"suite.with_seed({seed})"
        return Rerun(f'{suite}.scenario("', lambda scheme: f'", {json.dumps(scheme, ensure_ascii=False)}).run()')
    words = ["emtlab", "validate", os.fspath(source), "--seed", str(seed)]
    for path in FILES_LOADED:
        words += ["--plugin", path]
    return Rerun(f"{command_line(words)} --scenario ", lambda scheme: f" --scheme {command_line([scheme])}")
