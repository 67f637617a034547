"""The companion model of a mode's chain of losses, Σ Rₖ s/(s + pₖ).

Each link's voltage is gain × (current − held), where `held` is the history of its inductor's current. After a step,
`held` moves towards the current by `rate`. A plain inductor is the link whose rate is 2.
"""

from emt.elements.line_modes import LineModes
from emt.kernel import Complexes, Floats
from emt.timing import Timing


def links(modes: LineModes, timing: Timing) -> tuple[Floats, Floats]:
    """The gains in ohms, by mode and pole, and each pole's rate, under the trapezoidal rule."""
    half_steps = modes.poles_rad_s * timing.step_s / 2
    return modes.chain_ohm / (1 + half_steps), 2 * half_steps / (1 + half_steps)


def held_per_ampere(rates: Floats, timing: Timing) -> Complexes:
    """In the steady state."""
    return rates / (timing.z - 1 + rates)
