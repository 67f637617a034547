"""MATPOWER cases of version 2. A .m file is read as data and never run."""

import io
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandapower as pp
from pandapower.converter.pypower import from_ppc
from pandapower.pypower.idx_brch import BR_B, BR_R, BR_STATUS, BR_X, F_BUS, SHIFT, T_BUS, TAP
from pandapower.pypower.idx_bus import BASE_KV, BS, BUS_I
from pandapower.pypower.idx_gen import GEN_BUS, GEN_STATUS, MBASE, PG, PMAX, PMIN, QG, QMAX, QMIN
from scipy.io import loadmat

from emt.kernel import Floats
from emtlab.common.errors import InputError
from emtlab.common.notes import Notes
from emtlab.common.text import read_bytes, read_text

COLUMNS = {"bus": 13, "gen": 10, "branch": 11}  # the fewest that each matrix may have
ASSUMED_KV = 138.0
ASSUMED_HZ = 60.0
ASSIGNMENT = re.compile(r"\w+\.([\w.]+)\s*=\s*(\[[^\]]*\]|\{[^}]*\}|'[^']*'|[-+.\deE]+)\s*(?:;|$)", re.MULTILINE)


def read_matpower(path: Path, frequency_hz: float | None, notes: Notes) -> pp.pandapowerNet:
    case = _read_mat(path) if path.suffix.lower() == ".mat" else _read_m(path)
    ppc: dict[str, Any] = {"baseMVA": float(np.squeeze(_field(case, "baseMVA")))}
    for name, columns in COLUMNS.items():
        ppc[name] = np.array(_field(case, name), float, ndmin=2)
        if ppc[name].shape[1] < columns:
            raise InputError(f"mpc.{name} needs at least {columns} columns")
    if np.size(case.get("dcline", [])):
        raise InputError("mpc.dcline: DC lines cannot be represented")
    if frequency_hz is None:
        notes.add(f"A MATPOWER case has no frequency, so {ASSUMED_HZ:g} Hz is assumed (network.frequency_hz)")
    for bus in ppc["bus"]:
        if bus[BASE_KV] <= 0:
            bus[BASE_KV] = ASSUMED_KV
            notes.add(f"Buses without a baseKV are taken as {ASSUMED_KV:g} kV", f"{bus[BUS_I]:.0f}")
    _normalise_transformers(ppc)
    _merge_generators(ppc, notes)
    ppc["bus_name"] = [f"{number:.0f}" for number in ppc["bus"][:, BUS_I]]
    return from_ppc(ppc, f_hz=frequency_hz or ASSUMED_HZ)


def _field(case: dict[str, Any], name: str) -> Any:
    if name not in case:
        raise InputError(f"has no mpc.{name}, so it is not a MATPOWER case of version 2")
    return case[name]


def _read_mat(path: Path) -> dict[str, Any]:
    variables = loadmat(io.BytesIO(read_bytes(path)), simplify_cells=True)
    return next((value for value in variables.values() if isinstance(value, dict) and "bus" in value), variables)


def _read_m(path: Path) -> dict[str, Any]:
    text = re.sub(r"(?ms)^\s*%\{\s*$.*?^\s*%\}\s*$", "", read_text(path))  # block comments
    text = re.sub(r"('[^'\n]*')|%.*", lambda match: match[1] or "", text)  # comments, but not a % within quotes
    text = re.sub(r"\.\.\..*\n", " ", text)  # continued lines
    code = re.sub(r"(?m)^\s*(function\b.*|end;?|return;?)\s*$", "", ASSIGNMENT.sub("", text)).strip()
    if code:  # some cases convert their own units, so reading only their tables would be wrong
        raise InputError(f"holds MATLAB code ('{code.splitlines()[0]:.60}'), which is not run; save it with savecase")
    case = {}
    for name, value in ASSIGNMENT.findall(text):
        if name in (*COLUMNS, "baseMVA", "dcline"):
            rows = [row.replace(",", " ").split() for row in re.split(r"[;\n]", value.strip("[]"))]
            try:
                case[name] = np.array([row for row in rows if row], float)
            except ValueError:
                raise InputError(f"mpc.{name} should be rows of plain numbers, all of one length") from None
    return case


def _normalise_transformers(ppc: dict[str, Any]) -> None:
    """Rewrites each transformer as an equal one that pandapower converts exactly.

    pandapower puts the tap on the higher voltage whichever end MATPOWER has it, and makes any charging inductive.
    """
    buses = {row[BUS_I]: row for row in ppc["bus"]}
    for branch in ppc["branch"]:
        if unknown := [number for number in branch[[F_BUS, T_BUS]] if number not in buses]:
            raise InputError(f"a branch ends at bus {unknown[0]:.0f}, which is not in mpc.bus")
        start = buses[branch[F_BUS]]
        end = buses[branch[T_BUS]]
        tap = branch[TAP] or 1.0
        if tap == 1 and not branch[SHIFT]:
            continue
        charging_mvar = branch[BR_B] * ppc["baseMVA"] / 2 if branch[BR_STATUS] else 0.0
        branch[BR_B] = 0.0
        start[BS] += charging_mvar / tap**2
        end[BS] += charging_mvar
        if start[BASE_KV] < end[BASE_KV]:
            branch[[F_BUS, T_BUS, TAP, SHIFT]] = branch[T_BUS], branch[F_BUS], 1 / tap, -branch[SHIFT]
            branch[[BR_R, BR_X]] *= tap**2


def _merge_generators(ppc: dict[str, Any], notes: Notes) -> None:
    """pandapower would keep one a bus as a generator, and make static generation of the others."""
    merged: dict[float, Floats] = {}
    summed = [PG, QG, QMAX, QMIN, MBASE, PMAX, PMIN]
    for row in sorted(ppc["gen"], key=lambda row: row[GEN_STATUS] <= 0):
        first = merged.setdefault(row[GEN_BUS], row)
        if first is not row and row[GEN_STATUS] > 0:
            first[summed] += row[summed]
            notes.add("Generators that share a bus act as one", f"bus {row[GEN_BUS]:.0f}")
    ppc["gen"] = np.array(list(merged.values()))
