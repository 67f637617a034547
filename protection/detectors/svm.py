"""A support-vector machine with a radial kernel, after Chothani, Bhalja and Parikh, 2014. The features are ours.

benchmarks/train_svm.py makes its weights.
"""

from functools import cache
from pathlib import Path

import numpy as np

from protection.blocks import Complexes, Floats
from protection.detectors.window import WindowDetector
from protection.phasor import POSITIVE_SEQUENCE

WEIGHTS = Path(__file__).with_name("svm.npz")
HALF = 8  # points in half a cycle
FLOOR_PU = 0.01  # about the noise
CLOSE_IN = 0.2  # of the line: all nearer faults are much alike
K0 = 2 / 3  # of a usual overhead line
TURN = np.exp(-1j * np.pi * np.arange(4 * HALF) / HALF).reshape(4, HALF)
TO_SEQUENCES = np.array([np.ones(3), POSITIVE_SEQUENCE.conj(), POSITIVE_SEQUENCE]).T / 3


@cache
def _weights() -> dict[str, Floats]:
    with np.load(WEIGHTS, allow_pickle=False) as arrays:
        return {name: values.astype(float) for name, values in arrays.items()}


class Svm(WindowDetector):
    name = "svm"
    window_cycles = 2.0
    step_cycles = 0.25
    only_picked_up = True

    @staticmethod
    def features(windows: Floats) -> Floats:
        """None depends on the point on the wave, nor on which phase is which."""
        halves = windows.reshape(len(windows), 4, HALF, 6)
        phasors = np.einsum("whpc,hp->whc", halves, TURN) * 2 / HALF
        misfit = halves - (phasors[:, :, None] * TURN.conj()[:, :, None]).real
        # Nothing for a sine whose phasor follows a parabola, as a swing's nearly does.
        bend = np.einsum("whpc,h->wpc", halves, [1, 3, 3, 1])
        first_v, first_i = _sequences(phasors[:, 0])
        last_v, last_i = _sequences(phasors[:, 3])
        cycle = phasors[:, 2:].mean(axis=1)
        cycle_v, cycle_i = _sequences(cycle)
        currents = [_rms(misfit[..., 3:]).max(axis=2), first_i, last_i, np.abs(cycle[:, 3:]).min(axis=1)]
        bends = _rms(bend).reshape(-1, 2, 3).max(axis=2)
        return np.column_stack(
            [
                np.log(np.abs(np.column_stack([*currents, bends])) + FLOOR_PU),
                np.abs(first_v),
                np.abs(last_v),
                _impedance(first_v[:, 1], first_i[:, 1]),
                _impedance(cycle_v[:, 1], cycle_i[:, 1]),
                _impedance(cycle_v[:, 2], cycle_i[:, 2]),
                _impedance(last_v[:, 1] - first_v[:, 1], last_i[:, 1] - first_i[:, 1]),
                np.log(_nearest_loop(cycle[:, :3], cycle[:, 3:]) + CLOSE_IN),
            ]
        )

    def score(self, features: Floats) -> Floats:
        return score_with(_weights(), features)


def _rms(points: Floats) -> Floats:
    return np.sqrt((points**2).mean(axis=-2))


def _sequences(phasors: Complexes) -> tuple[Complexes, Complexes]:
    """Of the voltages and of the currents: zero, positive and negative."""
    return phasors[:, :3] @ TO_SEQUENCES, phasors[:, 3:] @ TO_SEQUENCES


def _impedance(voltage: Complexes, current: Complexes) -> Floats:
    """The two parts of z / (1 + |z|²), which keeps z's angle, and stays finite with no current."""
    bounded = voltage * current.conj() / (np.abs(voltage) ** 2 + np.abs(current) ** 2 + FLOOR_PU**2)
    return np.column_stack([bounded.real, bounded.imag])


def _nearest_loop(voltages: Complexes, currents: Complexes) -> Floats:
    """The least of the six loops' impedances, in lengths of the line."""
    loops_v = np.hstack([voltages - np.roll(voltages, 1, axis=1), voltages])
    loops_i = np.hstack([currents - np.roll(currents, 1, axis=1), currents + K0 * currents.sum(axis=1, keepdims=True)])
    return (np.abs(loops_v) / (np.abs(loops_i) + FLOOR_PU)).min(axis=1)


def score_with(weights: dict[str, Floats], features: Floats) -> Floats:
    """The logistic function of the margin, so that the machine's own boundary is at 0.5."""
    points = (features - weights["means"]) / weights["scales"]
    vectors = weights["vectors"]
    distances = (points**2).sum(axis=1)[:, None] + (vectors**2).sum(axis=1) - 2 * points @ vectors.T
    margin = np.exp(-weights["gamma"] * distances) @ weights["alphas"] + weights["bias"]
    return 0.5 + 0.5 * np.tanh(margin / 2)
