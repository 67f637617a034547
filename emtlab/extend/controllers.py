"""A user's own UPFC control."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from emtlab.common.errors import InputError, suggestion


class UserControl:
    def __init__(self, function: Callable[[Any, Any], None], memory: dict[str, float]) -> None:
        self.function = function
        self.memory = memory

    @cached_property
    def kernel(self) -> Any:
        from numba.core.errors import NumbaError

        from devices.facts.controller import IO
        from devices.facts.custom import control_kernel

        kernel = control_kernel(self.function, self.memory)
        name = self.function.__name__
        try:
            assert kernel.machine_code
        except KeyError as error:
            fields = [*(IO.names or ()), *self.memory]
            raise InputError(
                f"{name} uses the unknown field {error}.{suggestion(str(error.args[0]), fields)}"
            ) from None
        except NumbaError as error:
            causes = [line.strip() for line in str(error).splitlines() if line.strip() and "Failed in" not in line]
            raise InputError(f"numba cannot compile {name}: {causes[0]:.120}") from error
        return kernel


def upfc_controller(**memory: float) -> Callable[[Callable[[Any, Any], None]], UserControl]:
    """Makes `control(u, own)` a value for `UPFC(controller=...)`. `memory` names and starts `own`'s fields."""
    return lambda function: UserControl(function, memory)
