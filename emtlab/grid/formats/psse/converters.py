"""A RAW case's DC links and FACTS devices, as the powers that they exchange with their buses."""

import math

from emtlab.grid.formats.psse.branches import add_line
from emtlab.grid.formats.psse.draft import Draft, RawBus, Regulator
from emtlab.grid.formats.psse.fields import Record

BRIDGE_GAIN = 3 * math.sqrt(2) / math.pi  # a six-pulse bridge's DC voltage over its AC voltage
FIXED = (
    "DC links and FACTS devices are fixed injections, without their controls. An end that draws power is a constant "
    "impedance, and one that feeds is a generic inverter"
)
OFF = "These DC links and FACTS devices are blocked or out of service, and are left out"


def add_converters(draft: Draft) -> None:
    adders = {
        "two-terminal DC": _add_two_terminal,
        "VSC DC": _add_vsc,
        "multi-terminal DC": _add_multi_terminal,
        "FACTS": _add_facts,
    }
    for section, add in adders.items():
        for first, *ends in draft.sections.records[section]:
            name = f"{section} {first.text('NAME')}"
            mode = first.whole("MODE", 1) if section == "FACTS" else first.whole("MDC", int(section == "VSC DC"))
            if mode and (section != "VSC DC" or all(end.whole("TYPE", None) for end in ends)):
                add(draft, name, first, ends)
                draft.doubts.add(FIXED, name)
            else:
                draft.notes.add(OFF, name)


def _inject(draft: Draft, name: str, bus: RawBus, output_mva: complex) -> tuple[str, int]:
    name = f"{name} at {bus.number}"
    if output_mva.real > 0:
        return "sgen", draft.add_sgen(name, bus, output_mva)
    return "load", draft.add_load(name, bus, -output_mva)


def _current_ka(link: Record, power_mw: float, kv: float, ohm: float) -> float:
    """At which (kv + ohm × current) × current is this power."""
    discriminant = kv**2 + 4 * ohm * power_mw
    if discriminant < 0:
        raise link.error(f"the link cannot carry {power_mw:g} MW at {kv:g} kV")
    return 2 * power_mw / (kv + math.sqrt(discriminant))


def _add_bridges(draft: Draft, name: str, end: Record, dc_kv: float, dc_ka: float) -> None:
    """A line-commutated converter. The current is positive for a rectifier, and negative for an inverter."""
    bus = draft.bus(end)
    bridges = end.positive("NB")
    copper_kv = 2 * end.number("RC") * dc_ka
    overlap_kv = 3 / math.pi * abs(end.number("XC") * dc_ka)
    fired_kv = dc_kv / bridges + copper_kv + overlap_kv  # the no-load voltage times the cosine of α or γ
    if fired_kv <= overlap_kv:
        raise end.error("the converter's DC voltage would not be positive")
    no_load_kv = BRIDGE_GAIN * bus.vm_pu * end.positive("EBAS") * end.positive("TR", 1.0) / end.positive("TAP", 1.0)
    angle_deg = math.degrees(math.acos(min(fired_kv / no_load_kv, 1.0)))
    angle_deg = max(min(angle_deg, end.number("ANGMX") or 90), end.number("ANGMN"))  # or the tap would move
    start = math.radians(min(max(angle_deg, 1.0), 89.0))
    finish = math.acos(math.cos(start) * (1 - 2 * overlap_kv / fired_kv))
    q_per_p = math.tan(start)
    if finish - start > 1e-6:
        reactive = 2 * (finish - start) + math.sin(2 * start) - math.sin(2 * finish)
        q_per_p = reactive / (math.cos(2 * start) - math.cos(2 * finish))
    drawn_mw = (dc_kv + bridges * copper_kv) * dc_ka
    _inject(draft, name, bus, -complex(drawn_mw, abs(drawn_mw) * q_per_p))


def _add_two_terminal(draft: Draft, name: str, link: Record, ends: list[Record]) -> None:
    line_ohm = link.number("RDC", None)
    compounding_ohm = link.number("RCOMP")  # VSCHD is held this far up the line from the inverter
    held_kv = link.positive("VSCHD")
    demand = link.number("SETVL", None)
    if link.code("MDC", 0, range(3)) == 2:
        dc_ka = abs(demand) / 1e3
    else:  # a positive power is the rectifier's, and a negative one the inverter's
        dc_ka = _current_ka(link, abs(demand), held_kv, (line_ohm if demand > 0 else 0) - compounding_ohm)
    inverter_kv = held_kv - compounding_ohm * dc_ka
    _add_bridges(draft, name, ends[0], inverter_kv + line_ohm * dc_ka, dc_ka)
    _add_bridges(draft, name, ends[1], inverter_kv, -dc_ka)


def _add_multi_terminal(draft: Draft, name: str, link: Record, ends: list[Record]) -> None:
    holding = {link.whole("VCONV", None), link.whole("VCONVN")}
    holders = [end for end in ends if end.whole("I") in holding]
    if not holders:
        raise link.error("VCONV is not one of its converters' buses")
    dc_kv = holders[0].positive("SETVL")
    ka_per_unit = 1e-3 if link.code("MDC", 0, range(3)) == 2 else 1 / dc_kv
    total_ka = 0.0
    for end in ends:
        if end not in holders:
            dc_ka = end.number("SETVL") * ka_per_unit
            _add_bridges(draft, name, end, dc_kv, dc_ka)
            total_ka += dc_ka
    for end in holders:
        _add_bridges(draft, name, end, dc_kv, -total_ka / len(holders))
    draft.notes.add("The lines of a multi-terminal DC link are taken to be lossless", name)


def _add_vsc(draft: Draft, name: str, link: Record, ends: list[Record]) -> None:
    holder, follower = sorted(ends, key=lambda end: end.whole("TYPE"))
    if (holder.whole("TYPE"), follower.whole("TYPE")) != (1, 2):
        raise link.error("one converter must hold the DC voltage (TYPE 1), and the other the power (TYPE 2)")
    dc_kv = holder.positive("DCSET")
    fed_mw = follower.number("DCSET")

    def loss_mw(end: Record, dc_ka: float) -> float:
        return max(end.number("ALOSS") + end.number("BLOSS") * 1e3 * abs(dc_ka), end.number("MINLOSS")) / 1e3

    dc_ka = fed_mw / dc_kv
    for _ in range(3):  # the loss barely moves the current
        dc_ka = _current_ka(link, fed_mw + loss_mw(follower, dc_ka), dc_kv, -link.number("RDC"))
    for end, output_mw in (follower, fed_mw), (holder, -dc_kv * dc_ka - loss_mw(holder, dc_ka)):
        bus = draft.bus(end)
        if end.code("MODE", 1, range(1, 3)) == 1:
            limits_mvar = end.number("MINQ", -9999.0), end.number("MAXQ", 9999.0)
            _add_regulating(draft, name, end, output_mw, end.positive("ACSET", 1.0), limits_mvar)
            continue
        factor = end.number("ACSET", 1.0)
        if not 0 < abs(factor) <= 1:
            raise end.error(f"ACSET is a power factor with MODE = 2, and cannot be {factor:g}")
        _inject(draft, name, bus, complex(output_mw, output_mw * math.sqrt(1 - factor**2) / factor))


def _add_regulating(
    draft: Draft, name: str, record: Record, output_mw: float, target_pu: float, limits_mvar: tuple[float, float]
) -> None:
    """The load flow finds its reactive power."""
    bus = draft.bus(record)
    table, row = _inject(draft, name, bus, output_mw)
    if bus.live:
        regulated = draft.regulated(record, bus)
        rating_mva = max(*map(abs, limits_mvar), 1.0)
        draft.regulators.append(Regulator(table, row, bus, regulated, target_pu, output_mw, *limits_mvar, rating_mva))


def _add_facts(draft: Draft, name: str, device: Record, _: list[Record]) -> None:
    output_mw = 0.0
    if device.whole("J"):
        start = draft.bus(device, "I")
        end = draft.bus(device, "J")
        mode = device.whole("MODE", 1)
        if mode in (2, 3):  # bypassed, or a constant impedance
            series_pu = device.pair("SET1", "SET2") if mode == 3 else 0
            add_line(draft, name, start, end, series_pu or 1j * device.positive("LINX", 0.05))
        else:
            _inject(draft, name, end, device.pair("PDES", "QDES"))
            output_mw = -device.number("PDES")
            draft.doubts.add("These series FACTS devices pass PDES and QDES, and no longer join their buses", name)
    most_mvar = abs(device.number("SHMX", 9999.0))
    _add_regulating(draft, name, device, output_mw, device.positive("VSET", 1.0), (-most_mvar, most_mvar))
