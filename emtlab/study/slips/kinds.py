"""The kinds of rule. Each gives the words that follow a key and its value, or None if all is well."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

Facts = Mapping[str, Any]  # a table's keys, and what is known of its place


class Slip(NamedTuple):
    """A value given in the wrong unit. Times `factor` to `factor` × `spread`, it is what was meant."""

    unit: str
    factor: float | Callable[[Facts], float]
    spread: float = 1.0


class Measure(NamedTuple):
    """A fact that a range is a multiple of."""

    fact: str
    words: str  # with a place for its value


@dataclass(frozen=True)
class Range:
    """Plausible values, by size. Zero always is one. A rule whose measure is not known does not apply."""

    keys: list[str]
    low: float
    high: float
    slips: tuple[Slip, ...] = ()
    of: Measure | None = None

    def doubt(self, value: float, facts: Facts) -> str | None:
        unit = facts.get(self.of.fact) if self.of else 1.0
        if not value or not unit or self.low * unit <= abs(value) <= self.high * unit:
            return None
        too_high = abs(value) > self.high * unit
        rounded = float(f"{unit:.3g}")
        beside = " beside " + self.of.words.format(f"{rounded:g}") if self.of else ""
        told = f"implausibly {'large' if too_high else 'small'}{beside}."
        likely = []
        for slip in self.slips:
            meant = abs(value) * (slip.factor(facts) if callable(slip.factor) else slip.factor)
            if meant <= self.high * unit and meant * slip.spread >= self.low * unit:
                likely.append(slip.unit)
        return f"{told} The likely slip is a value in {'; or in '.join(likely)}." if likely else told


@dataclass(frozen=True)
class Degrees:
    """An angle that may be small, so that only a multiple of π/12 gives it away."""

    keys: list[str]

    def doubt(self, value: float, facts: Facts) -> str | None:
        twelfths = abs(value) / (math.pi / 12)
        is_round = (2 * value).is_integer()
        if not is_round and 0 < round(twelfths) <= 24 and abs(twelfths - round(twelfths)) < 0.02:
            return f"{math.degrees(value):.0f}° if it was given in radians. The key is in degrees."
        return None


@dataclass(frozen=True)
class Idle:
    """Keys that do nothing `when` this holds."""

    keys: list[str]
    when: Callable[[Facts], Any]
    because: str

    def doubt(self, value: Any, facts: Facts) -> str | None:
        return f"of no effect, since {self.because.format_map(facts)}." if self.when(facts) else None


Rule = Range | Degrees | Idle
