"""Gives each unit of a RAW case the models that a DYR file has for it."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

import pandapower as pp
import pandas as pd

from devices.machines.data import MachineData
from emtlab.common.errors import InputError
from emtlab.common.notes import Notes
from emtlab.grid.formats.psse.controls import MODELS, ControlData, Model
from emtlab.grid.formats.psse.entry import Entry
from emtlab.grid.formats.psse.injections import short_circuit_columns
from emtlab.grid.formats.psse.machines import EXACT, LAYOUTS, Nameplate, machine_of
from emtlab.grid.formats.psse.nearest import CARRIED_OVER, family_of
from emtlab.grid.formats.psse.plants import CONVERTERS, OF_A_PLANT, Element, make_static, plant_settings

USER_ROLES = {1: "machine", 101: "converter"}  # by a user's model's IC
MAPPED = (
    "plant is emtlab's inverter, with the file's current limit, reactive gain and recovery. It has no further "
    "voltage, frequency or plant control, and its trips are generic"
)


@dataclass
class RawUnit:
    """With neither `machine` nor `source`, it gets typical data."""

    unit_id: str
    machine: MachineData | None = None
    source: dict[str, float] | None = None  # an infinite bus's short-circuit columns
    controls: dict[str, ControlData] = field(default_factory=dict)  # by role


def is_raw(net: pp.pandapowerNet) -> bool:
    return "unit_id" in net.ext_grid


def raw_units(net: pp.pandapowerNet, entries: list[Entry], notes: Notes) -> dict[str, RawUnit]:
    """By the names of the gens and ext_grids. Those that are inverters become sgens in `net`."""
    doubts = Notes()
    rows = {row["name"]: (table, row) for table in ("ext_grid", "gen") for _, row in net[table].iterrows()}
    by_unit = _by_unit(entries, set(rows), doubts)
    units = {}
    plants: dict[Element, dict[str, float]] = {}
    for name, (table, row) in rows.items():
        if not row.in_service or pd.isna(row.unit_id):
            continue
        roles = _roles(by_unit[name], doubts)
        if "converter" in roles or (row.wmod and "machine" not in roles):
            plants[table, row.name] = _plant(name, roles, by_unit[name], doubts)
            continue
        units[name] = _unit(row, table, roles, doubts, notes)
        for entry in by_unit[name]:
            if _role(entry) == "plant":
                _leave_out(entry, doubts)
        if entries and "machine" not in roles:
            what = "is a source of fixed frequency" if table == "ext_grid" else "gets typical data"
            doubts.add(f"A unit that has no machine in the DYR file {what}", name)
    make_static(net, plants, notes)
    notes.warnings += doubts.sentences()
    return units


def _role(entry: Entry) -> str | None:
    if entry.model in MODELS:
        return MODELS[entry.model].role
    if entry.model in CARRIED_OVER:
        return CARRIED_OVER[entry.model][1].role
    for role, names in ("machine", r"GEN(?!ERIC)"), ("converter", CONVERTERS), ("plant", OF_A_PLANT):
        if re.match(names, entry.model):
            return role
    family = family_of(entry.model, entry.user_class)
    return family.role if family else USER_ROLES.get(entry.user_class or 0)


def _leave_out(entry: Entry, doubts: Notes) -> None:
    doubts.add(f"There is no model like {entry.model}, so it is left out", f"line {entry.line}")


def _by_unit(entries: list[Entry], names: set[str], doubts: Notes) -> dict[str, list[Entry]]:
    by_unit: dict[str, list[Entry]] = defaultdict(list)
    for entry in entries:
        if not _role(entry):
            _leave_out(entry, doubts)
        elif entry.name in names:
            by_unit[entry.name].append(entry)
        else:
            doubts.add("The DYR file has models for units that the RAW file lacks", entry.name)
    if entries and not by_unit:
        raise InputError("has no machine or control of any unit in the network; is it this case's DYR file?")
    return by_unit


def _roles(entries: list[Entry], doubts: Notes) -> dict[str, Entry]:
    """A unit is a machine or a converter, whichever comes last."""
    roles: dict[str, Entry] = {}
    for entry in entries:
        role = _role(entry) or ""
        if role == "plant":
            continue
        for rival in ("machine", "converter") if role in ("machine", "converter") else (role,):
            if roles.pop(rival, None):
                doubts.add(
                    "Where a unit has two models of one kind, the later counts", f"{entry.model} of {entry.name}"
                )
        roles[role] = entry
    return roles


def _plant(name: str, roles: dict[str, Entry], entries: list[Entry], doubts: Notes) -> dict[str, float]:
    converter = roles.pop("converter", None)
    for entry in roles.values():
        doubts.add("An inverter has no use for these models, which are left out", f"{entry.model} of {name}")
    if converter is None:
        doubts.add("Renewable units (WMOD) without a converter's model are generic inverters", name)
    else:
        others = [entry.model for entry in entries if _role(entry) == "plant"]
        doubts.add(f"{', '.join([converter.model, *others])} {MAPPED}", name)
    return plant_settings(converter, entries)


def _unit(row: pd.Series, table: str, roles: dict[str, Entry], doubts: Notes, notes: Notes) -> RawUnit:
    unit = RawUnit(row.unit_id)
    plate = Nameplate(
        sn_mva=row.sn_mva,
        source_pu=complex(row.source_r_pu, row.source_x_pu),
        step_up_pu=complex(row.step_up_r_pu, row.step_up_x_pu),
    )
    entry = roles.get("machine")
    if entry and entry.model in LAYOUTS:
        unit.machine = machine_of(entry, plate, doubts, notes)
        if entry.model not in EXACT:
            nearest = "GENSAL" if unit.machine and unit.machine.salient_poles else "GENROU"
            doubts.add(f"{entry.model} is taken as {nearest}, with the same data", entry.name)
    elif entry:
        doubts.add(f"{entry.model} is taken as GENROU, with typical data", entry.name)
    if unit.machine is None and (entry.model == "GENCLS" if entry else table == "ext_grid"):
        unit.source = short_circuit_columns(plate.source_pu + plate.step_up_pu, plate.sn_mva)
        notes.add("These units are sources of fixed voltage and frequency, behind their ZSORCE", row["name"])

    for role in "exciter", "stabiliser", "governor":
        if role not in roles:
            continue
        has_no_field = role != "governor" and entry and entry.model == "GENCLS"
        if unit.source or has_no_field or (role == "stabiliser" and "exciter" not in unit.controls):
            doubts.add(
                "These controls have nothing to act on, and are left out", f"{roles[role].model} of {row['name']}"
            )
        elif control := _control(roles[role], doubts):
            unit.controls[role] = control
    return unit


def _control(entry: Entry, doubts: Notes) -> ControlData | None:
    if entry.model in MODELS:
        return _made(MODELS[entry.model], entry, doubts)
    if entry.model in CARRIED_OVER:
        stand_in, model = CARRIED_OVER[entry.model]
        try:
            control = _made(model, entry, doubts)
        except InputError:
            pass  # its data do not fit the stand-in
        else:
            if control:
                doubts.add(f"{entry.model} is taken as {stand_in}, with those of its data that carry over", entry.name)
            return control
    family = family_of(entry.model, entry.user_class)
    if family and family.typical:
        doubts.add(f"{entry.model} is taken as {family.stand_in}, with typical data", entry.name)
        return family.typical
    doubts.add(f"The stabiliser {entry.model} is left out, so swings may be less damped than they are", entry.name)
    return None


def _made(model: Model, entry: Entry, doubts: Notes) -> ControlData | None:
    record = entry.record(model.layout)
    values = {name: record.number(name) for name in record.fields}
    try:
        return model.make(values, lambda change: doubts.add(change, f"{entry.model} of {entry.name}"))
    except (ValueError, ZeroDivisionError) as error:
        raise record.error(str(error)) from None
