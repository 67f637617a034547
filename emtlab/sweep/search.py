"""Finds where an answer changes along one number: an even scan, and then halving wherever two neighbours differ.

It keeps no state. Given the answers so far it names the values to try next, so a search can stop and go on, and its
result does not depend on how many values are tried at once:

    answers = {}
    while values := to_try(span, answers):
        answers |= {value: answer_at(value) for value in values}
    edges = changes(span, answers)
"""

import itertools
import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass

Answers = Mapping[float, Hashable]
MOST_HALVED = 8  # changes that are narrowed; an answer with more is too ragged to have a limit


@dataclass(frozen=True)
class Span:
    """It runs from `start` to `end`, which may be the smaller."""

    start: float
    end: float
    within: float  # a change is narrowed to this
    points: int = 9  # of the scan, with both ends
    whole: bool = False  # only integers will do

    def scan(self) -> list[float]:
        step = (self.end - self.start) / (self.points - 1)
        inner = [self._short(self.start + number * step, abs(step) / 20) for number in range(1, self.points - 1)]
        return list(dict.fromkeys([self.start, *inner, self.end]))

    def between(self, one: float, other: float) -> float | None:
        """Near the middle of two values, unless they are close enough."""
        gap = abs(other - one)
        middle = self._short(one / 2 + other / 2, gap / 20)
        return None if gap <= self.within * (1 + 1e-9) or middle in (one, other) else middle

    def in_order(self, values: Iterable[float]) -> list[float]:
        return sorted(values, reverse=self.end < self.start)

    def _short(self, value: float, slack: float) -> float:
        """With as few digits as the slack allows, since a user will read and type it."""
        if self.whole:
            return round(value)
        if not slack:
            return value
        return round(value, -math.floor(math.log10(2 * slack))) + 0.0  # adding 0 turns −0 into 0


def changes(span: Span, answers: Answers) -> list[tuple[float, float]]:
    """Each two neighbouring values whose answers differ, from the span's start on."""
    return [(one, other) for one, other in itertools.pairwise(span.in_order(answers)) if answers[one] != answers[other]]


def to_try(span: Span, answers: Answers) -> list[float]:
    """The values to try next, in any order or all at once. There are none when the search is over."""
    if unscanned := [value for value in span.scan() if value not in answers]:
        return unscanned
    middles = [span.between(one, other) for one, other in changes(span, answers)[:MOST_HALVED]]
    return [middle for middle in middles if middle is not None]
