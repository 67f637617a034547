"""Nodes, and the devices between them."""

from typing import TypeVar

from emt.device import Device
from emt.phases import Bus
from emt.timing import Timing

AnyDevice = TypeVar("AnyDevice", bound=Device)


class Circuit:
    """Nodes, and the devices between them. Node 0 is earth: `GROUND`.

    Args:
        frequency_hz: The nominal frequency, at which a simulation starts in the steady state.
        step_s: The time step. It belongs to the circuit, since it decides how a line is modelled.
    """

    def __init__(self, frequency_hz: float, step_s: float) -> None:
        if not 0 < frequency_hz * step_s < 0.25:
            raise ValueError(f"a step of {step_s:g} s is not a small part of a cycle at {frequency_hz:g} Hz")
        self.timing = Timing(frequency_hz, step_s)
        self.node_names = ["earth"]
        self.buses: list[Bus] = []
        self.devices: list[Device] = []

    def node(self, name: str) -> int:
        """Makes a node, and returns its number. Messages call it by `name`."""
        self.node_names.append(name)
        return len(self.node_names) - 1

    def bus(self, name: str) -> Bus:
        """Makes the nodes of phases A, B and C, and returns their numbers. Messages call them by `name`."""
        a, b, c = (self.node(f"{name}, phase {phase}") for phase in "ABC")
        self.buses.append((a, b, c))
        return a, b, c

    def add(self, device: AnyDevice) -> AnyDevice:
        """Puts `device` into the circuit, and returns it."""
        self.devices.append(device)
        return device
