"""Finds sudden events, and keeps what the swing would have gone on to do without them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from protection.blocks import Complexes, Delay, Flags, Floats, Hold, MovingSum, RunLength, Stretch
from protection.detectors.robust.line import Line, side_by_side
from protection.settings import RelaySettings

NEVER = 10**9
LATEST_CYCLES = 0.4  # a weak event is found up to this late, so what came before it is taken this far back
FASTEST_RAD = 0.45  # in half a cycle: a slip of a seventh of the nominal frequency
FIRST_CYCLE_PU = 0.6  # the surprise of a record that begins in the fastest slip, while its windows fill
STILL_PU2 = 1e-4  # a swing that moves less is taken not to turn
SHOCK_PU = 0.3  # a surprise that may be a fault's elsewhere,
CLEARING_CYCLES = 15.0  # and the time in which that is usually cleared


@dataclass(frozen=True)
class Scene:
    """By sample."""

    line: Line
    calm: Flags
    picked_up: Flags
    closed: Flags  # by (sample, phase)


@dataclass(frozen=True)
class Events:
    """By sample, of the latest event."""

    surprise_pu: Floats
    age_cycles: Floats
    before: Scene
    follows_a_shock: Flags
    step: Line  # how far the swing went in the half cycle before it
    turn_rad: Floats  # and how far that step had turned from the one before

    def expected(self, rows: NDArray[np.intp]) -> Line:
        """Between two sources each phasor runs round a circle, in equal steps that turn by equal angles."""
        steps = 2 * (self.age_cycles[rows] + LATEST_CYCLES)
        turn_rad = self.turn_rad[rows]
        chord = steps * np.sinc(steps * turn_rad / (2 * np.pi)) / np.sinc(turn_rad / (2 * np.pi))
        gain = chord * np.exp(0.5j * (steps + 1) * turn_rad)
        return Line.of(self.before.line.rows(rows).columns + gain[:, None] * self.step.rows(rows).columns)


class EventFinder:
    def __init__(self, relay: RelaySettings, reach: float, least_pu: float, ratio: float) -> None:
        self._cycle = relay.samples(1)
        self._half = half = relay.samples(0.5)
        self._least_pu = least_pu
        self._ratio = ratio
        self._reach = reach
        self._half_ago = Delay(half)
        self._last_step = Delay(half)
        self._turning = MovingSum(half, 0j)
        self._last_turn = Delay(half)
        self._last_reach = Delay(half)
        self._last_reach_step = Delay(half)
        self._energy = MovingSum(self._cycle)
        self._usual = Delay(half)
        self._count = RunLength()
        self._quiet = RunLength(before=half, counted=False)
        self._was_quiet = Delay(before=True)
        self._age = RunLength(before=NEVER, counted=False)
        self._shocked = Stretch(relay.samples(CLEARING_CYCLES))
        self._earlier = Delay(relay.samples(LATEST_CYCLES))
        self._earlier_flags = Delay(relay.samples(LATEST_CYCLES))
        self._before = Hold(np.zeros(19, complex))
        self._flags_before = Hold(np.zeros(6, bool))

    def process(self, quick: Line, scene: Scene) -> Events:
        now = scene.line.columns
        step = now - self._half_ago.process(now)
        turning = (step[:, :6] * self._last_step.process(step[:, :6]).conj()).sum(axis=1)
        turn_rad = np.clip(np.angle(self._turning.process(turning) / self._half + STILL_PU2), -FASTEST_RAD, FASTEST_RAD)
        surprise_pu = self._surprise_pu(quick.at(self._reach), turn_rad)
        begins = self._begins(surprise_pu)

        shocked = self._shocked.process(surprise_pu > SHOCK_PU)
        held = self._before.process(self._earlier.process(side_by_side(now, step, turn_rad)), begins)
        flags = side_by_side(shocked, scene.calm, scene.picked_up, scene.closed)
        flags = self._flags_before.process(self._earlier_flags.process(flags), begins)
        return Events(
            surprise_pu=surprise_pu,
            age_cycles=self._age.process(begins) / self._cycle,
            before=Scene(Line.of(held), calm=flags[:, 1], picked_up=flags[:, 2], closed=flags[:, 3:]),
            follows_a_shock=flags[:, 0],
            step=Line.of(held[:, 9:]),
            turn_rad=held[:, 18].real,
        )

    def _surprise_pu(self, reach_pu: Complexes, turn_rad: Floats) -> Floats:
        """Twice the error in foreseeing the last half cycle's step, which for a jump peaks at the jump's size."""
        step_pu = reach_pu - self._last_reach.process(reach_pu)
        foreseen_pu = np.exp(1j * self._last_turn.process(turn_rad))[:, None] * self._last_reach_step.process(step_pu)
        return 2 * np.linalg.norm(step_pu - foreseen_pu, axis=1)

    def _begins(self, surprise_pu: Floats) -> Flags:
        full = self._count.process(np.ones(len(surprise_pu), bool)) > self._cycle + 1
        energy = surprise_pu**2
        usual = self._usual.process(self._energy.process(energy * full)) / self._cycle  # noise, and the swing's bend
        sudden = energy > np.where(full, self._least_pu, FIRST_CYCLE_PU) ** 2 + self._ratio**2 * usual
        return sudden & self._was_quiet.process(self._quiet.process(sudden) >= self._half)
