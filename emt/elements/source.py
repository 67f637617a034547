"""A three-phase voltage source behind an impedance, whose angle can be made to swing or slip."""

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from emt.device import Device, Signal
from emt.elements.companion import COMPANION, VECTOR_COMPANION, Series, advance
from emt.kernel import Clock, Complexes, Floats, Rows, step_kernel
from emt.phases import (
    CLARKE,
    PEAK_PER_LINE_RMS,
    POSITIVE_SEQUENCE,
    Bus,
    balanced,
    phases_of,
    scaled,
    turned,
)
from emt.ports import feed_modal, modal_voltage
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing


@dataclass(frozen=True)
class Motion:
    """From `at_s` to `until_s`, the angle gains 360° × slip_hz × t + swing_deg × sin(2π swing_hz t)."""

    at_s: float = 0.0
    slip_hz: float = 0.0
    swing_deg: float = 0.0
    swing_hz: float = 0.0
    until_s: float = math.inf


ROW = np.dtype(
    [
        ("port", "u4"),
        ("positive", np.dtype(VECTOR_COMPANION, align=True)),
        ("zero", np.dtype(COMPANION, align=True)),
        ("peak_v", "f8"),
        ("start_rad", "f8"),
        ("at_s", "f8"),
        ("until_s", "f8"),
        ("slip_rad_s", "f8"),
        ("swing_rad", "f8"),
        ("swing_rad_s", "f8"),
        ("next_rad", "f8"),  # in the synchronous frame, after the step to come
        ("next_turn", "c16"),  # exp(j next_rad)
        ("moved_s", "f8"),  # for how long it has moved by then
        ("swing_turn", "c16"),  # exp(j swing_rad_s × moved_s)
        ("emf_v", "c16"),
        ("angle_rad", "f8"),
        ("ia_a", "f8"),
        ("ib_a", "f8"),
        ("ic_a", "f8"),
    ],
    align=True,
)


@step_kernel(ROW)
def step_sources(sources: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for s in sources:
        bus_v, zero_v = modal_voltage(state, s.port)
        history_v = advance(s.positive, s.emf_v - bus_v, clock.damping)
        zero_history_v = advance(s.zero, -zero_v, clock.damping)
        s.ia_a, s.ib_a, s.ic_a = phases_of(s.positive.current_a, s.zero.current_a)

        moved_s = max(min(clock.t_s + clock.ahead_s, s.until_s) - s.at_s, 0.0)
        if s.swing_rad:
            s.swing_turn = turned(s.swing_turn, s.swing_rad_s * (moved_s - s.moved_s), s.swing_rad_s * moved_s, clock)
        s.moved_s = moved_s
        s.angle_rad = s.next_rad
        s.next_rad = s.start_rad + s.slip_rad_s * moved_s + s.swing_rad * s.swing_turn.imag
        s.next_turn = turned(s.next_turn, s.next_rad - s.angle_rad, s.next_rad, clock)
        s.emf_v = scaled(s.peak_v, s.next_turn * clock.next_turn)
        feed_modal(state, s.port, scaled(s.positive.gain_s, s.emf_v - history_v), -s.zero.gain_s * zero_history_v)


class Source(Device):
    """A three-phase voltage source behind an impedance.

    Args:
        name: What messages call it.
        bus: Its terminals.
        series: Its impedance in positive and negative sequence.
        line_rms_v: Its EMF, RMS between phases.
        angle_deg: Phase A's EMF is a cosine at this angle.
        zero: Its zero-sequence impedance: a `Series`, "same" as `series`, or None to leave it unearthed.
        motion: Makes its angle swing or slip.
    """

    kernel = step_sources
    on_ports = True

    def __init__(
        self,
        name: str,
        bus: Bus,
        series: Series,
        line_rms_v: float,
        angle_deg: float = 0.0,
        zero: Series | Literal["same"] | None = "same",
        motion: Motion | None = None,
    ) -> None:
        super().__init__(name, bus)
        self.series = series
        self.zero = series if zero == "same" else zero
        self.motion = motion or Motion()
        self.peak_v = line_rms_v * PEAK_PER_LINE_RMS
        self.angle_rad = math.radians(angle_deg)
        self.emf_v = self.peak_v * complex(math.cos(self.angle_rad), math.sin(self.angle_rad))

    @property
    def currents(self) -> list[Signal]:
        """The signals of the three currents that flow out of it, in amperes."""
        return [Signal(self, f"i{phase}_a") for phase in "abc"]

    def setup(self, rows: Rows, layout: Layout) -> None:
        s = rows[0]
        motion = self.motion
        (s["port"],) = layout.ports(self)
        s["peak_v"] = self.peak_v
        s["emf_v"] = self.emf_v
        s["start_rad"] = s["next_rad"] = self.angle_rad
        s["at_s"] = motion.at_s
        s["until_s"] = motion.until_s
        s["slip_rad_s"] = 2 * math.pi * motion.slip_hz
        s["swing_rad"] = math.radians(motion.swing_deg)
        s["swing_rad_s"] = 2 * math.pi * motion.swing_hz
        self.series.setup(s["positive"], layout.timing)
        if self.zero:
            self.zero.setup(s["zero"], layout.timing)

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return balanced(rows[0]["positive"]["gain_s"], rows[0]["zero"]["gain_s"])

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        return balanced(self.series.admittance_s(timing.s), self.zero.admittance_s(timing.s) if self.zero else 0)

    def source(self, timing: Timing) -> Complexes:
        return self.emf_v * self.series.admittance_s(timing.s) * POSITIVE_SEQUENCE

    def start(self, rows: Rows, steady: SteadyState) -> None:
        alpha_v, beta_v, zero_v = CLARKE @ (self.emf_v * POSITIVE_SEQUENCE - steady.voltages_v(self.nodes))
        self.series.start_vector(rows[0]["positive"], alpha_v, beta_v, steady.timing)
        if self.zero:
            self.zero.start(rows[0]["zero"], zero_v, steady.timing)
