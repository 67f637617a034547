"""What a distance relay is told about its line and its system. Everything is in primary values."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Zone:
    reach_ohm: complex
    delay_s: float
    earth_reach_ohm: complex | None = None  # by default the same
    offset_ohm: float = 0.0  # how far it reaches behind, along the line's angle

    @property
    def earth_ohm(self) -> complex:
        return self.earth_reach_ohm or self.reach_ohm


@dataclass(frozen=True)
class EarthFault:
    pickup_a: float  # of the residual current, RMS
    delay_s: float


@dataclass(frozen=True)
class Reclosing:
    single_pole: bool
    dead_s: float  # from a trip to the order to close
    reclaim_s: float  # from that order: a trip within it is final
    opening_s: float  # from a trip until the contacts part


@dataclass(frozen=True)
class RelaySettings:
    """A distance relay's settings, in primary values. A detector has them as `self.relay`.

    Attributes:
        frequency_hz: The nominal frequency.
        samples_per_cycle: Samples in a nominal cycle. `rate_hz` is the number in a second.
        nominal_v: RMS, phase to earth.
        line_ohm, line_zero_ohm: The line's positive- and zero-sequence impedances.
        zones: From the shortest reach to the longest, each with a complex `reach_ohm` and a `delay_s`.
        min_current_a: RMS. A loop with less measures nothing.
        memory_s: The time constant of the polarising voltage.
        max_load_a: The heaviest load, RMS.
        source_ohm, remote_source_ohm: Behind the relay, and behind the far end, along the line's angle.
        max_slip_hz: The fastest swing expected.
        resistive_reach_ohm: Makes the zones quadrilaterals. With None they are mho circles.
        load_ohm: Turns load encroachment on: a balanced impedance above it, and within `load_angle_deg`, is load.
        load_angle_deg: Half the wedge of load, about the resistive axis.
        phase_selection: Whether only the faulted loops may pick up.
        dc_rejection: Whether a mimic filter takes the decaying offset out of the currents' phasors.
        secure: Whether the zones track the frequency and are supervised. docs/reference/protection.md has the logic.
        zone_mimic: Whether secure zones have a mimic of their own, behind phasors that have had none.
        earth_resistive_reach_ohm: Of the earth loops, where it differs.
        phases: "ABC" or "ACB": the names of the phases, in the order of their rotation. A detector gets that order.
        reverse: A zone that looks behind the relay.
        earth_fault: A directional earth-fault element.
        switch_onto_fault_s: For how long after the line is closed any fault on it trips at once.
        reclosing: With None, the relay trips three poles, once.
        has_upfc: Whether its line is known to have a UPFC, whose blocking and bypass are events on the line.
    """

    frequency_hz: float
    samples_per_cycle: int
    nominal_v: float
    line_ohm: complex
    line_zero_ohm: complex
    zones: tuple[Zone, ...]
    min_current_a: float
    memory_s: float
    max_load_a: float
    source_ohm: float
    remote_source_ohm: float
    max_slip_hz: float = 5.0
    resistive_reach_ohm: float | None = None
    load_ohm: float | None = None
    load_angle_deg: float = 30.0
    phase_selection: bool = False
    dc_rejection: bool = False
    secure: bool = False
    zone_mimic: bool = False
    earth_resistive_reach_ohm: float | None = None
    phases: str = "ABC"
    reverse: Zone | None = None
    earth_fault: EarthFault | None = None
    switch_onto_fault_s: float | None = None
    reclosing: Reclosing | None = None
    has_upfc: bool = False

    @property
    def rate_hz(self) -> float:
        return self.frequency_hz * self.samples_per_cycle

    def samples(self, cycles: float) -> int:
        """The whole number of samples nearest to `cycles`, and at least one."""
        return max(round(cycles * self.samples_per_cycle), 1)

    @property
    def k0(self) -> complex:
        """The residual compensation factor, which multiplies the sum of the phase currents."""
        return (self.line_zero_ohm - self.line_ohm) / (3 * self.line_ohm)

    @property
    def all_zones(self) -> tuple[Zone, ...]:
        """With the reverse one last."""
        return (*self.zones, self.reverse) if self.reverse else self.zones

    @property
    def x_per_r(self) -> float:
        return self.line_ohm.imag / max(self.line_ohm.real, 1e-9)

    @property
    def axis(self) -> complex:
        """The line's direction in the R–X plane."""
        return self.line_ohm / abs(self.line_ohm)

    @property
    def total_ohm(self) -> float:
        """Between the two EMFs that swing against each other."""
        return self.source_ohm + abs(self.line_ohm) + self.remote_source_ohm
