"""A RAW case's lines, their shunts, and its switching devices."""

import math
from collections import Counter

from emtlab.grid.formats.psse.draft import NO_LINE, Draft, RawBus
from emtlab.grid.formats.psse.fields import Record

UNRATED_KA = 99999.0  # as pandapower marks it


def circuit_name(record: Record, buses: list[RawBus]) -> str:
    """As in 7-8:2."""
    if len({bus.number for bus in buses}) < len(buses):
        raise record.error("it joins a bus to itself")
    return f"{'-'.join(str(bus.number) for bus in buses)}:{record.text('CKT', '1').lstrip('&')}"


def parallel_names(draft: Draft, records: list[Record]) -> list[str | None]:
    """Only parallel circuits get names. The others go by their two buses."""
    ends = [[draft.bus(record, "I"), draft.bus(record, "J")] for record in records]
    counts = Counter(map(frozenset, ends))
    names = [circuit_name(record, pair) for record, pair in zip(records, ends, strict=True)]
    return [name if counts[frozenset(pair)] > 1 else None for name, pair in zip(names, ends, strict=True)]


def add_branches(draft: Draft) -> None:
    records = draft.sections.each("branch")
    for record, name in zip(records, parallel_names(draft, records), strict=True):
        _add_branch(draft, record, name)
    records = draft.sections.each("switching device")
    for record, name in zip(records, parallel_names(draft, records), strict=True):
        closed = record.code("STAT", 1, range(3)) > 0
        _add_coupler(draft, name, draft.bus(record, "I"), draft.bus(record, "J"), closed)
        draft.notes.add("PSS/E's switching devices are bus couplers, without their reactance")


def _add_coupler(draft: Draft, name: str | None, start: RawBus, end: RawBus, closed: bool) -> None:
    closed = closed and start.live and end.live
    draft.add("switch", buses=start.row, elements=end.row, et="b", closed=closed, name=name)


def _add_branch(draft: Draft, record: Record, name: str | None) -> None:
    start = draft.bus(record, "I")
    end = draft.bus(record, "J")
    label = name or f"{start.number}-{end.number}"
    is_on = record.is_on() and start.live and end.live
    series_pu = complex(record.number("R"), record.number("X", None))
    charging_pu = record.number("B")
    own_pu = max(charging_pu, 0.0) if series_pu else 0.0
    line = len(draft.rows["line"]) if series_pu else NO_LINE
    if series_pu:
        add_line(draft, name, start, end, series_pu, own_pu, record.number("RATE"), is_on)
    else:
        _add_coupler(draft, name, start, end, is_on)
        draft.notes.add("Branches without impedance are bus couplers", label)
    for bus, shunt_pu in (start, record.pair("GI", "BI")), (end, record.pair("GJ", "BJ")):
        if shunt_pu := shunt_pu + 0.5j * (charging_pu - own_pu):
            draft.add_shunt(f"{label} at {bus.number}", bus, shunt_pu * draft.base_mva, is_on, line)


def add_line(
    draft: Draft,
    name: str | None,
    start: RawBus,
    end: RawBus,
    series_pu: complex,
    charging_pu: float = 0.0,
    rating_mva: float = 0.0,
    is_on: bool = True,
) -> None:
    """It is given as 1 km long, since a RAW file's lengths have no stated unit."""
    base_ohm = start.kv**2 / draft.base_mva
    draft.add(
        "line",
        from_buses=start.row,
        to_buses=end.row,
        length_km=1.0,
        r_ohm_per_km=series_pu.real * base_ohm,
        x_ohm_per_km=series_pu.imag * base_ohm,
        c_nf_per_km=1e9 * charging_pu / base_ohm / (math.tau * draft.frequency_hz),
        max_i_ka=rating_mva / math.sqrt(3) / start.kv if rating_mva > 0 else UNRATED_KA,
        name=name,
        in_service=is_on,
    )
