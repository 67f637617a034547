"""What a channel's unit, phase field and name say of it, and which channels belong together as three phases."""

import re
from collections import defaultdict
from collections.abc import Iterator

from emtlab.records.record import Channel

Triple = tuple[int, int, int]  # the indices of phases A, B and C

# Each unit's quantity, and its size in volts or amperes. Some units and phases are Cyrillic.
UNITS = {
    **dict.fromkeys(["v", "volt", "volts", "в", "伏"], ("v", 1.0)),
    **dict.fromkeys(["a", "amp", "amps", "ampere", "amperes", "а", "安"], ("i", 1.0)),
    **dict.fromkeys(["kv", "кв", "千伏"], ("v", 1e3)),
    **dict.fromkeys(["ka", "ка", "千安"], ("i", 1e3)),
    "mv": ("v", 1e-3),
    "ma": ("i", 1e-3),
}
LATIN = str.maketrans("авс", "abc")
LETTERINGS = "abc", "rst", "ryb", "uvw", "123"
PHASES = {letter: k % 3 for k, letter in enumerate("abcrst123")}
NAMED = re.compile(r"(?:(?<![A-Za-z])[uvi]|[UVIE])[Ll]?[ _:]?([a-cA-CrstRST1-3авсАВС])[nNgG]?(?:$|[ _])")
LOOSE = re.compile(r"(?:^|[ _:])(?:[Ll](?=\d))?([a-cA-C]|(?<=[Ll:])[1-3])(?:$|[ _相])")
BEFORE_A_DIGIT = re.compile(r"(?:(?<![a-z])[uvie][ _]?|l|:|ph(?:ase)?[ _]?)$")
DERIVED = re.compile(r"\b(mag|magnitude|angle?|rms|diff|bias|seq|sequence)\b", re.I)
NO_PHASE_NAME = re.compile(r"(?<![a-z])(3[uvi][0o]|[uvi](n|0|ab|bc|ca|12|23|31))(?![a-z\d])|零序", re.I)
NO_PHASE_FIELD = re.compile(r"[nge]|ab|bc|ca|rs|st|tr|l?(12|23|31)|l\d-?l\d")
VOLTAGE = re.compile(r"volt|spannung|tens[iã]|电压|напр", re.I)
CURRENT = re.compile(r"current|strom|courant|corr[ie]+nte|电流|ток", re.I)


def quantity(channel: Channel) -> str | None:
    """ "v", "i" or None. A unit decides, where there is one."""
    if channel.unit:
        known = UNITS.get(channel.unit.lower())
        return known[0] if known else None
    return quantity_by_name(channel.name)


def quantity_by_name(name: str) -> str | None:
    own = re.split(r"[.|\\]", name)[-1].strip()  # the last part of a path
    for text in own, name:
        if bool(VOLTAGE.search(text)) != bool(CURRENT.search(text)):
            return "v" if VOLTAGE.search(text) else "i"
        if lead := re.search(r"^[uvie]|(?<![a-z])[uvi](?=l?[ _]?[abc123](?![a-z\d]))", text.lower()):
            return "i" if lead[0] == "i" else "v"
    return None


def three_phase_sets(channels: dict[int, Channel]) -> tuple[list[Triple], list[str]]:
    """The sets among channels of one quantity, and what makes them doubtful.

    Three names that differ only in a phase's letter make a set. Of the rest, three neighbours do, one of each phase.
    """
    left = {k: each for k, each in channels.items() if not DERIVED.search(each.name.replace("_", " "))}
    sets = []
    doubts = []
    for triple in _alike(left):
        if not all(k in left for k in triple):
            continue
        stated = [_stated(left[k]) for k in triple]
        if set(stated) == {0, 1, 2} and stated != [0, 1, 2]:
            doubts.append(f"the phase fields of '{left[triple[0]].name}' and its set disagree with their names")
        sets.append(triple)
        for k in triple:
            del left[k]
    phased = [(k, phase) for k, each in left.items() if (phase := _phase(each)) is not None]
    spare = []
    while phased:
        by_phase = {phase: k for k, phase in phased[:3]}
        if len(by_phase) == 3:
            sets.append((by_phase[0], by_phase[1], by_phase[2]))
            del phased[:3]
        else:
            spare.append(phased.pop(0)[0])
    if len(sets) == 1 and not set(sets[0]).isdisjoint(left) and spare:
        doubts.append(f"'{channels[spare[0]].name}' could belong to the set too")
    return sorted(sets), doubts


def _alike(channels: dict[int, Channel]) -> Iterator[Triple]:
    """By the most usual lettering first. A channel may be in several."""
    names = {k: " ".join(each.name.lower().translate(LATIN).split())[:200] for k, each in channels.items()}
    for letters in LETTERINGS:
        groups: dict[tuple[str, str], tuple[list[int], ...]] = defaultdict(lambda: ([], [], []))
        for k, name in names.items():
            if NO_PHASE_NAME.search(name) and not _has_own_phase(channels[k]):
                continue
            for at, letter in enumerate(name):
                if letter in letters and (letter.isalpha() or BEFORE_A_DIGIT.search(name[:at])):
                    groups[name[:at], name[at + 1 :]][letters.index(letter)].append(k)
        found = []
        for (head, _), by_phase in groups.items():
            for triple in zip(*by_phase, strict=False):
                stated = {_stated(channels[k]) for k in triple}
                named = {_named(channels[k].name, NAMED) for k in triple}
                one_phase = len(named) == 1 and None not in named  # as in IA_BAY_A, IA_BAY_B and IA_BAY_C
                if not one_phase:
                    found.append((len(stated) < 3, len(head), triple))
        yield from (triple for *_, triple in sorted(found))


def _has_own_phase(channel: Channel) -> bool:
    return _named(channel.name, NAMED) is not None


def _stated(channel: Channel) -> int | None:
    field = channel.phase.lower().translate(LATIN)
    stated = re.fullmatch(r"([abcrst])[ng相]?|[luvi]([123])n?", field)
    return PHASES[stated[1] or stated[2]] if stated else None


def _named(name: str, pattern: re.Pattern[str]) -> int | None:
    named = pattern.search(name)
    return PHASES[named[1].lower().translate(LATIN)] if named else None


def _phase(channel: Channel) -> int | None:
    if NO_PHASE_FIELD.fullmatch(channel.phase.lower()):
        return None
    if NO_PHASE_NAME.search(channel.name) and not _has_own_phase(channel):
        return None
    readings = _stated(channel), _named(channel.name, NAMED), _named(channel.name, LOOSE)
    return next((phase for phase in readings if phase is not None), None)
