"""The circuit under construction, and what its builders share."""

from collections.abc import Callable
from dataclasses import dataclass, field

from devices.machines.synchronous import SynchronousMachine
from emt.circuit import Circuit
from emt.device import Order, Signal
from emt.elements.switch import Switch
from emt.kernel import Floats
from emt.phases import Bus
from emt.simulation import Simulation
from emtlab.common.errors import InputError
from emtlab.common.notes import Notes
from emtlab.grid.grid import Grid
from emtlab.study.study import StudyTables

CLOSED_OHM_PER_KV2 = 1e-9  # 1e-7 pu on 100 MVA


@dataclass(frozen=True)
class Recorded:
    probe: int | Signal
    scale: float = 1.0


@dataclass(frozen=True)
class Rotor:
    """A machine, or a source that stands for many."""

    bus: Bus
    inertia_mws: float


@dataclass
class Observed:
    """What one piece of equipment has to say of a finished run."""

    events: list[tuple[float, str, str]] = field(default_factory=list)  # each its time, kind and detail
    warnings: list[str] = field(default_factory=list)


Observer = Callable[[dict[str, Floats], Simulation], Observed]  # it is given the run's waveforms


@dataclass
class Site:
    study: StudyTables
    grid: Grid
    notes: Notes
    circuit: Circuit
    buses: dict[int, Bus] = field(default_factory=dict)  # by point
    channels: dict[str, Recorded] = field(default_factory=dict)  # by name in the waveforms
    breakers: dict[tuple[str, int], list[Switch]] = field(default_factory=dict)  # by element, in the order of its ends
    capacitors: list[tuple[str, tuple[int, int]]] = field(default_factory=list)  # series ones, with their points
    observers: list[Observer] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)
    machines: dict[int, SynchronousMachine] = field(default_factory=dict)  # by pandapower bus
    rotors: dict[str, Rotor] = field(default_factory=dict)  # by the name under which an angle is recorded

    def __post_init__(self) -> None:
        self._labels = {self.grid.point_of[bus]: label for bus, label in reversed(self.grid.names.bus_labels.items())}

    def label(self, point: int) -> str:
        return f"bus {self._labels[point]}" if point in self._labels else "a point without a bus"

    def bus(self, point: int) -> Bus:
        if point not in self.buses:
            self.buses[point] = self.circuit.bus(self.label(point))
        return self.buses[point]

    def live_point(self, label: str) -> int:
        bus = self.grid.names.bus(label)
        if not self.grid.has_bus(bus):
            raise InputError(f"bus {label} is dead or out of service")
        return self.grid.point_of[bus]

    def closed_ohm(self, point: int) -> float:
        return CLOSED_OHM_PER_KV2 * self.grid.kv(point) ** 2

    def add_breaker(
        self, element: tuple[str, int], name: str, point: int, inner: Bus | None = None, outward: bool = False
    ) -> Bus:
        """Returns the element's side of it. Its current flows from the bus into the element, or `outward`."""
        inner = inner or self.circuit.bus(f"{name} at {self.label(point)}")
        closed = self.grid.switched.get(element, True)
        ends = (inner, self.bus(point)) if outward else (self.bus(point), inner)
        breaker = Switch(f"{name} at {self.label(point)}", *ends, self.closed_ohm(point), closed)
        self.breakers.setdefault(element, []).append(self.circuit.add(breaker))
        return inner

    def terminal(self, element: tuple[str, int], name: str, point: int, outward: bool = False) -> Bus:
        """Where an element connects: the bus itself, or a breaker if the study switches it."""
        if element in self.grid.switched:
            return self.add_breaker(element, name, point, outward=outward)
        return self.bus(point)

    def record(self, name: str, probe: int | Signal, scale: float = 1.0) -> None:
        if name in self.channels:
            raise InputError(f"two waveforms would be named '{name}'; rename the meter")
        self.channels[name] = Recorded(probe, scale)

    def record_phases(self, name: str, bus: Bus, breaker: Switch | None = None) -> list[str]:
        """Records three voltages, and a breaker's three currents. Returns the channels' names."""
        probes: dict[str, int | Signal] = {f"{name}.v{phase}_kv": node for phase, node in zip("abc", bus, strict=True)}
        if breaker:
            probes |= {f"{name}.i{phase}_ka": Signal(breaker, "current_a", pole) for pole, phase in enumerate("abc")}
        for channel, probe in probes.items():
            self.record(channel, probe, 1e-3)
        return list(probes)
