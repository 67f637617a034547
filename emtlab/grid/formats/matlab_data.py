"""The little of MATLAB that case files use: tables, their columns, and plain arithmetic. Nothing is run.

Every number is a matrix, as in MATLAB. There are no loops and no branches, and work and memory are both bounded.
"""

import re
from array import array
from collections.abc import Callable
from typing import NamedTuple, NoReturn

import numpy as np

from emt.kernel import Floats
from emtlab.common.errors import InputError
from emtlab.grid.formats.matpower_columns import COLUMN_NAMES

Value = Floats | None  # None is text or a cell array, which no load flow needs

MOST_STEPS = 600_000  # tokens, and rows of plain numbers. A case of 82,000 buses takes 500,000
MOST_NUMBERS = 20_000_000  # in all the values made along the way
DEEPEST = 30

GAP = re.compile(r"(?:[^\S\n]++|\.\.\.[^\n]*+\n?|[%#][^\n]*+)*+")
BLOCK_MARK = re.compile(r"^[ \t]*+%([{}])[ \t]*+$", re.MULTILINE)
TOKEN = re.compile(
    r"(?P<number>(?:\d++(?:\.(?![*/^.])\d*+)?|\.\d++)(?:[eEdD][-+]?\d++)?(?!\w))"
    r"|(?P<name>[A-Za-z]\w*+(?:\.[A-Za-z]\w*+)*+)"
    r"""|(?P<text>'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")"""
    r"|(?P<sign>\.[*/^]|.|\n|\Z)",
    re.ASCII,
)
PLAIN_ROW = re.compile(r"([-+\d.eEInf \t,]{1,4000}+)(?:;[ \t]*+\n?|\n)", re.ASCII)
BLANK_LINES = re.compile(r"(?:[\s;]++|%[^\n]*+)*+")
ENDS = ("\n", ";", ",", "")
CONSTANTS = {"pi": np.pi, "Inf": np.inf, "inf": np.inf, "NaN": np.nan, "nan": np.nan}
FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
}
OPERATORS = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}
KEYWORDS = ("if", "else", "elseif", "for", "parfor", "while", "switch", "try", "function", "global", "end")


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    spaced: bool  # whether a gap comes before it


def read_variables(text: str) -> dict[str, Value]:
    """By their full names, such as mpc.bus."""
    return _Reader(_without_block_comments(text)).read()


def _without_block_comments(text: str) -> str:
    """They may nest. Their lines stay, so that the others keep their numbers."""
    kept = []
    depth = 0
    done = 0
    for count, mark in enumerate(BLOCK_MARK.finditer(text)):
        if count > MOST_STEPS:
            raise InputError("is too large for a case")
        part = text[done : mark.end()]
        kept.append("\n" * part.count("\n") if depth else part)
        done = mark.end()
        depth = depth + 1 if mark[1] == "{" else max(depth - 1, 0)
    return "".join(kept) + ("" if depth else text[done:])


class _Reader:
    def __init__(self, text: str) -> None:
        self._text = text
        self._variables: dict[str, Value] = {}
        self._steps = 0
        self._numbers = 0
        self._depth = 0
        self._last_start = 0
        self._token = self._scan(0)

    def read(self) -> dict[str, Value]:
        self._skip_ends()
        if self._take("function"):
            while self._token.text not in ("\n", ";", ""):
                self._next()
            self._skip_ends()
        with np.errstate(all="ignore"):
            while self._token.text not in ("", "return"):
                if self._take("end", "endfunction"):
                    self._skip_ends()
                    if self._token.text:
                        self._refuse()
                    break
                self._statement()
                if self._token.text not in ENDS:
                    self._refuse()
                self._skip_ends()
        return self._variables

    def _scan(self, position: int) -> Token:
        gap = GAP.match(self._text, position)
        found = gap and TOKEN.match(self._text, gap.end())
        assert found and found.lastgroup  # both patterns match anywhere
        return Token(found.lastgroup, found[0], found.start(), found.start() > position)

    def _next(self) -> Token:
        token = self._token
        self._last_start = token.start
        self._spend(steps=1)
        self._token = self._scan(token.start + len(token.text))
        return token

    def _take(self, *texts: str) -> bool:
        return self._token.text in texts and bool(self._next())

    def _expect(self, text: str) -> None:
        if not self._take(text):
            self._refuse()

    def _skip_ends(self) -> None:
        while self._take("\n", ";", ","):
            self._skip_blank_lines()

    def _skip_blank_lines(self) -> None:
        blank = BLANK_LINES.match(self._text, self._token.start)
        if blank and blank[0]:
            self._token = self._scan(blank.end())

    def _spend(self, steps: int = 0, numbers: float = 0) -> None:
        self._steps += steps
        self._numbers += int(min(numbers, MOST_NUMBERS + 1))
        if self._steps > MOST_STEPS or self._numbers > MOST_NUMBERS:
            self._fail("the file is too large for a case")

    def _fail(self, reason: str, position: int | None = None) -> NoReturn:
        position = self._last_start if position is None else position
        start = self._text.rfind("\n", 0, position) + 1
        line = " ".join(self._text[start : start + 200].partition("\n")[0].split())
        number = self._text.count("\n", 0, start) + 1
        raise InputError(f"line {number} ({line[:60]!r}): {reason}")

    def _refuse(self, position: int | None = None) -> NoReturn:
        if position is None and not self._token.text:
            self._fail("the file ends in the middle of a statement")
        reason = "MATLAB code is not run, and this is more than plain arithmetic; save the case with savecase"
        self._fail(reason, self._token.start if position is None else position)

    def _statement(self) -> None:
        if self._take("define_constants"):
            for columns in COLUMN_NAMES.values():
                self._variables |= {name: _scalar(number) for name, number in columns.items()}
        elif self._take("["):
            self._name_columns()
        elif self._token.kind == "name" and self._token.text not in KEYWORDS:
            self._assignment(self._next())
        else:
            self._refuse()

    def _name_columns(self) -> None:
        """As in [PQ, PV] = idx_bus, where the place of a name gives its value."""
        names = []
        while self._token.kind == "name" or self._token.text == "~":
            names.append(self._next().text)
            self._take(",")
        self._expect("]")
        self._expect("=")
        columns = COLUMN_NAMES.get(self._token.text, {})
        if not 0 < len(names) <= len(columns):
            self._refuse()
        self._next()
        self._variables |= {name: _scalar(number) for name, number in zip(names, columns.values(), strict=False)}

    def _assignment(self, target: Token) -> None:
        if self._take("="):
            if f"{target.text}.bus" in self._variables:
                self._refuse(target.start)  # it would replace a whole struct
            self._variables[target.text] = self._value()
            return
        if self._token.text != "(" or target.text not in self._variables:
            self._refuse(target.start)
        matrix = self._variable(target).copy()
        self._spend(numbers=matrix.size)
        place = self._place(matrix)
        self._expect("=")
        value = self._range()
        shape = matrix[place].shape
        if value.size != 1 and value.squeeze().shape != matrix[place].squeeze().shape:
            self._fail("the two sides differ in size")
        matrix[place] = value if value.size == 1 else value.reshape(shape)
        self._variables[target.text] = matrix

    def _value(self) -> Value:
        if self._token.kind == "text":
            self._next()
        elif self._take("{"):
            while not self._take("}"):
                if self._token.kind not in ("text", "number") and self._token.text not in ("\n", ";", ",", "-"):
                    self._refuse()
                self._next()
                self._skip_blank_lines()
        else:
            return self._range()
        return None

    def _range(self, listed: bool = False, end: int | None = None) -> Floats:
        """An expression. `listed` is within [ ], where a gap parts two values. `end` is that word's value."""
        self._depth += 1
        if self._depth > DEEPEST:
            self._fail("its brackets are nested too deeply")
        value = self._sum(listed, end)
        if self._take(":"):
            last = self._sum(listed, end)
            if value.size != 1 or last.size != 1 or not np.isfinite(last - value).all():
                self._fail("a range needs one number at each end")
            count = max(np.floor(last.item() - value.item()) + 1, 0)
            self._spend(numbers=count)
            value = value + np.arange(count)
        self._depth -= 1
        return value

    def _sum(self, listed: bool, end: int | None) -> Floats:
        value = self._product(listed, end)
        while self._token.text in ("+", "-"):
            after = self._text[self._token.start + 1 : self._token.start + 2]
            if listed and self._token.spaced and not after.isspace():  # [1 -2] is two values
                break
            value = self._apply(self._next().text, value, self._product(listed, end))
        return value

    def _product(self, listed: bool, end: int | None) -> Floats:
        value = self._power(listed, end)
        while self._token.text in ("*", "/", ".*", "./"):
            value = self._apply(self._next().text, value, self._power(listed, end))
        return value

    def _power(self, listed: bool, end: int | None) -> Floats:
        sign = self._sign()  # -2^2 is -4
        value = self._operand(listed, end)
        while self._token.text in ("^", ".^"):
            value = self._apply(self._next().text, value, self._sign() * self._operand(listed, end))
        self._spend(numbers=value.size)
        return sign * value

    def _sign(self) -> float:
        sign = 1.0
        while self._token.text in ("+", "-"):
            sign *= -1 if self._next().text == "-" else 1
        return sign

    def _apply(self, operator: str, left: Floats, right: Floats) -> Floats:
        by_element = {"*": 1 in (left.size, right.size), "/": right.size == 1, "^": left.size == right.size == 1}
        if not by_element.get(operator, True):
            self._refuse(self._last_start)  # matrix algebra
        if 1 not in (left.size, right.size) and left.shape != right.shape:
            self._fail(f"the two sides of {operator} differ in size")
        return self._real(OPERATORS[operator[-1]](left, right), left, right)

    def _real(self, result: Floats, *arguments: Floats) -> Floats:
        self._spend(numbers=result.size)
        if np.isnan(result).any() and not any(np.isnan(argument).any() for argument in arguments):
            self._fail("its result is not a real number")
        return result

    def _operand(self, listed: bool, end: int | None) -> Floats:
        if self._token.kind == "number":
            return _scalar(float(self._next().text.lower().replace("d", "e")))
        if self._take("["):
            return self._matrix(end)
        if self._token.text == "(":
            return self._bracketed(end)
        if self._token.kind != "name":
            self._refuse()
        name = self._next()
        called = self._token.text == "(" and not (listed and self._token.spaced)
        if name.text in self._variables:
            matrix = self._variable(name)
            return matrix[self._place(matrix)] if called else matrix
        if called and name.text in FUNCTIONS:
            argument = self._bracketed(end)
            return self._real(FUNCTIONS[name.text](argument), argument)
        if called:
            self._refuse(name.start)
        if name.text == "end" and end is not None:
            return _scalar(end)
        if name.text not in CONSTANTS:
            self._fail(f"{name.text:.40} has no value here, and MATLAB code is not run")
        return _scalar(CONSTANTS[name.text])

    def _bracketed(self, end: int | None) -> Floats:
        self._expect("(")
        value = self._range(end=end)
        self._expect(")")
        return value

    def _variable(self, name: Token) -> Floats:
        value = self._variables[name.text]
        if value is None:
            self._refuse(name.start)
        return value

    def _place(self, matrix: Floats) -> tuple[np.ndarray, ...]:
        """(rows, columns), each counted from 1."""
        indices = []
        for before, length in zip("(,", matrix.shape, strict=True):
            self._expect(before)
            chosen = np.arange(1.0, length + 1) if self._take(":") else self._range(end=length).ravel(order="F")
            if not ((chosen >= 1) & (chosen <= length) & (chosen % 1 == 0)).all():
                self._fail(f"an index is not a whole number from 1 to {length}")
            indices.append(chosen.astype(int) - 1)
        self._expect(")")
        self._spend(numbers=len(indices[0]) * len(indices[1]))
        return np.ix_(*indices)

    def _matrix(self, end: int | None) -> Floats:
        numbers = array("d")
        width = 0
        while True:
            self._skip_blank_lines()
            if self._take("]"):
                return np.array(numbers).reshape(-1, width) if width else np.zeros((0, 0))
            start = self._token.start
            row = self._plain_row() or self._row(end)
            width = width or len(row)
            if len(row) != width:
                self._fail(f"a table needs rows of one length, and this has {len(row)} numbers, not {width}", start)
            numbers.extend(row)

    def _plain_row(self) -> list[float] | None:
        """Nearly every row is only numbers, and is read far faster whole."""
        found = PLAIN_ROW.match(self._text, self._token.start)
        if not found:
            return None
        try:
            row = list(map(float, found[1].replace(",", " ").split()))
        except ValueError:
            return None
        if row:
            self._last_start = found.start()
            self._spend(steps=1, numbers=len(row))
            self._token = self._scan(found.end())
        return row

    def _row(self, end: int | None) -> list[float]:
        row: list[float] = []
        while self._token.text not in ("\n", ";", "]"):
            value = self._range(listed=True, end=end)
            if len(value) > 1:
                self._refuse(self._last_start)  # tables side by side, or stacked
            self._spend(steps=value.size)
            row.extend(value.ravel())
            if not (self._take(",") or self._token.spaced or self._token.text in ("\n", ";", "]")):
                self._refuse()
        return row


def _scalar(number: float) -> Floats:
    return np.full((1, 1), float(number))
