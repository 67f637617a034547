"""A three-phase nodal solver for electromagnetic transients, in SI units. docs/guide/circuits.md shows it at work."""

from emt.circuit import Circuit
from emt.device import Device, Signal
from emt.elements.branch import Branch
from emt.elements.companion import Series
from emt.elements.coupled import CoupledBranch
from emt.elements.line import add_line
from emt.elements.source import Source
from emt.elements.switch import Switch, add_fault
from emt.elements.transformer import Transformer
from emt.elements.wave_line import Mode
from emt.kernel import step_kernel
from emt.phases import EARTH, GROUND
from emt.simulation import DivergenceError, Simulation

__all__ = [
    "EARTH",
    "GROUND",
    "Branch",
    "Circuit",
    "CoupledBranch",
    "Device",
    "DivergenceError",
    "Mode",
    "Series",
    "Signal",
    "Simulation",
    "Source",
    "Switch",
    "Transformer",
    "add_fault",
    "add_line",
    "step_kernel",
]
