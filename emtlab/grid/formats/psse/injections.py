"""A RAW case's loads, shunts and generators."""

import math
from collections import defaultdict

from emtlab.grid.formats.psse.draft import LOAD_BUS, SWING_BUS, Draft, RawBus, Regulator, ZipLoad
from emtlab.grid.formats.psse.fields import Record

MOTOR_POWER_FACTOR = 0.88
STIFFEST_PU = 1e-6  # stands for a source impedance of 0


def unit_id(text: str) -> str:
    return text.upper() or "1"


def _name(record: Record, bus: RawBus) -> str:
    """As in 7:1."""
    return f"{bus.number}:{unit_id(record.text('ID'))}"


def add_loads(draft: Draft) -> None:
    for record in draft.sections.each("load"):
        bus = draft.bus(record)
        name = _name(record, bus)
        impedance_mva = record.pair("YP", "YQ").conjugate()  # YQ alone is negative for an inductive load
        parts = ZipLoad(len(draft.rows["load"]), bus, record.pair("PL", "QL"), record.pair("IP", "IQ"), impedance_mva)
        draft.add_load(name, bus, parts.drawn_mva(bus.vm_pu), record.is_on())
        if (parts.current_mva or parts.impedance_mva) and record.is_on() and bus.live:
            draft.zip_loads.append(parts)
        if generation_mva := record.pair("DGENP", "DGENQ"):
            draft.add_sgen(f"{name} distributed", bus, generation_mva, record.is_on() and record.whole("DGENF") > 0)
    for record in draft.sections.each("induction machine"):
        bus = draft.bus(record)
        name = f"{_name(record, bus)} motor"
        power_mw = record.number("PSET", None)
        drawn_mva = complex(power_mw, abs(power_mw) * math.tan(math.acos(MOTOR_POWER_FACTOR)))
        draft.add_load(name, bus, drawn_mva, record.is_on())
        if record.is_on():
            draft.doubts.add(f"Induction machines are loads of PSET at a power factor of {MOTOR_POWER_FACTOR:g}", name)


def add_shunts(draft: Draft) -> None:
    for record in draft.sections.each("fixed shunt"):
        bus = draft.bus(record)
        draft.add_shunt(_name(record, bus), bus, record.pair("GL", "BL"), record.is_on())
    for record in draft.sections.each("switched shunt"):
        bus = draft.bus(record)
        draft.add_shunt(f"{_name(record, bus)} switched", bus, 1j * record.number("BINIT"), record.is_on())
        draft.notes.add("Switched shunts stay at their BINIT", f"bus {bus.number}")


def add_generators(draft: Draft) -> None:
    """Each is a gen, but for a swing bus's largest, which is an ext_grid."""
    plants: dict[RawBus, dict[str, Record]] = defaultdict(dict)
    for record in draft.sections.each("generator"):
        bus = draft.bus(record)
        if plants[bus].setdefault(_name(record, bus), record) is not record:
            raise record.error(f"unit {_name(record, bus)} has a record already")
    for bus, units in plants.items():
        running = [record for record in units.values() if record.is_on() and bus.live]
        if running and bus.kind == LOAD_BUS:
            draft.doubts.add("As in PSS/E, generators on a bus of type 1 are out of service", f"bus {bus.number}")
            running = []
        swing = None
        if running and bus.kind == SWING_BUS:
            swing = max(running, key=lambda record: (not record.whole("WMOD"), record.number("MBASE")))
        for record in units.values():
            _add_unit(draft, record, bus, record in running, record is swing)
    for bus in draft.buses.values():
        if bus.kind == SWING_BUS and not any(row["bus"] == bus.row for row in draft.rows["ext_grid"]):
            draft.doubts.add("These swing buses have no generator in service, and are load buses", str(bus.number))


def _add_unit(draft: Draft, record: Record, bus: RawBus, is_on: bool, is_swing: bool) -> None:
    """The further columns are what a DYR file's models need."""
    rating_mva = record.positive("MBASE") if record.number("MBASE") else draft.base_mva
    output_mva = record.pair("PG", "QG")
    min_mvar, max_mvar = sorted([record.number("QB", -9999.0), record.number("QT", 9999.0)])
    if record.whole("WMOD") == 3:  # a fixed power factor
        min_mvar = max_mvar = output_mva.imag
    source_pu = complex(record.number("ZR"), record.number("ZX", 1.0))
    step_up_pu = record.pair("RT", "XT")
    target_pu = record.positive("VS", 1.0)
    columns = {
        "name": _name(record, bus),
        "vm_pu": target_pu,
        "sn_mva": rating_mva,
        "unit_id": unit_id(record.text("ID")),
        "wmod": record.whole("WMOD"),
        "source_r_pu": source_pu.real,
        "source_x_pu": source_pu.imag,
        "step_up_r_pu": step_up_pu.real,
        "step_up_x_pu": step_up_pu.imag,
        "start_p_mw": output_mva.real,
        "start_q_mvar": output_mva.imag,
    }
    if is_swing:
        table = "ext_grid"
        columns |= short_circuit_columns(source_pu + step_up_pu, rating_mva)
        row = draft.add(table, bus=bus.row, va_degree=bus.va_deg, **columns)
    else:
        table = "gen"
        limits = {"min_q_mvar": min_mvar, "max_q_mvar": max_mvar}
        row = draft.add(table, buses=bus.row, p_mw=output_mva.real, in_service=is_on, **limits, **columns)
    if is_on:
        regulated = draft.regulated(record, bus)
        draft.regulators.append(
            Regulator(table, row, bus, regulated, target_pu, output_mva, min_mvar, max_mvar, rating_mva)
        )


def short_circuit_columns(impedance_pu: complex, rating_mva: float) -> dict[str, float]:
    """An ext_grid's, for a source behind this impedance."""
    x_pu = max(impedance_pu.imag, STIFFEST_PU)
    r_pu = max(impedance_pu.real, 0.0)
    return {"s_sc_max_mva": rating_mva / math.hypot(r_pu, x_pu), "rx_max": r_pu / x_pu}
