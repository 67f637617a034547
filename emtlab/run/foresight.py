"""Guesses when a relay will trip, so that a run can end a block there. A wrong guess costs only time."""

import math

from protection.blocks import Complexes
from protection.relay import DistanceRelay
from protection.settings import RelaySettings


def until_trip_s(relay: DistanceRelay, latest_ohm: Complexes) -> float:
    """Until a timer ends, or a swing that nothing blocks reaches zone 1. `latest_ohm` is the positive sequence's."""
    timers_s = [left_s for _, _, left_s in relay.timing()]
    swing_s = math.inf if relay.scheme.blocking else _until_zone1_s(relay.settings, latest_ohm)
    return min([swing_s, *timers_s])


def _until_zone1_s(settings: RelaySettings, latest_ohm: Complexes) -> float:
    """At its speed over the last cycle."""
    if len(latest_ohm) <= settings.samples_per_cycle:
        return math.inf
    centre_ohm = settings.zones[0].reach_ohm / 2
    radius_ohm = max(abs(centre_ohm), settings.resistive_reach_ohm or 0.0)
    gap_ohm = abs(complex(latest_ohm[-1]) - centre_ohm) - radius_ohm
    earlier_gap_ohm = abs(complex(latest_ohm[-1 - settings.samples_per_cycle]) - centre_ohm) - radius_ohm
    if not gap_ohm < earlier_gap_ohm:  # or either is unknown
        return math.inf
    return max(gap_ohm, 0.0) / (earlier_gap_ohm - gap_ohm) / settings.frequency_hz
