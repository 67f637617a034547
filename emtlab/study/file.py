"""Study files."""

from pathlib import Path
from typing import Any

import tomli_w

from emtlab.common.toml import read_toml
from emtlab.extend.controllers import UserControl

NETWORK_SUFFIXES = ".json", ".xlsx", ".m", ".mat", ".raw"


def is_path(name: str) -> bool:
    """Tells a file from a bundled name, which has no extension and no folder."""
    return any(character in name for character in "./\\")


def read_study(path: Path) -> dict[str, Any]:
    return with_paths(read_toml(path), path.absolute().parent)


def with_paths(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Makes a study's paths relative to `folder`, in place."""
    network = keys.get("network")
    upfcs = keys.get("upfc")
    paths = [(network, "source"), (network, "machines")]
    if isinstance(upfcs, dict):
        paths += [(table, "settings") for table in upfcs.values()]
    for table, key in paths:
        if not isinstance(table, dict) or not isinstance(table.get(key), str):
            continue
        if key == "settings" or is_path(table[key]):  # the network's keys may be bundled names
            table[key] = str(folder / table[key].replace("\\", "/"))
    return keys


def named_files(keys: dict[str, Any]) -> list[str]:
    """The files that a study with these keys reads."""
    names = [keys["network"]["source"], keys["network"].get("machines")]
    files = [name for name in names if isinstance(name, str) and is_path(name)]
    return files + [table["settings"] for table in keys.get("upfc", {}).values() if table.get("settings")]


def study_text(keys: dict[str, Any]) -> str:
    """A user's own controller is written as its name, so that the file cannot run without it in silence."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items() if not (isinstance(item, dict) and not item)}
        return value.function.__name__ if isinstance(value, UserControl) else value

    return tomli_w.dumps(plain(keys))
