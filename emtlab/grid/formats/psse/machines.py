"""A DYR file's machines."""

import math
from dataclasses import replace
from typing import NamedTuple

from devices.machines.data import MachineData
from emtlab.common.notes import Notes
from emtlab.grid.formats.psse.entry import Entry
from emtlab.grid.formats.psse.fields import Record

ROUND = "T'do T''do T'qo T''qo H D Xd Xq X'd X'q X''d Xl S(1.0) S(1.2)"
SALIENT = "T'do T''do T''qo H D Xd Xq X'd X''d Xl S(1.0) S(1.2)"
TWO_SUBTRANSIENTS = "T'do T''do T'qo T''qo H D Xd Xq X'd X'q X''d X''q Xl S(1.0) S(1.2)"
LAYOUTS = {
    "GENCLS": "H D",
    "GENROU": ROUND,
    "GENSAL": SALIENT,
    "GENROE": ROUND,
    "GENSAE": SALIENT,
    "GENDCO": f"{ROUND} Ta",
    "GENTPF": TWO_SUBTRANSIENTS,
    **dict.fromkeys(("GENTPJ", "GENTPJ1", "GENTPJU1"), f"{TWO_SUBTRANSIENTS} Kis"),
}
EXACT = "GENCLS", "GENROU", "GENSAL"
LEAKAGE_SHARE = 0.8  # of x'', where the file gives none that fits
IDLE_S = 1.0  # the time constant of a winding that is not there
REACTANCES = "xl_pu", "xd_pu", "xq_pu", "xdp_pu", "xqp_pu", "xdpp_pu", "xqpp_pu"


class Nameplate(NamedTuple):
    """What the RAW file says of a unit."""

    sn_mva: float
    source_pu: complex
    step_up_pu: complex


def machine_of(entry: Entry, plate: Nameplate, doubts: Notes, notes: Notes) -> MachineData | None:
    """None for an infinite bus, which is a GENCLS with H = 0."""
    record = entry.record(LAYOUTS[entry.model])
    if entry.model == "GENCLS" and not record.number("H"):
        return None
    try:
        if entry.model == "GENCLS":
            notes.add(f"A GENCLS machine's x0 is assumed to be {LEAKAGE_SHARE:g} of its ZX")
            data = _classical(record, plate)
        else:
            data = _detailed(record, plate, entry.name, doubts)
            if abs(data.xdpp_pu - plate.source_pu.imag) > 0.01 * data.xdpp_pu:
                notes.add("These machines' X''d differs from the RAW file's ZX, which is not used", entry.name)
        if plate.step_up_pu:
            doubts.add(
                "These units' step-up transformers (RT, XT) are taken into their stators, so the exciters hold the "
                "bus's voltage, and the zero sequence is the machine's",
                entry.name,
            )
            reactances = {name: getattr(data, name) + plate.step_up_pu.imag for name in REACTANCES}
            data = replace(data, ra_pu=data.ra_pu + plate.step_up_pu.real, **reactances)
    except ValueError as error:
        raise record.error(str(error).removeprefix(str(record.error("")))) from None
    return data


def _classical(record: Record, plate: Nameplate) -> MachineData:
    x_pu = plate.source_pu.imag
    if x_pu <= 0:
        raise ValueError("its reactance is the RAW file's ZX, which must be positive")
    return MachineData(
        sn_mva=plate.sn_mva,
        h_s=record.positive("H"),
        d_pu=record.number("D"),
        ra_pu=plate.source_pu.real,
        **dict.fromkeys(REACTANCES, x_pu) | {"xl_pu": LEAKAGE_SHARE * x_pu},
        **dict.fromkeys(("tdop_s", "tqop_s", "tdopp_s", "tqopp_s"), IDLE_S),
    )


def _detailed(record: Record, plate: Nameplate, name: str, doubts: Notes) -> MachineData:
    """PSS/E takes data that no windings could have. They are moved as little as it takes, with a warning."""

    def within(key: str, low: float, high: float, default: float | None = None) -> float:
        given = record.number(key, default)
        value = min(max(given, low), high)
        if value != given:
            doubts.add("These machine data are not physical, and are changed", f"{key} of {name} to {value:.4g}")
        return value

    xd_pu = record.positive("Xd")
    xq_pu = record.positive("Xq")
    xdp_pu = within("X'd", 0, xd_pu)
    xdpp_pu = within("X''d", 0, xdp_pu)
    xqpp_pu = within("X''q", 0, xq_pu, default=xdpp_pu)
    round_rotor = record.number("T'qo") > 0
    leakage_pu = LEAKAGE_SHARE * min(xdpp_pu, xqpp_pu)
    if 0 < record.number("Xl") < min(xdpp_pu, xqpp_pu):
        leakage_pu = record.number("Xl")
    # An X'q that equals Xq would mark salient poles, which saturate in another way.
    xqp_pu = min(within("X'q", xqpp_pu, xq_pu), max(math.nextafter(xq_pu, 0), xqpp_pu)) if round_rotor else xq_pu
    s10 = record.number("S(1.0)")
    if s10 > 1:
        doubts.add("These machines' S(1.0) is above 1, where 0.1 is usual, and is used as it stands", name)
    return MachineData(
        sn_mva=plate.sn_mva,
        h_s=record.positive("H"),
        d_pu=record.number("D"),
        ra_pu=plate.source_pu.real,
        xl_pu=within("Xl", leakage_pu, leakage_pu),
        xd_pu=xd_pu,
        xq_pu=xq_pu,
        xdp_pu=xdp_pu,
        xqp_pu=xqp_pu,
        xdpp_pu=xdpp_pu,
        xqpp_pu=xqpp_pu,
        tdop_s=record.positive("T'do"),
        tqop_s=record.number("T'qo") if round_rotor else IDLE_S,
        tdopp_s=record.positive("T''do"),
        tqopp_s=record.positive("T''qo"),
        s10=s10,
        s12=within("S(1.2)", 1.2 * s10, math.inf) if s10 else 0.0,
    )
