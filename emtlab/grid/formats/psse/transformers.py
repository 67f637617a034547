"""A RAW case's transformers, in every code of winding (CW), impedance (CZ) and magnetising data (CM).

PSS/E puts an ideal ratio at each winding, with the leakage between them. So does pandapower, if each winding's rated
voltage is taken to be that of its present tap.
"""

import math
import re
from typing import Any, NamedTuple

import numpy as np

from emtlab.grid.formats.psse.branches import circuit_name, parallel_names
from emtlab.grid.formats.psse.draft import Draft, RawBus
from emtlab.grid.formats.psse.fields import Record

UNRATED_MVA = 99.999  # the watch on windings knows it for a placeholder
PAIRS = "1-2", "2-3", "3-1"
OPEN_WINDING = {2: 1, 3: 2, 4: 0}  # by STAT, counted from 0
SHORTEST_LEG = 1e-4  # of the longest in a star
PHASE_SHIFTING = 3, 5  # values of COD


class Winding(NamedTuple):
    bus: RawBus
    kv: float  # on its present tap
    nominal_kv: float
    lead_deg: float
    rating_mva: float  # 0 if it has none
    correction: complex  # the factor on its impedance
    letters: str | None


def add_transformers(draft: Draft) -> None:
    records = draft.sections.records["transformer"]
    pairs = [lines for lines in records if not lines[0].whole("K")]
    for lines, name in zip(pairs, parallel_names(draft, [lines[0] for lines in pairs]), strict=True):
        _add_two_winding(draft, lines, name)
    for lines in records:
        if lines[0].whole("K"):
            _add_three_winding(draft, lines)


def _windings(draft: Draft, lines: list[Record], label: str) -> list[Winding]:
    first, impedances, *records = lines
    code = first.code("CW", 1, range(1, 4))
    windings: list[Winding] = []
    for record, end, pair, letters in zip(records, "IJK", PAIRS, _letters(draft, lines, label), strict=False):
        bus = draft.bus(first, end)
        nominal_kv = record.positive("NOMV") if record.number("NOMV") else bus.kv
        unit_kv = {1: bus.kv, 2: 1.0, 3: nominal_kv}[code]
        kv = record.positive("WINDV", bus.kv if code == 2 else 1.0) * unit_kv
        if not 0.2 < kv / bus.kv < 5:
            raise record.error(f"with CW = {code}, WINDV puts a winding of {kv:.4g} kV on a bus of {bus.kv:g} kV")
        if len(records) == 2 and windings:  # the second of two has only its voltages
            windings.append(Winding(bus, kv, nominal_kv, 0.0, windings[0].rating_mva, 1, letters))
            break
        own_base_mva = impedances.number(f"SBASE{pair}")
        rating_mva = max(record.number("RATE"), own_base_mva if own_base_mva != draft.base_mva else 0.0, 0.0)
        if record.whole("COD") > 0:
            draft.notes.add("Transformers' taps and phase shifts stay as the RAW file has them")
        correction = _correction(draft, record, kv / (bus.kv if code == 1 else nominal_kv), label)
        windings.append(Winding(bus, kv, nominal_kv, record.number("ANG"), rating_mva, correction, letters))
    if not all(winding.rating_mva for winding in windings):
        draft.notes.add("Transformers without a rating are taken as 100 MVA, and not watched for overload", label)
    return [winding._replace(rating_mva=winding.rating_mva or UNRATED_MVA) for winding in windings]


def _letters(draft: Draft, lines: list[Record], label: str) -> list[str | None]:
    """Each winding's connection, from a vector group such as YNd1, YNa0d1 or D1y0."""
    count = len(lines) - 2
    group = lines[0].text("VECGRP")
    found = re.fullmatch(r"(yn|y|d|zn|z|a)\d*" * count, group.lower())
    if found and ("a" not in found.groups() or "yn" in found.groups()):
        return [letters.replace("a", "yn") for letters in found.groups()]
    if found:  # an autotransformer whose neutral is open still passes zero sequence
        draft.notes.add("These autotransformers are taken to be earthed", label)
        return [{"a": "yn", "y": "yn"}.get(letters, letters) for letters in found.groups()]
    if group:
        draft.notes.add("These vector groups are not understood, and so not used", f"'{group:.12}' of {label}")
    return [None] * count


def _vector_group(windings: list[Winding]) -> str | None:
    letters = [winding.letters or "" for winding in windings]
    return letters[0].upper() + "".join(letters[1:]) or None


def _correction(draft: Draft, winding: Record, ratio_pu: float, label: str) -> complex:
    number = winding.whole("TAB")
    if not number:
        return 1
    points = sorted(draft.sections.corrections.get(number, []), key=lambda point: point[0])
    if not points:
        draft.doubts.add("These transformers' impedance correction tables are missing, and so not applied", label)
        return 1
    positions, factors = zip(*points, strict=True)
    by_angle = abs(winding.whole("COD")) in PHASE_SHIFTING or positions[0] < 0.5 or positions[-1] > 1.5
    return complex(np.interp(winding.number("ANG") if by_angle else ratio_pu, positions, factors))


def _leakage_pu(draft: Draft, lines: list[Record], pair: str) -> complex:
    """On the system's base."""
    record = lines[1]
    code = lines[0].code("CZ", 1, range(1, 4))
    r_pu = record.number(f"R{pair}")
    x_pu = record.number(f"X{pair}", None)
    if code == 1:
        return complex(r_pu, x_pu)
    own_mva = record.positive(f"SBASE{pair}", draft.base_mva)
    if code == 3:  # the load loss in watts, and the impedance's magnitude
        r_pu /= 1e6 * own_mva
        if abs(r_pu) > x_pu:
            raise record.error(f"with CZ = 3, the load loss R{pair} is more than the impedance X{pair} allows")
        x_pu = math.sqrt(x_pu**2 - r_pu**2)
    return complex(r_pu, x_pu) * draft.base_mva / own_mva


def _core(draft: Draft, lines: list[Record], one: Winding, rating_mva: float, label: str, on: bool) -> dict[str, Any]:
    """pandapower's columns for the magnetising branch, which PSS/E has at the bus of winding 1."""
    first = lines[0]
    if first.code("CM", 1, range(1, 3)) == 1:
        admittance_mva = first.pair("MAG1", "MAG2") * draft.base_mva
    else:  # the no-load loss in watts, and the exciting current
        loss_mw = first.number("MAG1") / 1e6
        exciting_mva = first.number("MAG2") * lines[1].positive("SBASE1-2", draft.base_mva)
        reactive_mvar = math.sqrt(max(exciting_mva**2 - loss_mw**2, 0.0))
        admittance_mva = complex(loss_mw, -reactive_mvar) * (one.bus.kv / one.nominal_kv) ** 2
    if admittance_mva.real < 0 or admittance_mva.imag > 0:
        draft.add_shunt(f"{label} at {one.bus.number}", one.bus, admittance_mva, on)
        draft.notes.add("A magnetising admittance that no core could have is a shunt on the bus", label)
        admittance_mva = 0j
    elif admittance_mva:
        draft.notes.add("Transformers' magnetising branches lie within their leakage, and not at winding 1's bus")
    rated_mva = admittance_mva * (one.kv / one.bus.kv) ** 2
    return {"pfe_kw": 1e3 * rated_mva.real, "i0_percent": 100 * abs(rated_mva) / rating_mva}


def _percent(draft: Draft, leakage_pu: complex, rating_mva: float) -> tuple[float, float]:
    """vk and vkr."""
    percent = 100 * leakage_pu * rating_mva / draft.base_mva
    return math.copysign(abs(percent), percent.imag), percent.real


def _add_two_winding(draft: Draft, lines: list[Record], name: str | None) -> None:
    label = name or f"{draft.bus(lines[0], 'I').number}-{draft.bus(lines[0], 'J').number}"
    windings = _windings(draft, lines, label)
    high, low = sorted(windings, key=lambda winding: -winding.bus.kv)
    is_on = lines[0].is_on() and high.bus.live and low.bus.live
    leakage_pu = _leakage_pu(draft, lines, "1-2") * windings[0].correction
    if not leakage_pu:
        raise lines[1].error("a transformer needs an impedance")
    vk_percent, vkr_percent = _percent(draft, leakage_pu, high.rating_mva)
    draft.add(
        "trafo",
        hv_buses=high.bus.row,
        lv_buses=low.bus.row,
        sn_mva=high.rating_mva,
        vn_hv_kv=high.kv,
        vn_lv_kv=low.kv,
        vk_percent=vk_percent,
        vkr_percent=vkr_percent,
        shift_degree=high.lead_deg - low.lead_deg,
        vector_group=_vector_group([high, low]),
        name=name,
        in_service=is_on,
        **_core(draft, lines, windings[0], high.rating_mva, label, is_on),
    )


def _star_legs_pu(draft: Draft, lines: list[Record], windings: list[Winding], label: str) -> list[complex]:
    """With ZCOD = 1 the corrections apply between buses, and otherwise to the legs."""
    between_buses = lines[0].code("ZCOD", 0, range(2))
    factors = [winding.correction for winding in windings]
    pairs_pu = [_leakage_pu(draft, lines, pair) * (factors[k] if between_buses else 1) for k, pair in enumerate(PAIRS)]
    legs_pu = [(sum(pairs_pu) / 2 - pairs_pu[(k + 1) % 3]) * (1 if between_buses else factors[k]) for k in range(3)]
    least_pu = SHORTEST_LEG * max(abs(leg_pu) for leg_pu in legs_pu)
    for k, leg_pu in enumerate(legs_pu):
        if abs(leg_pu.imag) < least_pu:  # pandapower cannot solve it
            legs_pu[k] = complex(leg_pu.real, least_pu)
            draft.notes.add(f"A star's leg without reactance gets {SHORTEST_LEG:.2%} of its longest", label)
    return legs_pu


def _add_three_winding(draft: Draft, lines: list[Record]) -> None:
    first = lines[0]
    name = circuit_name(first, [draft.bus(first, end) for end in "IJK"])
    windings = _windings(draft, lines, name)
    legs_pu = _star_legs_pu(draft, lines, windings, name)
    status = first.code("STAT", 1, range(5))
    order = sorted(range(3), key=lambda k: -windings[k].bus.kv)
    high, middle, low = (windings[k] for k in order)
    columns = _core(draft, lines, windings[0], high.rating_mva, name, status not in (0, 4))
    for side, own, following in zip(("hv", "mv", "lv"), order, [*order[1:], order[0]], strict=True):
        pair_pu = legs_pu[own] + legs_pu[following]
        if pair_pu.imag <= 0:
            raise lines[1].error("the reactance between two windings must be positive")
        rating_mva = min(windings[own].rating_mva, windings[following].rating_mva)
        columns[f"vk_{side}_percent"], columns[f"vkr_{side}_percent"] = _percent(draft, pair_pu, rating_mva)
        columns[f"{side}_buses"] = windings[own].bus.row
        columns[f"vn_{side}_kv"] = windings[own].kv
        columns[f"sn_{side}_mva"] = windings[own].rating_mva
    row = draft.add(
        "trafo3w",
        shift_mv_degree=high.lead_deg - middle.lead_deg,
        shift_lv_degree=high.lead_deg - low.lead_deg,
        vector_group=_vector_group([high, middle, low]),
        name=name,
        in_service=status > 0,
        **columns,
    )
    for k, winding in enumerate(windings):
        if status and (OPEN_WINDING.get(status) == k or not winding.bus.live):
            draft.add("switch", buses=winding.bus.row, elements=row, et="t3", closed=False, name=None)
            draft.notes.add("These windings are open at their bus", f"{name} at bus {winding.bus.number}")
