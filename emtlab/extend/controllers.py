"""A user's own UPFC control."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

from emtlab.common.errors import InputError, suggestion

if TYPE_CHECKING:
    from emt.kernel import Kernel


class UserControl:
    def __init__(self, function: Callable[[Any, Any], None], memory: dict[str, float]) -> None:
        self.function = function
        self.memory = memory

    @cached_property
    def kernel(self) -> Kernel:
        from numba.core.errors import NumbaError

        from devices.facts.controller import IO
        from devices.facts.custom import control_kernel

        kernel = control_kernel(self.function, self.memory)
        name = self.function.__name__
        try:
            assert kernel.machine_code  # reading it compiles it
        except KeyError as error:
            fields = [*(IO.names or ()), *self.memory]
            hint = suggestion(str(error.args[0]), fields)
            raise InputError(f"{name} uses the unknown field {error}.{hint}") from None
        except NumbaError as error:
            causes = [line.strip() for line in str(error).splitlines() if line.strip() and "Failed in" not in line]
            raise InputError(f"numba cannot compile {name}: {causes[0]:.120}") from error
        return kernel


def upfc_controller(**memory: float) -> Callable[[Callable[[Any, Any], None]], UserControl]:
    """A decorator that makes a function `control(u, own)` a value for `UPFC(controller=...)`.

    numba compiles the function. It runs after the built-in loops, and may overwrite their commands. `u` has:

        time          t_s, and step_s until the next call
        measurements  v_pu, p_mw, q_mvar and vdc_pu as one-cycle means, and iq_pu
        set-points    v_ref_pu, p_ref_mw, q_ref_mvar, series_v_pu, series_angle_deg
        commands      alpha_rad, series_d_pu, series_q_pu, against the PLL's angle

    Args:
        **memory: The fields of `own`, which last from call to call, each with its starting value.

    Example:
        @upfc_controller(integral_pu=0.0)
        def power_only(u, own):
            own.integral_pu += 0.1 * (u.p_ref_mw - u.p_mw) * u.step_s
            u.series_q_pu = own.integral_pu
    """
    return lambda function: UserControl(function, memory)
