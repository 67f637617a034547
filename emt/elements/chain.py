"""The companion model of a mode's chain of losses, Σ Rₖ s/(s + pₖ).

Each link's voltage is gain × (current − held), where `held` is the history of its inductor's current. After a step,
`held` moves towards the current by `rate`. A plain inductor is the link whose rate is 2.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from emt.elements.line_modes import LineModes
from emt.kernel import Complexes, Floats, Row, inline
from emt.timing import Timing

LINKS_AT_ONCE = 8  # a chain is padded with idle links to a multiple of this


def links(modes: LineModes, timing: Timing) -> tuple[Floats, Floats]:
    """The gains in ohms, by mode and pole, and each pole's rate, under the trapezoidal rule."""
    half_steps = modes.poles_rad_s * timing.step_s / 2
    return modes.chain_ohm / (1 + half_steps), 2 * half_steps / (1 + half_steps)


def held_per_ampere(rates: Floats, timing: Timing) -> Complexes:
    """In the steady state."""
    return rates / (timing.z - 1 + rates)


@intrinsic
def _advance(typing_context: Any, state: Any, slot: Any, rates: Any, gains: Any, first: Any, current: Any) -> Any:
    """For LINKS_AT_ONCE links from `first`, does `held += rates * (current - held)`, and returns `gains @ held`.

    The chain's held currents lie in `state` from `slot` on. These sums are most of a line's cost, and numba does not
    make vector instructions of so short a loop.
    """
    double = ir.DoubleType()
    vector = ir.VectorType(double, LINKS_AT_ONCE)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def address(argument: int, index: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, values[argument])
            return builder.bitcast(builder.gep(array.data, [index]), vector.as_pointer())

        _, slot, _, _, first, current = values
        held_at = address(0, builder.add(slot, first))
        held = builder.load(held_at, align=8)
        rates = builder.load(address(2, first), align=8)
        gains = builder.load(address(3, first), align=8)
        currents = vector(ir.Undefined)
        for lane in range(LINKS_AT_ONCE):
            currents = builder.insert_element(currents, current, ir.IntType(32)(lane))
        held = builder.fadd(held, builder.fmul(rates, builder.fsub(currents, held)))
        builder.store(held, held_at, align=8)
        name = f"llvm.vector.reduce.fadd.v{LINKS_AT_ONCE}f64"
        total = cgutils.get_or_insert_function(builder.module, ir.FunctionType(double, [double, vector]), name)
        return builder.call(total, [double(-0.0), builder.fmul(gains, held)], fastmath=["reassoc"])

    return types.float64(state, types.intp, rates, gains, types.intp, types.float64), generate


@inline
def carry(chain: Row, slot: int, current_a: float, state: Floats) -> float:
    """Passes a current through the chain whose held currents start at `slot`, and returns its next history voltage."""
    history_v = 0.0
    if chain.links > 0:
        history_v = _advance(state, slot, chain.rates, chain.gains_ohm, 0, current_a)
    if chain.links > LINKS_AT_ONCE:  # there are never more than twice as many, and a loop would be slower
        history_v += _advance(state, slot, chain.rates, chain.gains_ohm, LINKS_AT_ONCE, current_a)
    return history_v
