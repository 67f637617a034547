"""An inverter plant: a bridge, averaged over its switching, behind a choke. Its DC side is ideal.

Only the choke is in the matrix. At each step the control says what current it wants, given the voltage that it expects
at the terminals, and the bridge makes the EMF for that within its limits. What was not expected then meets the choke,
so the plant absorbs the network's fast resonances at any step.
"""

import cmath
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from devices.inverters.following import FOLLOWING, NEGATIVE_LEAD, following_current, lock
from devices.inverters.forming import FORMING, droop, forming_current
from devices.inverters.ride_through import CAUSES, DISTURBED_PU, RIDE_THROUGH, protect
from devices.inverters.sequences import SEQUENCES, THIRDS, amplitudes, track, turn_on
from devices.inverters.settings import Settings
from emt.device import Device
from emt.elements.companion import VECTOR_COMPANION, Series, advance
from emt.kernel import Clock, Complexes, Floats, Row, Rows, inline, step_kernel
from emt.phases import (
    PEAK_PER_LINE_RMS,
    POSITIVE_SEQUENCE,
    Bus,
    balanced,
    length,
    phases_of,
    positive_sequence,
    scaled,
    turned,
)
from emt.ports import feed_modal, modal_voltage
from emt.solver.layout import Layout
from emt.solver.steady import SteadyState
from emt.timing import Timing

FOLLOWING_CHOKE_PU = 0.02 + 0.15j
FORMING_CHOKE_PU = 0.035 + 0.25j  # with less, a steep droop on a stiff grid would feed a DC offset
# A following plant is a current source, but the steady state is found with it behind this. Its voltage then starts
# nearer to the load flow's, and its power takes up a part of the step's error.
STARTING_PU = 0.1 + 1j
MOST_EMF_PU = 1.3  # what the DC link allows
EMF_MARGIN = 1.1  # the least that it allows, over the EMF at the start
STOPPING_S = 0.01  # a trip ramps the current down in this time
IDLE_LOAD_PU = 1e-3  # a tripped plant draws this, which lets the voltage of an empty island die away

ROW = np.dtype(
    [
        ("port", "u4"),
        ("turned_rad", "f8"),  # the angle at the last step
        ("angle_turn", "c16"),  # exp(j turned_rad)
        ("forms", "?"),
        ("base_v", "f8"),
        ("base_a", "f8"),
        ("sn_mva", "f8"),
        ("limit_pu", "f8"),
        ("most_emf_pu", "f8"),
        ("choke_x_pu", "f8"),
        ("choke", np.dtype(VECTOR_COMPANION, align=True)),  # in per unit
        ("p_set_pu", "f8"),
        ("q_set_pu", "f8"),
        ("start_pu", "f8"),
        ("voltage", SEQUENCES),
        ("current", SEQUENCES),
        ("emf", "c16"),  # after the step to come
        ("wanted", "c16"),  # the current then
        ("axis", "c16"),  # of the PLL or the droop, in the stationary frame
        ("angle_rad", "f8"),  # the same, in the synchronous frame
        ("slip_pu", "f8"),
        ("frequency_hz", "f8"),
        ("voltage_pu", "f8"),  # in positive sequence
        ("p_pu", "f8"),  # without the ripple of unbalance
        ("q_pu", "f8"),
        ("p_mw", "f8"),
        ("q_mvar", "f8"),
        ("current_pu", "f8"),  # the amplitude of the highest phase
        ("ia_a", "f8"),
        ("ib_a", "f8"),
        ("ic_a", "f8"),
        ("peak_a", "f8"),  # of any phase so far
        ("following", FOLLOWING),
        ("forming", FORMING),
        ("ride_through", RIDE_THROUGH),
    ],
    align=True,
)


@inline
def _measure(p: Row, terminal: complex, clock: Clock) -> None:
    step_rad = clock.omega_rad_s * clock.behind_s
    track(p.voltage, terminal, step_rad)
    track(p.current, p.choke.current_a, step_rad)
    power = p.voltage.positive * p.current.positive.conjugate()
    p.p_pu = power.real + (p.voltage.negative * p.current.negative.conjugate()).real
    p.q_pu = power.imag
    p.voltage_pu = length(p.voltage.positive)
    p.current_pu = amplitudes(p.current.positive, p.current.negative)[1]
    p.p_mw = p.p_pu * p.sn_mva
    p.q_mvar = p.q_pu * p.sn_mva
    p.frequency_hz = (1 + p.slip_pu) * clock.omega_rad_s / math.tau
    p.ia_a, p.ib_a, p.ic_a = phases_of(scaled(p.base_a, p.choke.current_a), 0.0)
    p.peak_a = max(p.peak_a, abs(p.ia_a), abs(p.ib_a), abs(p.ic_a))


@inline
def _turn(p: Row, clock: Clock) -> complex:
    """How far the plant's own frequency turns a vector in the step to come."""
    slip_rad = clock.omega_rad_s * p.slip_pu * clock.ahead_s
    return clock.next_turn * clock.turn.conjugate() * complex(1 - slip_rad**2 / 2, slip_rad)


@inline
def _emf_for(p: Row, current: complex, expected: complex) -> complex:
    return expected + p.choke.history_v + scaled(1 / p.choke.gain_s, current)


@inline
def _run(p: Row, expected: complex, clock: Clock) -> None:
    p.angle_turn = turned(p.angle_turn, p.angle_rad - p.turned_rad, p.angle_rad, clock)
    p.turned_rad = p.angle_rad
    p.axis = clock.next_turn * p.angle_turn
    wanted = forming_current(p, expected) if p.forms else following_current(p, expected, clock.ahead_s)
    a, b, c = phases_of(wanted, 0.0)
    p.wanted = scaled(p.limit_pu / max(abs(a), abs(b), abs(c), p.limit_pu), wanted)
    emf = _emf_for(p, p.wanted, expected)
    p.emf = scaled(p.most_emf_pu / max(length(emf), p.most_emf_pu), emf)


@inline
def _stop(p: Row, terminal: complex, turn: complex, clock: Clock) -> None:
    p.wanted *= turn
    left = max(1 - (clock.t_s - p.ride_through.tripped_s) / STOPPING_S, 0.0)
    expected = scaled(p.choke.gain_s / (p.choke.gain_s + IDLE_LOAD_PU), terminal * turn)
    p.emf = _emf_for(p, scaled(left, p.wanted), expected)


@step_kernel(ROW)
def step_plants(plants: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for p in plants:
        terminal = scaled(1 / p.base_v, modal_voltage(state, p.port)[0])
        history = advance(p.choke, p.emf - terminal, clock.damping)
        _measure(p, terminal, clock)
        running = p.ride_through.tripped_by < 0
        if running:
            protect(p, clock)
            if p.forms:
                droop(p, clock)
            else:
                lock(p, terminal, clock)

        turn = _turn(p, clock)
        without_negative = terminal - p.voltage.negative
        turn_on(p.voltage, turn)
        turn_on(p.current, turn)
        if running:
            _run(p, without_negative * turn + p.voltage.negative, clock)
        else:
            _stop(p, terminal, turn, clock)
        feed_modal(state, p.port, scaled(p.base_a * p.choke.gain_s, p.emf - history), 0.0)


def sequences(phasors: Complexes) -> tuple[complex, complex]:
    """The positive and negative space vectors of three phasors, at t = 0."""
    return positive_sequence(phasors), positive_sequence(phasors.conj())


def phase_amplitudes(positive: complex, negative: complex) -> list[float]:
    """With `negative` reversed, they are those between phases."""
    return [abs(positive + negative.conjugate() * third) for third in THIRDS]


class InverterPlant(Device):
    """Starts near the given voltage and output, and holds whatever the steady state then is. It is unearthed."""

    kernel = step_plants
    on_ports = True

    def __init__(
        self, name: str, bus: Bus, settings: Settings, rated_kv: float, voltage_pu: complex, power_mva: complex
    ) -> None:
        super().__init__(name, bus)
        self.settings = settings
        self.voltage_pu = voltage_pu
        self.power_mva = power_mva
        self.rated_kv = rated_kv
        self.base_v = rated_kv * 1e3 * PEAK_PER_LINE_RMS

    @property
    def base_ohm(self) -> float:
        return self.rated_kv**2 / self.settings.sn_mva

    @property
    def base_a(self) -> float:
        return self.base_v / self.base_ohm

    def _choke(self, timing: Timing) -> Series:
        return Series.of(FORMING_CHOKE_PU if self.settings.forming else FOLLOWING_CHOKE_PU, timing)

    def _choke_pu(self, timing: Timing) -> complex:
        """As the trapezoidal rule sees it."""
        return 1 / self._choke(timing).admittance_s(timing.s)

    def setup(self, rows: Rows, layout: Layout) -> None:
        settings = self.settings
        timing = layout.timing
        p = rows[0]
        (p["port"],) = layout.ports(self)
        p["forms"] = settings.forming
        p["base_v"] = self.base_v
        p["base_a"] = self.base_a
        p["sn_mva"] = settings.sn_mva
        p["limit_pu"] = settings.current_limit_pu
        p["choke_x_pu"] = self._choke_pu(timing).imag
        self._choke(timing).setup(p["choke"], timing)

        following = p["following"]
        pll_rad_s = math.tau * settings.pll_hz
        following["pll_kp_per_s"] = math.sqrt(2) * pll_rad_s
        following["pll_ki_per_s2"] = pll_rad_s**2
        following["reactive_gain_pu"] = settings.reactive_gain_pu
        following["negative_gain_pu"] = settings.negative_gain_pu * NEGATIVE_LEAD.conjugate()
        following["recovery_pu_per_s"] = settings.recovery_pu_per_s
        p["forming"]["droop_pu"] = settings.droop_pu
        p["forming"]["voltage_droop_pu"] = settings.voltage_droop_pu

        stages = [
            (cause, -level if name.startswith("under") else level, delay_s, 0.0)
            for cause, name in enumerate(CAUSES)
            for level, delay_s in getattr(settings, name)
        ]
        for number, stage in enumerate(stages):
            p["ride_through"]["stages"][number] = stage
        p["ride_through"]["stage_count"] = len(stages)
        p["ride_through"]["tripped_by"] = -1

    def conductance(self, rows: Rows, timing: Timing) -> Floats:
        return balanced(rows[0]["choke"]["gain_s"] / self.base_ohm, 0)

    def _admittances_pu(self, timing: Timing) -> tuple[complex, complex]:
        """In positive and negative sequence."""
        if self.settings.forming:
            return 1 / self._choke_pu(timing), 1 / self._choke_pu(timing)
        return 1 / STARTING_PU, -self.settings.negative_gain_pu * NEGATIVE_LEAD

    def admittance(self, rows: Rows, timing: Timing) -> NDArray[Any]:
        positive_pu, negative_pu = self._admittances_pu(timing)
        positive_part = np.outer(POSITIVE_SEQUENCE, POSITIVE_SEQUENCE.conj()) / 3
        return (positive_pu * positive_part + negative_pu * positive_part.conj()) / self.base_ohm

    def source(self, timing: Timing) -> Complexes:
        current_pu = (self.power_mva / self.settings.sn_mva / self.voltage_pu).conjugate()
        return (current_pu + self._admittances_pu(timing)[0] * self.voltage_pu) * self.base_a * POSITIVE_SEQUENCE

    def start(self, rows: Rows, steady: SteadyState) -> None:
        p = rows[0]
        timing = steady.timing
        v1, v2 = sequences(steady.voltages_v(self.nodes) / self.base_v)
        i1, i2 = sequences(-steady.currents_a(self) / self.base_a)
        drop1 = self._choke_pu(timing) * i1
        drop2 = self._choke_pu(timing).conjugate() * i2
        alpha = drop1 + drop2.conjugate()
        beta = -1j * (drop1 - drop2.conjugate())
        self._choke(timing).start_vector(p["choke"], alpha, beta, timing)
        p["voltage"] = v1, v2
        p["current"] = i1, i2
        p["emf"] = v1 + drop1 + v2 + drop2
        p["most_emf_pu"] = max(MOST_EMF_PU, EMF_MARGIN * (abs(v1 + drop1) + abs(v2 + drop2)))

        power = v1 * i1.conjugate()
        forming = self.settings.forming
        p["p_set_pu"] = power.real + (v2 * i2.conjugate()).real if forming else power.real
        p["q_set_pu"] = p["forming"]["measured_q_pu"] = power.imag
        p["start_pu"] = p["following"]["fast_pu"] = p["following"]["slow_pu"] = abs(v1)
        p["angle_rad"] = cmath.phase(v1) + (cmath.phase(1 + drop1 / v1) if forming else 0.0)
        p["axis"] = cmath.rect(1, p["angle_rad"])
        p["following"]["active_pu"] = power.real / abs(v1)
        p["forming"]["emf_set_pu"] = abs(v1 + drop1)
        p["forming"]["share"] = 1.0
        between_phases_pu = phase_amplitudes(v1, -v2)
        p["ride_through"]["calm_low_pu"] = min(between_phases_pu) - DISTURBED_PU
        p["ride_through"]["calm_high_pu"] = max(between_phases_pu) + DISTURBED_PU
