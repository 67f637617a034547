"""Finds a record's three voltages and three currents."""

import re
from collections.abc import Mapping

from emtlab.common.errors import InputError, listing, suggestion
from emtlab.records.naming import UNITS, Triple, quantity, quantity_by_name, three_phase_sets
from emtlab.records.record import Channel, Record, labels

ROLES = "va", "vb", "vc", "ia", "ib", "ic"
WORDS = {"v": "voltages", "i": "currents"}
RATIO_KEYS = {"v": "vt_ratio", "i": "ct_ratio"}


def parse_channels(text: str) -> dict[str, str]:
    pairs = [part.partition("=") for part in re.split(r",\s*(?=[vi][abc]\s*=)", text, flags=re.I)]
    return {role.strip().lower(): label.strip() for role, _, label in pairs}


def choose(record: Record, given: Mapping[str, str | int], warnings: list[str]) -> dict[str, int]:
    """Each role's index. What is not given is found, if the record has just one such set and that is beyond doubt."""
    names = labels(record.channels)
    chosen = {}
    doubts = []
    unread = []
    for role, label in given.items():
        if role not in ROLES:
            raise InputError(f"channels: '{role}' is not one of {', '.join(ROLES)}; write va=5,vb=6,vc=7 and so on")
        chosen[role] = _index(record, names, role, str(label))
    if len(set(chosen.values())) < len(chosen):
        raise InputError("channels: one channel is given twice")
    for kind, words in WORDS.items():
        if count := sum(role[0] == kind for role in chosen):
            if count < 3:
                raise InputError(f"channels: give all three {words}, or none")
            continue
        free = {k: each for k, each in enumerate(record.channels) if k not in chosen.values()}
        options, reasons = three_phase_sets({k: each for k, each in free.items() if quantity(each) == kind})
        if len(options) == 1 and not reasons:
            chosen |= _by_role(kind, options[0])
        elif options:
            several = f"it has {len(options)} sets of {words}:"
            doubts.append(several if len(options) > 1 else f"its {words} are in doubt, since {reasons[0]}:")
            doubts += [f"  {_setting(kind, option)}  ({names[option[0]]}…)" for option in options]
        else:
            unread += _left_out(free, kind)
    if doubts:
        raise InputError("\n".join([*doubts, "Choose with --channels."]))
    if not chosen:
        cause = f"no three voltages or currents were found; name them with --channels.{suggestion('', names)}"
        raise InputError("\n".join([cause, *(f"{each}." for each in unread)]))
    warnings += unread
    return {role: chosen[role] for role in ROLES if role in chosen}


def _by_role(kind: str, triple: Triple) -> dict[str, int]:
    return {kind + phase: k for phase, k in zip("abc", triple, strict=True)}


def _setting(kind: str, triple: Triple) -> str:
    return ",".join(f"{role}={k + 1}" for role, k in _by_role(kind, triple).items())


def _left_out(channels: dict[int, Channel], kind: str) -> list[str]:
    """Why no set of this quantity was taken, if the record seems to have some of it."""
    odd = {
        k: each
        for k, each in channels.items()
        if each.unit and not quantity(each) and quantity_by_name(each.name) == kind
    }
    if sets := three_phase_sets(odd)[0]:
        first = odd[sets[0][0]]
        return [
            f"'{first.name}' and its other phases are left out, since their unit '{first.unit}' is unknown. "
            f"To take them, give --channels {_setting(kind, sets[0])} and {RATIO_KEYS[kind]}"
        ]
    if loose := [each.name for each in channels.values() if quantity(each) == kind]:
        return [f"No three phases were found among its {WORDS[kind]}, so these are left out: {listing(loose, 6)}"]
    return []


def _index(record: Record, names: list[str], role: str, label: str) -> int:
    found = [k for k, each in enumerate(record.channels) if each.name.lower() == label.lower()]
    if label.isascii() and label.isdigit() and len(label) < 9:
        number = int(label)
        found = [number - 1] if 1 <= number <= len(names) else []
    if len(found) > 1:
        raise InputError(f"channels: several are named '{label}'; give one of {[k + 1 for k in found]}")
    if not found:
        raise InputError(f"channels: it has no analog channel '{label}'.{suggestion(label, names)}")
    unit = record.channels[found[0]].unit
    known = UNITS.get(unit.lower())
    if known and known[0] != role[0]:
        raise InputError(f"channels: {role} cannot be '{names[found[0]]}', which is in {unit}")
    return found[0]
