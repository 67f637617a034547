"""The one place where users' text files are decoded."""

import codecs
import re
import unicodedata
from pathlib import Path

from emtlab.common.errors import InputError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Any bytes decode as Windows-1252. A run of high bytes is another script, and the second pattern is damaged UTF-8.
NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\xc2\xc3][\x80-\xbf]")


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', None) or error}") from None


def read_text(path: Path) -> str:
    """Decodes by the byte-order mark, else as UTF-8, else as Windows-1252. Lines end in a line feed."""
    data = read_bytes(path)
    text = _unicode(data)
    if text is None and not NOT_WESTERN.search(data):
        text = _decoded(data, "cp1252")
    if text is None:
        raise InputError("is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")
    return text


def guess_text(data: bytes, encoding: str | None, notes: list[str]) -> str:
    """For recorders' files, in which only names depend on the encoding. A guess at a legacy one is noted."""
    if encoding is None:
        is_wide = b"\0" in data[:4]  # then zeros at the end may be part of a character, and not padding
        text = _unicode(data if is_wide else data.rstrip(b"\0"))
        if text is not None:
            return text
        encoding = _legacy_encoding(data[:1_000_000])
        notes.append(f"Its names are not in UTF-8, and are read as {encoding}; if they look wrong, set encoding")
    try:
        return _tidy(data.decode(encoding, "replace").replace("\0", ""))
    except (LookupError, UnicodeError, ValueError):
        raise InputError(f"encoding: there is no text encoding '{encoding}'") from None


def without_utf16(data: bytes) -> bytes:
    """For files that are searched as bytes: what is marked as UTF-16 becomes UTF-8, and the rest stays as it is."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace").encode()
    return data


def _legacy_encoding(data: bytes) -> str:
    high = len(data) - len(data.decode("ascii", "ignore"))
    # The 3755 common Chinese characters; a Western word has few high bytes in a row, and a Russian one only those.
    chinese = len(re.findall(rb"[\xb0-\xd7][\xa1-\xfe]", data))
    if _is_russian(data):
        return "cp1251"
    if 2 * chinese > 0.8 * high and _decoded(data, "gbk") is not None:
        return "gbk"
    if not re.search(rb"[\x80-\xff]{3}", data):
        return "cp1252"
    return max(("cp1251", "cp866"), key=lambda name: len(re.findall("[А-я]", data.decode(name, "ignore"))))


def _is_russian(data: bytes) -> bool:
    """Capitals in Windows-1251 pair up as common Chinese characters too, but Chinese seldom gives only such words."""
    words = re.findall(rb"[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*", data)
    long_words = [word.decode("cp1251", "replace") for word in words if sum(byte > 127 for byte in word) > 1]
    has_recorder_terms = re.search("[相电压流线母站变]", _decoded(data, "gbk") or "")
    whole = all(re.fullmatch("к?[А-Я]+|[А-Я]?[а-я]+", word) for word in long_words)
    return bool(long_words) and whole and not has_recorder_terms


def _unicode(data: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if data.startswith(mark):
            return _decoded(data, encoding)
    if b"\0" not in data[:2]:
        return _decoded(data, "utf-8")
    return _decoded(data, "utf-16-be" if data[0] == 0 else "utf-16-le")


def _decoded(data: bytes, encoding: str) -> str | None:
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        return None
    return None if "\0" in text else _tidy(text)


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")
