"""A line of any number of conductors, transposed or not, as real modes with losses that may vary with frequency.

A mode's series impedance is R + sL + Σ Rₖ s/(s + pₖ): a chain of resistors, each with an inductor across it. No value
is negative, so the chain cannot make energy, however well or badly it fits.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import nnls

from emt.kernel import Complexes, Floats
from emt.timing import Timing

MOST_POLES = 16
POLE_SPACING = 4.0
LOWEST_POLE_PU = 1 / 12  # of nominal frequency
HIGHEST_HZ = 1e6  # beyond it the theory of line constants fails
MOST_IN_CHAIN = 0.7  # of a mode's inductance at nominal frequency: the rest carries its wave front


@dataclass(frozen=True)
class LineModes:
    """The constants are in the modes' terms, summed over the line's length."""

    currents: Floats  # column m has each conductor's current in mode m. Its transpose gives the modes' voltages
    r_ohm: Floats  # at DC. It is a matrix: the one constant that real modes leave coupled
    l_h: Floats  # at a wave front
    c_f: Floats
    poles_rad_s: Floats
    chain_ohm: Floats  # Rₖ, by mode and pole

    @property
    def travel_s(self) -> Floats:
        return np.sqrt(self.l_h * self.c_f)

    def chain_at_ohm(self, omega_rad_s: float) -> Complexes:
        return self.chain_ohm @ np.asarray(1 / (1 + self.poles_rad_s / (1j * omega_rad_s)), complex)

    def part(self, share: float) -> "LineModes":
        return replace(
            self,
            r_ohm=self.r_ohm * share,
            l_h=self.l_h * share,
            c_f=self.c_f * share,
            chain_ohm=self.chain_ohm * share,
        )


def constant_modes(series_ohm: Complexes, c_f: Floats, timing: Timing) -> LineModes:
    """From the matrices of a whole line, by conductor, at nominal frequency. `c_f` may be all zeros."""
    r_ohm = series_ohm.real
    x_ohm = series_ohm.imag
    c_shape = c_f / np.trace(c_f) if c_f.any() else np.zeros_like(c_f)
    # Modes of one speed could be mixed at will. A trace of R picks those that also part the losses.
    tie_break_ohm = 1e-7 * r_ohm * np.trace(x_ohm) / (np.trace(r_ohm) or 1.0)
    voltages = eigh(c_shape + 1e-9 * np.eye(len(c_f)), np.linalg.inv(x_ohm + tie_break_ohm))[1]
    currents = np.linalg.inv(voltages).T
    scale = np.linalg.norm(currents, axis=0)
    currents = currents / scale
    voltages = voltages * scale
    return LineModes(
        currents=currents,
        r_ohm=currents.T @ r_ohm @ currents,
        l_h=np.diag(currents.T @ x_ohm @ currents) / timing.omega_rad_s,
        c_f=np.maximum(np.diag(voltages.T @ c_f @ voltages), 0.0),
        poles_rad_s=np.zeros(0),
        chain_ohm=np.zeros((len(c_f), 0)),
    )


def fitted_hz(timing: Timing) -> Floats:
    """The frequencies at which `with_rising_loss` wants a line's resistance. The first is nominal."""
    poles_hz = _poles_hz(timing)
    return np.r_[timing.frequency_hz, np.geomspace(poles_hz[0], poles_hz[-1] / 2, 3 * len(poles_hz))]


def with_rising_loss(modes: LineModes, dc_ohm: Floats, rises_ohm: Floats, timing: Timing) -> LineModes:
    """Gives constant modes another resistance, and keeps their reactance at nominal frequency.

    `dc_ohm` is the conductors' matrix, and `rises_ohm` what each mode adds to it at each of `fitted_hz`. Fitting
    resistance is enough, since causality then fixes how the inductance falls.
    """
    poles_hz = _poles_hz(timing)
    at_hz = fitted_hz(timing)[:, None]
    shapes = at_hz**2 / (at_hz**2 + poles_hz**2)
    chain_ohm = np.array([_fit(shapes, rise_ohm) for rise_ohm in rises_ohm])
    modes = replace(modes, poles_rad_s=2 * np.pi * poles_hz, chain_ohm=chain_ohm)

    # At nominal frequency the chain is cut to what R and L can spare, and they make up the rest exactly.
    taken_ohm = modes.chain_at_ohm(timing.omega_rad_s)
    spare_ohm = MOST_IN_CHAIN * timing.omega_rad_s * modes.l_h
    shares = np.divide(rises_ohm[:, 0], taken_ohm.real, out=np.ones(len(chain_ohm)), where=taken_ohm.real > 0)
    shares = np.minimum(shares, spare_ohm / np.maximum(taken_ohm.imag, spare_ohm))
    return replace(
        modes,
        r_ohm=modes.currents.T @ dc_ohm @ modes.currents + np.diag(rises_ohm[:, 0] - shares * taken_ohm.real),
        l_h=modes.l_h - shares * taken_ohm.imag / timing.omega_rad_s,
        chain_ohm=chain_ohm * shares[:, None],
    )


def _poles_hz(timing: Timing) -> Floats:
    lowest_hz = LOWEST_POLE_PU * timing.frequency_hz
    highest_hz = min(0.5 / timing.step_s, HIGHEST_HZ)
    count = 1 + round(np.log(highest_hz / lowest_hz) / np.log(POLE_SPACING))
    return np.geomspace(lowest_hz, highest_hz, min(count, MOST_POLES))


def _fit(shapes: Floats, rise_ohm: Floats) -> Floats:
    """Least relative error, with no negative term. The first sample is all but exact."""
    if not rise_ohm[0] > 0:
        return np.zeros(shapes.shape[1])
    weights = 1 / np.maximum(rise_ohm, rise_ohm[0])
    weights[0] *= 100
    weighted = shapes * weights[:, None]
    sizes = np.linalg.norm(weighted, axis=0)
    return nnls(weighted / sizes, rise_ohm * weights, maxiter=1000)[0] / sizes
