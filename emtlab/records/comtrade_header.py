"""A COMTRADE configuration, of 1991, 1999 or 2013."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from emtlab.common.errors import InputError
from emtlab.records.naming import UNITS
from emtlab.records.record import Channel, check_size

DATA_TYPES = {"ASCII": "", "BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
NO_VALUES = np.zeros(0)  # a channel's, until the data are read


@dataclass
class Header:
    station: str
    of_1991: bool
    channels: list[Channel]
    scales: list[tuple[float, float]]  # value = a × raw + b
    statuses: list[Channel]
    frequency_hz: float | None
    rates: list[tuple[float, int]]  # each with its last sample's number
    start: datetime | None
    data_type: str
    stamp_s: float


class _Lines:
    def __init__(self, text: str) -> None:
        numbered = enumerate(text.replace("\x1a", "").split("\n"), 1)
        self._lines = ((number, line) for number, line in numbered if line.strip())
        self._number = 0

    def next(self, what: str, fields: int = 1, optional: bool = False) -> list[str]:
        self._number, line = next(self._lines, (self._number + 1, "" if optional else None))
        if line is None:
            raise InputError(f"the configuration is truncated: it ends before {what}")
        found = [each.strip() for each in line.split(",")]
        if len(found) < fields:
            raise InputError(f"line {self._number}: {what} needs {fields} fields, and has {len(found)}")
        return found

    def number(self, text: str, what: str, blank: float | None = None, least: float = -math.inf) -> float:
        try:
            value = float(text) if text or blank is None else blank
        except ValueError:
            value = math.nan
        if not (abs(value) < 1e30 and value >= least):
            raise InputError(f"line {self._number}: '{text:.40}' is not a possible {what}")
        return value

    def next_number(self, what: str) -> float:
        """The first field of the next line, which cannot be negative."""
        return self.number(self.next(f"the {what}")[0], what, least=0)


def parse_header(text: str, notes: list[str]) -> Header:
    lines = _Lines(_without_comments(text))
    station, *identity = lines.next("the station")
    of_1991 = not identity[1:] or identity[-1] in ("", "1991") or not identity[-1].isdigit()
    counts = lines.next("the counts of channels", 3)
    analog, status = (int(lines.number(each.rstrip("AaDd"), "count of channels", least=0)) for each in counts[1:3])
    check_size(0, analog + status)
    channels = []
    scales = []
    for number in range(1, analog + 1):
        fields = lines.next(f"analog channel {number}", 7)
        _, name, phase, _, unit, a, b, skew, _, _, primary, secondary, side = (fields + [""] * 6)[:13]
        scales.append((lines.number(a, "multiplier"), lines.number(b, "offset", blank=0.0)))
        to_primary = 1.0 if side.upper() == "P" else None
        if side.upper() == "S":
            primary_rating = lines.number(primary, "primary rating", blank=0.0)
            secondary_rating = lines.number(secondary, "secondary rating", blank=0.0)
            if min(primary_rating, secondary_rating) > 1e-9:
                to_primary = primary_rating / secondary_rating
        if pair := _unit_pair(unit):
            secondary_unit, primary_unit, per_secondary = pair
            unit = primary_unit if side.upper() == "P" else secondary_unit
            if to_primary and side.upper() == "S":
                to_primary *= per_secondary
        skew_s = 1e-6 * lines.number(skew, "skew", blank=0.0)
        channels.append(Channel(name, unit, NO_VALUES, phase=phase, to_primary=to_primary, skew_s=skew_s))
    statuses = []
    for number in range(1, status + 1):
        name = lines.next(f"status channel {number}", 2)[1]
        statuses.append(Channel(name, "", NO_VALUES))

    frequency_hz = lines.next_number("frequency")
    rate_count = int(lines.next_number("number of rates"))
    rates: list[tuple[float, int]] = []
    for _ in range(max(rate_count, 1)):  # with no rates, one line still gives the last sample
        rate, last = lines.next("a sampling rate", 2)[:2]
        least = rates[-1][1] if rates else 0
        rates.append((lines.number(rate, "rate", least=0), int(lines.number(last, "last sample", least=least))))
    check_size(rates[-1][1], analog + status // 8)
    first = lines.next("the first date")
    _ = lines.next("the trigger's date")
    data_type = lines.next("the data type")[0].upper()
    if data_type not in DATA_TYPES:
        raise InputError(f"the data type is '{data_type:.40}', and not one of {', '.join(DATA_TYPES)}")
    multiplier = lines.number(lines.next("", optional=True)[0], "time multiplier", blank=1.0, least=0) or 1.0
    in_nanoseconds = re.search(r"\.\d{7,}$", first[-1])
    stamp_s = multiplier * (1e-9 if in_nanoseconds else 1e-6)
    start = _date(first, month_first=of_1991)
    if not start:
        notes.append(f"The date '{','.join(first):.40}' cannot be read")
    return Header(
        station=station,
        of_1991=of_1991,
        channels=channels,
        scales=scales,
        statuses=statuses,
        frequency_hz=frequency_hz or None,
        rates=rates,
        start=start,
        data_type=data_type,
        stamp_s=stamp_s,
    )


def _without_comments(text: str) -> str:
    """Lines of # above the station's are left blank. A station's own name may begin with # too."""
    found = re.match(r"((?:#.*\n){1,20}).*\n *\d+ *, *\d+ *A", text, re.I)
    return "\n" * found[1].count("\n") + text[found.end(1) :] if found else text


def _unit_pair(unit: str) -> tuple[str, str, float] | None:
    """A unit such as V/kV gives the secondary rating's and the primary's. The third is the second in the first."""
    parts = [part.strip() for part in unit.split("/")]
    known = [UNITS[part.lower()] for part in parts if part.lower() in UNITS]
    if not len(parts) == len(known) == 2 or known[0][0] != known[1][0]:
        return None
    (small, secondary_unit), (large, primary_unit) = sorted(zip((size for _, size in known), parts, strict=True))
    return secondary_unit, primary_unit, large / small


def _date(fields: list[str], month_first: bool) -> datetime | None:
    try:
        first, second, year = map(int, re.split(r"[/.-]", fields[0]))
        hours, minutes, seconds = map(float, fields[1].split(":"))
        if year < 100:
            year += 2000 if year < 70 else 1900
        month, day = (first, second) if month_first else (second, first)
        return datetime(year, month, day) + timedelta(hours=hours, minutes=minutes, seconds=seconds)
    except (ValueError, IndexError, OverflowError):
        return None
