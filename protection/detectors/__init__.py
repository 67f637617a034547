"""Swing detectors, by the name that a study selects."""

from protection.detectors.base import Detector
from protection.detectors.current_angle import CurrentAngle

DETECTORS: dict[str, type[Detector]] = {detector.name: detector for detector in [CurrentAngle]}
