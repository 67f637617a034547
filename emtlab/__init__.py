"""Electromagnetic transients on pandapower networks, with a UPFC and a protection layer."""

from emtlab.errors import InputError, SimulationError
from emtlab.result import Result
from emtlab.snapshot import Snapshot
from emtlab.study.study import Study
from emtlab.study.tables import UPFC, Coupling, Fault, Meter, Network, Relay, Source, Switch

__all__ = [
    "UPFC",
    "Coupling",
    "Fault",
    "InputError",
    "Meter",
    "Network",
    "Relay",
    "Result",
    "SimulationError",
    "Snapshot",
    "Source",
    "Study",
    "Switch",
]
