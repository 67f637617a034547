"""A study's network table."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator

from emtlab.study.base import AnyCase, NotNegative, Number, PathText, Positive, Table


class Network(Table):
    """The grid, and what to assume where its data are silent.

    Args:
        source: A `pandapower.networks` name or a paper's test system; a .json, .xlsx, .m or .mat file; or a live net,
            which is never changed.
        machines: "ieee39", "kundur", or a CSV file. By default machines get typical data.
        frequency_hz: For MATPOWER cases, which have none. By default it is 60.
        machine_model: "detailed" or "classical".
        exciter: "type1", "static" (with its stabiliser) or "none".
        governors: Whether machines have them.
        machines_earthed, loads_earthed: Whether their star points are solidly earthed, or open.
        line_r0_per_r1, line_x0_per_x1, line_c0_per_c1: Zero over positive sequence, for lines without such data.
        inverter_reactance_pu: Of static generation, on its own rating.
        saturation_knee_pu: The knee of all two-winding transformers, such as 1.2. By default none saturates.
        saturation_air_core_pu: Their reactance beyond the knee.
    """

    source: Annotated[Any, PathText]
    machines: Annotated[str, PathText] | None = None
    frequency_hz: Annotated[Number, Field(ge=10, le=1000)] | None = None
    machine_model: Annotated[Literal["detailed", "classical"], AnyCase] = "detailed"
    exciter: Annotated[Literal["type1", "static", "none"], AnyCase] = "type1"
    governors: bool = True
    machines_earthed: bool = True
    loads_earthed: bool = True
    line_r0_per_r1: NotNegative = 10.15
    line_x0_per_x1: Positive = 2.6
    line_c0_per_c1: Positive = 0.71
    inverter_reactance_pu: Positive = 1.0
    saturation_knee_pu: Annotated[Number, Field(gt=1)] | None = None
    saturation_air_core_pu: Positive = 0.2

    @field_validator("source")
    @classmethod
    def _is_a_network(cls, source: Any) -> Any:
        if not isinstance(source, str) and "pandapowerNet" not in (kind.__name__ for kind in type(source).__mro__):
            raise ValueError("should be a pandapower.networks name, a file's path or a pandapowerNet")
        return source
