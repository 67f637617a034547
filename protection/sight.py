"""What a pilot scheme asks of one end: whether a fault lies ahead or behind, or the end is too weak to tell."""

from dataclasses import dataclass, replace

import numpy as np

from protection.blocks import Flags, Floats
from protection.content import Analyser
from protection.direction import shows_less
from protection.distance import Elements
from protection.earth_fault import CLEAN, LEAST_CYCLES
from protection.loops import IS_EARTH_LOOP, PER_PHASE_V, to_loops
from protection.phasor import Measurement
from protection.poles import OpenPole
from protection.relay import Sensed
from protection.settings import RelaySettings, Zone
from protection.timer import Timer

EARTH_SHARE = 0.07  # of the positive-sequence current: an untransposed line makes less of the other two
PHASE_SHARE = 0.3  # a negative sequence this large needs no earth current beside it
REVERSE_SHARE = 0.5  # of each forward level, so that the end nearer to a fault outside is sure to see it
CLEAN_CYCLES = 0.5
COLLAPSED_PU = 0.7
DISPLACED_PU = 0.25  # 3V0
UNBALANCED_PU = 0.05  # V2


@dataclass(frozen=True)
class SightSettings:
    """Chosen with the far end's in mind."""

    reverse_ohm: float
    reverse_resistive_ohm: float | None
    earth_pickup_a: float  # 3I0 and 3I2
    boundary_ohm: float  # of the negative-sequence impedance: a fault ahead gives less, and one behind more
    open_pole_a: float


@dataclass(frozen=True)
class Sight:
    """By sample, but for the last."""

    underreach: Flags  # zone 1
    overreach: Flags  # zone 2
    started: Flags  # any zone
    earth_fault: Flags  # ahead
    reverse: Flags
    weak: Flags  # it may be open, or feeding too little to see a fault
    collapsed: Flags  # its voltage says that there is a fault
    sagging: Flags  # by (sample, phase)


class Lookout:
    def __init__(self, settings: SightSettings, relay: RelaySettings) -> None:
        self._settings = settings
        self._relay = relay
        backwards = replace(
            relay,
            zones=(Zone(settings.reverse_ohm * relay.axis, 0.0),),
            resistive_reach_ohm=settings.reverse_resistive_ohm,
            earth_resistive_reach_ohm=None,
            phase_selection=False,
        )
        self._behind = Elements(backwards)
        self._directional = np.array([not zone.offset_ohm for zone in relay.zones])
        self._open_pole = OpenPole(relay, settings.open_pole_a)
        self._residual = Analyser(relay.frequency_hz, relay.samples_per_cycle, 1)
        self._lasting = Timer(relay.samples(LEAST_CYCLES))
        self._clean = Timer(relay.samples(CLEAN_CYCLES))

    def process(self, sensed: Sensed) -> Sight:
        relay = self._relay
        measured = sensed.measured
        zones = sensed.acting & self._directional
        least_a = np.maximum(self._settings.earth_pickup_a / 3, EARTH_SHARE * np.abs(measured.positive_a))
        ahead, behind = self._directions(measured, least_a)
        loops = self._behind.process(replace(measured, phasors_a=-measured.phasors_a)).loops[:, 0]
        # A healthy loop can stray into either zone, so it does not outweigh a fault seen ahead.
        unopposed = loops.any(axis=1) & ~ahead & ~measured.loops[:, 1].any(axis=1)
        reverse = behind | unopposed | loops[:, ~IS_EARTH_LOOP].all(axis=1)

        loops_pu = np.abs(to_loops(measured.phasors_v)) / PER_PHASE_V / relay.nominal_v
        displaced = np.abs(measured.phasors_v.sum(axis=1)) > DISPLACED_PU * relay.nominal_v
        collapsed = (loops_pu < COLLAPSED_PU).any(axis=1) | displaced
        unbalanced = np.abs(measured.negative_v) > UNBALANCED_PU * relay.nominal_v
        idle = (np.abs(measured.phasors_a) < relay.min_current_a).all(axis=1)
        return Sight(
            underreach=zones[:, 0],
            overreach=zones[:, 1],
            started=np.any(zones, axis=1),
            earth_fault=self._earth_fault(measured, ahead, least_a),
            reverse=reverse,
            # An end that blocks for a swing sees nothing, but not for want of infeed.
            weak=(collapsed | unbalanced | idle) & ~sensed.verdict.blocked,
            collapsed=collapsed,
            sagging=loops_pu[:, IS_EARTH_LOOP] < COLLAPSED_PU,
        )

    def _directions(self, measured: Measurement, least_a: Floats) -> tuple[Flags, Flags]:
        """Ahead and behind, by the negative sequence, which a parallel line's coupling does not disturb."""
        negative_a = np.abs(measured.negative_a)
        ahead = shows_less(measured.negative_v, measured.negative_a, self._settings.boundary_ohm * self._relay.axis)
        return ahead & (negative_a > least_a), ~ahead & (negative_a > REVERSE_SHARE * least_a)

    def _earth_fault(self, measured: Measurement, ahead: Flags, least_a: Floats) -> Flags:
        """It takes in faults between phases too, which a converter on the line can hide from zone 2."""
        residual = self._residual.process(measured.t_s, measured.samples_a.sum(axis=1))
        negative_a = np.abs(measured.negative_a)
        faulted = (residual.fundamental_a / 3 > least_a) | (negative_a > PHASE_SHARE * np.abs(measured.positive_a))
        clean = residual.distortion_a < CLEAN * np.maximum(residual.fundamental_a, negative_a)
        return self._lasting.process(ahead & faulted & ~self._open_pole.process(measured)) & self._clean.process(clean)
