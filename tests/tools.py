"""Helpers that several test modules share."""

import os
import shutil

import numpy as np
import pandapower as pp
import pytest

from emt import Simulation
from emtlab import Network, Study
from verification.check import POSITIVE, fit_phasors

__all__ = ["POSITIVE"]

OMEGA = 2 * np.pi * 60
STEP_S = 1 / (60 * 512)
LINE_OHM, LINE_ZERO_OHM = 4 + 40j, 25 + 120j


def need(program):
    """Skips without the program, except in CI, which installs it."""
    if not shutil.which(program) and not os.environ.get("CI"):
        pytest.skip(f"needs {program}")
    return shutil.which(program)


def simulate(circuit, probes, steps, *orders, **options):
    simulation = Simulation(circuit, probes, **options)
    simulation.order(*orders)
    return simulation.advance(steps)


def last_phasors(samples, step_s=STEP_S, frequency_hz=60):
    return fit_phasors(np.arange(len(samples)) * step_s, samples, frequency_hz)


def waves(phasors, t_s):
    """Three-phase samples of RMS phasors: one set of three, or one for each sample."""
    return np.sqrt(2) * (phasors * np.exp(1j * OMEGA * t_s)[:, None]).real


def two_sources(angle_deg=15, c_nf_per_km=0.0, f_hz=60, lines=("L1", "L2")):
    """230 kV grids S and R, joined by 100 km lines."""
    net = pp.create_empty_network(f_hz=f_hz, sn_mva=100)
    ends = [pp.create_bus(net, 230, name) for name in "SR"]
    for bus, degrees in zip(ends, (angle_deg, 0), strict=True):
        pp.create_ext_grid(net, bus, 1.0, degrees, s_sc_max_mva=5000, rx_max=0.1, x0x_max=1, r0x0_max=0.1)
    zero = {"r0_ohm_per_km": 0.25, "x0_ohm_per_km": 1.2, "c0_nf_per_km": 0.6 * c_nf_per_km}
    for name in lines:
        pp.create_line_from_parameters(net, *ends, 100, 0.04, 0.4, c_nf_per_km, 1, name, **zero)
    return net


def study_of(net, duration_s=0.2, network=None, **tables):
    return Study(network=Network(source=net, **network or {}), duration_s=duration_s, **tables)


def times(result, event, detail=""):
    events = result.events
    return events.t_s[(events.event == event) & events.detail.str.contains(detail, regex=False)].tolist()
