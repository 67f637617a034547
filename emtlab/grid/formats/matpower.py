"""MATPOWER cases of version 2. A .m file is read as data and never run."""

import io
import zlib
from pathlib import Path

import numpy as np
import pandapower as pp
from scipy.io import loadmat

from emt.kernel import Floats
from emtlab.common.errors import InputError
from emtlab.common.notes import Notes
from emtlab.common.text import guess_text
from emtlab.grid.dc_links import add_dc_end
from emtlab.grid.formats.case_arrays import case_network
from emtlab.grid.formats.matlab_data import read_variables
from emtlab.grid.formats.sizes import MB, check_buses, read_at_most

ASSUMED_HZ = 60.0
LARGEST_MB = 50  # twice a case of 82,000 buses
NEEDED = ("baseMVA", "bus", "gen", "branch")
DC_COLUMNS = {"from": 0, "to": 1, "status": 2, "pf": 3, "qf": 5, "qt": 6, "loss0": 15, "loss1": 16}
MAT_HEADER_BYTES = 128
MAT_COMPRESSED = 15


def read_matpower(path: Path, frequency_hz: float | None, notes: Notes) -> pp.pandapowerNet:
    case = read_case(path)
    check_buses(len(case["bus"]))
    if frequency_hz is None:
        notes.add(f"A MATPOWER case has no frequency, so {ASSUMED_HZ:g} Hz is assumed (network.frequency_hz)")
    tables = case["bus"], case["gen"], case["branch"]
    net = case_network(case["baseMVA"].item(), *tables, frequency_hz or ASSUMED_HZ, notes)
    if "dcline" in case and case["dcline"].size:
        _add_dc_lines(net, case["dcline"], notes)
    return net


def read_case(path: Path) -> dict[str, Floats]:
    """baseMVA, bus, gen and branch, and dcline if it is there."""
    data = read_at_most(path, LARGEST_MB)
    fields = _mat_fields(data) if path.suffix.lower() == ".mat" else _m_fields(data)
    case = {}
    for name in *NEEDED, "dcline":
        if name in fields:
            value = np.array(fields[name], ndmin=2)
            if value.dtype.kind not in "fiu" or value.ndim != 2:
                raise InputError(f"mpc.{name} should hold only real numbers")
            case[name] = value.astype(float)
        elif name in NEEDED:
            raise InputError(f"has no mpc.{name}, so it is not a MATPOWER case of version 2")
    if case["baseMVA"].size != 1:
        raise InputError("mpc.baseMVA should be one number")
    return case


def _m_fields(data: bytes) -> dict[str, object]:
    variables = read_variables(guess_text(data, None, []))  # only comments and unused names depend on the encoding
    structs = [name.removesuffix("bus") for name in variables if name.endswith(".bus") and name.count(".") == 1]
    if len(structs) > 1:
        raise InputError(f"holds more than one case: {structs[0]}bus and {structs[1]}bus")
    prefix = structs[0] if structs else "mpc."
    return {name.removeprefix(prefix): value for name, value in variables.items() if name.startswith(prefix)}


def _mat_fields(data: bytes) -> dict[str, object]:
    _check_unpacked_size(data)
    variables = loadmat(io.BytesIO(data), simplify_cells=True)
    return next((value for value in variables.values() if isinstance(value, dict) and "bus" in value), variables)


def _check_unpacked_size(data: bytes) -> None:
    """Each variable follows its type and its length, and may be compressed a thousandfold."""
    big_endian = data[MAT_HEADER_BYTES - 2 : MAT_HEADER_BYTES] == b"MI"
    position = MAT_HEADER_BYTES
    room = LARGEST_MB * MB
    while position + 8 <= len(data):
        kind, length = map(int, np.frombuffer(data, ">u4" if big_endian else "<u4", 2, position))
        position += 8
        if not length:
            return
        if kind == MAT_COMPRESSED:
            room -= len(zlib.decompressobj().decompress(data[position : position + length], room))
            if room <= 0:
                raise InputError(f"unpacks to more than {LARGEST_MB} MB, which is too large for a network")
        position += length


def _add_dc_lines(net: pp.pandapowerNet, table: Floats, notes: Notes) -> None:
    """Each end is a load or static generation. As in MATPOWER, the far end's power follows from the losses."""
    if table.shape[1] <= DC_COLUMNS["loss1"] or not np.isfinite(table[:, list(DC_COLUMNS.values())]).all():
        raise InputError(f"mpc.dcline needs {DC_COLUMNS['loss1'] + 1} columns of numbers")
    for row in table:
        link = {name: row[column] for name, column in DC_COLUMNS.items()}
        name = f"DC line {link['from']:.10g}-{link['to']:.10g}"
        if not {link["from"], link["to"]} <= set(net.bus.index):
            raise InputError(f"{name} ends at a bus that is not in the bus table")
        if link["status"] <= 0 or not net.bus.in_service.loc[[int(link["from"]), int(link["to"])]].all():
            notes.add("Elements out of service are left out", name)
            continue
        received_mw = link["pf"] - link["loss0"] - link["loss1"] * link["pf"]
        add_dc_end(net, name, int(link["from"]), complex(-link["pf"], link["qf"]), notes)
        add_dc_end(net, name, int(link["to"]), complex(received_mw, link["qt"]), notes)
