"""What a distance relay is told about its line. Everything is in primary values."""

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

    @property
    def rate_hz(self) -> float:
        return self.frequency_hz * self.samples_per_cycle

    @property
    def k0(self) -> complex:
        """The residual compensation factor, which multiplies the sum of the phase currents."""
        return (self.line_zero_ohm - self.line_ohm) / (3 * self.line_ohm)
