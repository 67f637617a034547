"""Khodaparast's two-machine system in phasors, with the ideal UPFC of the paper's eqs. 26–28."""

from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from emtlab.common.errors import InputError, located
from emtlab.report.lookup import SLIP_DEG, event_at, timeline
from emtlab.report.report import Report
from emtlab.study.base import Fraction, NotNegative, Number, Positive, Table
from emtlab.study.relays import Distance, SamplesPerCycle
from protection.blocks import Complexes, Floats

if TYPE_CHECKING:  # every command imports this file, so the relay and the report wait until it runs
    from protection.journal import Signals
    from protection.relay import DistanceRelay

BASE_KV = 500.0
BASE_MVA = 100.0
FREQUENCY_HZ = 60.0
BASE_OHM = BASE_KV**2 / BASE_MVA
BASE_V = BASE_KV * 1e3 / 3**0.5
BASE_A = BASE_V / BASE_OHM
ASSUMPTIONS = [
    "Both ends' voltages are imposed, and the line is an impedance. The relay's samples are made from the phasors.",
    "The UPFC has no limits and no losses. In a fault its series voltage stays as it was, against the sending end's.",
]


class PhasorRelay(Distance):
    """It has no place to choose, no instruments and no breaker."""

    samples_per_cycle: SamplesPerCycle = 32


class TwoMachines(Table):
    """Khodaparast's system in phasors: imposed voltages at both ends of a line, an ideal UPFC, and a distance relay.

    Per-unit values are on 500 kV and 100 MVA, at 60 Hz. The receiving end stays at 1 pu and 0°. From `swing_at_s` on,
    the sending end's angle is start_deg + swing_rad × sin(2π swing_hz t). `run` gives the `Report`.

    Args:
        duration_s: How long to simulate, up to 600 s.
        line_r_pu: The line's resistance.
        line_x_pu: The line's reactance.
        sending_pu: The sending end's voltage.
        start_deg: Its angle before the swing.
        swing_at_s: When the swing starts.
        swing_rad: The swing's amplitude.
        swing_hz: The swing's frequency.
        upfc: Adds the ideal UPFC of the paper's eqs. 26–28 at the sending end. It has no limits and no losses.
        p_ref_pu: The active power that the UPFC sends down the line. By default it is the starting flow.
        q_ref_pu: The reactive power, likewise.
        fault_at_s: When a three-phase fault begins. By default there is none.
        fault_position: Its distance from the sending end, as a fraction of the line.
        fault_resistance_ohm: Its resistance.
        at_receiving_end: Puts the relay there, and not at the sending end.
        relay: The keys of a `Relay`, without its place, breaker and instruments. By default it is the paper's: plain
            logic, current-angle blocking, and zones of 80, 100 and 120 % of the line.
    """

    duration_s: Annotated[Positive, Field(le=600)] = 2.0
    line_r_pu: NotNegative = 0.1
    line_x_pu: Positive = 0.9
    sending_pu: Positive = 1.0
    start_deg: Number = 45.0
    swing_at_s: NotNegative = 1.0
    swing_rad: Number = 1.0
    swing_hz: Positive = 0.5
    upfc: bool = False
    p_ref_pu: Number | None = None
    q_ref_pu: Number | None = None
    fault_at_s: NotNegative | None = None
    fault_position: Annotated[Fraction, Field(gt=0)] = 0.75
    fault_resistance_ohm: NotNegative = 0.0
    at_receiving_end: bool = False
    relay: dict[str, Any] = Field(default_factory=dict)

    @property
    def _line_pu(self) -> complex:
        return complex(self.line_r_pu, self.line_x_pu)

    def _angle_rad(self, t_s: Floats) -> Floats:
        swinging_s = np.maximum(t_s - self.swing_at_s, 0)
        return np.radians(self.start_deg) + self.swing_rad * np.sin(2 * np.pi * self.swing_hz * swinging_s)

    def _held_pu(self) -> complex:
        """The voltage beyond the UPFC that sends its set-points down the line."""
        start_pu = self.sending_pu * np.exp(1j * np.radians(self.start_deg))
        natural_pu = start_pu * np.conj((start_pu - 1) / self._line_pu)
        p_pu = natural_pu.real if self.p_ref_pu is None else self.p_ref_pu
        q_pu = natural_pu.imag if self.q_ref_pu is None else self.q_ref_pu
        drop = complex(p_pu, q_pu) * self._line_pu.conjugate()  # = |V|² − V
        spare = 0.25 + drop.real - drop.imag**2
        if spare < 0:
            raise InputError(f"the line cannot carry {p_pu:.4g} + j{q_pu:.4g} pu at any voltage")
        roots_pu = [complex(0.5 + sign * spare**0.5, -drop.imag) for sign in (1, -1)]
        return min(roots_pu, key=lambda root_pu: abs(root_pu - start_pu))

    def phasors_pu(self, t_s: Floats) -> tuple[Complexes, Complexes]:
        """The relay's voltage, and its current into the line, at these times."""
        sending = self.sending_pu * np.exp(1j * self._angle_rad(t_s))
        line_pu = self._line_pu
        fault_s = np.inf if self.fault_at_s is None else self.fault_at_s
        beyond = sending
        if self.upfc:  # eqs. 26 and 27: the series voltage is whatever keeps the far side where it is
            beyond = self._held_pu() * np.exp(1j * (self._angle_rad(t_s) - self._angle_rad(np.minimum(t_s, fault_s))))
        near_pu = self.fault_position * line_pu
        far_pu = (1 - self.fault_position) * line_pu + 1e-9
        fault_pu = self.fault_resistance_ohm / BASE_OHM
        at_fault = fault_pu * (beyond / near_pu + 1 / far_pu) / (1 + fault_pu * (1 / near_pu + 1 / far_pu))
        sent = np.where(t_s < fault_s, (beyond - 1) / line_pu, (beyond - at_fault) / near_pu)
        if self.at_receiving_end:
            return np.ones_like(sending), np.where(t_s < fault_s, -sent, (1 - at_fault) / far_pu)
        series_power = ((beyond - sending) * sent.conj()).real
        return sending, sent + series_power / sending.conj()  # the shunt converter draws what the series one gives

    def _relay_table(self) -> PhasorRelay:
        line_ohm = abs(self._line_pu) * BASE_OHM
        zones = {f"zone{number}_reach_ohm": share * line_ohm for number, share in ((1, 0.8), (2, 1.0), (3, 1.2))}
        system = {"min_current_a": 0.01 * BASE_A, "max_load_a": BASE_A, "source_ohm": 1e-3, "remote_source_ohm": 1e-3}
        keys: dict[str, Any] = {"blocking": "current-angle", "logic": "plain"} | zones | system | self.relay
        return PhasorRelay(**keys)

    def watch(self) -> "tuple[DistanceRelay, Signals]":
        """The relay after the run, and its signals."""
        from emtlab.model.relays.assembly import ProtectedLine, distance_relay, needs_far_end

        with located("relay"):
            table = self._relay_table()
            line = ProtectedLine(FREQUENCY_HZ, BASE_V, self._line_pu * BASE_OHM, self._line_pu * BASE_OHM)
            relay = distance_relay(table, line, table.samples_per_cycle)
            if needs_far_end(table):
                raise InputError("a two-ended detector needs a study")
        t_s = np.arange(-table.samples_per_cycle, self.duration_s * relay.settings.rate_hz) / relay.settings.rate_hz
        turn = np.sqrt(2) * np.exp(2j * np.pi * (FREQUENCY_HZ * t_s[:, None] - np.arange(3) / 3))
        voltage_pu, current_pu = self.phasors_pu(t_s)
        samples_v = (BASE_V * voltage_pu[:, None] * turn).real
        samples_a = (BASE_A * current_pu[:, None] * turn).real
        signals = relay.process(t_s, np.hstack([samples_v, samples_a])) or {}
        return relay, {name: values[1:] for name, values in signals.items()}

    def run(self) -> Report:
        """Runs the relay on samples made from the phasors, and returns a `Report` whose `table` has the events."""
        from emtlab.model.relays.slips import relay_slips
        from emtlab.report.run_page import run_page
        from emtlab.run.summary.relays import describe
        from emtlab.study.slips.check import slips
        from emtlab.study.slips.relay_rules import DISTANCE, PHASORS

        relay, signals = self.watch()
        end = "receiving" if self.at_receiving_end else "sending"
        described = describe(relay, signals, f"at the {end} end", trips=False)
        faults = [self.fault_at_s] if self.fault_at_s is not None and self.fault_at_s < self.duration_s else []
        described["faults"] = [{"name": "ABC", "type": "ABC", "on_s": at_s, "off_s": None} for at_s in faults]
        t_s = signals["t_s"]
        angle_deg = np.degrees(self._angle_rad(signals["t_s"]))
        events = [event_at(at_s, "fault_on", "ABC on the line") for at_s in faults]
        slipped_s = t_s[np.abs(angle_deg - self.start_deg) > SLIP_DEG]
        if len(slipped_s):
            events.append(event_at(slipped_s[0], "pole_slip", f"the prescribed swing passed {SLIP_DEG:g}°"))
        fault = {
            "type": "ABC",
            "place": f"on the line, {100 * self.fault_position:.3g} % from the sending end",
            "resistance_ohm": self.fault_resistance_ohm,
            "on_s": self.fault_at_s,
            "cleared_s": None,
            "cleared_by": None,
            "fed_s": [[self.fault_at_s, None]],
            "open_breakers": [],
        }
        will_slip = not len(slipped_s) and np.degrees(abs(self.swing_rad)) > SLIP_DEG
        warnings = slips("", self, PHASORS, kv=BASE_KV)
        warnings += relay_slips("relay.", self._relay_table(), DISTANCE, relay, BASE_A)
        summary = {
            "title": f"Two machines in phasors, {'with' if self.upfc else 'without'} a UPFC",
            "duration_s": self.duration_s,
            "frequency_hz": FREQUENCY_HZ,
            "step_us": 1e6 / relay.settings.rate_hz,
            "angle_reference": "source.R",
            "events": sorted(events, key=lambda event: event["t_s"]),
            "synchronism": "lost" if len(slipped_s) else "undecided" if will_slip else "held",
            "undecided_because": [f"the prescribed swing had yet to pass {SLIP_DEG:g}°"] if will_slip else [],
            "faults": {"ABC": fault} if faults else {},
            "relays": {"main": described},
            "upfcs": {},
            "warnings": warnings,
            "assumptions": ASSUMPTIONS,
        }
        waveforms = {"t_s": t_s, "source.S.angle_deg": angle_deg, "source.R.angle_deg": 0 * t_s}
        waveforms |= {f"relay.main.{name}": values for name, values in signals.items() if name.endswith(("_kv", "_ka"))}
        keys = {"relay": {"main": self._relay_table().model_dump(exclude_none=True)}}
        return Report(run_page(summary, waveforms, {"main": signals}, "", keys), summary, timeline(summary))
