"""The compiled step loop. It calls each kind of device by address, and knows none by name."""

from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from emt.kernel import Clock, Floats, Rows, compiled, inline
from emt.phases import EXACT_TURN_EVERY, unit
from emt.solver.factors import substitute

SWITCHING, FIXED, SLOW = range(3)  # the stages of a step
SLOW_STEP_S = 250e-6

TABLE = np.dtype([("address", "i8"), ("offset", "i8"), ("count", "i8"), ("row_bytes", "i8"), ("stage", "i8")])
PROBE = np.dtype([("slot", "u8"), ("scale", "f8")], align=True)


@intrinsic
def _call(typing_context: Any, address: Any, offset: Any, count: Any, row_bytes: Any, *shared: Any) -> Any:
    """Calls the kernel at `address` with `count` rows from `state[offset]` on, then `(clock, state, injected)`."""
    shared_types = types.StarArgTuple.from_types(shared)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address, offset, count, row_bytes, packed = values
        clock, state, injected = cgutils.unpack_tuple(builder, packed)
        # An array's descriptor has the same shape whatever it holds, so the state's serves as the template.
        rows = context.make_array(shared_types[1])(context, builder, state)
        rows.data = builder.gep(rows.data, [offset])
        rows.nitems = count
        rows.itemsize = row_bytes
        rows.shape = cgutils.pack_array(builder, [count])
        rows.strides = cgutils.pack_array(builder, [row_bytes])
        arguments = [rows._getvalue(), clock, state, injected]
        kinds = shared_types[1], *shared_types
        convention = context.call_conv
        kernel = builder.inttoptr(address, convention.get_function_type(types.none, kinds).as_pointer())
        status, _ = convention.call_function(builder, kernel, types.none, kinds, arguments)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)

    return types.void(address, offset, count, row_bytes, shared_types), generate


@inline
def _in_bounds(state: Floats, node_count: int, limit_v: float) -> bool:
    inside = 0
    for node in range(node_count):
        inside += abs(state[node]) < limit_v  # false for NaN too
    return inside == node_count


@inline
def _tick(clock: Clock) -> None:
    clock.midway = clock.damping and not clock.midway
    clock.step += not clock.midway
    clock.t_s = (clock.step + 0.5 * clock.midway) * clock.step_s
    clock.behind_s = clock.ahead_s
    clock.turn = clock.next_turn


@inline
def _plan(clock: Clock) -> None:
    """Two backward-Euler half steps follow a switching. They kill chatter, and share the trapezoidal matrix."""
    clock.damping = clock.switched or clock.midway
    clock.ahead_s = clock.step_s / 2 if clock.damping else clock.step_s
    if clock.damping or clock.step % EXACT_TURN_EVERY == 0:
        clock.next_turn = unit(clock.omega_rad_s * (clock.t_s + clock.ahead_s))
    else:
        clock.next_turn = clock.turn * clock.step_turn


@inline
def _first_of(tables: Rows, stage: int) -> int:
    """The tables are in the order of their stages."""
    first = 0
    for table in tables:
        first += table.stage < stage
    return first


@inline
def _step_devices(tables: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    for table in tables:
        _call(table.address, table.offset, table.count, table.row_bytes, clock, state, injected)


@inline
def _step_controls(tables: Rows, clock: Clock, state: Floats, injected: Floats) -> None:
    """The slow kernels, whose own step spans several."""
    if clock.midway or clock.step < clock.slow_due:
        return
    stride = max(int(SLOW_STEP_S / clock.step_s + 1e-6), 1)
    clock.slow_due += stride
    ahead_s = clock.ahead_s
    clock.ahead_s = stride * clock.step_s
    _step_devices(tables, clock, state, injected)
    clock.ahead_s = ahead_s


@inline
def _record(probes: Rows, state: Floats, record: Floats, column: int) -> bool:
    """False if a value is not finite."""
    total = 0.0
    for row in range(len(probes)):
        value = record[row, np.uintp(column)] = state[probes[row].slot] * probes[row].scale
        total += value
    return abs(total) < np.inf


@compiled
def advance(
    tables: Rows,
    groups: Rows,
    couplings: Rows,
    loose: Rows,
    clocks: Rows,
    state: Floats,
    injected: Floats,
    limit_v: float,
    probes: Rows,
    record: Floats,
    first_step: int,
    end_step: int,
) -> bool:
    """Steps up to `end_step` or a switching, into a `record` that begins at `first_step`. False on divergence."""
    clock = clocks[0]
    switching = tables[: _first_of(tables, FIXED)]
    fixed = tables[len(switching) : _first_of(tables, SLOW)]
    slow = tables[_first_of(tables, SLOW) :]
    while clock.step + 1 < end_step and not clock.switched:
        # The first voltages come from the steady state.
        squares_v2 = substitute(groups, couplings, loose, injected, state) if clock.step >= 0 else np.inf
        _tick(clock)
        if not (squares_v2 < limit_v**2 or _in_bounds(state, len(injected), limit_v)):
            return False
        _step_devices(switching, clock, state, injected)
        _plan(clock)
        _step_devices(fixed, clock, state, injected)
        _step_controls(slow, clock, state, injected)
        if not clock.midway and not _record(probes, state, record, clock.step - first_step):
            return False
    return True
