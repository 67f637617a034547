"""How a study names the buses and elements of a network, and how messages name them back."""

import unicodedata
from collections import Counter
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import pandapower as pp
import pandas as pd

from emtlab.common.errors import InputError, listing, suggestion

ENDS = {
    "line": ("from_bus", "to_bus"),
    "trafo": ("hv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
    "coupler": ("bus", "element"),
}
WORDS = {"trafo": "transformer", "trafo3w": "three-winding transformer"}
LISTED = " The command `emtlab network` lists every name."


@dataclass(frozen=True)
class LineEnd:
    """A line, seen from one of its ends."""

    line: int
    reversed: bool  # seen from its to_bus

    def fraction(self, position: float) -> float:
        """From its from_bus, for a position counted from this end."""
        return round(1 - position if self.reversed else position, 9)


def _unique_names(table: pd.DataFrame) -> dict[int, str]:
    texts = {index: _text(name) for index, name in table.get("name", pd.Series()).items()}
    counts = Counter(texts.values())
    return {index: text for index, text in texts.items() if text and counts[text] == 1}


def _text(name: Any) -> str:
    if name is None or name is pd.NA or name != name:
        return ""
    whole = isinstance(name, float) and name.is_integer()  # a spreadsheet's 16.0
    return unicodedata.normalize("NFC", str(int(name) if whole else name).strip())


def _splits(label: str) -> list[tuple[str, str]]:
    """A bus's name may hold a dash too, so each dash is tried as the one between two buses."""
    return [(label[:k].strip(), label[k + 1 :].strip()) for k, sign in enumerate(label) if sign in "-–"]


def _by_index(index: int, taken: Container[str]) -> str:
    """Its number, with as many # before it as set it apart from the names."""
    label = str(index)
    while label in taken:
        label = f"#{label}"
    return label


class Names:
    def __init__(self, net: pp.pandapowerNet) -> None:
        self._net = net
        self._names = {"bus": _unique_names(net.bus)}
        taken = set(self._names["bus"].values())
        self.bus_labels: dict[int, str] = {
            index: self._names["bus"].get(index) or _by_index(index, taken) for index in net.bus.index
        }
        self._buses = {label: index for index, label in self.bus_labels.items()}

    def bus(self, label: str) -> int:
        if label in self._buses:
            return self._buses[label]
        twins = [self.bus_labels[index] for index, name in self._net.bus.name.items() if _text(name) == label]
        if twins:
            raise InputError(f"several buses are named '{label}', so they go by index: {listing(twins)}")
        numbered = label.isdigit() and all(map(str.isdigit, self._buses))
        hint = f" Its buses are {listing(list(self._buses), 40)}." if numbered else suggestion(label, self._buses)
        raise InputError(f"the network has no bus '{label}'.{hint}{LISTED}")

    def describe(self, table: str, index: int, reverse: bool = False) -> str:
        """As in "line 4-14", "load 'Mill'" or "shunt 2 at bus 5"."""
        word = WORDS.get(table, table)
        elements = self.elements(table)
        if name := self._names_in(table).get(index):
            return f"{word} '{name}'"
        if table in ENDS:
            ends = [self.bus_labels.get(elements.at[index, end], "?") for end in ENDS[table]]
            return f"{word} {'-'.join(reversed(ends) if reverse else ends)}"
        at = f" at bus {self.bus_labels.get(elements.at[index, 'bus'], '?')}" if "bus" in elements else ""
        return f"{word} {index}{at}"

    def labels(self, table: str) -> dict[int, str]:
        """What a study calls each element: its name if that is its alone, or else its two buses, or else its index."""
        elements = self.elements(table)
        names = self._names_in(table)
        taken = set(names.values())
        labels = {index: names.get(index) or _by_index(index, taken) for index in elements.index}
        if table not in ENDS:
            return labels
        pairs = list(zip(*(elements[column].tolist() for column in ENDS[table]), strict=True))
        joining = Counter(map(frozenset, pairs))
        for index, pair in zip(elements.index, pairs, strict=True):
            label = "-".join(self.bus_labels.get(bus, "?") for bus in pair)
            is_alone = joining[frozenset(pair)] == 1
            if index not in names and is_alone and label not in taken and self.buses_in(label) == pair:
                labels[index] = label
        return labels

    def buses_in(self, label: str) -> tuple[int, int] | None:
        """The two buses that it reads as, if any."""
        known = [(a, b) for a, b in _splits(label) if a in self._buses and b in self._buses]
        return (self._buses[known[0][0]], self._buses[known[0][1]]) if known else None

    def element(self, table: str, label: str) -> int:
        """By name, by its two buses, or by index."""
        return self._find(table, label)[0]

    def branch(self, label: str) -> tuple[str, int]:
        """A line or, failing that, a transformer."""
        try:
            return "line", self.element("line", label)
        except InputError as no_line:
            try:
                return "trafo", self.element("trafo", label)
            except InputError:
                raise no_line from None

    def line_end(self, label: str, from_bus: str | None = None) -> LineEnd:
        line, near = self._find("line", label)
        ends = [self._net.line.at[line, column] for column in ENDS["line"]]
        if from_bus is not None:
            near = self.bus(from_bus)
            if near not in ends:
                raise InputError(f"bus '{from_bus}' is not an end of {self.describe('line', line)}")
        return LineEnd(int(line), bool(near == ends[1]))

    def elements(self, table: str) -> pd.DataFrame:
        """Couplers have no table of their own: they are the switches between two buses."""
        return self._net.switch[self._net.switch.et == "b"] if table == "coupler" else self._net[table]

    def _names_in(self, table: str) -> dict[int, str]:
        if table not in self._names:
            self._names[table] = _unique_names(self.elements(table))
        return self._names[table]

    def _find(self, table: str, label: str) -> tuple[int, int | None]:
        """The element, and the bus that the label names first."""
        word = WORDS.get(table, table)
        names = self._names_in(table)
        splits = _splits(label)
        near, far = (self.buses_in(label) if table in ENDS else None) or (None, None)
        joining = self._joining(table, near, far) if near is not None else []
        for index, name in names.items():
            if name == label:
                return index, near if index in joining else None
        if len(joining) == 1:
            return joining[0], near
        if joining:
            choices = listing([f"'{names.get(index) or _by_index(index, names.values())}'" for index in joining])
            raise InputError(f"'{label}' fits {len(joining)} parallel {word}s. Name one of {choices}")
        number = label.lstrip("#")
        if number.isdecimal() and int(number) in self.elements(table).index:
            return int(number), None
        if table == "coupler" and label in self._names_in("switch").values():
            raise InputError(f"switch '{label}' is not between two buses; switch its line or transformer instead")
        if near is not None:
            raise InputError(self._no_branch(table, near, far))
        if table in ENDS and len(splits) == 1:
            unknown = [part for part in splits[0] if part not in self._buses]
            if len(unknown) == 1:
                self.bus(unknown[0])  # raises, with a hint about that bus
        how = " Give its two buses, as in 14-4, or its index." if table in ENDS else " Give its index."
        hint = suggestion(label, names.values()) or how
        raise InputError(f"the network has no {word} '{label}'.{hint}{LISTED}")

    def _joining(self, table: str, near: int | None, far: int | None) -> list[int]:
        elements = self.elements(table)
        start, end = (elements[column].to_numpy() for column in ENDS[table])
        return list(elements.index[(start == near) & (end == far) | (start == far) & (end == near)])

    def _no_branch(self, table: str, near: int, far: int | None) -> str:
        word = WORDS.get(table, table)
        label = self.bus_labels[near]
        for other in ENDS:
            if joining := self._joining(other, near, far):
                return f"these buses are joined by {self.describe(other, joining[0])}, not by a {word}"
        ends = self.elements(table)[list(ENDS[table])].to_numpy()
        neighbours = [f"{label}-{self.bus_labels[b if a == near else a]}" for a, b in ends if near in (a, b)]
        return f"no {word} joins these buses. Bus {label} has {listing(neighbours) or 'none'}.{LISTED}"
