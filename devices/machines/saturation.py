"""The quadratic saturation curve that machines and exciters share."""

import math


def quadratic_through(first_pu: float, first_s: float, second_pu: float, second_s: float) -> tuple[float, float]:
    """The knee A and gain B of S(E)·E = B (E − A)², given S at two values of E."""
    first = math.sqrt(first_s * first_pu)
    second = math.sqrt(second_s * second_pu)
    slope = (second - first) / (second_pu - first_pu)
    return first_pu - first / slope, slope**2


def exciter_saturation(e1_pu: float, se1: float, e2_pu: float, se2: float) -> tuple[float, float]:
    """The same for an exciter, where se2 = 0 means none."""
    if not se2:
        return 0.0, 0.0
    if not (0 < e1_pu < e2_pu and 0 <= se1 < se2):
        raise ValueError("the saturation points must rise: 0 < e1_pu < e2_pu and 0 ≤ se1 < se2")
    return quadratic_through(e1_pu, se1, e2_pu, se2)
