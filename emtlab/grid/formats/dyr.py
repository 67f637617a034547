"""PSS/E's DYR files: each record gives a bus, a model, a unit and the model's data, and ends in a slash."""

import re

from emtlab.common.errors import InputError
from emtlab.grid.formats.psse.entry import Entry
from emtlab.grid.formats.psse.fields import fields_of, split_line, to_number
from emtlab.grid.formats.psse.injections import unit_id

MOST_TOKENS = 4000  # of one record, commas included
MOST_VALUES = 1_000_000  # in the file, which is some 10,000 units with their controls
MOST_RECORDS = 100_000
MODEL_NAME = re.compile(r"[A-Z][A-Z0-9_-]{1,15}")
USER_HEADER = 6  # IC, IT, NI, NC, NS and NV


def parse_dyr(text: str) -> list[Entry]:
    entries = []
    tokens: list[str] = []
    first = 0
    values = 0
    for number, line in enumerate(text.split("\n"), 1):
        if line.lstrip().startswith("@!"):
            continue
        more, comment = split_line(line, number)
        if not tokens:
            first = number
            more = more if any(token != "," for token in more) else []
        tokens += more
        if len(tokens) > MOST_TOKENS:
            raise InputError(f"line {first}: the record has no slash at its end")
        if comment is not None and tokens:
            entries.append(_entry(first, fields_of(tokens)))
            tokens = []
            values += len(entries[-1].values)
            if values > MOST_VALUES or len(entries) > MOST_RECORDS:
                most = f"{MOST_RECORDS:,} records or {MOST_VALUES:,} values"
                raise InputError(f"has more than {most}; reduce the case to the part under study")
    if tokens and fields_of(tokens) != ["Q"]:
        raise InputError(f"line {first}: the last record has no slash at its end, so the file may be cut short")
    if not entries:
        raise InputError("has no records")
    return entries


def _entry(line: int, fields: list[str]) -> Entry:
    if len(fields) < 2 or not MODEL_NAME.fullmatch(fields[1].upper()):
        start = " ".join(fields[:3])
        raise InputError(f"line {line}: a record begins as in 101 'GENROU' 1, and not with {start[:40]!r}")
    number = to_number(fields[0])
    bus = abs(int(number)) if number is not None and number.is_integer() else None
    model = fields[1].upper()
    unit = unit_id(fields[2] if len(fields) > 2 else "")
    values = fields[3:]
    if model == "USRMDL" and len(values) > USER_HEADER and MODEL_NAME.fullmatch(values[0].upper()):
        user_class = int(to_number(values[1]) or 0)
        return Entry(line, bus, values[0].upper(), unit, values[1 + USER_HEADER :], user_class)
    return Entry(line, bus, model, unit, values)
