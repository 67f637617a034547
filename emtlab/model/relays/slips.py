"""What a distance relay's settings are held against, whatever feeds it."""

from typing import Any

from emtlab.model.relays.defaults import resistive_reach_ohm
from emtlab.study.relays import Distance
from emtlab.study.slips.check import detector_slips, slips
from emtlab.study.slips.kinds import Rule
from protection.relay import DistanceRelay

LOAD_DROP_PU = 0.3  # along a line, at the heaviest load that it could carry
NEXT_PER_LINE = 2.0  # where the next line is not known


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
