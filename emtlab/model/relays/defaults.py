"""Gives a value to each key that a distance relay's table leaves open, from what is known of its place."""

import math
from dataclasses import dataclass
from typing import TypeVar

from emtlab.common.errors import InputError
from emtlab.study.base import known, with_defaults
from emtlab.study.relays import Distance
from emtlab.study.replay import ReplaySettings

AnyDistance = TypeVar("AnyDistance", bound=Distance)

ZONE1_SHARE = 0.8  # of the line
ZONE2_SHARE = 1.2
ZONE3_SHARE = 1.2  # of the line and the longest next one
ZONE3_PER_ZONE2 = 1.25  # at least
MIN_CURRENT_SHARE = 0.05  # of the rated current
LOAD_MARGIN = 1.5  # the heaviest load, over the one at the start
EARTH_FAULT_SHARE = 0.1  # of the heaviest load
SINGLE_POLE_DEAD_S = 0.5
ZERO_PER_POSITIVE = 3.0  # of a recorded line's impedance


@dataclass(frozen=True)
class Surroundings:
    """What a network says of a relay's place. Impedances are magnitudes."""

    nominal_v: float  # RMS, phase to earth
    rated_a: float  # of its CT
    line_ohm: float
    nearest_outside_ohm: float  # the least that a fault beyond the line measures, which a series capacitor lowers
    longest_next_ohm: float
    source_ohm: float
    remote_source_ohm: float


def in_network(table: AnyDistance, place: Surroundings) -> AnyDistance:
    """For a run or a sweep."""
    table = with_defaults(
        table,
        zone1_reach_ohm=ZONE1_SHARE * place.nearest_outside_ohm,
        zone2_reach_ohm=ZONE2_SHARE * place.line_ohm,
        min_current_a=MIN_CURRENT_SHARE * place.rated_a,
        max_load_a=place.rated_a,
        source_ohm=place.source_ohm,
        remote_source_ohm=place.remote_source_ohm,
    )
    backup_ohm = ZONE3_SHARE * (place.line_ohm + place.longest_next_ohm)
    table = with_defaults(table, zone3_reach_ohm=max(backup_ohm, ZONE3_PER_ZONE2 * known(table.zone2_reach_ohm)))
    if table.characteristic == "quadrilateral":
        reach_ohm = resistive_reach_ohm(known(table.zone1_reach_ohm), place.nominal_v, known(table.max_load_a))
        table = with_defaults(table, resistive_reach_ohm=reach_ohm)
    return with_defaults(table, **_of_the_options(table, known(table.max_load_a)))


def on_record(table: ReplaySettings, first_v: float, first_a: float, notes: list[str]) -> ReplaySettings:
    """For a replay, which knows only the line, and the highest RMS voltage and current in the record's first cycle."""
    line_ohm = math.hypot(table.r1_ohm, known(table.x1_ohm))
    nominal_v = 1e3 * table.nominal_kv / math.sqrt(3) if table.nominal_kv else first_v
    if not nominal_v > 0:
        raise InputError("the record starts with no voltage, so set nominal_kv")
    zone1_ohm = table.zone1_reach_ohm or ZONE1_SHARE * line_ohm
    zone2_ohm = table.zone2_reach_ohm or ZONE2_SHARE * line_ohm
    load_a = table.max_load_a or recorded_load_a(first_a, nominal_v, line_ohm)
    defaults = {
        "nominal_kv": nominal_v * math.sqrt(3) / 1e3,
        "r0_ohm": ZERO_PER_POSITIVE * table.r1_ohm,
        "x0_ohm": ZERO_PER_POSITIVE * known(table.x1_ohm),
        "zone1_reach_ohm": zone1_ohm,
        "zone2_reach_ohm": zone2_ohm,
        "zone3_reach_ohm": ZONE3_PER_ZONE2 * zone2_ohm,
        "max_load_a": load_a,
        "min_current_a": MIN_CURRENT_SHARE * load_a,
        "source_ohm": 0.5 * line_ohm,
        "remote_source_ohm": 0.5 * line_ohm,
    }
    if table.characteristic == "quadrilateral":
        defaults["resistive_reach_ohm"] = resistive_reach_ohm(zone1_ohm, nominal_v, load_a)
    defaults |= _of_the_options(table, load_a)
    filled = with_defaults(table, **defaults)
    assumed = [f"{key} = {getattr(filled, key):g}" for key in defaults if getattr(table, key) is None]
    if assumed:
        notes.append(f"The relay assumes {', '.join(assumed)}")
    return filled


def _of_the_options(table: Distance, max_load_a: float) -> dict[str, float]:
    defaults = {}
    if table.earth_fault:
        defaults["earth_fault_pickup_a"] = EARTH_FAULT_SHARE * max_load_a
    if table.tripping == "single-pole":
        defaults["reclose_after_s"] = SINGLE_POLE_DEAD_S
    return defaults


def in_primary(table: AnyDistance, ct_ratio: float | None, vt_ratio: float | None) -> tuple[AnyDistance, str]:
    """A sheet's secondary ohms, turned into the primary ones that everything else works in, and a note of it."""
    if not (ct_ratio and vt_ratio):
        raise InputError('ohms: "secondary" needs ct_ratio and vt_ratio, each primary over secondary')
    scale = vt_ratio / ct_ratio
    keys = [key for key, value in table if key.endswith("_ohm") and not key.startswith("ct_") and value]
    primary = table.model_copy(update={key: scale * getattr(table, key) for key in keys} | {"ohms": "primary"})
    return primary, f"a secondary ohm is {scale:.4g} primary ohms, in which results and warnings are given"


def recorded_load_a(first_a: float, nominal_v: float, line_ohm: float) -> float:
    """The heaviest load. A record may begin with none, so it is at least what drops a tenth along the line."""
    return max(LOAD_MARGIN * first_a, 0.1 * nominal_v / line_ohm)


def resistive_reach_ohm(zone1_ohm: float, nominal_v: float, max_load_a: float) -> float:
    """Three times zone 1's reach, but no more than half the heaviest load's impedance."""
    return min(3 * zone1_ohm, 0.5 * nominal_v / max_load_a)
