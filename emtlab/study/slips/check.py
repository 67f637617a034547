"""Holds a table against its rules."""

from collections.abc import Iterable
from typing import Any

from emtlab.common.errors import listing
from emtlab.study.base import Table
from emtlab.study.relays import Blocking
from emtlab.study.slips.kinds import Rule
from emtlab.study.slips.relay_rules import DETECTOR
from protection.detectors import Detector

NEVER_S = 9999.0  # a time this long is meant to put a thing out of use


def slips(path: str, table: Table, rules: Iterable[Rule], **place: Any) -> list[str]:
    """A warning for each thing amiss, with all the keys that share it. `path` goes before each key."""
    facts = dict(table) | place
    fields = type(table).model_fields
    doubts: dict[str, str] = {}
    for rule in rules:
        for key in rule.keys:
            value = getattr(table, key)
            means_never = key.endswith("_s") and (value or 0) >= NEVER_S
            if value is None or value == fields[key].default or means_never or key in doubts:
                continue
            if doubt := rule.doubt(value, facts):
                doubts[key] = doubt
    sharing: dict[str, list[str]] = {}
    for key, doubt in doubts.items():
        sharing.setdefault(doubt, []).append(f"{key} = {_shown(getattr(table, key))}")
    return [f"{path}{listing(keys)} {'are' if keys[1:] else 'is'} {doubt}" for doubt, keys in sharing.items()]


def detector_slips(path: str, table: Blocking, in_use: Iterable[Detector]) -> list[str]:
    detectors = {detector.name: detector for detector in in_use}
    warnings = []
    for name, settings in table.detectors.items():
        if name not in detectors:
            if settings:
                warnings.append(f"{path}detectors.{name} is of no effect, since neither blocking nor release names it.")
            continue
        for key, value in settings.items():
            rule = DETECTOR.get("_" + key.rpartition("_")[2])
            default = detectors[name].defaults[key]
            size = abs(default(detectors[name].relay) if callable(default) else default)
            if rule and value < NEVER_S and (doubt := rule.doubt(value, {"default": size})):
                warnings.append(f"{path}detectors.{name}.{key} = {value:g} is {doubt}")
    return warnings


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f'"{value}"'
    return str(list(value)) if isinstance(value, tuple) else f"{value:g}"
