"""A study's settings by line, matched to its network's lines and its towers."""

import math
from dataclasses import dataclass

import pandapower as pp

from emtlab.common.errors import InputError, located
from emtlab.common.notes import Notes
from emtlab.grid.names import Names
from emtlab.grid.overhead import tower_sequences
from emtlab.grid.towers import find_tower
from emtlab.study.lines import LineKeys, LineSettings, Tower

USUAL_PHASES = {1: "ABC", 2: "ABCCBA"}  # by circuits. The second order is the one of least unbalance


@dataclass(frozen=True)
class Matched:
    place: str  # for messages
    table: LineSettings
    lines: tuple[int, ...]  # one, or it and the one beside it
    tower: Tower | None


def match_settings(keys: LineKeys, names: Names) -> dict[int, Matched]:
    """By the index of each line that has some."""
    matched: dict[int, Matched] = {}
    for name, table in keys.line.items():
        place = f"network.line.{name}"
        with located(place):
            lines = tuple(names.element("line", label) for label in (table.line, table.beside) if label is not None)
            if len(set(lines)) < len(lines):
                raise InputError("a line cannot be beside itself")
            tower = None if table.tower is None else find_tower(table.tower, keys.tower)
            for line in lines:
                if line in matched:
                    raise InputError(f"{names.describe('line', line)} already has settings, in {matched[line].place}")
                matched[line] = Matched(place, table, lines, tower)
    return matched


def take_tower_constants(net: pp.pandapowerNet, keys: LineKeys, names: Names, notes: Notes) -> None:
    """Gives its tower's sequence data to each line that asks for them, before the load flow."""
    for line, each in match_settings(keys, names).items():
        if each.tower is None or each.table.constants != "tower":
            continue
        notes.add(f"The constants of tower {each.table.tower} replace the network's", names.describe("line", line))
        phases = each.table.phases or ""
        if len(phases) != len(each.tower.phases_m):  # which the model refuses, if they were given
            phases = USUAL_PHASES[each.tower.circuits]
        series_ohm, c_f = tower_sequences(each.tower, phases, float(net.f_hz))
        for first, zero in enumerate(["", "0"]):  # a circuit's own value is the mean of the sum's and the difference's
            own_ohm = series_ohm[first::2].mean()
            columns = [f"r{zero}_ohm_per_km", f"x{zero}_ohm_per_km", f"c{zero}_nf_per_km"]
            for column, value in zip(columns, [own_ohm.real, own_ohm.imag, 1e9 * c_f[first::2].mean()], strict=True):
                net.line[column] = net.line[column].astype(float) if column in net.line else math.nan
                net.line.at[line, column] = value
