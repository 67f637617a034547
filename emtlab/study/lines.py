"""What a study adds to its network's lines."""

from emtlab.study.base import Label, NotNegative, Positive, Table


class Coupling(Table):
    """Makes two like lines a double circuit.

    Args:
        lines: Two lines with the same constants, which run side by side for their whole length.
        r0m_ohm, x0m_ohm: Their mutual zero-sequence impedance, over that whole length.
    """

    lines: tuple[Label, Label]
    r0m_ohm: NotNegative
    x0m_ohm: Positive
