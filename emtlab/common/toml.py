"""Users' TOML files, and the `key=value` settings of the command line."""

import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from emtlab.common.errors import InputError
from emtlab.common.text import read_text

DEEPEST = 50  # tables and lists within each other; no key of ours lies below ten


def read_toml(path: Path) -> dict[str, Any]:
    try:
        keys = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"is not valid TOML: {error}") from None
    _check_depth(keys, ())
    return keys


def _check_depth(value: Any, path: tuple[str, ...]) -> None:
    if len(path) > DEEPEST:
        raise InputError(f"{'.'.join(path[:6])}…: it is nested more than {DEEPEST} deep")
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            _check_depth(each, (*path, str(key)))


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


def parse_range(variation: str) -> tuple[str, tuple[float, float]]:
    key, _, ends = variation.partition("=")
    with suppress(ValueError):
        start, end = map(float, ends.split(".."))
        if key.strip() and "..." not in ends:  # 0...5 could end at 0.5 or at 5
            return key.strip(), (start, end)
    raise InputError(f"--vary {variation}: write key=low..high, as in fault.main.clear_after_s=0.05..0.3")
