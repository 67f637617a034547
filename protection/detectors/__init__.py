"""Swing and fault detectors, by the name that a study selects."""

from protection.detectors.adaptive_concentric import AdaptiveConcentric
from protection.detectors.admittance import Admittance
from protection.detectors.base import Detector
from protection.detectors.baselines import DifferentialPower, MovingAverage, PowerFundamental, TransientMonitor, Wavelet
from protection.detectors.current_angle import CurrentAngle
from protection.detectors.delta import Delta
from protection.detectors.locus_centre import LocusCentre
from protection.detectors.negative_sequence import NegativeSequence
from protection.detectors.power_rate import PowerRate
from protection.detectors.robust import FirstRobust, Robust
from protection.detectors.sudden import TaylorSeries, TravellingWave
from protection.detectors.svm import Svm
from protection.detectors.swing_centre import SwingCentreVoltage
from protection.detectors.timed_crossing import Concentric, DoubleBlinder
from protection.detectors.two_ended import TwoEnded

_ALL: list[type[Detector]] = [
    CurrentAngle,
    LocusCentre,
    PowerRate,
    TwoEnded,
    SwingCentreVoltage,
    DoubleBlinder,
    Concentric,
    Delta,
    Admittance,
    NegativeSequence,
    MovingAverage,
    DifferentialPower,
    TransientMonitor,
    PowerFundamental,
    Wavelet,
    TravellingWave,
    AdaptiveConcentric,
    TaylorSeries,
    Svm,
    Robust,
    FirstRobust,
]
DETECTORS = {detector.name: detector for detector in _ALL}


def finding(what: str) -> list[str]:
    return [name for name, detector in DETECTORS.items() if what in detector.finds]
