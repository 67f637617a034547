"""The exact line in the frequency domain, and a numerical Laplace transform back to time."""

from collections.abc import Callable
from typing import Any

import numpy as np


def exact_admittance(series_ohm: Any, shunt_s: Any) -> Any:
    """A uniform line's nodal matrix, start and then end, from its whole Z and Y. Each frequency has its own modes."""
    squares, vectors = np.linalg.eig(shunt_s @ series_ohm)
    angles = np.sqrt(squares)[..., None, :]
    behind = np.linalg.inv(series_ohm @ vectors)
    decay = np.exp(-angles)
    own = vectors * (angles * (1 + decay**2) / (1 - decay**2)) @ behind
    mutual = -vectors * (angles * 2 * decay / (1 - decay**2)) @ behind
    return np.block([[own, mutual], [mutual, own]])


def inverse_laplace(transform: Callable[[Any], Any], t_s: Any, points: int = 8192) -> Any:
    """`transform` takes an array of s, and returns a row for each. The result has a row for each time."""
    period_s = 2 * t_s[-1]
    damping = np.log(1e5) / period_s
    omega_rad_s = 2 * np.pi / period_s * (np.arange(points) + 0.5)
    window = np.cos(np.pi / 2 * omega_rad_s / omega_rad_s[-1]) ** 2
    spectrum = transform(damping + 1j * omega_rad_s) * window[:, None]
    count = 4 * points
    grid_s = np.arange(count) * period_s / count
    turn = np.exp((damping + 1j * omega_rad_s[0]) * grid_s)[:, None]
    values = 2 * count / period_s * (turn * np.fft.ifft(spectrum, count, axis=0)).real
    return np.column_stack([np.interp(t_s, grid_s, column) for column in values.T])
