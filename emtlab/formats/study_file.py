"""Study files, and the `key=value` settings of the command line."""

import tomllib
from pathlib import Path
from typing import Any

import tomli_w

from emtlab.custom_control import UserControl
from emtlab.errors import InputError
from emtlab.formats.text import read_text


def is_path(name: str) -> bool:
    """Tells a file from a bundled name, which has no extension and no folder."""
    return any(character in name for character in "./\\")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"is not valid TOML: {error}") from None


def read_study(path: Path) -> dict[str, Any]:
    return with_paths(read_toml(path), path.absolute().parent)


def with_paths(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Makes a study's paths relative to `folder`, in place."""
    network, upfcs = keys.get("network"), keys.get("upfc")
    paths = [(network, "source"), (network, "machines")]
    paths += [(table, "settings") for table in upfcs.values()] if isinstance(upfcs, dict) else []
    for table, key in paths:
        if isinstance(table, dict) and isinstance(table.get(key), str) and (key == "settings" or is_path(table[key])):
            table[key] = str(folder / table[key].replace("\\", "/"))
    return keys


def study_text(keys: dict[str, Any]) -> str:
    """A user's own controller is written as its name, so that the file cannot run without it in silence."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(item) for key, item in value.items() if not (isinstance(item, dict) and not item)}
        return value.function.__name__ if isinstance(value, UserControl) else value

    return tomli_w.dumps(plain(keys))


def parse_setting(setting: str) -> tuple[str, Any]:
    """The value is TOML if it reads as that, else text. Nothing after the sign gives None."""
    key, sign, text = (part.strip() for part in setting.partition("="))
    if not key or not sign:
        raise InputError(f"--set {setting}: write key=value, as in upfc.main.p_ref_mw=400")
    try:
        return key, tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key, text or None


def parse_variation(variation: str) -> tuple[str, list[Any]]:
    key, sign, texts = variation.partition("=")
    if not key.strip() or not sign:
        raise InputError(f"--vary {variation}: write key=a,b,c, as in upfc.main.v_ref_pu=0.95,1,1.05")
    return key.strip(), [parse_setting(f"{key}={text}")[1] for text in texts.split(",")]
