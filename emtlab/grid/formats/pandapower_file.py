"""pandapower's JSON and Excel files, reduced to plain tables before pandapower sees them.

pandapower's own readers import the modules that a file names, and follow paths in it. Here nothing that could make
them do so reaches them.
"""

import io
import json
from pathlib import Path
from typing import Any

import pandapower as pp
import pandas as pd
from pandapower.io_utils import from_dict_of_dfs

from emtlab.common.errors import InputError
from emtlab.common.notes import Notes
from emtlab.common.text import read_bytes, read_text

NET = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}
FRAME = {"_module": "pandas.core.frame", "_class": "DataFrame"}
# What pandapower itself writes. Objects of these packages are harmless to leave out; anything else is refused.
KNOWN_PACKAGES = ("pandapower", "pandas", "numpy", "geopandas", "shapely", "networkx", "geojson")
SEQUENCES = ("tuple", "set", "frozenset", "complex")
# Columns that pandapower decodes as JSON objects. A load flow reads none of them.
OBJECT_COLUMNS = ["object", "recycle", "q_max_characteristic", "q_min_characteristic", "geo", "geometry"]
LEFT_OUT = "Python objects in the network file are not loaded, and play no part in a load flow"


def read_json(path: Path, notes: Notes) -> pp.pandapowerNet:
    try:
        document = json.loads(read_text(path))
    except json.JSONDecodeError as error:
        raise InputError(f"is not valid JSON: {error}") from None
    if isinstance(document, dict) and "_module" in document:
        _check_kind(document, "the file")
        document = document.get("_object")
        if isinstance(document, str) and document.startswith("{"):
            document = json.loads(document)
    if not isinstance(document, dict) or "bus" not in document or "_module" in document:
        raise InputError("holds no pandapower network")
    clean = {key: _entry(value, key, notes) for key, value in document.items() if not key.startswith(("_", "res_"))}
    kept = {key: value for key, value in clean.items() if value is not None}
    return pp.from_json_string(json.dumps(NET | {"_object": kept}), convert=True)


def read_excel(path: Path, notes: Notes) -> pp.pandapowerNet:
    sheets = pd.read_excel(io.BytesIO(read_bytes(path)), sheet_name=None, index_col=0, engine="openpyxl")
    if "bus" not in sheets:
        raise InputError("has no sheet 'bus', so it holds no pandapower network")
    for name, sheet in sheets.items():
        for column in sheet.columns.intersection(OBJECT_COLUMNS):
            for cell in sheet.pop(column).dropna():
                if isinstance(cell, str) and cell.lstrip().startswith(("{", "[")):
                    _plain(json.loads(cell), name, notes)
    net = from_dict_of_dfs(sheets)
    pp.convert_format(net)
    return net


def _entry(value: Any, name: str, notes: Notes) -> Any:
    """A table, rebuilt from its checked cells, or a plain value."""
    if not isinstance(value, dict) or value.get("_class") != "DataFrame":
        return _plain(value, name, notes)
    _check_kind(value, name)
    text = value.get("_object")
    if not isinstance(text, str) or not text.lstrip().startswith("{"):
        raise InputError(f"table {name} points to something outside the file, which is refused")
    table = FRAME | {"_object": json.dumps(_plain(json.loads(text), name, notes))}
    return table | {key: _plain(value[key], name, notes) for key in ("orient", "dtype") if key in value}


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
