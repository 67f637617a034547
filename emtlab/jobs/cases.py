"""Lists the bundled cases, and prints one as a file to edit."""

from pathlib import Path
from types import ModuleType

from emtlab.study.catalogue import case_names, load_case


def list_cases() -> str:
    width = max(map(len, case_names()))
    return "".join(f"{name:{width}}  {_purpose(load_case(name))}\n" for name in case_names())


def case_text(name: str) -> str:
    """Its study file. A model in phasors has none, and gives its script."""
    case = load_case(name)
    if hasattr(case, "study"):
        return f"# {_purpose(case)}\n{case.study.to_toml()}"
    return Path(case.__file__ or "").read_text("utf-8")


def _purpose(case: ModuleType) -> str:
    return (case.__doc__ or "").partition("\n")[0]
