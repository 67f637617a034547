"""The settings of a replay: how to take the record, the line, and a relay's keys.

docs/reference/record-files.md describes them.
"""

from typing import Annotated, Literal

from pydantic import Field

from emtlab.study.base import Label, NotNegative, Number, Positive
from emtlab.study.pilot import PilotScheme
from emtlab.study.relays import Distance, Ratio, SamplesPerCycle


class ReplaySettings(Distance):
    format: Literal[1] = 1
    encoding: str | None = None
    frequency_hz: Annotated[Number, Field(ge=10, le=1000)] | None = None
    sample_rate_hz: Annotated[Number, Field(ge=1, le=1e9)] | None = None
    trip_channel: Label | None = None
    pilot: PilotScheme = "none"
    compensate_upfc: bool = False
    vt_ratio: Ratio | None = None
    ct_ratio: Ratio | None = None
    samples_per_cycle: SamplesPerCycle | None = None
    far_offset_s: Number | None = None
    nominal_kv: Positive | None = None
    r1_ohm: NotNegative = 0.0
    x1_ohm: Positive | None = None
    r0_ohm: NotNegative | None = None
    x0_ohm: Positive | None = None
    c1_nf: Annotated[NotNegative, Field(le=1e6)] | None = None
    c0_nf: Annotated[NotNegative, Field(le=1e6)] | None = None
