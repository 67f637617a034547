"""Frequency tracking: how far the system is from nominal, and the phasors with that error taken out."""

import math

import numpy as np

from protection.compiled import Row, Rows, inline
from protection.phasor import sequences_of
from protection.settings import RelaySettings
from protection.stepwise import Three, ago, ago_or_zeros, counted, ratio, samples, scaled, size, turn

LIVE_PU = 0.5  # a lower voltage is a fault's, or a slip's
STEADY_HZ = 0.25  # the most that the estimate may move in half a cycle: 15 Hz/s, and as much again for noise
STEADY_PU = 0.03  # and the voltage in a cycle
RANGE = 0.2  # of the nominal frequency, either way
NO_OFFSET_RAD = 1e-12  # in a sample

TRACKER = np.dtype(
    [
        ("step_turn", "c16"),  # the nominal frequency's, in a sample
        ("decay", "f8"),  # of the line's DC offset, in a sample
        ("steady_for", "i8"),
        ("offset_hz", "f8"),  # from nominal
        ("frame_rad", "f8"),
    ],
    align=True,
)
TRACKER_KEEPS = [("dft_a", "c16", 3), ("dft_positive_v", "c16"), ("turning_hz", "f8")]  # of each sample


def start_tracker(tracker: Row, settings: RelaySettings) -> None:
    step_rad = math.tau / settings.samples_per_cycle
    tracker["step_turn"] = turn(step_rad)
    tracker["decay"] = math.exp(-step_rad / settings.x_per_r) if settings.zone_mimic else 0.0


@inline
def _follow_frequency(tracker: Row, relay: Row, past: Rows, number: int, positive_v: complex) -> None:
    """From the positive-sequence voltage's turn in a cycle. It holds its estimate while that voltage is disturbed."""
    now = ago(past, number, 0)
    before_v = ago_or_zeros(past, number, samples(relay, 1.0)).dft_positive_v
    earlier_hz = ago_or_zeros(past, number, samples(relay, 0.5)).turning_hz
    turned = positive_v * before_v.conjugate()
    now.dft_positive_v = positive_v
    now.turning_hz = math.atan2(turned.imag, turned.real) * (relay.frequency_hz / math.tau)

    steady = size(before_v) > LIVE_PU * relay.nominal_v
    steady &= abs(size(positive_v) - size(before_v)) < STEADY_PU * relay.nominal_v
    steady &= abs(now.turning_hz - earlier_hz) < STEADY_HZ
    steady &= abs(now.turning_hz) < RANGE * relay.frequency_hz
    tracker.steady_for = counted(tracker.steady_for, steady)
    if tracker.steady_for >= samples(relay, 0.5):
        tracker.offset_hz = earlier_hz  # which is free of a disturbance that has only just begun


@inline
def track(tracker: Row, relay: Row, past: Rows, number: int, t_s: float, dft_v: Three, dft_a: Three) -> None:
    """Sets the sample's phasors, in a frame that turns at the tracked frequency, so that steady ones stand still.

    Off nominal, the fixed-window DFT of a phasor X gives P·X + Q·conj(X), turned back twice by the time. That is solved
    for X, which is exact for a steady wave of the tracked frequency.
    """
    _follow_frequency(tracker, relay, past, number, sequences_of(*dft_v).positive)
    offset_rad = tracker.offset_hz * (math.tau / relay.rate_hz)  # in a sample
    tracker.frame_rad += offset_rad

    count = relay.samples_per_cycle
    half_turn = turn(offset_rad / 2)
    spread = math.sin(count / 2 * offset_rad) / count
    own = spread / half_turn.imag if abs(offset_rad) > NO_OFFSET_RAD else 1.0
    mirrored = spread / (tracker.step_turn * half_turn).imag
    middle_rad = math.tau * (relay.frequency_hz * t_s - (count - 1) / (2 * count))
    scale = scaled(1 / (own * own - mirrored * mirrored), turn(-tracker.frame_rad))
    of_own = scaled(own, scale)
    of_mirrored = scaled(mirrored, scale) * turn(-2 * middle_rad)

    # The DFT is linear, so the mimic of the line can follow it.
    of_last = scaled(tracker.decay, tracker.step_turn.conjugate())
    per_gain = ratio(1 + 0j, 1 - of_last * (half_turn * half_turn).conjugate())
    now = ago(past, number, 0)
    last = ago(past, number, 1)
    for phase in range(3):
        now.dft_a[phase] = dft_a[phase]
        filtered_a = dft_a[phase] - of_last * last.dft_a[phase]
        now.phasors_v[phase] = of_own * dft_v[phase] - of_mirrored * dft_v[phase].conjugate()
        now.phasors_a[phase] = (of_own * filtered_a - of_mirrored * filtered_a.conjugate()) * per_gain
