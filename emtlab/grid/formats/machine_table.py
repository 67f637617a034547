"""Machine data: one CSV row for each machine, with its exciter and governor."""

import re
from dataclasses import MISSING, dataclass, fields, replace
from pathlib import Path
from typing import TypeVar

from devices.machines.data import MachineData
from devices.machines.exciter import Type1Data
from devices.machines.governor import Tgov1Data
from devices.machines.static_exciter import StaticData
from emtlab.common.errors import InputError, listing, located, suggestion
from emtlab.common.table import TableRow, parse_table
from emtlab.common.text import read_text
from emtlab.study.file import is_path

BUNDLED = Path(__file__).parent.parent / "data"
PARTS = MachineData, Type1Data, StaticData, Tgov1Data
REMARKS = "name", "note", "remarks", "pp_bus", "vn_kv"  # for the reader only
COLUMNS = ["bus", "x0_pu", *REMARKS, *(field.name for part in PARTS for field in fields(part))]
# For machines and controls without data. They are our own choice.
TYPICAL_TYPE1 = Type1Data(
    tr_s=0.01,
    ka=20,
    ta_s=0.05,
    vrmax_pu=5,
    vrmin_pu=-5,
    ke=1,
    te_s=0.3,
    kf=0.06,
    tf_s=1,
    e1_pu=0,
    se1=0,
    e2_pu=0,
    se2=0,
)
TYPICAL_GOVERNOR = Tgov1Data(r_pu=0.05, t1_s=0.5, t2_s=2.1, t3_s=7.2, vmax_pu=1.1, vmin_pu=0, dt_pu=0)

Part = TypeVar("Part", MachineData, Type1Data, StaticData, Tgov1Data)


@dataclass(frozen=True)
class Unit:
    machine: MachineData
    type1: Type1Data | None
    static: StaticData | None
    governor: Tgov1Data | None
    x0_pu: float | None = None


def machine_text(name: str) -> str:
    """The text of a CSV file or of a bundled set."""
    if is_path(name):
        return read_text(Path(name))
    sets = {path.stem: path for path in BUNDLED.glob("*.csv")}
    if name.lower() not in sets:
        raise InputError(f"is neither a file's path nor a bundled set.{suggestion(name, sets)}")
    return read_text(sets[name.lower()])


def parse_machines(text: str) -> dict[str, Unit]:
    """By bus."""
    header, rows = parse_table(text, "bus")
    columns = [_column(title) for title in header]
    for column in columns:
        if column not in COLUMNS:
            raise InputError(f"unknown column '{column}'.{suggestion(column, COLUMNS)}")
        if columns.count(column) > 1:
            raise InputError(f"has two columns for {column}")
    rows = [replace(row, cells={_column(title): cell for title, cell in row.cells.items()}) for row in rows]
    units: dict[str, Unit] = {}
    for row in rows:
        with located(f"line {row.line}"):
            bus = re.sub(r"^(\d+)[.,]0+$", r"\1", row.cells.get("bus", ""))  # a spreadsheet's 30.0
            if not bus or bus in units:
                raise InputError(f"bus {bus} has a row already" if bus else "bus is empty")
            if ("s10" in row.cells) != ("s12" in row.cells):
                raise InputError("saturation needs both s10 and s12")
            machine = _part(MachineData, row)
            _refuse_per_cents(machine)
            type1 = _control(Type1Data, row)
            static = _control(StaticData, row)
            governor = _control(Tgov1Data, row)
            x0_pu = row.number("x0_pu") if "x0_pu" in row.cells else None
            if x0_pu is not None and x0_pu <= 0:
                raise InputError("x0_pu must be positive")
            units[bus] = Unit(machine, type1, static, governor, x0_pu)
    if not units:
        raise InputError("has no machines under its header")
    return units


def _refuse_per_cents(machine: MachineData) -> None:
    if machine.xd_pu > 20:
        raise InputError("xd_pu is above 20: reactances are per unit on sn_mva, not per cent")
    if machine.s10 > 1:
        raise InputError("s10 is above 1: S(1.0) is a share of the air-gap line's field current, such as 0.1")


def _column(title: str) -> str:
    """S(1.0), s1_0, SG10, se(1.2) and the like are s10 and s12. The exciter's se1 and se2 stay as they are."""
    plain = re.sub(r"[_.,()\[\]]|pu", "", title)
    if match := re.fullmatch(r"s(?:e|g|at)?1([02])0?", plain):
        return f"s1{match[1]}"
    return "s10" if title == "s(1)" else title


def _control(part: type[Part], row: TableRow) -> Part | None:
    """A control is absent when all its cells are empty."""
    if any(field.name in row.cells for field in fields(part)):
        return _part(part, row)
    return None


def _part(part: type[Part], row: TableRow) -> Part:
    values = {field.name: row.number(field.name) for field in fields(part) if field.name in row.cells}
    missing = [field.name for field in fields(part) if field.name not in values and field.default is MISSING]
    if missing:
        raise InputError(f"no value for {listing(missing)}")
    try:
        return part(**values)
    except ValueError as error:
        raise InputError(str(error)) from None
