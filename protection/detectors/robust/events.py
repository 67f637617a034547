"""Finds sudden events, and keeps what the swing would have gone on to do without them."""

import math

import numpy as np

from protection.compiled import Row, Rows, inline
from protection.detectors.robust.line import BUS, DROP, PHASORS, Phasors, at, in_phase
from protection.settings import RelaySettings
from protection.stepwise import ago, ago_or_zeros, counted, samples, scaled, size, square, turn

NEVER = 10**9
LATEST_CYCLES = 0.4  # a weak event is found up to this late, so what came before it is taken this far back
FASTEST_RAD = 0.45  # in half a cycle: a slip of a seventh of the nominal frequency
FIRST_CYCLE_PU = 0.6  # the surprise of a record that begins in the fastest slip, while its windows fill
STILL_PU2 = 1e-4  # a swing that moves less is taken not to turn
SHOCK_PU = 0.3  # a surprise that may be a fault's elsewhere,
CLEARING_CYCLES = 15.0  # and the time in which that is usually cleared

SCENE = [("calm", "?"), ("picked_up", "?"), ("closed", "i8"), ("follows_a_shock", "?")]  # `closed` is a set of phases
EVENT = np.dtype(
    [
        ("age", "i8"),  # in samples
        *SCENE,  # as it was before the event, like the rest
        ("line", *PHASORS),
        ("step", *PHASORS),  # how far the swing had gone in half a cycle
        ("turn_rad", "f8"),  # and how far that step had turned from the one before
    ],
    align=True,
)
FINDER = np.dtype(
    [
        ("least_pu", "f8"),
        ("ratio", "f8"),
        ("turning_sum", "c16"),
        ("quiet_for", "i8"),
        ("since_shock", "i8"),
        ("latest", EVENT),
    ],
    align=True,
)
# Of each sample.
FINDER_KEEPS = [
    *SCENE,
    ("step", *PHASORS),
    ("turning", "c16"),
    ("turn", "c16"),
    ("reach_pu", "c16", 3),
    ("energy", "f8"),
    ("energy_sum", "f8"),  # over a cycle
]


def start_finder(finder: Row, relay: RelaySettings, least_pu: float, ratio: float) -> None:
    finder["least_pu"] = least_pu
    finder["ratio"] = ratio
    finder["quiet_for"] = relay.samples(0.5)
    finder["since_shock"] = relay.samples(CLEARING_CYCLES)
    finder["latest"]["age"] = NEVER


@inline
def _follow_swing(finder: Row, past: Rows, number: int, half: int) -> None:
    now = ago(past, number, 0)
    earlier = ago(past, number, half)
    now.turning = 0j
    for phase in range(3):
        for quantity in range(3):
            now.step[quantity, phase] = now.line[quantity, phase] - earlier.line[quantity, phase]
        now.turning += now.step[BUS, phase] * earlier.step[BUS, phase].conjugate()
        now.turning += now.step[DROP, phase] * earlier.step[DROP, phase].conjugate()
    finder.turning_sum += now.turning - ago_or_zeros(past, number, half).turning
    mean = scaled(1 / half, finder.turning_sum) + STILL_PU2
    if mean.real > math.cos(FASTEST_RAD) * size(mean):
        now.turn = scaled(1 / size(mean), mean)
    else:
        now.turn = turn(math.copysign(FASTEST_RAD, mean.imag))


@inline
def _surprise_pu(past: Rows, number: int, half: int, reach: float) -> float:
    """Twice the error in foreseeing the last half cycle's step, which for a jump peaks at the jump's size."""
    now = ago(past, number, 0)
    earlier = ago(past, number, half)
    earliest = ago(past, number, 2 * half)
    total = 0.0
    for phase in range(3):
        now.reach_pu[phase] = at(in_phase(now.quick, phase), reach)
        foreseen_pu = earlier.turn * (earlier.reach_pu[phase] - earliest.reach_pu[phase])
        total += square(now.reach_pu[phase] - earlier.reach_pu[phase] - foreseen_pu)
    return 2 * math.sqrt(total)


@inline
def _begins(finder: Row, past: Rows, number: int, cycle: int, half: int, surprise_pu: float) -> bool:
    now = ago(past, number, 0)
    full = number > cycle
    now.energy = full * surprise_pu**2
    gained = now.energy - ago_or_zeros(past, number, cycle).energy
    now.energy_sum = ago_or_zeros(past, number, 1).energy_sum + gained
    usual = ago(past, number, half).energy_sum / cycle  # noise, and the swing's bend
    sudden = surprise_pu**2 > (finder.least_pu if full else FIRST_CYCLE_PU) ** 2 + finder.ratio**2 * usual
    was_quiet = finder.quiet_for >= half
    finder.quiet_for = counted(finder.quiet_for, not sudden)
    return sudden and was_quiet


@inline
def _keep(event: Row, before: Row) -> None:
    event.calm = before.calm
    event.picked_up = before.picked_up
    event.closed = before.closed
    event.follows_a_shock = before.follows_a_shock
    event.turn_rad = math.atan2(before.turn.imag, before.turn.real)
    for quantity in range(3):
        for phase in range(3):
            event.line[quantity, phase] = before.line[quantity, phase]
            event.step[quantity, phase] = before.step[quantity, phase]


@inline
def find_event(finder: Row, relay: Row, past: Rows, number: int, reach: float) -> float:
    """Brings `finder.latest` up to this sample, and returns the sample's surprise in per unit."""
    half = samples(relay, 0.5)
    _follow_swing(finder, past, number, half)
    surprise_pu = _surprise_pu(past, number, half, reach)
    finder.since_shock = counted(finder.since_shock, surprise_pu <= SHOCK_PU)
    ago(past, number, 0).follows_a_shock = finder.since_shock <= samples(relay, CLEARING_CYCLES)
    begins = _begins(finder, past, number, samples(relay, 1.0), half, surprise_pu)
    finder.latest.age = counted(finder.latest.age, not begins)
    if begins:
        _keep(finder.latest, ago(past, number, samples(relay, LATEST_CYCLES)))
    return surprise_pu


@inline
def foresee(event: Row, age_cycles: float, expected: Phasors) -> None:
    """Between two sources each phasor runs round a circle, in equal steps that turn by equal angles."""
    steps = 2 * (age_cycles + LATEST_CYCLES)
    half_rad = event.turn_rad / 2
    chord = math.sin(steps * half_rad) / math.sin(half_rad) if half_rad else steps
    gain = scaled(chord, turn((steps + 1) * half_rad))
    for quantity in range(3):
        for phase in range(3):
            expected[quantity, phase] = event.line[quantity, phase] + gain * event.step[quantity, phase]
