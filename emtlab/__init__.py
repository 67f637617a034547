"""Electromagnetic transients on pandapower networks, with a UPFC and a protection layer."""

from emtlab import shadowing  # noqa: F401
from emtlab.api import compare, replay, reproduce, tune, upfc_load_flow, validate
from emtlab.custom_control import upfc_controller
from emtlab.errors import InputError, SimulationError
from emtlab.jobs.report import Report
from emtlab.papers.closed_forms import apparent_impedance_ohm, reach_past_statcom
from emtlab.plugins import load_plugin, register_detector
from emtlab.records.reading import read_record
from emtlab.records.record import Record
from emtlab.result import Result
from emtlab.snapshot import Snapshot
from emtlab.study.relays import OutOfStep, Relay
from emtlab.study.study import Study
from emtlab.study.tables import Coupling, Fault, Meter, Network, Source, Switch
from emtlab.study.upfc import UPFC, Change
from emtlab.sweep.scoreboard import Scoreboard
from emtlab.sweep.suite import Suite
from emtlab.two_machines import TwoMachines
from protection.detectors.base import Decision, Detector

__all__ = [
    "UPFC",
    "Change",
    "Coupling",
    "Decision",
    "Detector",
    "Fault",
    "InputError",
    "Meter",
    "Network",
    "OutOfStep",
    "Record",
    "Relay",
    "Report",
    "Result",
    "Scoreboard",
    "SimulationError",
    "Snapshot",
    "Source",
    "Study",
    "Suite",
    "Switch",
    "TwoMachines",
    "apparent_impedance_ohm",
    "compare",
    "load_plugin",
    "reach_past_statcom",
    "read_record",
    "register_detector",
    "replay",
    "reproduce",
    "tune",
    "upfc_controller",
    "upfc_load_flow",
    "validate",
]
