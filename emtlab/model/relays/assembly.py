"""Makes a distance relay from its filled table, whatever will feed it samples."""

import cmath
import math
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from emtlab.common.errors import InputError
from emtlab.study.base import known
from emtlab.study.relays import Blocking, Distance
from protection.detectors import DETECTORS, Detector
from protection.relay import DistanceRelay
from protection.scheme import Scheme
from protection.settings import EarthFault, Reclosing, RelaySettings, Zone

LOWEST_LOAD_PU = 0.9  # the voltage at which the heaviest load must still be kept out
AT_ANY_SLIP = ("robust",)  # it does not read max_slip_hz, and is in most of a sweep's schemes

Made: TypeAlias = dict[tuple[Any, ...], Detector]  # of one relay, by name and then by what else sets them apart


@dataclass(frozen=True)
class ProtectedLine:
    frequency_hz: float
    nominal_v: float  # RMS, phase to earth
    positive_ohm: complex
    zero_ohm: complex
    breaker_time_s: float = 0.04
    has_upfc: bool = False


def distance_relay(table: Distance, line: ProtectedLine, samples_per_cycle: int) -> DistanceRelay:
    """A new one, with no history."""
    if table.out_of_step == "way-in" and table.blocking == "none":
        raise InputError('out_of_step: "way-in" needs a swing detector as blocking, to tell a swing from a fault')
    settings = _settings(table, line, samples_per_cycle)
    return DistanceRelay(settings, _scheme(table, settings, {}), table.out_of_step)


def with_scheme(settings: RelaySettings, table: Blocking, made: Made | None = None) -> DistanceRelay:
    """A relay of these settings with another scheme of detectors, as a sweep tries them.

    It takes from `made` each detector that an earlier scheme had with the same settings, and adds the new ones.
    """
    return DistanceRelay(settings, _scheme(table, settings, {} if made is None else made))


def detector_names(table: Blocking) -> list[str]:
    """The one that blocks, then those that release, each once."""
    blocking = [] if table.blocking == "none" else [table.blocking]
    return list(dict.fromkeys(blocking + _release_names(table)))


def needs_far_end(table: Blocking) -> bool:
    return any(DETECTORS[name].two_ended for name in detector_names(table))


def _settings(table: Distance, line: ProtectedLine, samples_per_cycle: int) -> RelaySettings:
    line_ohm, line_zero_ohm = _line_as_set(table, line)
    axis = line_ohm / abs(line_ohm)
    max_load_a = known(table.max_load_a)
    secure = table.logic == "secure"
    quadrilateral = table.characteristic == "quadrilateral"
    return RelaySettings(
        frequency_hz=line.frequency_hz,
        samples_per_cycle=samples_per_cycle,
        nominal_v=line.nominal_v,
        line_ohm=line_ohm,
        line_zero_ohm=line_zero_ohm,
        zones=_zones(table, axis),
        min_current_a=known(table.min_current_a),
        memory_s=table.memory_s,
        max_load_a=max_load_a,
        source_ohm=known(table.source_ohm),
        remote_source_ohm=known(table.remote_source_ohm),
        max_slip_hz=table.max_slip_hz,
        resistive_reach_ohm=table.resistive_reach_ohm if quadrilateral else None,
        earth_resistive_reach_ohm=table.earth_resistive_reach_ohm if quadrilateral else None,
        load_ohm=LOWEST_LOAD_PU * line.nominal_v / max_load_a if table.load_encroachment else None,
        load_angle_deg=table.load_angle_deg,
        secure=secure,
        phase_selection=secure if table.phase_selection is None else table.phase_selection,
        dc_rejection=bool(table.dc_rejection),
        zone_mimic=table.dc_rejection is None,
        phases=(table.rotation or "abc").upper(),
        reverse=Zone(table.reverse_reach_ohm * axis, table.reverse_delay_s) if table.reverse_reach_ohm else None,
        earth_fault=_earth_fault(table),
        switch_onto_fault_s=table.switch_onto_fault_s if table.switch_onto_fault else None,
        reclosing=_reclosing(table, line),
        has_upfc=line.has_upfc,
    )


def _line_as_set(table: Distance, line: ProtectedLine) -> tuple[complex, complex]:
    """Its positive- and zero-sequence impedances, as the relay's own angle and k0 make them."""
    if table.line_angle_deg is None and table.k0 is None and table.k0_angle_deg is None:
        return line.positive_ohm, line.zero_ohm
    positive_ohm = line.positive_ohm
    if table.line_angle_deg is not None:
        positive_ohm = cmath.rect(abs(positive_ohm), math.radians(table.line_angle_deg))
    k0 = (line.zero_ohm - line.positive_ohm) / (3 * line.positive_ohm)
    if table.k0 is not None:  # a sheet that gives no angle means none
        k0 = table.k0
    if table.k0_angle_deg is not None:
        k0 = cmath.rect(abs(k0), math.radians(table.k0_angle_deg))
    return positive_ohm, positive_ohm * (1 + 3 * k0)


def _zones(table: Distance, axis: complex) -> tuple[Zone, ...]:
    rows = [
        (table.zone1_reach_ohm, table.zone1_earth_reach_ohm, table.zone1_offset_ohm, table.zone1_delay_s),
        (table.zone2_reach_ohm, table.zone2_earth_reach_ohm, table.zone2_offset_ohm, table.zone2_delay_s),
        (table.zone3_reach_ohm, table.zone3_earth_reach_ohm, table.zone3_offset_ohm, table.zone3_delay_s),
    ]
    return tuple(
        Zone(known(reach_ohm) * axis, delay_s, earth_ohm * axis if earth_ohm else None, offset_ohm)
        for reach_ohm, earth_ohm, offset_ohm, delay_s in rows
    )


def _earth_fault(table: Distance) -> EarthFault | None:
    return EarthFault(known(table.earth_fault_pickup_a), table.earth_fault_delay_s) if table.earth_fault else None


def _reclosing(table: Distance, line: ProtectedLine) -> Reclosing | None:
    if table.reclose_after_s is None:
        return None
    return Reclosing(table.tripping == "single-pole", table.reclose_after_s, table.reclaim_s, line.breaker_time_s)


def _scheme(table: Blocking, settings: RelaySettings, made: Made) -> Scheme:
    slip_hz = table.max_slip_hz if "max_slip_hz" in table.model_fields_set else settings.max_slip_hz
    if slip_hz != settings.max_slip_hz:
        settings = replace(settings, max_slip_hz=slip_hz)
    detectors: dict[str, Detector] = {}
    for name in detector_names(table):
        given = table.detectors.get(name, {})
        key = name, None if name in AT_ANY_SLIP else slip_hz, *given.items()
        if key not in made:
            try:
                made[key] = DETECTORS[name](settings, given or None)
            except ValueError as error:
                raise InputError(f"detectors.{name}: {error}") from None
        detectors[name] = made[key]
    releases = [detectors[name] for name in _release_names(table)]
    return Scheme(settings, detectors.get(table.blocking), releases, table.blocked_zones)


def _release_names(table: Blocking) -> list[str]:
    """The name "own" stands for the blocking detector, if that finds faults too."""
    finds_faults = table.blocking != "none" and "fault" in DETECTORS[table.blocking].finds
    stands_for = {"own": [table.blocking] if finds_faults else [], "none": []}
    return list(dict.fromkeys(each for name in table.release for each in stands_for.get(name, [name])))
