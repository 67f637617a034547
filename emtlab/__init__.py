"""Electromagnetic transients on pandapower networks, with a UPFC and a protection layer."""

from emtlab.api import compare, reproduce, tune, upfc_load_flow
from emtlab.custom_control import upfc_controller
from emtlab.errors import InputError, SimulationError
from emtlab.jobs.report import Report
from emtlab.papers.closed_forms import apparent_impedance_ohm, reach_past_statcom
from emtlab.result import Result
from emtlab.snapshot import Snapshot
from emtlab.study.relays import OutOfStep, Relay
from emtlab.study.study import Study
from emtlab.study.tables import Coupling, Fault, Meter, Network, Source, Switch
from emtlab.study.upfc import UPFC, Change
from emtlab.two_machines import TwoMachines

__all__ = [
    "UPFC",
    "Change",
    "Coupling",
    "Fault",
    "InputError",
    "Meter",
    "Network",
    "OutOfStep",
    "Relay",
    "Report",
    "Result",
    "SimulationError",
    "Snapshot",
    "Source",
    "Study",
    "Switch",
    "TwoMachines",
    "apparent_impedance_ohm",
    "compare",
    "reach_past_statcom",
    "reproduce",
    "tune",
    "upfc_controller",
    "upfc_load_flow",
]
