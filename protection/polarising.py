"""The voltage that tells a distance element which way is ahead."""

import math

import numpy as np

from protection.compiled import Row, Rows, inline
from protection.settings import RelaySettings
from protection.stepwise import ago, counted, dot, heading, latched, samples, scaled, size

USABLE_PU = 0.05
SUDDEN_PU = 0.03  # a bend over quarter cycles. A slip of 5 Hz makes a third of it
FADED = 4  # time constants, after which the memory holds nothing from before a fault
SEAL_CYCLES = 2.0
HEALTHY_PU = 0.7
SAME_FAULT_CYCLES = 30.0

INVERSION = np.dtype(
    [("since_flip", "i8"), ("healthy_v", "c16"), ("gone_for", "i8"), ("inverted", "?")],
    align=True,
)
MEMORY = np.dtype(
    [
        ("kept", "f8"),  # of the remembered voltage, from one sample to the next
        ("remembered_v", "c16"),
        ("fading", "i8"),  # the samples until it has faded
        ("since_sudden", "i8"),
        ("idle_for", "i8"),
        ("collapsed_for", "i8"),
        ("lead", "c16"),  # of the memory over the current, when it was sealed
        ("inversion", INVERSION),
    ],
    align=True,
)
MEMORY_KEEPS = [("positive_v", "c16")]  # of each sample


def start_memory(memory: Row, settings: RelaySettings) -> None:
    memory["kept"] = math.exp(-1 / (settings.memory_s * settings.rate_hz)) if settings.memory_s else 0.0
    memory["fading"] = memory["since_sudden"] = round(FADED * settings.memory_s * settings.rate_hz)
    memory["inversion"]["since_flip"] = settings.samples(SAME_FAULT_CYCLES)


@inline
def remembered_v(memory: Row, relay: Row, number: int, positive_v: complex, inverted: bool) -> complex:
    """The positive-sequence voltage through a lag. While that voltage is too low to use, it keeps its angle."""
    if number == 0:
        memory.remembered_v = positive_v
    # Fed with nothing, the memory fades but keeps its angle. What is left of a collapsed voltage would turn it.
    usable = (size(positive_v) > USABLE_PU * relay.nominal_v and not inverted) or memory.kept == 0
    memory.remembered_v = scaled(memory.kept, memory.remembered_v) + scaled(usable * (1 - memory.kept), positive_v)
    return memory.remembered_v


@inline
def _is_inverted(
    inversion: Row, relay: Row, positive_v: complex, earlier_v: complex, size_a: float, disturbed: bool, dead: bool
) -> bool:
    """A fault beyond a series capacitor leaves the bus with the capacitor's voltage, which opposes the healthy one."""
    healthy_v = HEALTHY_PU * relay.nominal_v
    flipped = disturbed and dot(positive_v, earlier_v) < 0 and size(earlier_v) > healthy_v
    if flipped and inversion.since_flip >= samples(relay, SAME_FAULT_CYCLES):
        inversion.healthy_v = earlier_v
    inversion.since_flip = counted(inversion.since_flip, not flipped)
    back = dot(positive_v, inversion.healthy_v) > 0
    over = size(positive_v) > healthy_v and (back or size_a < relay.max_load_a)
    # What a fault at the bus leaves can point any way, and is no capacitor's voltage.
    inversion.gone_for = counted(inversion.gone_for, size(positive_v) <= USABLE_PU * relay.nominal_v)
    gone = inversion.gone_for >= samples(relay, 1.0)
    inversion.inverted = latched(inversion.inverted, flipped, over or dead or gone)
    return inversion.inverted


@inline
def _is_sudden(relay: Row, past: Rows, number: int) -> bool:
    quarter = samples(relay, 0.25)
    middle_v = ago(past, number, quarter).positive_v
    change_v = ago(past, number, 0).positive_v - middle_v
    change_before_v = middle_v - ago(past, number, 2 * quarter).positive_v
    return size(change_v - change_before_v) > SUDDEN_PU * relay.nominal_v


@inline
def trusted_v(memory: Row, relay: Row, past: Rows, number: int, positive_v: complex, positive_a: complex) -> complex:
    """The memory after a sudden change, and otherwise the voltage as it is: in a slip, a memory points astray.

    A fault may leave no voltage, or a series capacitor may invert it, while machines drift away from any memory. The
    memory then turns with the current, which seals in the direction that was found.
    """
    if not relay.memory_s:
        return positive_v
    ago(past, number, 0).positive_v = positive_v
    seal = samples(relay, SEAL_CYCLES)
    memory.since_sudden = counted(memory.since_sudden, not _is_sudden(relay, past, number))
    recent = memory.since_sudden <= memory.fading
    size_a = size(positive_a)
    memory.idle_for = counted(memory.idle_for, size_a <= relay.min_current_a)
    dead = memory.idle_for >= seal
    earlier_v = ago(past, number, seal).positive_v
    inverted = _is_inverted(memory.inversion, relay, positive_v, earlier_v, size_a, recent, dead)
    lagged_v = remembered_v(memory, relay, number, positive_v, inverted)

    low = size(positive_v) <= USABLE_PU * relay.nominal_v or inverted
    collapsed = low and (recent or memory.collapsed_for > 0)
    memory.collapsed_for = counted(memory.collapsed_for, collapsed)
    sealed = memory.collapsed_for > seal
    if dead:  # the line has no direction to keep, and is left with whatever voltage there is
        memory.lead = 0j
    elif not sealed:
        memory.lead = lagged_v * positive_a.conjugate()
    if sealed:
        return scaled(abs(lagged_v), heading(memory.lead * positive_a)) if memory.lead else positive_v
    return lagged_v if recent or collapsed else positive_v
