"""A bus as balanced devices see it: its α, β and zero-sequence voltages, and the Norton currents that they feed it.

The solver turns phases into these modes and back once for each bus, which spares every device on it from doing so.
A port is the slot in the state where the voltages' lanes begin. The currents' lanes follow them.
"""

from emt.kernel import Floats, inline
from emt.lanes import WIDTH, Lanes, lanes_of, load_at, store_at
from emt.phases import SQRT3, Modal

PORT_SIZE = 2 * WIDTH


@inline
def to_modes(phases: Lanes) -> Lanes:
    of_a = phases[0] * lanes_of(2 / 3, 0.0, 1 / 3)
    of_b = phases[1] * lanes_of(-1 / 3, 1 / SQRT3, 1 / 3)
    of_c = phases[2] * lanes_of(-1 / 3, -1 / SQRT3, 1 / 3)
    return of_a + of_b + of_c


@inline
def to_phases(modes: Lanes) -> Lanes:
    of_alpha = modes[0] * lanes_of(1.0, -1 / 2, -1 / 2)
    of_beta = modes[1] * lanes_of(0.0, SQRT3 / 2, -SQRT3 / 2)
    return of_alpha + of_beta + modes[2] * lanes_of(1.0, 1.0, 1.0)


@inline
def voltage(state: Floats, port: int) -> Lanes:
    return load_at(state, port)


@inline
def modal_voltage(state: Floats, port: int) -> Modal:
    modes = voltage(state, port)
    return complex(modes[0], modes[1]), modes[2]


@inline
def feed(state: Floats, port: int, current: Lanes) -> None:
    """Adds to what is injected for the step to come."""
    store_at(state, port + WIDTH, load_at(state, port + WIDTH) + current)


@inline
def feed_modal(state: Floats, port: int, vector: complex, zero: float) -> None:
    feed(state, port, lanes_of(vector.real, vector.imag, zero))
