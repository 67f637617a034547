"""Study files, and the `key=value` settings of the command line."""

import tomllib
from pathlib import Path
from typing import Any

from emtlab.errors import InputError
from emtlab.formats.text import read_text


def is_path(name: str) -> bool:
    """Tells a file from a bundled name, which has no extension and no folder."""
    return any(character in name for character in "./\\")


def read_study(path: Path) -> dict[str, Any]:
    try:
        keys = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"is not valid TOML: {error}") from None
    network = keys.get("network")
    for key in "source", "machines":
        if isinstance(network, dict) and isinstance(network.get(key), str) and is_path(network[key]):
            network[key] = str(path.absolute().parent / network[key].replace("\\", "/"))
    return keys


def parse_setting(setting: str) -> tuple[str, Any]:
    """The value is TOML if it reads as that, else text. Nothing after the sign gives None."""
    key, sign, text = (part.strip() for part in setting.partition("="))
    if not key or not sign:
        raise InputError(f"--set {setting}: write key=value, as in upfc.main.p_ref_mw=400")
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key, text or None
