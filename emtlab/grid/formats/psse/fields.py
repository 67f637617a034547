"""PSS/E's free format: fields between commas or blanks, text in quotes, and a slash before a comment."""

import re
from dataclasses import dataclass
from pathlib import Path

from emtlab.common.errors import InputError
from emtlab.common.text import guess_text, read_bytes

MOST_BYTES = 32_000_000
MOST_LINES = 400_000
LONGEST_LINE = 4000
LARGEST = 1e12  # no datum comes near either, and products of such numbers stay finite
SMALLEST = 1e-20
FIELD = re.compile(r"""'[^']*'|"[^"]*"|[,/'"]|[^\s,/'"]+""")
NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eEdD][-+]?\d+)?", re.ASCII)
TYPOGRAPHY = str.maketrans({"‘": "'", "’": "'", "“": '"', "”": '"', "−": "-", "\x1a": None, "\ufeff": None})


def read_psse_text(path: Path) -> str:
    """Only names depend on the encoding, and nothing goes by its name, so any guess will do."""
    try:
        too_large = path.stat().st_size > MOST_BYTES
        endless = not path.is_file() and not path.is_dir()
    except (OSError, ValueError):
        too_large = endless = False  # reading it will say why
    if endless:
        raise InputError("is not an ordinary file")
    if too_large:
        raise InputError(f"is larger than {MOST_BYTES / 1e6:g} MB; reduce the case to the part under study")
    text = guess_text(read_bytes(path), None, [])
    if text.count("\n") > MOST_LINES:
        raise InputError(f"has more than {MOST_LINES:,} lines; reduce the case to the part under study")
    return text


def split_line(line: str, number: int) -> tuple[list[str], str | None]:
    """Its fields and commas as they stand, and what follows its slash if it has one."""
    if len(line) > LONGEST_LINE:
        raise InputError(f"line {number} is longer than {LONGEST_LINE} characters")
    if "'" not in line or "\x1a" in line or "−" in line:  # within plain quotes, a curly one is part of a name
        line = line.translate(TYPOGRAPHY)
    tokens: list[str] = []
    for match in FIELD.finditer(line):
        if match[0] == "/":
            return tokens, line[match.end() :]
        if match[0] in ("'", '"'):
            raise InputError(f"line {number}: a quote is not closed")
        tokens.append(match[0])
    return tokens, None


def fields_of(tokens: list[str]) -> list[str]:
    """Without quotes and commas. A field that two commas skip is empty."""
    fields = []
    previous = ","
    for token in tokens:
        if token != ",":
            fields.append(token[1:-1].strip() if token[0] in "'\"" else token)
        elif previous == ",":
            fields.append("")
        previous = token
    return fields


def to_number(text: str) -> float | None:
    if not NUMBER.fullmatch(text):
        return None
    value = float(text.lower().replace("d", "e"))
    if abs(value) > LARGEST:
        return None
    return value if abs(value) > SMALLEST else 0.0


@dataclass(frozen=True, slots=True)
class Record:
    """Fields by PSS/E's names for them. Those that the file leaves empty take the default that the caller gives."""

    kind: str
    line: int
    fields: dict[str, str]

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.line} ({self.kind}): {cause}")

    def text(self, name: str, default: str = "") -> str:
        return self.fields.get(name) or default

    def number(self, name: str, default: float | None = 0.0) -> float:
        text = self.fields.get(name)
        if not text:
            if default is None:
                raise self.error(f"{name} is missing")
            return default
        value = to_number(text)
        if value is None:
            raise self.error(f"{name} should be a number, not {text[:40]!r}")
        return value

    def positive(self, name: str, default: float | None = None) -> float:
        value = self.number(name, default)
        if value <= 0:
            raise self.error(f"{name} must be positive, not {value:g}")
        return value

    def whole(self, name: str, default: int | None = 0) -> int:
        value = self.number(name, default)
        if value != int(value):
            raise self.error(f"{name} should be a whole number, not {value:g}")
        return int(value)

    def code(self, name: str, default: int, choices: range) -> int:
        value = self.whole(name, default)
        if value not in choices:
            raise self.error(f"{name} should be from {choices[0]} to {choices[-1]}, not {value}")
        return value

    def is_on(self, name: str = "STAT") -> bool:
        return bool(self.code(name, 1, range(2)))

    def pair(self, real: str, imaginary: str) -> complex:
        return complex(self.number(real), self.number(imaginary))
