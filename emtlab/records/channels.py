"""Finds a record's three voltages and three currents."""

import re
from collections.abc import Mapping

from emtlab.common.errors import InputError, suggestion
from emtlab.records.record import Channel, Record, labels

ROLES = "va", "vb", "vc", "ia", "ib", "ic"
WORDS = {"v": "voltages", "i": "currents"}
# Each unit's quantity, and its size in volts or amperes. Some units, and the last three phases, are Cyrillic.
UNITS = {
    **dict.fromkeys(["v", "volt", "volts", "в"], ("v", 1.0)),
    **dict.fromkeys(["a", "amp", "amps", "ampere", "amperes", "а"], ("i", 1.0)),
    **dict.fromkeys(["kv", "кв"], ("v", 1e3)),
    **dict.fromkeys(["ka", "ка"], ("i", 1e3)),
    "mv": ("v", 1e-3),
    "ma": ("i", 1e-3),
}
PHASES = {letter: "abc"[k % 3] for k, letter in enumerate("abcrst123авс")}
NAMED = re.compile(r"(?:(?<![A-Za-z])[uvi]|[UVIE])[Ll]?[ _:]?([a-cA-CrstRST1-3авсАВС])(?:$|[ _])")
LOOSE = re.compile(r"(?:^|[ _:])(?:[Ll](?=\d))?([a-cA-C]|(?<=[Ll:])[1-3])(?:$|[ _])")
DERIVED = re.compile(r"\b(mag|magnitude|angle|rms|diff)\b", re.I)


def _quantity(channel: Channel) -> str | None:
    if channel.unit:
        known = UNITS.get(channel.unit.lower())
        return known[0] if known else None
    name = channel.name.lower().rpartition(".")[2]
    if name[:1] == "i" or "current" in name:
        return "i"
    if name[:1] in "vue" or "volt" in name:
        return "v"
    return None


def _phase(channel: Channel) -> str | None:
    if DERIVED.search(channel.name.replace("_", " ")):
        return None
    if stated := re.fullmatch(r"([abcrstавс])[ng]?|l([123])n?", channel.phase.lower()):
        return PHASES[stated[1] or stated[2]]
    named = NAMED.search(channel.name) or LOOSE.search(channel.name)
    return PHASES[named[1].lower()] if named else None


def parse_channels(text: str) -> dict[str, str]:
    pairs = [part.partition("=") for part in re.split(r",\s*(?=[vi][abc]\s*=)", text, flags=re.I)]
    return {role.strip().lower(): label.strip() for role, _, label in pairs}


def choose(record: Record, given: Mapping[str, str | int]) -> dict[str, int]:
    """Each role's index. What is not given is found, if the record has just one such set."""
    names = labels(record.channels)
    chosen = {}
    doubts = []
    for role, label in given.items():
        if role not in ROLES:
            raise InputError(f"channels: '{role}' is not one of {', '.join(ROLES)}; write va=5,vb=6,vc=7 and so on")
        chosen[role] = _index(record, names, role, str(label))
    if len(set(chosen.values())) < len(chosen):
        raise InputError("channels: one channel is given twice")
    for quantity, words in WORDS.items():
        if count := sum(role[0] == quantity for role in chosen):
            if count < 3:
                raise InputError(f"channels: give all three {words}, or none")
            continue
        options = _three_phase_sets(record, quantity)
        if len(options) == 1:
            chosen |= options[0]
        elif options:
            doubts.append(f"it has {len(options)} sets of {words}:")
            for option in options:
                setting = ",".join(f"{role}={k + 1}" for role, k in option.items())
                doubts.append(f"  {setting}  ({names[option[quantity + 'a']]}…)")
    if doubts:
        raise InputError("\n".join([*doubts, "Choose with --channels."]))
    if not chosen:
        raise InputError(f"no three voltages or currents were found; name them with --channels.{suggestion('', names)}")
    return {role: chosen[role] for role in ROLES if role in chosen}


def _three_phase_sets(record: Record, quantity: str) -> list[dict[str, int]]:
    """Each set's indices by role. The first channels of the three phases make a set, then the second, and so on."""
    by_phase: dict[str, list[int]] = {"a": [], "b": [], "c": []}
    for k, channel in enumerate(record.channels):
        if _quantity(channel) == quantity and (phase := _phase(channel)):
            by_phase[phase].append(k)
    roles = [quantity + phase for phase in by_phase]
    return [dict(zip(roles, indices, strict=True)) for indices in zip(*by_phase.values(), strict=False)]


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
