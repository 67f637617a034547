"""Cuts a RAW file of version 32 to 35 into its sections' records."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from emtlab.common.errors import InputError
from emtlab.grid.formats.psse.fields import Record, fields_of, split_line, to_number

VERSIONS = range(32, 36)
MOST_BUSES = 25_000
MOST_RECORDS = 60_000  # of any other section
MOST_FIELDS = 200  # on a line
POINTS_A_LINE = 6  # of an impedance correction table, from version 34
GNE_VALUES_A_LINE = 10
ORDER = (
    "bus",
    "load",
    "fixed shunt",
    "generator",
    "branch",
    "switching device",
    "transformer",
    "area",
    "two-terminal DC",
    "VSC DC",
    "impedance correction",
    "multi-terminal DC",
    "multi-section line",
    "zone",
    "inter-area transfer",
    "owner",
    "FACTS",
    "switched shunt",
    "GNE",
    "induction machine",
    "substation",
)


def _layouts(version: int) -> dict[str, list[str]]:
    """The fields of each kind of line, as far as the last that is used. A dash is one that is not."""
    ratings = "RATE" + " -" * (11 if version >= 34 else 2)
    from_34 = "-" if version >= 34 else ""
    from_35 = "-" if version >= 35 else ""
    owners = "- " * 8
    layouts = {
        "header": "IC SBASE REV XFRRAT NXFRAT BASFRQ",
        "bus": "I NAME BASKV IDE - - - VM VA",
        "load": "I ID STAT - - PL QL IP IQ YP YQ" + (" - - - DGENP DGENQ DGENF" if version >= 34 else ""),
        "fixed shunt": "I ID STAT GL BL",
        "generator": f"I ID PG QG QT QB VS IREG {from_35} MBASE ZR ZX RT XT GTAP STAT - - - {from_35} {owners} WMOD",
        "branch": f"I J CKT R X B {from_34} {ratings} GI BI GJ BJ STAT",
        "switching device": f"I J CKT X {ratings} STAT",
        "transformer": f"I J K CKT CW CZ CM MAG1 MAG2 - - STAT {owners} VECGRP ZCOD",
        "transformer impedances": "R1-2 X1-2 SBASE1-2 R2-3 X2-3 SBASE2-3 R3-1 X3-1 SBASE3-1",
        "transformer winding": f"WINDV NOMV ANG {ratings} COD - {from_35} - - - - - TAB",
        "two-terminal DC": "NAME MDC RDC SETVL VSCHD - RCOMP",
        "DC converter": "I NB ANGMX ANGMN RC XC EBAS TR TAP - - - SETVL",
        "VSC DC": "NAME MDC RDC",
        "VSC converter": "I TYPE MODE DCSET ACSET ALOSS BLOSS MINLOSS - - - MAXQ MINQ IREG",
        "multi-terminal DC": "NAME NCONV NDCBS NDCLN MDC VCONV - VCONVN",
        "FACTS": "NAME I J MODE PDES QDES VSET SHMX - - - - - LINX - - SET1 SET2 - IREG",
        "switched shunt": f"I {'ID' if version >= 35 else ''} MODSW - STAT - - - {from_35} - - BINIT",
        "GNE": "NAME MODEL NTERM",
        "induction machine": "I ID STAT - - - - - - - MBASE - - PSET",
    }
    return {kind: names.split() for kind, names in layouts.items()}


@dataclass
class Sections:
    """A record of several lines is a list of them."""

    header: Record
    records: dict[str, list[list[Record]]] = field(default_factory=lambda: defaultdict(list))
    corrections: dict[int, list[tuple[float, complex]]] = field(default_factory=dict)  # each table's points
    unfinished: str | None = None  # the section before which the file ends with no Q

    def each(self, section: str) -> list[Record]:
        return [lines[0] for lines in self.records[section]]


def read_sections(text: str) -> Sections:
    return _Reader(text).read()


class _Reader:
    def __init__(self, text: str) -> None:
        lines = enumerate(text.split("\n"), 1)
        self._lines: Iterator[tuple[int, str]] = (each for each in lines if not each[1].lstrip().startswith("@!"))
        self._number = 0
        self._comment = ""
        self._version = VERSIONS[0]
        self._layouts = _layouts(self._version)

    def _next(self) -> list[str] | None:
        """The fields of the next line that has any."""
        for self._number, line in self._lines:  # noqa: B020
            tokens, comment = split_line(line, self._number)
            if any(fields := fields_of(tokens)) or "," in tokens:
                if len(fields) > MOST_FIELDS:
                    raise InputError(f"line {self._number} has more than {MOST_FIELDS} fields")
                self._comment = (comment or "").upper()
                return fields
        return None

    def _record(self, kind: str, fields: list[str]) -> Record:
        named = dict(zip(self._layouts.get(kind, []), fields, strict=False))
        return Record(kind, self._number, named)

    def _further(self, kind: str) -> list[str]:
        fields = self._next()
        if fields is None:
            raise InputError(f"ends within a record ({kind}), so it is cut short")
        return fields

    def _more(self, kind: str, count: int = 1) -> list[Record]:
        return [self._record(kind, self._further(kind)) for _ in range(count)]

    def _header(self) -> Record:
        fields = self._next()
        if fields is None:
            raise InputError("is empty")
        header = self._record("header", fields)
        if to_number(fields[0]) is None:
            raise header.error("a PSS/E RAW file begins with IC, SBASE and its version, as in 0, 100.0, 33")
        self._version = header.whole("REV")
        if self._version not in VERSIONS:
            found = f"is of version {self._version}" if self._version else "gives no version"
            raise header.error(f"the file {found}, and emtlab reads RAW 32 to 35; save it as one of those")
        if header.whole("IC"):
            raise header.error("IC is not 0, so the file only changes another case; save the whole case")
        self._layouts = _layouts(self._version)
        for _ in range(2):  # the title, which is free text
            next(self._lines, None)
        return header

    def read(self) -> Sections:
        sections = Sections(self._header())
        fields = self._next()
        if self._version >= 34 and fields and (fields[0] == "0" or fields[0][:1].isalpha()):
            while fields and fields[0] != "0":  # the solver's options
                fields = self._next()
            fields = self._next()
        ended_by = ""
        for section in ORDER:
            if section == "switching device" and (self._version < 34 or "BEGIN TRANSFORMER" in ended_by):
                continue
            if fields is None:
                if ORDER.index(section) <= ORDER.index("transformer"):
                    raise InputError(f"ends before its {section} data with no Q, so it is cut short")
                sections.unfinished = section if ORDER.index(section) <= ORDER.index("switched shunt") else None
                break
            while not _ends_section(section, fields):
                if fields[0].upper() == "Q" and len(fields) == 1:
                    return sections
                self._take(sections, section, fields)
                if section == "substation":  # the last, with sections of its own
                    return sections
                fields = self._next()
                if fields is None:
                    raise InputError(f"ends within its {section} data, so it is cut short")
            ended_by = self._comment
            fields = self._next()
        return sections

    def _take(self, sections: Sections, section: str, fields: list[str]) -> None:
        first = self._record(section, fields)
        lines = [first]
        most = MOST_BUSES if section == "bus" else MOST_RECORDS
        if len(sections.records[section]) >= most:
            raise InputError(f"has more than {most:,} {section} records; reduce the case to the part under study")
        if section == "transformer":
            lines += self._more("transformer impedances")
            lines += self._more("transformer winding", 3 if first.whole("K") else 2)
        elif section == "two-terminal DC":
            lines += self._more("DC converter", 2)
        elif section == "VSC DC":
            lines += self._more("VSC converter", 2)
        elif section == "multi-terminal DC":
            lines += self._more("DC converter", first.whole("NCONV"))
            self._more("DC bus or link", first.whole("NDCBS") + first.whole("NDCLN"))
        elif section == "GNE":
            counts = self._numbers(first, fields[3 + max(first.whole("NTERM", 1), 0) :][:3])
            self._more(section, 1 + sum(math.ceil(count / GNE_VALUES_A_LINE) for count in counts))
        elif section == "impedance correction":
            number, *values = self._numbers(first, fields)
            sections.corrections[int(number)] = self._points(first, values)
        sections.records[section].append(lines)

    def _numbers(self, record: Record, fields: list[str]) -> list[float]:
        return [Record(record.kind, self._number, {"each value": text}).number("each value") for text in fields]

    def _points(self, table: Record, values: list[float]) -> list[tuple[float, complex]]:
        """A factor of 0 ends them. From version 34 they are complex, and go on over further lines."""
        width = 3 if self._version >= 34 else 2
        points: list[tuple[float, complex]] = []
        while True:
            for start in range(0, len(values) - width + 1, width):
                factor = complex(*values[start + 1 : start + width])
                if not factor:
                    return points
                points.append((values[start], factor))
            if width == 2 or len(values) < width * POINTS_A_LINE:
                return points
            values = self._numbers(table, self._further(table.kind))


def _ends_section(section: str, fields: list[str]) -> bool:
    """A 0, unless it is the name of a record."""
    named = section in ("two-terminal DC", "VSC DC", "multi-terminal DC", "FACTS", "GNE")
    return to_number(fields[0]) == 0 and not (named and len(fields) > 2 and to_number(fields[1]) is not None)
