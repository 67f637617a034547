"""What a distance relay is told about its line and its system. Everything is in primary values."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Zone:
    reach_ohm: complex
    delay_s: float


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
    def axis(self) -> complex:
        """The line's direction in the R–X plane."""
        return self.line_ohm / abs(self.line_ohm)

    @property
    def total_ohm(self) -> float:
        """Between the two EMFs that swing against each other."""
        return self.source_ohm + abs(self.line_ohm) + self.remote_source_ohm
