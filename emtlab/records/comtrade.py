"""Reads COMTRADE records: a .cfg with its .dat, or a .cff."""

import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from emtlab.common.errors import InputError, located
from emtlab.common.text import guess_text, without_utf16
from emtlab.records.comtrade_header import DATA_TYPES, Header, parse_header
from emtlab.records.numbers import number_rows
from emtlab.records.record import FEWEST_A_CYCLE, Record, beside, check_size, limited_bytes
from emtlab.records.time_axis import time_axis
from protection.blocks import Flags, Floats

SECTION = re.compile(rb"(?im)(?:^|(?<=\r))(?:\xef\xbb\xbf)?-+ *file type[: ]+(CFG|INF|HDR|DAT)([^\r\n]*)(?:\r\n|\n|\r)")


def read_comtrade(path: Path, encoding: str | None) -> Record:
    notes: list[str] = []
    configuration, data = _sections(limited_bytes(path)) if path.suffix.lower() == ".cff" else _pair(path)
    header = parse_header(guess_text(configuration, encoding, notes), notes)
    read_data = _ascii if header.data_type == "ASCII" else _binary
    with located("its data"):
        stamps, raw, flags = read_data(header, data, notes)
    count = len(stamps)
    if not count:
        raise InputError("it is truncated: it has no samples")
    declared = header.rates[-1][1]
    if declared and count != declared:
        how = "is truncated: it has" if count < declared else "has"
        notes.append(f"The record {how} {count} samples, where {declared} are declared")
        count = min(count, declared)
    if missing := int(np.isnan(raw[:count]).sum()):
        notes.append(f"{missing} values are marked as missing")

    ends = [last or count for _, last in header.rates]
    lengths = np.diff(np.minimum([0, *ends], count)).clip(0)
    rates_hz = np.repeat([rate for rate, _ in header.rates], lengths)[:count]
    t_s, breaks = time_axis(rates_hz, stamps[:count], header.stamp_s, notes)
    scaled = zip(header.channels, header.scales, raw[:count].T, strict=True)
    channels = [replace(channel, values=a * column + b) for channel, (a, b), column in scaled]
    statuses = [replace(each, values=column) for each, column in zip(header.statuses, flags[:count].T, strict=True)]
    record = Record(
        name=header.station or path.stem,
        t_s=t_s,
        channels=channels,
        statuses=statuses,
        frequency_hz=header.frequency_hz,
        start=header.start,
        notes=notes,
        breaks=breaks,
    )
    record.magnitudes = _magnitudes(record, rates_hz)
    return record


def _magnitudes(record: Record, rates_hz: Floats) -> Flags:
    """A recorder's slower segments may hold magnitudes: too slow for a waveform, or never below zero."""
    flags = np.zeros(len(rates_hz), bool)
    for rate_hz in np.unique(rates_hz[rates_hz < 0.6 * rates_hz.max()])[:100]:
        within = rates_hz == rate_hz
        alternating = [each.values for each in record.channels if (each.values[~within] < 0).mean() > 0.3]
        negative_shares = [(values[within] < 0).mean() for values in alternating]
        one_sided = bool(alternating) and np.median(negative_shares) < 0.05
        too_slow = rate_hz < FEWEST_A_CYCLE * (record.frequency_hz or 0)
        if one_sided or too_slow:
            flags |= within
    if flags.any():
        record.notes.append(f"{flags.sum()} samples in slow segments are taken as magnitudes, and not as waveforms")
    return flags


def _pair(path: Path) -> tuple[bytes, bytes]:
    if not path.is_file():
        raise InputError("there is no such file")
    configuration = beside(path, f"{path.stem}.cfg")
    data = beside(path, f"{path.stem}.dat")
    if not configuration or not data:
        missing = ".dat" if configuration else ".cfg"
        raise InputError(f"there is no {path.stem}{missing} beside it")
    return limited_bytes(configuration), limited_bytes(data)


def _sections(content: bytes) -> tuple[bytes, bytes]:
    """It is split as bytes, since the data may be binary and the header in any encoding."""
    content = without_utf16(content)  # in UTF-16 an editor saved it, so it is all text
    configuration = None
    opened = None
    for marker in SECTION.finditer(content):
        if opened is not None:
            configuration = content[opened : marker.start()]
        opened = None
        kind = marker[1].upper()
        if kind == b"CFG":
            opened = marker.end()
        elif kind == b"DAT" and configuration is not None:
            size = re.search(rb": *(\d{1,12})", marker[2])
            data = content[marker.end() :]
            return configuration, data[: int(size[1])] if size else data
    raise InputError("a CFF file needs a CFG section and then a DAT section; it may be truncated")


def _binary(header: Header, data: bytes, notes: list[str]) -> tuple[Floats, Floats, Flags]:
    """The time stamps, the unscaled analog values and the statuses, a row a sample."""
    kind = np.dtype(DATA_TYPES[header.data_type])
    analog = len(header.channels)
    status = len(header.statuses)
    status_bytes = 2 * math.ceil(status / 16)
    row = np.dtype([("number", "<u4"), ("stamp", "<u4"), ("raw", kind, (analog,)), ("words", "u1", (status_bytes,))])
    count = len(data) // row.itemsize
    check_size(count, analog + status // 8)
    if data[count * row.itemsize :].strip(b"\x1a\0\r\n"):
        notes.append("The data end within a sample, so they are truncated or do not fit the configuration")
    if not header.rates[-1][1]:  # with no count to go by, padding would pass for samples
        count = min(count, math.ceil(len(data.rstrip(b"\x1a")) / row.itemsize))
    rows = np.frombuffer(data, row, count)
    with np.errstate(invalid="ignore"):
        raw = rows["raw"].astype(float)
    # 1991's code for a missing value is also a plain −1, so it cannot be honoured.
    missing_code = np.finfo(kind).min if kind.kind == "f" else np.iinfo(kind).min
    raw[~np.isfinite(raw) | (raw == missing_code)] = np.nan
    flags = np.unpackbits(rows["words"], axis=1, bitorder="little")[:, :status].astype(bool)
    return np.where(rows["stamp"] == 0xFFFFFFFF, np.nan, rows["stamp"]), raw, flags


def _ascii(header: Header, data: bytes, notes: list[str]) -> tuple[Floats, Floats, Flags]:
    """The time stamps, the unscaled analog values and the statuses, a row a sample."""
    analog = len(header.channels)
    text = guess_text(data.replace(b"\x1a", b""), None, [])
    first_row = text.lstrip().partition("\n")[0]
    delimiter = next((each for each in ",;\t" if each in first_row), ",")  # a spreadsheet may have saved it
    if delimiter != "," and (mark := re.search(r"\d+[.,]\d+", text)):
        raise InputError(f"'{mark[0]:.40}' may have decimals or thousands; save it with commas between plain numbers")
    rows = number_rows(text, 2 + analog + len(header.statuses), delimiter, notes)
    raw = rows[:, 2 : 2 + analog]
    missing_code = 999999 if header.of_1991 else 99999
    raw[raw == missing_code] = np.nan
    return rows[:, 1], raw, rows[:, 2 + analog :] > 0
