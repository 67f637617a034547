"""Guesses when a relay will trip, so that a run can end a block there. A wrong guess costs only time."""

import math

from protection.blocks import Complexes
from protection.out_of_step import slip_blinders
from protection.relay import DistanceRelay
from protection.settings import RelaySettings


def until_trip_s(relay: DistanceRelay, latest_ohm: Complexes) -> float:
    """Until a timer ends, or a swing gets to where it trips. `latest_ohm` is the positive sequence's, by sample."""
    settings = relay.settings
    times_s = [left_s for _, _, left_s in relay.timing()]
    if len(latest_ohm) > settings.samples_per_cycle:
        now_ohm = complex(latest_ohm[-1])
        earlier_ohm = complex(latest_ohm[-1 - settings.samples_per_cycle])
        if not relay.scheme.blocking:
            times_s.append(_closing_s(settings, _to_zone1_ohm(settings, now_ohm), _to_zone1_ohm(settings, earlier_ohm)))
        if relay.out_of_step != "none":
            gap_ohm = _to_blinders_ohm(settings, now_ohm)
            closing_s = _closing_s(settings, gap_ohm, _to_blinders_ohm(settings, earlier_ohm))
            times_s.append(0.0 if gap_ohm < 0 else closing_s)
    return min(times_s, default=math.inf)


def _closing_s(settings: RelaySettings, gap_ohm: float, cycle_ago_ohm: float) -> float:
    """At its speed over the last cycle."""
    if not gap_ohm < cycle_ago_ohm:  # or either is unknown
        return math.inf
    return max(gap_ohm, 0.0) / (cycle_ago_ohm - gap_ohm) / settings.frequency_hz


def _to_zone1_ohm(settings: RelaySettings, seen_ohm: complex) -> float:
    centre_ohm = settings.zones[0].reach_ohm / 2
    return abs(seen_ohm - centre_ohm) - max(abs(centre_ohm), settings.resistive_reach_ohm or 0.0)


def _to_blinders_ohm(settings: RelaySettings, seen_ohm: complex) -> float:
    blinders = slip_blinders(settings)
    turned_ohm = seen_ohm / blinders.axis
    aside_ohm = abs(turned_ohm.imag) - blinders.width_ohm
    return max(aside_ohm, turned_ohm.real - blinders.forward_ohm, -turned_ohm.real - blinders.reverse_ohm)
