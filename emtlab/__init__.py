"""Electromagnetic transients on pandapower networks, with a UPFC and a protection layer."""

from emtlab.common import shadowing  # noqa: F401

# isort: split
from emtlab.api.data_set import DataSet
from emtlab.api.functions import assess, compare, limit, network, replay, reproduce, tune, upfc_load_flow, validate
from emtlab.api.study import Result, Snapshot, Study
from emtlab.api.suite import Suite
from emtlab.common.errors import InputError, SimulationError
from emtlab.extend.controllers import upfc_controller
from emtlab.extend.detectors import load_plugin, register_detector
from emtlab.papers.closed_forms import apparent_impedance_ohm, reach_past_statcom
from emtlab.papers.two_machines import TwoMachines
from emtlab.records.reading import read_record
from emtlab.records.record import Record
from emtlab.report.report import Report
from emtlab.study.faults import Fault, Meter
from emtlab.study.inverters import Inverter
from emtlab.study.lines import Coupling
from emtlab.study.network import Network
from emtlab.study.relays import OutOfStep, Relay
from emtlab.study.sources import Source
from emtlab.study.switching import Switch
from emtlab.study.upfc import UPFC, Change
from emtlab.sweep.scoreboard import Scoreboard
from protection.detectors.base import Decision, Detector
from protection.detectors.window import WindowDetector

__all__ = [
    "UPFC",
    "Change",
    "Coupling",
    "DataSet",
    "Decision",
    "Detector",
    "Fault",
    "InputError",
    "Inverter",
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
    "WindowDetector",
    "apparent_impedance_ohm",
    "assess",
    "compare",
    "limit",
    "load_plugin",
    "network",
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
