"""Makes a distance relay from its filled table, whatever will feed it samples."""

from dataclasses import dataclass, replace

from emtlab.common.errors import InputError
from emtlab.study.base import known
from emtlab.study.relays import Blocking, Distance
from protection.detectors import DETECTORS, Detector
from protection.relay import DistanceRelay
from protection.scheme import Scheme
from protection.settings import RelaySettings, Zone

LOWEST_LOAD_PU = 0.9  # the voltage at which the heaviest load must still be kept out


@dataclass(frozen=True)
class ProtectedLine:
    frequency_hz: float
    nominal_v: float  # RMS, phase to earth
    positive_ohm: complex
    zero_ohm: complex


def distance_relay(table: Distance, line: ProtectedLine, samples_per_cycle: int) -> DistanceRelay:
    """A new one, with no history."""
    if table.out_of_step == "way-in" and table.blocking == "none":
        raise InputError('out_of_step: "way-in" needs a swing detector as blocking, to tell a swing from a fault')
    settings = _settings(table, line, samples_per_cycle)
    return DistanceRelay(settings, _scheme(table, settings), table.out_of_step)


def with_scheme(settings: RelaySettings, table: Blocking) -> DistanceRelay:
    """A relay of these settings with another scheme of detectors, as a sweep tries them."""
    return DistanceRelay(settings, _scheme(table, settings))


def detector_names(table: Blocking) -> list[str]:
    """The one that blocks, then those that release, each once."""
    blocking = [] if table.blocking == "none" else [table.blocking]
    return list(dict.fromkeys(blocking + _release_names(table)))


def needs_far_end(table: Blocking) -> bool:
    return any(DETECTORS[name].two_ended for name in detector_names(table))


def _settings(table: Distance, line: ProtectedLine, samples_per_cycle: int) -> RelaySettings:
    def zone(reach_ohm: float | None, delay_s: float) -> Zone:
        return Zone(known(reach_ohm) * line.positive_ohm / abs(line.positive_ohm), delay_s)

    max_load_a = known(table.max_load_a)
    return RelaySettings(
        frequency_hz=line.frequency_hz,
        samples_per_cycle=samples_per_cycle,
        nominal_v=line.nominal_v,
        line_ohm=line.positive_ohm,
        line_zero_ohm=line.zero_ohm,
        zones=(
            zone(table.zone1_reach_ohm, table.zone1_delay_s),
            zone(table.zone2_reach_ohm, table.zone2_delay_s),
            zone(table.zone3_reach_ohm, table.zone3_delay_s),
        ),
        min_current_a=known(table.min_current_a),
        memory_s=table.memory_s,
        max_load_a=max_load_a,
        source_ohm=known(table.source_ohm),
        remote_source_ohm=known(table.remote_source_ohm),
        max_slip_hz=table.max_slip_hz,
        resistive_reach_ohm=table.resistive_reach_ohm if table.characteristic == "quadrilateral" else None,
        load_ohm=LOWEST_LOAD_PU * line.nominal_v / max_load_a if table.load_encroachment else None,
        load_angle_deg=table.load_angle_deg,
        phase_selection=table.phase_selection,
        dc_rejection=table.dc_rejection,
    )


def _scheme(table: Blocking, settings: RelaySettings) -> Scheme:
    if "max_slip_hz" in table.model_fields_set:
        settings = replace(settings, max_slip_hz=table.max_slip_hz)
    detectors: dict[str, Detector] = {}
    for name in detector_names(table):
        try:
            detectors[name] = DETECTORS[name](settings, table.detectors.get(name))
        except ValueError as error:
            raise InputError(f"detectors.{name}: {error}") from None
    releases = [detectors[name] for name in _release_names(table)]
    return Scheme(settings, detectors.get(table.blocking), releases, table.blocked_zones)


def _release_names(table: Blocking) -> list[str]:
    """The name "own" stands for the blocking detector, if that finds faults too."""
    finds_faults = table.blocking != "none" and "fault" in DETECTORS[table.blocking].finds
    stands_for = {"own": [table.blocking] if finds_faults else [], "none": []}
    return list(dict.fromkeys(each for name in table.release for each in stands_for.get(name, [name])))
