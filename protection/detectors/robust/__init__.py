"""Our own scheme: whatever picks up is a swing, until there is evidence of a fault.

docs/reference/detectors.md explains it.
"""

from protection.detectors.robust.detector import Robust
from protection.detectors.robust.first import FirstRobust

__all__ = ["FirstRobust", "Robust"]
