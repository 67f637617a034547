"""The quadratic saturation curve that machines and exciters share."""

import math


def quadratic_through(first_pu: float, first_s: float, second_pu: float, second_s: float) -> tuple[float, float]:
    """The knee A and gain B of S(E)·E = B (E − A)², given S at two values of E."""
    first = math.sqrt(first_s * first_pu)
    second = math.sqrt(second_s * second_pu)
    slope = (second - first) / (second_pu - first_pu)
    return first_pu - first / slope, slope**2
