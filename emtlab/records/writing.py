"""Writes a record as COMTRADE or CSV."""

import io
from datetime import datetime, timedelta

import numpy as np

from emtlab.common.csv_text import inert
from emtlab.records.record import Record
from protection.blocks import Floats

FULL_SCALE = 32767
RUN_START = datetime(2000, 1, 1)  # the same in every file, so that two ends line up
Ratings = dict[str, tuple[float, float]]  # primary and secondary, by a unit's last letter


def _field(text: str, revision: int) -> str:
    """A field can hold no comma or line break, and before 2013 only ASCII."""
    text = " ".join(text.replace(",", ";").split())
    if revision < 2013:
        text = text.encode("ascii", "backslashreplace").decode()
    return inert(text)[:64]


def _date(t_s: float) -> str:
    return f"{RUN_START + timedelta(seconds=t_s):%d/%m/%Y,%H:%M:%S.%f}"


def comtrade_files(
    record: Record, ratings: Ratings, secondary: bool, revision: int, binary: bool, trigger_s: float = 0.0
) -> tuple[bytes, bytes]:
    """The configuration and the data, of a record at one rate whose times are a run's."""
    t_s = record.t_s - record.t_s[0]
    count = len(t_s)
    analog = len(record.channels)
    status = len(record.statuses)
    values = np.array([each.values for each in record.channels]).T
    steps = np.abs(values).max(axis=0) / FULL_SCALE
    steps[steps == 0] = 1
    multiplier = int(np.ceil(t_s[-1] * 1e6 / 4e9)) or 1  # so that microsecond stamps fit in 32 bits
    lines = [f"{_field(record.name, revision)},emtlab,{revision}", f"{analog + status},{analog}A,{status}D"]
    for number, (each, step) in enumerate(zip(record.channels, steps, strict=True), 1):
        rating = ",".join(f"{value:.10g}" for value in ratings.get(each.unit[-1], (1, 1)))
        scale = f"{step:.12e},0,0,{-FULL_SCALE},{FULL_SCALE}"
        lines.append(f"{number},{each.name},{each.phase},,{each.unit},{scale},{rating},{'S' if secondary else 'P'}")
    lines += [f"{number},{_field(each.name, revision)},,,0" for number, each in enumerate(record.statuses, 1)]
    rate_hz = (count - 1) / t_s[-1] if count > 1 else 1
    lines += [f"{record.frequency_hz:g}", "1", f"{rate_hz:.10g},{count}", _date(float(record.t_s[0])), _date(trigger_s)]
    lines += ["BINARY" if binary else "ASCII", str(multiplier)]
    if revision >= 2013:
        lines += ["0,0", "0,0"]  # the time zones; the clock's quality and leap second

    flags = np.array([each.values for each in record.statuses], bool).reshape(status, count).T
    columns = [np.arange(1, count + 1), np.rint(t_s * 1e6 / multiplier), np.rint(values / steps)]
    if binary:
        words = np.packbits(np.pad(flags, [(0, 0), (0, -status % 16)]), axis=1, bitorder="little")
        fields = []
        for column, kind in zip(columns, ("<u4", "<u4", "<i2"), strict=True):
            fields.append(np.ascontiguousarray(column, kind).reshape(count, -1).view("u1"))
        data = np.hstack([*fields, words]).tobytes()
    else:
        data = _rows(np.column_stack([*columns, flags]), "%d", "\r\n")
    return "".join(f"{line}\r\n" for line in lines).encode(), data


def cff_file(configuration: bytes, data: bytes, binary: bool) -> bytes:
    data_kind = f"DAT BINARY: {len(data)}" if binary else "DAT ASCII"
    sections = {"CFG": configuration, "INF": b"", "HDR": b"", data_kind: data}
    return b"".join(f"--- file type: {kind} ---\r\n".encode() + content for kind, content in sections.items())


def csv_file(record: Record) -> bytes:
    names = [
        "t_s",
        *(f"{each.name}_{each.unit}".lower() for each in record.channels),
        *(each.name for each in record.statuses),
    ]
    columns = np.column_stack([record.t_s, *(each.values for each in (*record.channels, *record.statuses))])
    styles = ["%.12g"] + ["%.7g"] * (len(names) - 1)
    return f"{','.join(names)}\n".encode() + _rows(columns, styles, "\n")


def _rows(values: Floats, style: str | list[str], newline: str) -> bytes:
    text = io.BytesIO()
    np.savetxt(text, values, fmt=style, delimiter=",", newline=newline)
    return text.getvalue()
