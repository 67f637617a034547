"""Nodes, and the devices between them."""

from typing import TypeVar

from emt.device import Device
from emt.phases import Bus
from emt.timing import Timing

AnyDevice = TypeVar("AnyDevice", bound=Device)


class Circuit:
    """Node 0 is earth. The step belongs to the circuit, since it decides how a line is modelled."""

    def __init__(self, frequency_hz: float, step_s: float) -> None:
        if not 0 < frequency_hz * step_s < 0.25:
            raise ValueError(f"a step of {step_s:g} s is not a small part of a cycle at {frequency_hz:g} Hz")
        self.timing = Timing(frequency_hz, step_s)
        self.node_names = ["earth"]
        self.buses: list[Bus] = []
        self.devices: list[Device] = []

    def node(self, name: str) -> int:
        self.node_names.append(name)
        return len(self.node_names) - 1

    def bus(self, name: str) -> Bus:
        a, b, c = (self.node(f"{name}, phase {phase}") for phase in "ABC")
        self.buses.append((a, b, c))
        return a, b, c

    def add(self, device: AnyDevice) -> AnyDevice:
        self.devices.append(device)
        return device
