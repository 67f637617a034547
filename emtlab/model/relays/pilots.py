"""Sets what the pilot scheme of two paired relays needs."""

import math
from dataclasses import dataclass

import numpy as np

from devices.instruments.chain import ChainData
from emt.kernel import Complexes
from emt.phases import Bus
from emt.solver.steady import SteadyState
from emtlab.common.errors import InputError, listing
from emtlab.model.relays.partners import Ends, shared_keys
from emtlab.model.relays.placed import PlacedRelay
from emtlab.model.site import Site
from emtlab.model.upfcs import PlacedUpfc
from emtlab.study.base import known, with_defaults
from emtlab.study.pilot import PilotKeys
from emtlab.study.slips.check import slips
from emtlab.study.slips.pilot_rules import PILOT
from protection.channel import ChannelSettings
from protection.differential import DifferentialSettings
from protection.pair import ComparingPair, DifferentialPair
from protection.pilot import ComparisonSettings
from protection.settings import RelaySettings, Zone
from protection.sight import SightSettings

SAMPLING_KEYS = "samples_per_cycle", "filter_order", "filter_cutoff_hz"
NAMES = {"putt": "PUTT", "pott": "POTT", "dcb": "DCB", "differential": "line differential"}

GUARD_S = 0.05  # beyond the channel's delay
WAIT_CYCLES = 1.25  # likewise
REVERSE_MARGIN = 1.25  # over the far zone 2's whole reach
PICKUP_PU = 0.2  # of the smaller CT's rating
EARTH_PICKUP_PU = 0.02, 0.1  # between these, it is what a fault of EARTH_FAULT_OHM draws
EARTH_FAULT_OHM = 400.0
UNCOMPENSATED = 2.5  # the pick-up over the charging current, which energising exceeds
COMPENSATED = 0.5
EARTH_PER_PHASE = 0.5  # of either
ONLY_PATH = 1.05  # the admittance between the ends, over the line's own
WEAK_INFEED = 2.0  # times min_current_a


@dataclass(frozen=True)
class ShuntCt:
    """On a UPFC's shunt transformer, measuring into the line."""

    channels: list[str]
    chain: ChainData
    phasors_a: Complexes


@dataclass(frozen=True)
class Pilot:
    """Two relays by name, and their scheme."""

    names: tuple[str, str]
    channel: ChannelSettings
    scheme: ComparisonSettings | DifferentialSettings
    ends: list[tuple[RelaySettings, SightSettings]]
    shunts: list[ShuntCt]

    def pair(self) -> ComparingPair | DifferentialPair:
        """A new one, with no history."""
        if isinstance(self.scheme, DifferentialSettings):
            return DifferentialPair(self.scheme, self.channel, len(self.shunts))
        return ComparingPair(self.scheme, self.channel, self.ends)


def set_pilot(site: Site, ends: Ends, upfcs: list[PlacedUpfc], steady: SteadyState) -> Pilot:
    """Once the relays are filled. It fills their pilot keys too."""
    return _Pairing(site, ends, upfcs, steady).pilot()


class _Pairing:
    def __init__(self, site: Site, ends: Ends, upfcs: list[PlacedUpfc], steady: SteadyState) -> None:
        self._site = site
        self._ends = ends
        self._steady = steady
        self._keys = PilotKeys(**shared_keys(ends))
        self._line = ends[0].line
        self._label = f"Relays {ends[0].name} and {ends[1].name}"
        self._upfcs = [upfc for upfc in upfcs if upfc.point.end.line == self._line.index]
        self._shunts = [upfc for upfc in self._upfcs if upfc.point.ratings.has_shunt]
        self._relays = [end.relay().settings for end in ends]
        self._rated_a = min(known(end.table.ct_primary_a) for end in ends)
        self._nominal_v = ends[0].nominal_v
        self._charging_a = self._line.positive.shunt_s.imag * self._nominal_v

    def pilot(self) -> Pilot:
        site = self._site
        near, far = self._ends
        facts = {"rated_a": self._rated_a, "shunt_converters": self._shunts, "duration_s": site.study.duration_s}
        site.notes.warnings += slips(f"{near.key}.", self._keys, PILOT, **facts)
        if "pilot" not in far.table.model_fields_set:
            site.notes.add(f'Relay {far.name} takes pilot = "{self._keys.pilot}" from relay {near.name}')
        differential = self._keys.pilot == "differential"
        scheme = self._differential() if differential else self._comparison()
        keys = self._keys
        filled = {key: getattr(keys, key) for key in keys.model_fields_set}
        for end, other in (near, far), (far, near):
            end.table = end.table.model_copy(update=filled | {"pilot_with": other.name})
        return Pilot(
            names=(near.name, far.name),
            channel=ChannelSettings(
                delay_s=keys.channel_delay_s,
                fails_at_s=_failing_s(keys),
                returns_at_s=keys.channel_returns_at_s or math.inf,
            ),
            scheme=scheme,
            ends=[] if differential else [(self._relays[end], self._sight(end)) for end in range(2)],
            shunts=[self._shunt_ct(upfc) for upfc in self._shunts if differential and keys.differential_shunt_ct],
        )

    def _note(self, settings: str) -> None:
        keys = self._keys
        channel = f"a channel of {1e3 * keys.channel_delay_s:g} ms each way"
        self._site.notes.add(f"{self._label} share {NAMES[keys.pilot]} over {channel}, with {settings}")

    def _earth_pickup_a(self, charging_share: float = COMPENSATED) -> float:
        least_a, most_a = (share * self._rated_a for share in EARTH_PICKUP_PU)
        resistive_a = min(self._nominal_v / EARTH_FAULT_OHM, most_a)
        return max(resistive_a, least_a, EARTH_PER_PHASE * charging_share * self._charging_a)

    def _comparison(self) -> ComparisonSettings:
        for end in self._ends:
            for key in "zone1_offset_ohm", "zone2_offset_ohm":
                if getattr(end.table, key):
                    raise InputError(f"{end.key}.{key}: {NAMES[self._keys.pilot]} needs this zone to be directional")
        keys = self._keys
        keys = with_defaults(keys, pilot_guard_s=keys.channel_delay_s + GUARD_S)
        if keys.pilot == "dcb":
            keys = with_defaults(keys, pilot_wait_s=keys.channel_delay_s + WAIT_CYCLES / self._relays[0].frequency_hz)
        self._keys = keys
        reaches = " and ".join(f"{self._sight(end).reverse_ohm:.3g}" for end in range(2))
        earth = f", and directional earth fault from {self._earth_pickup_a():.3g} A" if keys.pilot_earth_fault else ""
        self._note(f"reverse zones of {reaches} Ω{earth}")
        self._site.notes.warnings += self._coordination()
        assert keys.pilot != "none" and keys.pilot != "differential"
        return ComparisonSettings(
            scheme=keys.pilot,
            earth_fault=keys.pilot_earth_fault,
            echo=keys.pilot_echo,
            intertrip=keys.pilot_intertrip,
            # A far zone 1 is sure of itself, and a converter's infeed can hide a fault from zone 2.
            on_any_zone=keys.pilot == "putt" or bool(self._upfcs),
            guard_s=known(keys.pilot_guard_s),
            wait_s=keys.pilot_wait_s or 0.0,
        )

    def _coordination(self) -> list[str]:
        """Settings with which the scheme cannot do its job."""
        keys = self._keys
        line_ohm = abs(self._line.positive.series_ohm)
        zone1_ohm, zone2_ohm = ([min(_reaches_ohm(relay.zones[n])) for relay in self._relays] for n in range(2))
        doubts = []
        if min(zone2_ohm) <= line_ohm:
            doubts.append(f"a zone 2 does not overreach the line's {line_ohm:.3g} Ω, so it can miss a fault on it")
        if keys.pilot == "putt" and sum(zone1_ohm) <= line_ohm:
            doubts.append("their zones 1 do not overlap, so neither sends for a fault between them")
        if keys.pilot == "putt" and (weak := self._without_infeed()):
            doubts.append(f"relay {weak} has no infeed, so a fault beyond the other's zone 1 may wait for zone 2")
        if keys.pilot == "dcb" and known(keys.pilot_wait_s) <= keys.channel_delay_s:
            doubts.append("pilot_wait_s is no longer than channel_delay_s, so a block comes too late")
        tables = {upfc.point.name: self._site.study.upfc[upfc.point.name] for upfc in self._upfcs}
        if unprotected := [name for name, table in tables.items() if not table.bypass]:
            doubts.append(
                f"UPFC {listing(unprotected)} stays in service through a fault, and can hide it from an end or "
                "reverse its direction there"
            )
        return [f"{self._label} share {NAMES[keys.pilot]}, but {doubt}." for doubt in doubts]

    def _without_infeed(self) -> str | None:
        """The name of an end that has neither a source behind it nor another path from the far end."""
        buses = [_bus(self._site, end) for end in self._ends]
        ends_s = np.linalg.pinv(self._steady.impedances_ohm(buses))
        if abs(ends_s[0, 1] * self._line.positive.series_ohm) > ONLY_PATH:
            return None
        sources_a = ends_s @ [self._steady.voltages_v(bus)[0] / math.sqrt(2) for bus in buses]
        for end, relay, source_a in zip(self._ends, self._relays, sources_a, strict=True):
            if abs(source_a) < WEAK_INFEED * relay.min_current_a:
                return end.name
        return None

    def _sight(self, end: int) -> SightSettings:
        far = self._relays[1 - end]
        # Looking into the line, a shunt converter lies beside it in the negative sequence.
        ratings = [upfc.point.ratings for upfc in self._shunts]
        shunts_s = sum(1 / abs(each.transformer_pu * each.base_ohm) for each in ratings)
        resistive_ohm = far.resistive_reach_ohm and max(far.resistive_reach_ohm, far.earth_resistive_reach_ohm or 0)
        return SightSettings(
            reverse_ohm=REVERSE_MARGIN * max(_reaches_ohm(far.zones[1])),
            reverse_resistive_ohm=resistive_ohm and REVERSE_MARGIN * resistive_ohm,
            earth_pickup_a=self._earth_pickup_a(),
            boundary_ohm=0.5 / (1 / abs(far.line_ohm) + shunts_s),
            open_pole_a=max(self._earth_pickup_a() / 2, 1.2 * self._charging_a),
        )

    def _differential(self) -> DifferentialSettings:
        near, far = self._ends
        for key in SAMPLING_KEYS:
            if getattr(near.table, key) != getattr(far.table, key):
                raise InputError(f"{far.key}.{key}: line differential needs the same as in {near.key}")
        for end in self._ends:
            if end.table.rotation == "acb":
                raise InputError(f'{end.key}.rotation: line differential needs the network\'s, which is "abc"')
        compensated = self._keys.differential_charging
        share = COMPENSATED if compensated else UNCOMPENSATED
        keys = with_defaults(self._keys, differential_pickup_a=max(PICKUP_PU * self._rated_a, share * self._charging_a))
        if keys.pilot_earth_fault:
            keys = with_defaults(keys, differential_earth_pickup_a=self._earth_pickup_a(share))
        self._keys = keys
        settings = f"a perfect common clock and a pick-up of {keys.differential_pickup_a:.3g} A"
        if keys.pilot_earth_fault:
            settings += f", or {keys.differential_earth_pickup_a:.3g} A of earth current"
        if self._shunts and keys.differential_shunt_ct:
            settings += f". A CT like relay {near.name}'s gives it the UPFC's shunt current"
        self._note(settings)
        return DifferentialSettings(
            frequency_hz=self._relays[0].frequency_hz,
            samples_per_cycle=near.table.samples_per_cycle,
            nominal_v=self._nominal_v,
            rated_a=self._rated_a,
            pickup_a=known(keys.differential_pickup_a),
            earth_pickup_a=known(keys.differential_earth_pickup_a) if keys.pilot_earth_fault else math.inf,
            slope=keys.differential_slope,
            charging_s=compensated * self._line.positive.shunt_s.imag,
            charging_zero_s=compensated * self._line.zero.shunt_s.imag,
        )

    def _shunt_ct(self, upfc: PlacedUpfc) -> ShuntCt:
        near = self._ends[0]
        drawn_a = self._steady.currents_a(upfc.controller.converters).reshape(2, 3)  # from its two sides
        return ShuntCt(
            channels=[f"upfc.{upfc.point.name}.shunt.i{phase}_ka" for phase in "abc"],
            chain=near.chain(near.taps[0]),
            phasors_a=-np.sum(drawn_a, axis=0),
        )


def _reaches_ohm(zone: Zone) -> tuple[float, float]:
    """Of its phase loops and its earth loops."""
    return abs(zone.reach_ohm), abs(zone.earth_ohm)


def _bus(site: Site, end: PlacedRelay) -> Bus:
    return site.bus(end.line.ends[end.at_far_end])


def _failing_s(keys: PilotKeys) -> float:
    """A channel that fails at 0 has never worked."""
    if keys.channel_fails_at_s is None:
        return math.inf
    return keys.channel_fails_at_s or -math.inf
