"""When `robust` releases which zones."""

from typing import ClassVar

import numpy as np

from protection.blocks import Flags, Floats, Hold, RunLength, Stretch
from protection.detectors.base import Decision, Defaults, Detector, Graded
from protection.detectors.robust.events import FIRST_CYCLE_PU, EventFinder, Events, Scene
from protection.detectors.robust.evidence import DROP_ERROR, FAULTED_PU, SETTLED_CYCLES, Evidence, Weigher
from protection.detectors.robust.line import NOTHING_PU, Line, LineModel
from protection.phasor import Measurement, positive_sequence

CALM_CYCLES = 4.0
CALM_PU = 0.8  # at the bus
CALM_DROP = 0.6  # of that voltage, which is about 35° across the line
CALM_MOVE = 0.025  # of either, in two cycles
JUMP_CYCLES = 1.25  # no swing gets from a calm line to zone 1 in this time
LATELY_CYCLES = 10.0
STILL_PU = 0.01  # in half a cycle
NO_PAST_CYCLES = 3.0
NO_SWING_PU = 0.15  # of unbalance
DEAD = 0.1  # an open pole's current, of the next phase's
HOLDS_CYCLES = 2.0
HOLDS_PLACE = 0.08  # of the line
HOLDS_PU = 0.02
EXACT_PU = 0.005  # a loop that is this close to the line need hold only for
EXACT_CYCLES = 0.5
PINNED_CYCLES = 5.0
PINNED_BANDS = 11.0  # how far the swing must have gone by then, in widths of the band about the line
NEAREST = 0.02  # of the line: a fault behind the relay leaves it no voltage either
REBALANCED = 0.4  # of a fault's first unbalance
RECOVERED_PU = 0.25


class Robust(Detector):
    name = "robust"
    finds = ("swing", "fault")
    latches = False
    index_label = "Surprise at zone 1's reach (pu)"
    defaults: ClassVar[Defaults] = {
        "event_pu": 0.035,
        "event_ratio": 2.5,
        "large_pu": lambda relay: 0.5 if relay.has_upfc else 0.05,
        "unbalance_pu": 0.04,
        "on_line_pu": 0.02,
        "still_s": 2.0,
    }
    plotted = "large_pu", "event_pu"

    def start(self) -> None:
        relay = self.relay
        self._reach = abs(relay.zones[0].reach_ohm / relay.line_ohm)
        self._last_reach = abs(relay.zones[-1].reach_ohm / relay.line_ohm)
        self._model = LineModel(relay)
        self._finder = EventFinder(relay, self._reach, self.settings["event_pu"], self.settings["event_ratio"])
        self._weigher = Weigher(self._reach, self._last_reach, self.settings)
        self._unsettled = Stretch(relay.samples(CALM_CYCLES))
        self._lately_calm = Stretch(relay.samples(LATELY_CYCLES))
        self._lately_picked_up = Stretch(relay.samples(1))
        self._on_line_for = RunLength()
        self._entry_speed = Hold(0.0)
        self._at_inception = Hold(np.zeros(2))

    def process(self, measured: Measurement) -> Decision:
        quick, line = self._model.process(measured)
        closed = self._closed_poles(line)
        scene = Scene(line, self._is_calm(measured, line) & closed.all(axis=1), measured.picked_up, closed)
        events = self._finder.process(quick, scene)
        evidence = self._weigher.weigh(scene, events, measured.loops[:, 0])
        loops = line.loops()
        lowest_pu = loops.lowest_pu(self._last_reach)
        unbalance_pu = line.unbalance_pu(self._reach)
        aside_pu = loops.aside_pu()
        speed_pu = np.abs(aside_pu - self.earlier("aside", aside_pu, 0.5)).max(axis=1)

        still = self.lasted("still", speed_pu < STILL_PU, 0.5)
        jumped = events.before.calm & (events.age_cycles < JUMP_CYCLES)
        solid = still & (lowest_pu < FAULTED_PU).any(axis=1)
        unlike_a_swing = solid | (unbalance_pu > NO_SWING_PU) | (events.surprise_pu > FIRST_CYCLE_PU)
        jumped |= self._began_faulted(measured, scene, unlike_a_swing)
        holds_inside, holds_ahead = self._holds(evidence, loops, aside_pu)
        begins = jumped | evidence.ahead | holds_ahead
        burning = self._burns(measured, events, unbalance_pu, lowest_pu.min(axis=1), begins)
        # The far breaker's opening can bring a fault into zone 1, or only flick it through.
        stands = burning & self._lately_calm.process(scene.calm) & still
        pinned = (self._is_pinned(loops, aside_pu, speed_pu) & measured.loops[:, 0]).any(axis=1)
        proved = jumped | stands | evidence.inside | holds_inside | pinned

        in_zone1 = measured.zones[:, 0]
        zone1 = self.latched("zone 1", proved, resets=~in_zone1)
        fault = zone1 | (burning & ~in_zone1) | self._is_stuck(measured, loops, lowest_pu)
        return Graded(events.surprise_pu, swing=measured.picked_up, fault=fault, backup=burning)

    def _closed_poles(self, line: Line) -> Flags:
        """By (sample, phase): all but a pole that is open while the others are closed."""
        relay = self.relay
        least_pu = 2 * relay.min_current_a * abs(relay.line_ohm) / relay.nominal_v
        sizes_pu = np.abs(line.current_pu)
        middle_pu = sizes_pu.sum(axis=1) - sizes_pu.max(axis=1) - sizes_pu.min(axis=1)
        return sizes_pu >= np.minimum(DEAD * middle_pu - NOTHING_PU, least_pu)[:, None]

    def _is_calm(self, measured: Measurement, line: Line) -> Flags:
        """Sound and steady, at any frequency; or without current, which no swing can be."""
        bus_pu = positive_sequence(line.bus_pu)
        share = positive_sequence(line.drop_pu) * bus_pu.conj() / (np.abs(bus_pu) ** 2 + NOTHING_PU)
        state = np.array([share, np.abs(bus_pu)]).T
        steady = np.abs(state - self.earlier("state", state, 2)).max(axis=1) < CALM_MOVE
        sound = (np.abs(bus_pu) > CALM_PU) & (np.abs(share) < CALM_DROP)
        idle = np.abs(measured.positive_a) < self.relay.min_current_a
        return ~self._unsettled.process(~((steady & sound) | idle) | measured.zones[:, 0])

    def _began_faulted(self, measured: Measurement, scene: Scene, unlike_a_swing: Flags) -> Flags:
        """A record may show too little of what came before its fault. Then whatever no swing does is evidence."""
        return ~self.started(measured, NO_PAST_CYCLES) & measured.picked_up & unlike_a_swing & scene.closed.all(axis=1)

    def _holds(self, evidence: Evidence, loops: Line, aside_pu: Floats) -> tuple[Flags, Flags]:
        """A fault stays where it is, and whatever else looked like one moves on. Within zone 1, and in any zone."""
        ago = HOLDS_CYCLES - 0.1
        drift = np.abs(evidence.place - self.earlier("place", evidence.place, ago))
        drift_pu = np.abs((evidence.impedance - self.earlier("impedance", evidence.impedance, ago)) * loops.drop_pu)
        resistor = self.lasted("resistor", evidence.resistor, HOLDS_CYCLES) & (drift < HOLDS_PLACE)
        solid = self.lasted("solid", evidence.solid, HOLDS_CYCLES) & (drift_pu < HOLDS_PU)
        solid |= self.lasted("exact", evidence.solid & (np.abs(aside_pu) < EXACT_PU), EXACT_CYCLES)
        inside = resistor | (solid & (evidence.impedance.real < self._reach))
        return inside.any(axis=1), solid.any(axis=1)

    def _burns(
        self, measured: Measurement, events: Events, unbalance_pu: Floats, lowest_pu: Floats, begins: Flags
    ) -> Flags:
        """From a fault ahead until the voltage that it took away is back, or the unbalance that it brought is gone."""
        first_lowest_pu, first_unbalance_pu = self._at_inception.process(np.c_[lowest_pu, unbalance_pu], begins).T
        was_unbalanced = first_unbalance_pu > FAULTED_PU / 2
        rebalanced = was_unbalanced & (unbalance_pu < REBALANCED * first_unbalance_pu) & (lowest_pu > FAULTED_PU)
        # A swing moves an unbalanced fault's sound loops, and one of them may have been the lowest.
        recovered = lowest_pu > first_lowest_pu + np.where(was_unbalanced, 2, 1) * RECOVERED_PU
        over = (rebalanced | recovered) & (events.age_cycles >= SETTLED_CYCLES)
        return self.latched("burning", begins, resets=over | ~self._lately_picked_up.process(measured.picked_up))

    def _is_pinned(self, loops: Line, aside_pu: Floats, speed_pu: Floats) -> Flags:
        """By (sample, loop). A solid fault at the electrical centre makes no event, but stops its loop's swing."""
        band_pu = 1.5 * self.settings["on_line_pu"] * (1 + np.abs(loops.drop_pu) / 2)
        place = loops.impedance.real
        on_line = (np.abs(aside_pu) < band_pu) & (place > NEAREST) & (place < self._reach)
        cycles = self._on_line_for.process(on_line) / self.relay.samples_per_cycle
        # An event's jump is over within two cycles, and a swing's speed is not.
        lasting_pu = np.min([speed_pu, *(self.earlier(f"speed {ago}", speed_pu, ago) for ago in (1, 2))], axis=0)
        swing_pu = np.maximum(lasting_pu, self._entry_speed.process(lasting_pu, ~np.any(on_line, axis=1)))
        return (cycles > PINNED_CYCLES) & (2 * cycles * swing_pu[:, None] > PINNED_BANDS * band_pu)

    def _is_stuck(self, measured: Measurement, loops: Line, lowest_pu: Floats) -> Flags:
        """The last resort: even the slowest slip crosses the line's impedance sooner than this."""
        band_pu = 2 * (self.settings["on_line_pu"] + DROP_ERROR * np.abs(loops.drop_pu))
        on_line = measured.picked_up & (lowest_pu < band_pu).any(axis=1)
        return self.lasted("stuck", on_line, self.settings["still_s"] * self.relay.frequency_hz)
