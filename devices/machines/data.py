"""A synchronous machine's data sheet."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from devices.machines.saturation import quadratic_through

FEWEST_STEPS_PER_TIME_CONSTANT = 4  # of a rotor winding, with the stator shorted
HIGHEST_FLUX_PU = 2.0  # up to which the step must follow the saturation curve


class Axis(NamedTuple):
    """One axis's reactances and open-circuit time constants."""

    x_pu: float
    xp_pu: float
    xpp_pu: float
    top_s: float
    topp_s: float


@dataclass(frozen=True)
class MachineData:
    """Per unit on `sn_mva`. A trailing p marks a transient quantity, and pp a subtransient one.

    `s10` and `s12` are S(1.0) and S(1.2): the share by which the open-circuit field current exceeds the air-gap
    line's at those voltages. With `s10` = 0 there is no saturation.
    """

    sn_mva: float
    h_s: float
    d_pu: float
    ra_pu: float
    xl_pu: float
    xd_pu: float
    xq_pu: float
    xdp_pu: float
    xqp_pu: float
    xdpp_pu: float
    xqpp_pu: float
    tdop_s: float
    tqop_s: float
    tdopp_s: float
    tqopp_s: float
    s10: float = 0.0
    s12: float = 0.0

    def __post_init__(self) -> None:
        for name in "sn_mva", "h_s", "xl_pu", "tdop_s", "tqop_s", "tdopp_s", "tqopp_s":
            if not getattr(self, name) > 0:
                raise ValueError(f"{name} must be positive")
        if self.ra_pu < 0:
            raise ValueError("ra_pu must not be negative")
        for axis in "dq":
            x, xp, xpp = (getattr(self, f"x{axis}{primes}_pu") for primes in ("", "p", "pp"))
            if not x >= xp >= xpp > self.xl_pu:
                raise ValueError(f"the reactances must fall as x{axis}_pu ≥ x{axis}p_pu ≥ x{axis}pp_pu > xl_pu")
        if min(self.s10, self.s12) < 0:
            raise ValueError("s10 and s12 must not be negative")
        if self.s12 < 1.2 * self.s10 - 1e-12:
            raise ValueError("s12 must be at least 1.2 times s10, or the iron would saturate with no flux")

    @property
    def axes(self) -> tuple[Axis, Axis]:
        """The d axis, then the q axis."""
        return (
            Axis(self.xd_pu, self.xdp_pu, self.xdpp_pu, self.tdop_s, self.tdopp_s),
            Axis(self.xq_pu, self.xqp_pu, self.xqpp_pu, self.tqop_s, self.tqopp_s),
        )

    def saturation(self) -> tuple[float, float]:
        """The knee A and gain B of S(ψ)·ψ = B (ψ − A)²."""
        return quadratic_through(1.0, self.s10, 1.2, self.s12) if self.s10 else (0.0, 0.0)

    @property
    def salient_poles(self) -> bool:
        return self.xq_pu == self.xqp_pu

    @property
    def q_saturation_share(self) -> float:
        """How much the q axis saturates, against the d axis. Salient poles leave it mostly air."""
        return 0.0 if self.salient_poles else (self.xq_pu - self.xl_pu) / (self.xd_pu - self.xl_pu)

    def classical(self) -> "MachineData":
        """A constant flux behind x'd on both axes."""
        reactances = dict.fromkeys(("xd_pu", "xq_pu", "xqp_pu", "xdpp_pu", "xqpp_pu"), self.xdp_pu)
        return replace(self, **reactances, s10=0.0, s12=0.0)

    def slowed_for(self, step_s: float) -> "MachineData":
        """With any time constant that is too short for this step lengthened to the shortest that it can follow."""
        knee_pu, gain = self.saturation()
        saturation_slope = 2 * gain * (HIGHEST_FLUX_PU - knee_pu)
        shortest_s = FEWEST_STEPS_PER_TIME_CONSTANT * step_s
        slowed = {}
        for name, axis in zip("dq", self.axes, strict=True):
            # Shorting the stator speeds each winding up by these factors.
            damper_share = (axis.xp_pu - axis.xpp_pu) / (axis.xp_pu - self.xl_pu)
            coupling = damper_share / (axis.xp_pu - self.xl_pu) + (1 - damper_share) ** 2 / axis.xpp_pu
            transient_factor = 1 + (axis.x_pu - axis.xp_pu) * coupling + saturation_slope
            damper_factor = axis.xp_pu / axis.xpp_pu
            slowed[f"t{name}op_s"] = max(axis.top_s, shortest_s * transient_factor)
            slowed[f"t{name}opp_s"] = max(axis.topp_s, shortest_s * damper_factor)
        return replace(self, **slowed)
