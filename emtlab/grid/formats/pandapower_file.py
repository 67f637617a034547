"""pandapower's JSON and Excel files, reduced to plain tables before pandapower sees them.

pandapower's own readers import the modules that a file names, and follow paths in it. Here nothing that could make
them do so reaches them.
"""

import json
from pathlib import Path
from typing import Any

import pandapower as pp
import pandas as pd
from pandapower.file_io import _from_excel_old
from pandapower.io_utils import from_dict_of_dfs

from emtlab.common.errors import InputError
from emtlab.common.notes import Notes
from emtlab.common.text import read_text
from emtlab.grid.checks import FLAGS, check_flags
from emtlab.grid.empty import empty_network
from emtlab.grid.formats.sizes import check_buses, check_size
from emtlab.grid.formats.tap_curves import Curve, fix_tap_impedances, rebuilt_curve
from emtlab.grid.formats.workbook import read_sheets

LARGEST_MB = 100
MOST_VALUES = 8_000_000  # a network of 9,000 buses has a tenth of that
NET = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}
FRAME = {"_module": "pandas.core.frame", "_class": "DataFrame"}
# What pandapower itself writes. Objects of these packages are harmless to leave out; anything else is refused.
KNOWN_PACKAGES = ("pandapower", "pandas", "numpy", "geopandas", "shapely", "networkx", "geojson")
SEQUENCES = ("tuple", "set", "frozenset", "complex")
# Columns that pandapower decodes as JSON objects. A load flow reads none of them.
OBJECT_COLUMNS = ["object", "recycle", "q_max_characteristic", "q_min_characteristic", "geo", "geometry"]
# Tables of Python objects, the user's own classes among them, which are dropped unread.
OBJECT_TABLES = ("controller", "output_writer", "protection")
UNREAD_TABLES = ("bus_geodata", "line_geodata", "characteristic")  # older layouts' drawings; and curves, read apart
# The endings of sheets that an empty network has no table for.
OTHER_SHEETS = ("parameters", "dtypes", "user_pf_options", "res_bus", "characteristic", "_std_types", "_table")
LEFT_OUT = "Python objects in the network file are not loaded, and play no part in a load flow"


def read_json(path: Path, notes: Notes) -> pp.pandapowerNet:
    check_size(path, LARGEST_MB)
    text = read_text(path)
    if sum(map(text.count, ",[{")) > MOST_VALUES:
        raise InputError(f"holds more than {MOST_VALUES:,} values, too many for a network")
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"is not valid JSON: {error}") from None
    if isinstance(document, dict) and "_module" in document:
        _check_kind(document, "the file")
        document = document.get("_object")
        if isinstance(document, str) and document.startswith("{"):
            document = json.loads(document)
    if not isinstance(document, dict) or not isinstance(document.get("bus"), dict) or "_module" in document:
        raise InputError("holds no pandapower network")
    kept = {}
    for key, value in document.items():
        if key in OBJECT_TABLES:
            if _objects(value):
                notes.add(LEFT_OUT, key)
        elif key == "res_bus" or (not key.startswith(("_", "res_")) and key not in UNREAD_TABLES):
            kept[key] = _entry(value, key, notes)
    kept = {key: value for key, value in kept.items() if value is not None}
    is_wrapped = "_module" in document["bus"]  # before version 2, a table was a plain dictionary of columns
    net = pp.from_json_string(json.dumps(NET | {"_object": kept} if is_wrapped else kept))
    return _converted(net, _objects(document.get("characteristic")), notes)


def read_excel(path: Path, notes: Notes) -> pp.pandapowerNet:
    empty = empty_network()
    sheets = read_sheets(path, lambda name: name in empty or name.endswith(OTHER_SHEETS), notes)
    if "bus" not in sheets:
        raise InputError("has no sheet 'bus', so it holds no pandapower network")
    curves = dict(sheets.pop("characteristic", pd.DataFrame()).get("object", {}))
    for name in OBJECT_TABLES:
        if len(sheets.pop(name, ())):
            notes.add(LEFT_OUT, name)
    for name, sheet in sheets.items():
        for column in sheet.columns.intersection(OBJECT_COLUMNS):
            for cell in sheet.pop(column).dropna():
                if isinstance(cell, str) and cell.lstrip().startswith(("{", "[")):
                    _plain(json.loads(cell), name, notes)
    if "dtypes" in sheets:
        sheets["dtypes"] = sheets["dtypes"][~sheets["dtypes"].column.isin(FLAGS)]
    is_old = "parameters" in sheets and "parameter" in sheets["parameters"]  # they stand in a column, and not in a row
    return _converted(_from_excel_old(sheets) if is_old else from_dict_of_dfs(sheets), curves, notes)


def _converted(net: pp.pandapowerNet, curves: dict[int, Any], notes: Notes) -> pp.pandapowerNet:
    """In today's layout. A blank or a word would become true on the way, so flags are read untyped and checked."""
    check_buses(len(net.bus))
    for key in "f_hz", "sn_mva":
        if isinstance(net[key], str):
            net[key] = pd.to_numeric(net[key], errors="coerce")  # the checks refuse what is not a number
    check_flags(net)
    pp.convert_format(net)
    fix_tap_impedances(net, lambda number: _curve(curves[number], notes), notes)
    return net


def _objects(table: Any) -> dict[int, Any]:
    """A stored table's objects by index, still as plain JSON."""
    text = table.get("_object") if isinstance(table, dict) else None
    if not isinstance(text, str) or not text.lstrip().startswith("{"):
        return {}
    content = json.loads(text)
    if "data" in content:
        return {index: row[0] for index, row in zip(content["index"], content["data"], strict=True)}
    return {int(index): cell for index, cell in next(iter(content.values()), {}).items()}


def _curve(stored: Any, notes: Notes) -> Curve:
    stored = json.loads(stored) if isinstance(stored, str) else stored
    fields = stored["_object"]
    fields = json.loads(fields) if isinstance(fields, str) else fields
    return rebuilt_curve(stored["_class"], _plain(fields, "characteristic", notes))


def _entry(value: Any, name: str, notes: Notes) -> Any:
    """A table, rebuilt from its checked cells, or a plain value."""
    if not isinstance(value, dict) or value.get("_class") != "DataFrame":
        return _plain(value, name, notes)
    _check_kind(value, name)
    text = value.get("_object")
    if not isinstance(text, str) or not text.lstrip().startswith("{"):
        raise InputError(f"table {name} points to something outside the file, which is refused")
    table: dict[str, Any] = FRAME | {"_object": json.dumps(_plain(json.loads(text), name, notes))}
    table |= {key: _plain(value[key], name, notes) for key in ("orient", "dtype") if key in value}
    if isinstance(types := table.get("dtype"), dict):
        types |= {flag: "object" for flag in FLAGS if flag in types}
    return table


def _plain(value: Any, place: str, notes: Notes) -> Any:
    """The value without any object that names a module."""
    if isinstance(value, list):
        return [_plain(item, place, notes) for item in value]
    if not isinstance(value, dict):
        return value
    if "_module" not in value and "_class" not in value:
        return {key: _plain(item, place, notes) for key, item in value.items()}
    _check_kind(value, place)
    if value["_module"] in ("numpy", "builtins"):  # a wrapped number or sequence
        content = _plain(value.get("_object"), place, notes)
        return content == "true" if content in ("true", "false") else content
    notes.add(LEFT_OUT, place)
    return None


def _check_kind(value: dict[str, Any], place: str) -> None:
    module = str(value.get("_module"))
    kind = str(value.get("_class"))
    known = module.split(".")[0] in KNOWN_PACKAGES or (module == "builtins" and kind in SEQUENCES)
    if not known or kind in ("function", "method"):
        raise InputError(f"{place} asks to load {kind} from the module {module}; a network file may hold only data")
