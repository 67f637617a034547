"""Makes a distance relay from its table, whatever will feed it samples."""

from dataclasses import replace
from typing import Any

from emtlab.errors import InputError
from emtlab.study.relays import Blocking, Distance
from protection.detectors import DETECTORS, Detector
from protection.relay import DistanceRelay
from protection.scheme import Scheme
from protection.settings import RelaySettings, Zone

LOWEST_LOAD_PU = 0.9  # the voltage at which the heaviest load must still be kept out
ZONE1_SHARE, ZONE2_SHARE = 0.8, 1.2  # of the line, by default
ZONE3_PER_ZONE2 = 1.25  # at least


def usual_resistive_reach_ohm(zone1_ohm: float, nominal_v: float, max_load_a: float) -> float:
    return min(3 * zone1_ohm, 0.5 * nominal_v / max_load_a)


def release_names(table: Blocking) -> list[str]:
    own = [table.blocking] if table.blocking != "none" and "fault" in DETECTORS[table.blocking].finds else []
    return list(dict.fromkeys(each for name in table.release for each in {"own": own, "none": []}.get(name, [name])))


def detector_names(table: Blocking) -> list[str]:
    return list(dict.fromkeys([table.blocking] * (table.blocking != "none") + release_names(table)))


def distance_relay(
    table: Distance, frequency_hz: float, nominal_v: float, line_ohm: complex, zero_ohm: complex
) -> DistanceRelay:
    """The table's open values must have been filled in."""
    values: Any = table
    zones = [
        Zone(getattr(table, f"zone{n}_reach_ohm") * line_ohm / abs(line_ohm), getattr(table, f"zone{n}_delay_s"))
        for n in (1, 2, 3)
    ]
    copied = (
        "samples_per_cycle min_current_a memory_s max_load_a source_ohm remote_source_ohm max_slip_hz load_angle_deg"
    )
    settings = RelaySettings(
        frequency_hz=frequency_hz,
        nominal_v=nominal_v,
        line_ohm=line_ohm,
        line_zero_ohm=zero_ohm,
        zones=tuple(zones),
        resistive_reach_ohm=table.resistive_reach_ohm if table.characteristic == "quadrilateral" else None,
        load_ohm=LOWEST_LOAD_PU * nominal_v / values.max_load_a if table.load_encroachment else None,
        phase_selection=table.phase_selection,
        dc_rejection=table.dc_rejection,
        **{key: getattr(table, key) for key in copied.split()},
    )
    if table.out_of_step == "way-in" and table.blocking == "none":
        raise InputError('out_of_step: "way-in" needs a swing detector as blocking, to tell a swing from a fault')
    return DistanceRelay(settings, make_scheme(table, settings), table.out_of_step)


def make_scheme(table: Blocking, settings: RelaySettings) -> Scheme:
    if "max_slip_hz" in table.model_fields_set:
        settings = replace(settings, max_slip_hz=table.max_slip_hz)
    detectors: dict[str, Detector] = {}
    for name in detector_names(table):
        try:
            detectors[name] = DETECTORS[name](settings, table.detectors.get(name))
        except ValueError as error:
            raise InputError(f"detectors.{name}: {error}") from None
    releases = [detectors[name] for name in release_names(table)]
    return Scheme(settings, detectors.get(table.blocking), releases, table.blocked_zones)
