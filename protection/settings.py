"""What a distance relay is told about its line and its system. Everything is in primary values."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Zone:
    reach_ohm: complex
    delay_s: float


@dataclass(frozen=True)
class RelaySettings:
    frequency_hz: float
    samples_per_cycle: int
    nominal_v: float  # RMS, phase to earth
    line_ohm: complex
    line_zero_ohm: complex
    zones: tuple[Zone, ...]  # from the shortest reach to the longest
    min_current_a: float  # RMS; a loop with less measures nothing
    memory_s: float  # time constant of the polarising voltage
    max_load_a: float
    source_ohm: float  # behind the relay, and behind the far end, along the line's angle
    remote_source_ohm: float
    max_slip_hz: float = 5.0
    resistive_reach_ohm: float | None = None  # makes the zones quadrilaterals
    load_ohm: float | None = None  # turns load encroachment on
    load_angle_deg: float = 30.0
    phase_selection: bool = False
    dc_rejection: bool = False

    @property
    def rate_hz(self) -> float:
        return self.frequency_hz * self.samples_per_cycle

    def samples(self, cycles: float) -> int:
        return max(round(cycles * self.samples_per_cycle), 1)

    @property
    def k0(self) -> complex:
        """The residual compensation factor, which multiplies the sum of the phase currents."""
        return (self.line_zero_ohm - self.line_ohm) / (3 * self.line_ohm)

    @property
    def axis(self) -> complex:
        """The line's direction in the R–X plane."""
        return self.line_ohm / abs(self.line_ohm)

    @property
    def total_ohm(self) -> float:
        """Between the two EMFs that swing against each other."""
        return self.source_ohm + abs(self.line_ohm) + self.remote_source_ohm
