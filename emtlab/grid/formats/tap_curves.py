"""Transformers' impedances by tap, as pandapower 2 gives them: curves that are Python objects."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandapower as pp
from pandapower.control.util.characteristic import default_interp1d
from scipy.interpolate import PchipInterpolator

from emtlab.common.errors import InputError
from emtlab.common.notes import Notes
from emtlab.grid.checks import numbers
from emtlab.grid.names import Names

Curve = Callable[[float], Any]
ENDING = "_characteristic"


def rebuilt_curve(kind: str, fields: dict[str, Any]) -> Curve:
    """From the class's name and the plain fields that a file stores for it."""
    x = np.array(fields["x_vals"], float)
    y = np.array(fields["y_vals"], float)
    if kind == "Characteristic":
        return lambda position: np.interp(position, x, y)
    if kind != "SplineCharacteristic":
        raise InputError(f"there is no model of a transformer's {kind}")
    options = fields.get("kwargs") or {key: fields[key] for key in ("kind", "fill_value") if key in fields}
    if fields.get("interpolator_kind") == "Pchip":
        return PchipInterpolator(x, y, **options)
    if isinstance(options.get("fill_value"), list):
        options["fill_value"] = tuple(options["fill_value"])
    return default_interp1d(x, y, **options)


def fix_tap_impedances(net: pp.pandapowerNet, curve_of: Callable[[int], Curve], notes: Notes) -> None:
    """Writes each curve's value at the present tap into the transformer's own column, so that no object is needed."""
    for table in "trafo", "trafo3w":
        trafos = net[table]
        if "tap_dependent_impedance" not in trafos or "tap_dependency_table" in trafos:  # pandapower's own rule
            continue
        follows = trafos.tap_dependent_impedance.astype(object).isin([True])
        for column in trafos.columns[trafos.columns.str.endswith(ENDING)]:
            for index, number in numbers(trafos, column)[follows].dropna().items():
                name = Names(net).describe(table, index)
                try:
                    value = float(curve_of(int(number))(trafos.tap_pos[index]))
                except (AttributeError, KeyError, TypeError, ValueError):
                    raise InputError(f"{name}: its {column}, number {number:g}, is absent or cannot be used") from None
                trafos.loc[index, column.removesuffix(ENDING)] = value
                notes.add("These transformers have their characteristics' impedance at their tap_pos", name)
        trafos["tap_dependent_impedance"] = False
