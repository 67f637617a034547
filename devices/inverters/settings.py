"""What describes one plant."""

from dataclasses import dataclass

Stages = tuple[tuple[float, float], ...]  # each a level, and the seconds for which the plant stays on beyond it


@dataclass(frozen=True)
class Settings:
    """Per unit of the plant's rating, and of its bus's nominal voltage and frequency."""

    sn_mva: float
    forming: bool = False
    current_limit_pu: float = 1.1
    pll_hz: float = 5.0
    reactive_gain_pu: float = 2.0
    negative_gain_pu: float = 2.0
    recovery_pu_per_s: float = 10.0
    droop_pu: float = 0.05
    voltage_droop_pu: float = 0.05
    undervoltage: Stages = ()
    overvoltage: Stages = ()
    underfrequency: Stages = ()
    overfrequency: Stages = ()
