"""What all tables of a study share: strict keys, forgiving spelling, and errors in plain words."""

import numbers
import os
from collections.abc import Mapping
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from emtlab.common.errors import InputError, suggestion


def _label(value: Any) -> Any:
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return str(value)
    return value.strip() if isinstance(value, str) else value


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"should be a number, not {str(value).lower()}")
    return value


def _phases(value: Any) -> Any:
    return value.strip().upper().replace("AC", "CA") if isinstance(value, str) else value


def _printable(name: str) -> str:
    if not name or not name.isprintable() or "\\" in name:
        raise ValueError("a table's name must be printable text, without a backslash")
    return name


Name = Annotated[str, AfterValidator(_printable)]  # of a table
Label = Annotated[str, BeforeValidator(_label)]  # a name or an index in the network
Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
NotNegative = Annotated[Number, Field(ge=0)]
Fraction = Annotated[Number, Field(ge=0, le=1)]
PathText = BeforeValidator(lambda value: os.fspath(value) if isinstance(value, os.PathLike) else value)
AnyCase = BeforeValidator(lambda value: value.strip().lower() if isinstance(value, str) else value)
Phases = BeforeValidator(_phases)


def only_format(known: int) -> AfterValidator:
    def check(number: int) -> int:
        if number != known:
            raise ValueError(f"this emtlab reads format {known}, not {number}")
        return number

    return AfterValidator(check)


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise InputError(_explain(error.errors(), type(self))) from None

    # Tells pydantic not to call this for nested tables, whose errors then keep their full path.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    def __repr_args__(self) -> Any:
        """Only the keys that were given."""
        return [(key, value) for key, value in super().__repr_args__() if key in self.model_fields_set]

    def one_of(self, *keys: str) -> str:
        """Which one of these keys is given."""
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) != 1:
            raise ValueError(f"needs {'only ' if given else ''}one of the keys {', '.join(given or keys)}")
        return given[0]

    def only_with(self, needed: str, *keys: str) -> None:
        for key in keys:
            if getattr(self, needed) is None and getattr(self, key) != type(self).model_fields[key].default:
                raise ValueError(f"{key} has no meaning without {needed}")


AnyTable = TypeVar("AnyTable", bound=Table)
Value = TypeVar("Value")


def with_defaults(table: AnyTable, **defaults: float) -> AnyTable:
    """A copy in which each of these keys that was open has its default, to four figures."""
    filled = {key: float(f"{value:.4g}") for key, value in defaults.items() if getattr(table, key) is None}
    return table.model_copy(update=filled)


def known(value: Value | None) -> Value:
    """The value of a key that has been filled in by now."""
    assert value is not None
    return value


def _explain(errors: list[ErrorDetails], root: type[Table]) -> str:
    """Every error at once, a line each."""
    lines: dict[tuple[int | str, ...], str] = {}
    mistyped = set()
    for error in sorted(errors, key=lambda error: error["type"] != "extra_forbidden"):
        path = tuple(part for part in error["loc"] if part != "[key]")
        if error["type"] == "extra_forbidden":
            keys = keys_at(root, path[:-1])
            cause = "unknown key." + suggestion(str(path[-1]), keys)
            mistyped |= {(*path[:-1], key) for key in keys if f"mean '{key}'" in cause}
        elif error["type"] == "missing":
            cause = "this key is required"
        elif error["type"] == "value_error":
            cause = error["msg"].removeprefix("Value error, ")
        elif error["type"] in ("model_type", "dict_type"):
            named = len(path) == 2 and isinstance(path[0], str)
            cause = f"belongs in a named table, such as [{path[0]}.main]" if named else "should be a table of keys"
        else:
            cause = f"{error['msg'].removeprefix('Input ')}, not {error['input']!r:.80}"
        if path not in mistyped:
            lines.setdefault(path, f"{'.'.join(map(str, path))}: {cause}" if path else cause)
    return "\n".join(lines.values())


def set_dotted(keys: dict[str, Any], values: Mapping[str, Any]) -> None:
    """Sets dotted keys in nested tables, in place. None removes one."""
    for dotted, value in values.items():
        *tables, last = dotted.split(".")
        level = keys
        for table in tables:
            level = level.setdefault(table, {})
            if not isinstance(level, dict):
                raise InputError(f"{dotted}: {table} is a value, not a table")
        if value is None:
            level.pop(last, None)
        else:
            level[last] = value


def keys_at(kind: Any, path: tuple[int | str, ...]) -> list[str]:
    """The keys of the table at `path`. There are none where the names are the user's own."""
    fields = getattr(kind, "model_fields", {})
    if not path:
        return list(fields)
    if get_origin(kind) is dict:
        return keys_at(get_args(kind)[1], path[1:])
    return keys_at(fields[path[0]].annotation, path[1:]) if path[0] in fields else []
