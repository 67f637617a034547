"""What a study adds to its network's lines."""

import itertools
import math
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from emtlab.study.base import AnyCase, Label, Name, NotNegative, Number, Positive, Table

LineModel = Annotated[Literal["constant", "frequency-dependent"], AnyCase]
Place = tuple[Annotated[Number, Field(ge=-500, le=500)], Annotated[Number, Field(gt=0, le=500)]]
Diameter = Annotated[Number, Field(ge=1, le=200)]
Resistance = Annotated[Number, Field(ge=1e-4, le=100)]


class Coupling(Table):
    """Makes two like lines a double circuit.

    Args:
        lines: Two lines with the same constants, which run side by side for their whole length.
        r0m_ohm, x0m_ohm: Their mutual zero-sequence impedance, over that whole length.
    """

    lines: tuple[Label, Label]
    r0m_ohm: NotNegative
    x0m_ohm: Positive


class Tower(Table):
    """The cross-section of an overhead line. A place is [distance across, mean height above the ground].

    Args:
        phases_m: The places of phases A, B and C, and then of a second circuit's.
        diameter_mm, r_ohm_per_km: Of one conductor. The resistance is at DC.
        core_mm: The diameter of its steel core, which is taken to carry no current.
        bundle, bundle_spacing_m: The conductors in a phase, and the distance between neighbours.
        earth_wires_m: Their places. They are earthed at every tower.
        earth_wire_diameter_mm, earth_wire_r_ohm_per_km: Of one earth wire.
        soil_ohm_m: The earth's resistivity.
    """

    phases_m: tuple[Place, ...]
    diameter_mm: Diameter
    r_ohm_per_km: Resistance
    core_mm: NotNegative = 0.0
    bundle: Annotated[int, Field(ge=1, le=12, strict=True)] = 1
    bundle_spacing_m: Annotated[Number, Field(gt=0, le=2)] = 0.45
    earth_wires_m: Annotated[tuple[Place, ...], Field(max_length=8)] = ()
    earth_wire_diameter_mm: Diameter | None = None
    earth_wire_r_ohm_per_km: Resistance | None = None
    soil_ohm_m: Annotated[Number, Field(ge=0.1, le=1e5)] = 100.0

    @property
    def circuits(self) -> int:
        return len(self.phases_m) // 3

    @property
    def bundle_radius_m(self) -> float:
        return self.bundle_spacing_m / (2 * math.sin(math.pi / self.bundle)) if self.bundle > 1 else 0.0

    @model_validator(mode="after")
    def _can_be_built(self) -> Self:
        if len(self.phases_m) not in (3, 6):
            raise ValueError(f"phases_m needs three places, or six for two circuits, not {len(self.phases_m)}")
        if self.core_mm > 0.95 * self.diameter_mm:
            raise ValueError("core_mm must be below 95 % of diameter_mm")
        if self.bundle > 1 and self.bundle_spacing_m <= self.diameter_mm / 1e3:
            raise ValueError("bundle_spacing_m must be more than a conductor's diameter")
        given = [bool(self.earth_wires_m), bool(self.earth_wire_diameter_mm), bool(self.earth_wire_r_ohm_per_km)]
        if any(given) and not all(given):
            raise ValueError("earth_wires_m, earth_wire_diameter_mm and earth_wire_r_ohm_per_km go together")
        wires = [(place, self.bundle_radius_m + self.diameter_mm / 2e3) for place in self.phases_m]
        wires += [(place, (self.earth_wire_diameter_mm or 0) / 2e3) for place in self.earth_wires_m]
        for place, radius_m in wires:
            if place[1] <= 2 * radius_m:
                raise ValueError(f"the conductor at {list(place)} is all but on the ground")
        for (place, radius_m), (other, other_radius_m) in itertools.combinations(wires, 2):
            if math.dist(place, other) <= radius_m + other_radius_m:
                raise ValueError(f"the conductors at {list(place)} and {list(other)} touch")
        return self


class LineSettings(Table):
    """How one line, or one double circuit, is modelled.

    Args:
        line: Its name, its two buses or its index.
        beside: A like line on the same towers, which makes the two a double circuit.
        transposed, line_model: By default they are the network's.
        tower: One of the study's towers, or a bundled one. By default it is typical of the line's voltage.
        phases: The phase at each of the tower's places, such as "BCA", or "ABCCBA" for two circuits.
        constants: "network" keeps the line's sequence data. "tower" takes the tower's, for the load flow too.
    """

    line: Label
    beside: Label | None = None
    transposed: bool | None = None
    line_model: LineModel | None = None
    tower: Label | None = None
    phases: str | None = None
    constants: Annotated[Literal["network", "tower"], AnyCase] = "network"

    @field_validator("phases")
    @classmethod
    def _names_each_phase(cls, phases: str | None) -> str | None:
        if phases is None:
            return None
        letters = phases.upper().replace(" ", "").replace("-", "")
        if "".join(sorted(letters[:3]) + sorted(letters[3:])) not in ("ABC", "ABCABC"):
            raise ValueError(f"should be an order of A, B and C for each circuit, as BCA or ABCCBA, not {phases!r:.40}")
        return letters

    @model_validator(mode="after")
    def _has_its_tower(self) -> Self:
        self.only_with("tower", "constants")
        return self


class LineKeys(Table):
    """The keys of `Network` that say how its lines are modelled."""

    transposed: bool = True
    line_model: LineModel = "constant"
    tower: dict[Name, Tower] = Field(default_factory=dict)
    line: dict[Name, LineSettings] = Field(default_factory=dict)
