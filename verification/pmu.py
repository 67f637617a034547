"""The PMU against the P-class limits of IEEE C37.118.1."""

import math
from collections.abc import Iterator

import numpy as np

from protection.pmu import Pmu
from verification.check import Check, Figure

MODULATION_HZ = 2.0


def errors(nominal_hz: float, per_cycle: int, **signal: float) -> list[float]:
    """The worst total vector error in per cent, frequency error in mHz, and ROCOF error in Hz/s."""
    keys = {"offset_hz": 0, "ramp_hz_s": 0, "size": 1, "depth": 0, "depth_rad": 0, "at_hz": 0, "harmonic": 0}
    offset_hz, ramp_hz_s, size, depth, depth_rad, at_hz, harmonic = (keys | signal).values()
    t_s = np.arange(4 * nominal_hz * per_cycle) / (nominal_hz * per_cycle)
    wave = np.exp(1j * math.tau * at_hz * t_s)
    angle_rad = math.tau * (offset_hz + ramp_hz_s * t_s / 2) * t_s - depth_rad * wave.real
    phasors = size * (1 + depth * wave.real) * np.exp(1j * angle_rad)
    frequency_hz = nominal_hz + offset_hz + ramp_hz_s * t_s + depth_rad * at_hz * wave.imag
    rocof_hz_s = ramp_hz_s + depth_rad * math.tau * at_hz**2 * wave.real
    carrier_rad = math.tau * (nominal_hz * t_s[:, None] - np.arange(3) / 3)
    samples = (phasors[:, None] * np.exp(1j * carrier_rad)).real + 0.01 * bool(harmonic) * np.cos(
        harmonic * carrier_rad
    )

    frames = Pmu(nominal_hz, per_cycle, nominal_hz).process(t_s, math.sqrt(2) * samples)
    rows = np.searchsorted(t_s, [frame.t_s for frame in frames])
    return [
        100 * np.abs([frame.phasors[0] for frame in frames] / phasors[rows] - 1).max(),
        1e3 * np.abs([frame.frequency_hz for frame in frames] - frequency_hz[rows]).max(),
        np.abs([frame.rocof_hz_s for frame in frames] - rocof_hz_s[rows]).max(),
    ]


def p_class() -> Iterator[Figure]:
    """Made signals, whose phasors are known exactly, at 50 and 60 Hz and at 16, 32 and 128 samples a cycle. Each figure
    is the worst frame of them all. The limits are those of IEEE C37.118.1 for class P.
    """
    modulated = [3, 30 * MODULATION_HZ, 0.18 * math.pi * MODULATION_HZ**2]
    tests: dict[str, tuple[list[dict[str, float]], list[float]]] = {
        "±2 Hz, 80–120 %": ([{"offset_hz": hz, "size": pu} for hz in (-2, -1, 2) for pu in (0.8, 1.2)], [1, 5, 0.4]),
        "A 1 % harmonic, 2nd to 7th": ([{"harmonic": order} for order in range(2, 8)], [1, 5, 0.4]),
        "A ramp of ±1 Hz/s": ([{"offset_hz": -2 * sign, "ramp_hz_s": sign} for sign in (1, -1)], [1, 10, 0.4]),
        "Modulation of 0.1 pu or 0.1 rad, to 2 Hz": (
            [{key: 0.1, "at_hz": hz} for key in ("depth", "depth_rad") for hz in (0.5, MODULATION_HZ)],
            modulated,
        ),
    }
    quantities = ("total vector error", "%"), ("frequency error", "mHz"), ("ROCOF error", "Hz/s")
    for name, (signals, limits) in tests.items():
        worst = np.max([errors(hz, n, **each) for hz in (50, 60) for n in (16, 32, 128) for each in signals], axis=0)
        for (what, unit), value, limit in zip(quantities, worst, limits, strict=True):
            yield Figure(f"{name}: {what}", round(value, 6), unit, high=limit)


CHECKS = [Check("The PMU", p_class)]
