"""Which lines and relays of a study are assessed, and the study with nothing happening in it."""

import itertools
from dataclasses import dataclass

from emtlab.common.errors import InputError, located
from emtlab.grid.grid import Grid
from emtlab.study.base import AnyTable
from emtlab.study.relays import Relay
from emtlab.study.study import StudyTables

NEVER_S = 1e6  # a switch that closes then keeps its element out
QUIET_S = 0.2
OF_ONE_END = "ohms", "ct_ratio", "vt_ratio", "ct_primary_a", "min_current_a", "pilot_with", "compensate_upfc"


@dataclass(frozen=True)
class Pair:
    """The relays at a line's two ends."""

    line: int
    buses: tuple[int, int]
    relays: dict[str, Relay]  # in the order of the buses
    assumed: str | None  # the name of one that the study lacks
    notes: list[str]


def without(table: AnyTable, *keys: str) -> AnyTable:
    return type(table)(**table.model_dump(exclude_unset=True, exclude_none=True, exclude=set(keys)))


def quietened(study: StudyTables) -> StudyTables:
    """The network as the study starts, with no event, relay or meter."""
    switches = {
        name: without(switch, "open_at_s", "phases").model_copy(update={"close_at_s": NEVER_S})
        for name, switch in study.switch.items()
        if switch.bus is None and switch.starts_open and not _has_earlier(study, name)
    }
    motion = "at_s", "until_s", "slip_hz", "swing_deg", "swing_hz"
    kept = {
        "duration_s": QUIET_S,
        "switch": switches,
        "source": {name: without(table, *motion) for name, table in study.source.items()},
        "inverter": {name: without(table, "trip_at_s") for name, table in study.inverter.items()},
        # A dot in a name would read as a deeper key.
        "upfc": {name.replace(".", "_"): _unchanging(table) for name, table in study.upfc.items()},
    }
    return study.model_copy(update=kept | {"fault": {}, "relay": {}, "out_of_step": {}, "meter": {}})


def _unchanging(upfc: AnyTable) -> AnyTable:
    return upfc.model_copy(update={"change": {}})


def _has_earlier(study: StudyTables, name: str) -> bool:
    """An element's earliest switch decides how it starts."""
    own = study.switch[name]
    return any(
        other.first_s < own.first_s and getattr(other, own.kind) == getattr(own, own.kind)
        for other in study.switch.values()
    )


def line_label(grid: Grid, line: int) -> str:
    """What a study can call it."""
    names = grid.names
    row = grid.net.line.loc[line]
    for label in (
        str(row["name"]).strip(),
        f"{names.bus_labels[row.from_bus]}-{names.bus_labels[row.to_bus]}",
        str(line),
    ):
        try:
            if names.element("line", label) == line:
                return label
        except InputError:
            continue
    raise InputError(f"{names.describe('line', line)} cannot be told from another line; give it a name of its own")


def pairs_of(study: StudyTables, grid: Grid, line: str | None) -> list[Pair]:
    """On `line`; or on each line that has a relay; or, failing that, on each that has a UPFC."""
    by_line: dict[int, dict[str, bool]] = {}  # whether each relay is at the line's to_bus
    for name, table in study.relay.items():
        with located(f"relay.{name}.line"):
            end = grid.names.line_end(table.line, table.from_bus)
        by_line.setdefault(end.line, {})[name] = end.reversed
    if line is not None:
        with located("line"):
            wanted = [grid.names.line_end(line)]
    elif by_line:
        wanted = [grid.names.line_end(table.line, table.from_bus) for table in study.relay.values()]
    else:
        wanted = [grid.names.line_end(table.line, table.from_bus) for table in study.upfc.values()]
    if not wanted:
        raise InputError(
            "the study has no relay and no UPFC, so no line to assess. Add a table [relay.main] with its line, "
            "or name a line with --line"
        )
    pairs = []
    for index, end in {end.line: end for end in wanted}.items():
        if index in by_line:
            pairs += _paired(study, grid, index, by_line[index])
        else:
            pairs.append(_with_defaults(study, grid, index, end.reversed))
    return pairs


def _buses(grid: Grid, line: int, reversed_: bool) -> tuple[int, int]:
    start, end = map(int, grid.net.line.loc[line, ["from_bus", "to_bus"]])
    return (end, start) if reversed_ else (start, end)


def _unused(study: StudyTables, name: str) -> str:
    names = itertools.chain([name], (f"{name}{number}" for number in itertools.count(2)))
    return next(each for each in names if each not in study.relay)


def _with_defaults(study: StudyTables, grid: Grid, line: int, reversed_: bool) -> Pair:
    buses = _buses(grid, line, reversed_)
    label = line_label(grid, line)
    relays = {
        _unused(study, name): Relay(line=label, from_bus=grid.names.bus_labels[bus])
        for name, bus in zip(("main", "far"), buses, strict=True)
    }
    note = f"The study has no relay on {grid.names.describe('line', line)}, so both ends have one at its defaults."
    return Pair(line, buses, relays, None, [note])


def _paired(study: StudyTables, grid: Grid, line: int, at_to_bus: dict[str, bool]) -> list[Pair]:
    """Each relay with the one that it shares a pilot with, or else the next at the other end."""
    tables = study.relay
    free = list(at_to_bus)
    pairs = []
    for name in sorted(free, key=lambda name: (tables[name].pilot_with is None, tables[name].pilot == "none")):
        if name not in free:
            continue
        free.remove(name)
        own = tables[name]
        buses = _buses(grid, line, at_to_bus[name])
        facing = [other for other in free if at_to_bus[other] != at_to_bus[name]]
        facing.sort(key=lambda other: (other != own.pilot_with, tables[other].pilot != own.pilot))
        notes = []
        if facing:
            free.remove(facing[0])
            relays = {name: own, facing[0]: tables[facing[0]]}
            assumed = None
        else:
            far_bus = grid.names.bus_labels[buses[1]]
            assumed = _unused(study, "far")
            relays = {name: own, assumed: _mirrored(own, far_bus)}
            notes.append(
                f"The study has no relay facing {name}, so relay {assumed} is assumed at bus {far_bus}, with default "
                f"reaches and {name}'s other settings."
            )
        if not all(table.trips for table in relays.values()):
            notes.append("Relays that only watch in the study (trips = false) trip here.")
        pairs.append(Pair(line, buses, {each: without(relays[each], "trips") for each in relays}, assumed, notes))
    return pairs


def _mirrored(table: Relay, bus: str) -> Relay:
    reaches = [key for key in Relay.model_fields if key.endswith("_ohm") and not key.startswith("ct_")]
    return without(table, *reaches, *OF_ONE_END, "trips").model_copy(update={"from_bus": bus})
