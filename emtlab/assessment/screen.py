"""Holds a line's fast zones against the region of `prc026`."""

from typing import Any

from emtlab.assessment.bench import Bench
from emtlab.assessment.prc026 import OVERCURRENT_PU, SCREENED_CYCLES, Region, zone_outline_ohm
from emtlab.assessment.subject import End, Subject
from emtlab.assessment.verdict import Cause, Problem, Verdict, concluded, not_applicable
from emtlab.common.errors import listing

ONE_SIDED = "a swing needs a machine or a grid behind each end, and inverters do not count"


def region_of(subject: Subject, end: End) -> Region | None:
    remote_ohm = subject.opposite(end).source_ohm
    if not subject.can_swing or end.source_ohm is None or remote_ohm is None:
        return None
    return Region(end.source_ohm, subject.line_ohm, remote_ohm)


def _fast_zones(subject: Subject, end: End) -> list[int]:
    """Those that can trip within the screened time, by their own timer or through the pilot scheme."""
    settings = end.settings
    aided = [] if subject.pilot in ("none", "differential") else [2]
    if subject.pilot == "putt" or (subject.pilot == "pott" and subject.has_upfc):
        aided.append(3)
    fastest_s = SCREENED_CYCLES / settings.frequency_hz
    return [number for number, zone in enumerate(settings.all_zones, 1) if zone.delay_s < fastest_s or number in aided]


def _is_blocked(end: End, zone: int) -> bool:
    return end.table.blocking != "none" and min(zone, 3) in end.table.blocked_zones


def prc026(bench: Bench) -> Verdict:
    subject = bench.subject
    failures = []
    scales = []
    exempt = []
    for end in subject.given:
        if not (region := region_of(subject, end)):
            return not_applicable(ONE_SIDED)
        for zone in _fast_zones(subject, end):
            outline_ohm = zone_outline_ohm(end.settings, zone)
            scale = region.largest_scale(outline_ohm)
            if _is_blocked(end, zone):
                exempt.append(zone)
            elif region.holds(outline_ohm).all():
                scales.append(scale)
            else:
                failures.append(_outside(end, zone, scale))
    finding = f"no zone can trip within {SCREENED_CYCLES} cycles"
    if scales:
        finding = f"the fast zones lie within the region, and would at {max(min(scales), 1):.2g} times their size"
    elif exempt:
        zones = sorted(set(exempt))
        finding = (
            f"exempt, since swing blocking supervises zone{'s' * (len(zones) > 1)} {listing(list(map(str, zones)))}"
        )
    return concluded(subject, [], failures, finding)


def _outside(end: End, zone: int, scale: float) -> Problem:
    key = "reverse_reach_ohm" if zone == 4 else end.reach_key(zone)
    fits = f"{scale * getattr(end.table, key):.3g} Ω would fit"
    if end.table.characteristic == "quadrilateral":
        key = "resistive_reach_ohm"
        fits = f"it would fit at {100 * scale:.0f} % of its size"
    cause = Cause(f"zone {zone} of {end.name} is not blocked and leaves the region; {fits}", end, key)
    return Problem(f"A stable swing of 120° can trip relay {end.name}", cause)


def drawn(subject: Subject, end: End) -> dict[str, Any]:
    """Its zones and its region, for the summary."""

    def pairs(points_ohm: Any) -> list[list[float]]:
        return [[float(f"{point.real:.5g}"), float(f"{point.imag:.5g}")] for point in points_ohm]

    zones = range(1, len(end.settings.all_zones) + 1)
    described: dict[str, Any] = {"outlines_ohm": [pairs(zone_outline_ohm(end.settings, zone)) for zone in zones]}
    if region := region_of(subject, end):
        source_ohm, remote_ohm = pairs([region.source_ohm, region.remote_ohm])
        described["prc026"] = {
            "source_ohm": source_ohm,
            "remote_source_ohm": remote_ohm,
            "overcurrent_a": abs(region.current_a(OVERCURRENT_PU * end.settings.nominal_v)),
            "outline_ohm": pairs(region.outline_ohm()),
        }
    return described
