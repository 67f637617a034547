"""Finds the bundled cases by name, at run time, so that `emtlab` does not depend on them."""

import importlib.util
from pathlib import Path
from types import ModuleType

from emtlab.common.errors import InputError, suggestion

FOLDER = Path(__file__).parents[2] / "cases"  # by path, since a user may well have a `cases` folder too


def case_names() -> list[str]:
    return sorted(path.stem.replace("_", "-") for path in FOLDER.glob("[!_]*.py"))


def load_case(name: str) -> ModuleType:
    """A case's module, which has a docstring and a `study`."""
    if name not in case_names():
        raise InputError(f"there is no bundled case '{name}'.{suggestion(name, case_names())}")
    spec = importlib.util.spec_from_file_location(f"emtlab_case_{name}", FOLDER / f"{name.replace('-', '_')}.py")
    assert spec and spec.loader
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
