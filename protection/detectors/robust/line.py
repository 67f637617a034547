"""The voltage along the line, as the relay can work it out."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from protection.compiled import Row, Rows, inline
from protection.loops import PER_PHASE_V, in_loop
from protection.phasor import sequences_of
from protection.settings import RelaySettings
from protection.stepwise import Three, ago, samples, scaled, size, square, turn

NOTHING_PU = 1e-9

Phasors: TypeAlias = Any  # a field of the kind PHASORS, by (quantity, phase)
PHASORS = "c16", (3, 3)
BUS, DROP, CURRENT = range(3)  # the last is per unit of the current that drops the nominal voltage along the line

MODEL = np.dtype([("back", "c16"), ("per_sum", "c16"), ("per_difference", "c16")], align=True)
# Of each sample. `line` is `quick` without the ripple that a slip leaks through the DFT, which takes a quarter cycle.
MODEL_KEEPS = [("phasors_v", "c16", 3), ("phasors_a", "c16", 3), ("quick", *PHASORS), ("line", *PHASORS)]


class Line(NamedTuple):
    """One phase or loop. At a fraction m of a sound line the voltage is bus − m × drop."""

    bus_pu: complex
    drop_pu: complex


@inline
def in_phase(phasors: Phasors, phase: int) -> Line:
    return Line(phasors[BUS, phase], phasors[DROP, phase])


@inline
def round_loop(phasors: Phasors, loop: int) -> Line:
    share = 1 / PER_PHASE_V[loop]
    return Line(scaled(share, in_loop(phasors[BUS], loop, 0j)), scaled(share, in_loop(phasors[DROP], loop, 0j)))


@inline
def at(line: Line, fraction: float) -> complex:
    return line.bus_pu - scaled(fraction, line.drop_pu)


@inline
def phases_at(phasors: Phasors, fraction: float) -> Three:
    return at(in_phase(phasors, 0), fraction), at(in_phase(phasors, 1), fraction), at(in_phase(phasors, 2), fraction)


@inline
def impedance(line: Line) -> complex:
    """In lengths of the line: real, and from 0 to 1, for a solid fault on it."""
    return scaled(1 / (square(line.drop_pu) + NOTHING_PU), line.bus_pu * line.drop_pu.conjugate())


@inline
def within(place: float, reach: float) -> float:
    return min(max(place, 0.0), reach)


@inline
def lowest_pu(line: Line, reach: float) -> float:
    """The least voltage up to that fraction."""
    return size(at(line, within(impedance(line).real, reach)))


@inline
def unbalance_pu(phasors: Phasors, fraction: float) -> float:
    return size(sequences_of(*phases_at(phasors, fraction)).negative)


def start_model(model: Row, relay: RelaySettings) -> None:
    back = model["back"] = turn(-math.tau / relay.samples_per_cycle)
    model["per_sum"] = 1 / (1 + back) / relay.nominal_v
    model["per_difference"] = 1j / (1 - back) / relay.nominal_v  # for each radian


@inline
def _drop(ohm: complex, mean: complex, slope: complex) -> complex:
    """R i + L di/dt, which holds for a DC offset and at any frequency, where Z × I does not."""
    return scaled(ohm.real, mean) + scaled(ohm.imag, slope)


@inline
def model_line(model: Row, relay: Row, past: Rows, number: int, phasors_v: Three, phasors_a: Three) -> None:
    """Sets the sample's `quick` and `line`, midway between it and the last."""
    now = ago(past, number, 0)
    last = ago(past, number, 1)
    own_ohm = relay.line_ohm
    mutual_ohm = scaled(1 / 3, relay.line_zero_ohm - own_ohm)
    coupled_pu = 0j
    for phase in range(3):
        now.phasors_v[phase] = phasors_v[phase]
        now.phasors_a[phase] = phasors_a[phase]
        last_a = model.back * last.phasors_a[phase]
        mean = (phasors_a[phase] + last_a) * model.per_sum
        slope = (phasors_a[phase] - last_a) * model.per_difference
        now.quick[BUS, phase] = (phasors_v[phase] + model.back * last.phasors_v[phase]) * model.per_sum
        now.quick[DROP, phase] = _drop(own_ohm, mean, slope)
        now.quick[CURRENT, phase] = scaled(size(own_ohm), mean)
        coupled_pu += _drop(mutual_ohm, mean, slope)
    earlier = ago(past, number, samples(relay, 0.25))
    for phase in range(3):
        now.quick[DROP, phase] += coupled_pu
        for quantity in range(3):
            now.line[quantity, phase] = scaled(0.5, now.quick[quantity, phase] + earlier.quick[quantity, phase])
