"""Finds a record's three voltages and three currents."""

import re
from collections.abc import Mapping

from emtlab.common.errors import InputError, suggestion
from emtlab.records.record import Channel, Record, labels

ROLES = "va", "vb", "vc", "ia", "ib", "ic"
WORDS = {"v": "voltages", "i": "currents"}
UNITS = {
    **dict.fromkeys(["v", "volt", "volts", "в"], ("v", 1.0)),
    **dict.fromkeys(["a", "amp", "amps", "ampere", "amperes", "а"], ("i", 1.0)),
    **{"kv": ("v", 1e3), "кв": ("v", 1e3), "mv": ("v", 1e-3), "ka": ("i", 1e3), "ка": ("i", 1e3), "ma": ("i", 1e-3)},
}
PHASES = {letter: "abc"[k % 3] for k, letter in enumerate("abcrst123авс")}
NAMED = re.compile(r"(?:(?<![A-Za-z])[uvi]|[UVIE])[Ll]?[ _:]?([a-cA-CrstRST1-3авсАВС])(?:$|[ _])")
LOOSE = re.compile(r"(?:^|[ _:])(?:[Ll](?=\d))?([a-cA-C]|(?<=[Ll:])[1-3])(?:$|[ _])")
DERIVED = re.compile(r"\b(mag|magnitude|angle|rms|diff)\b", re.I)


def _quantity(channel: Channel) -> str | None:
    if channel.unit:
        return UNITS.get(channel.unit.lower(), (None,))[0]
    name = channel.name.lower().rpartition(".")[2]
    return "i" if name[:1] == "i" or "current" in name else "v" if name[:1] in "vue" or "volt" in name else None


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
        own = [(k, _phase(each)) for k, each in enumerate(record.channels) if _quantity(each) == quantity]
        sets = list(zip(*([k for k, phase in own if phase == wanted] for wanted in "abc"), strict=False))
        options = [{quantity + phase: k for phase, k in zip("abc", each, strict=True)} for each in sets]
        if len(options) == 1:
            chosen |= options[0]
        elif options:
            doubts.append(f"it has {len(options)} sets of {words}:")
            for each in options:
                doubts.append(
                    f"  {','.join(f'{r}={k + 1}' for r, k in each.items())}  ({names[each[quantity + 'a']]}…)"
                )
    if doubts:
        raise InputError("\n".join([*doubts, "Choose with --channels."]))
    if not chosen:
        raise InputError(f"no three voltages or currents were found; name them with --channels.{suggestion('', names)}")
    return {role: chosen[role] for role in ROLES if role in chosen}


def _index(record: Record, names: list[str], role: str, label: str) -> int:
    found = [k for k, each in enumerate(record.channels) if each.name.lower() == label.lower()]
    if label.isascii() and label.isdigit() and len(label) < 9:
        found = [k for k in [int(label) - 1] if 0 <= k < len(names)]
    if len(found) > 1:
        raise InputError(f"channels: several are named '{label}'; give one of {[k + 1 for k in found]}")
    if not found:
        raise InputError(f"channels: it has no analog channel '{label}'.{suggestion(label, names)}")
    if (unit := record.channels[found[0]].unit) and UNITS.get(unit.lower(), role)[0] != role[0]:
        raise InputError(f"channels: {role} cannot be '{names[found[0]]}', which is in {unit}")
    return found[0]
