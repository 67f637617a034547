"""Helpers that several test modules share."""

import numpy as np

from emt.simulation import Simulation

A = np.exp(2j * np.pi / 3)
TO_PHASES = np.array([[1, 1, 1], [1, A**2, A], [1, A, A**2]])  # from zero, positive and negative sequence
POSITIVE = TO_PHASES[:, 1]
OMEGA = 2 * np.pi * 60
STEP_S = 1 / (60 * 512)


def simulate(circuit, probes, steps, *orders, **options):
    simulation = Simulation(circuit, probes, **options)
    simulation.order(*orders)
    return simulation.advance(steps)


def last_phasors(samples, step_s=STEP_S, frequency_hz=60):
    """Peak phasors over the last cycle of a record that began at t = 0, by least squares with an offset and a drift."""
    count = round(1 / (frequency_hz * step_s))
    t_s = np.arange(len(samples))[-count:] * step_s
    angle = 2 * np.pi * frequency_hz * t_s
    basis = np.c_[np.cos(angle), -np.sin(angle), np.ones(count), t_s - t_s.mean()]
    fit = np.linalg.lstsq(basis, samples[-count:])[0]
    return fit[0] + 1j * fit[1]


def waves(phasors, t_s):
    """Three-phase samples of RMS phasors: one set of three, or one for each sample."""
    return np.sqrt(2) * (phasors * np.exp(1j * OMEGA * t_s)[:, None]).real
