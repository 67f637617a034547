"""What a distance relay's settings are held against, whatever feeds it."""

import math
from typing import Any

from emtlab.model.relays.defaults import LOAD_MARGIN, recorded_load_a, resistive_reach_ohm
from emtlab.study.relays import Distance
from emtlab.study.slips.check import detector_slips, slips
from emtlab.study.slips.kinds import Rule
from protection.relay import DistanceRelay

LOAD_DROP_PU = 0.3  # along a line, at the heaviest load that it could carry
NEXT_PER_LINE = 2.0  # where the next line is not known
# What a record does not show of a relay's place.
NEXT_OHM_PER_KV = 0.1  # a usual next line, however short this one is
MOST_USUAL_NEXT_OHM = 15.0  # so that a reach of 100, meant in per cent, still stands out on a short line
LEAST_KV = 15.0  # below it, a record may well be in secondary values
LEAST_UNCOMPENSATED = 1 / 3  # of a line with a series capacitor
LIGHT_LOAD_A = 200.0
LIGHT_SECONDARY_LOAD_A = 5.0
HIGHEST_SECONDARY_V = 300.0


def relay_slips(
    path: str,
    table: Distance,
    rules: list[Rule],
    relay: DistanceRelay,
    rated_a: float,
    next_ohm: float = 0.0,
    **place: Any,
) -> list[str]:
    settings = relay.settings
    line_ohm = abs(settings.line_ohm)
    zone1_ohm = abs(settings.zones[0].reach_ohm)
    facts = {
        "line_ohm": line_ohm,
        "zone1_line_ohm": line_ohm,
        "backup_ohm": line_ohm + max(next_ohm, NEXT_PER_LINE * line_ohm),
        "rated_a": rated_a,
        "load_a": min(rated_a, LOAD_DROP_PU * settings.nominal_v / line_ohm),
        "usual_resistive_ohm": resistive_reach_ohm(zone1_ohm, settings.nominal_v, settings.max_load_a),
        "detectors_in_use": relay.scheme.detectors,
    }
    return slips(path, table, rules, **(facts | place)) + detector_slips(path, table, relay.scheme.detectors)


def unseen_surroundings(relay: DistanceRelay, zone2_ohm: float | None, first_a: float) -> dict[str, Any]:
    """`relay_slips`'s facts for a record, which shows neither the CT, nor the next line, nor a series capacitor.

    A slip of unit runs through a whole sheet. So a given zone 2 that suits the line, which is all that it depends on,
    earns the other zones the benefit of the doubt.
    """
    settings = relay.settings
    line_ohm = abs(settings.line_ohm)
    kv = max(settings.nominal_v * math.sqrt(3) / 1e3, LEAST_KV)
    heaviest_a = recorded_load_a(first_a, settings.nominal_v, line_ohm)
    light_a = LIGHT_LOAD_A if settings.nominal_v > HIGHEST_SECONDARY_V else LIGHT_SECONDARY_LOAD_A
    facts: dict[str, Any] = {
        "rated_a": max(heaviest_a, settings.max_load_a),
        "load_a": max(LOAD_MARGIN * first_a, min(heaviest_a, light_a)),  # a short line could carry far more than its CT
        "next_ohm": min(NEXT_OHM_PER_KV * kv, MOST_USUAL_NEXT_OHM),
    }
    if zone2_ohm and line_ohm <= zone2_ohm <= (1 + NEXT_PER_LINE) * line_ohm:
        facts["backup_ohm"] = None  # the next line may be a network equivalent, of any length
        facts["zone1_line_ohm"] = LEAST_UNCOMPENSATED * line_ohm
    return facts
