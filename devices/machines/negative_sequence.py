"""How a machine's rotor answers negative-sequence current, which it sees at twice the nominal frequency."""

import functools
from typing import NamedTuple

import numpy as np

from devices.machines.data import MachineData


class Ripple(NamedTuple):
    """The phasors of one axis's fluxes, for each per unit of its current."""

    transient_flux: complex
    damper_flux: complex
    subtransient_flux: complex


@functools.lru_cache(64)
def rotor_ripples(data: MachineData, omega_rad_s: float) -> list[Ripple]:
    """On the d and the q axis. These are the equations of `step_machines`, in phasors and without saturation."""
    s = 2j * omega_rad_s
    ripples = []
    for axis in data.axes:
        transient_drop = axis.x_pu - axis.xp_pu
        damper_drop = axis.xp_pu - data.xl_pu
        share = (axis.xp_pu - axis.xpp_pu) / damper_drop
        coupling = transient_drop * share / damper_drop
        windings = [[s * axis.top_s + 1 + coupling, -coupling], [-1, s * axis.topp_s + 1]]
        transient, damper = np.linalg.solve(windings, [-transient_drop * (1 - share), -damper_drop])
        ripples.append(Ripple(transient, damper, transient + share * (damper - transient)))
    return ripples


def negative_reactance_pu(data: MachineData, omega_rad_s: float) -> complex:
    """The mean of the axes' operational reactances. Its imaginary part is the rotor's loss."""
    d, q = rotor_ripples(data, omega_rad_s)
    return (data.xdpp_pu - d.subtransient_flux + data.xqpp_pu - q.subtransient_flux) / 2
