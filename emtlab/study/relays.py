"""A study's relay tables. docs/reference/protection.md describes each key.

None means that the run works the value out.
"""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from emtlab.common.errors import suggestion
from emtlab.study.base import AnyCase, Label, NotNegative, Number, Positive, Table
from emtlab.study.pilot import PilotKeys
from protection.detectors import DETECTORS, finding

Seconds = Annotated[NotNegative, Field(le=1e9)]
Ratio = Annotated[Number, Field(ge=1e-9, le=1e9)]
Count = Annotated[int, Field(ge=1)]
Choice = Annotated[str, AnyCase]
SamplesPerCycle = Annotated[int, Field(ge=8, le=4096)]
CvtKind = Annotated[Literal["active", "passive", "ideal"], AnyCase]


def _several(value: Any) -> Any:
    if isinstance(value, str):
        return value.split("+")
    return [value] if isinstance(value, int) else value


class RelayHardware(Table):
    """What every relay has: its instruments and its breaker."""

    trips: bool = True
    breaker_time_s: Annotated[Number, Field(ge=0.005, le=1e9)] = 0.04
    ct_primary_a: Positive | None = None
    ct_secondary_a: Positive = 5.0
    ct_saturation_v: Positive = 800.0
    ct_burden_ohm: Positive = 2.0
    ct_remanence_pu: Annotated[Number, Field(ge=-0.8, le=0.8)] = 0.0
    cvt: CvtKind = "active"
    cvt_capacitance_nf: Annotated[Number, Field(ge=1, le=1e4)] = 100.0
    filter_order: Annotated[int, Field(ge=1, le=8)] = 3
    filter_cutoff_hz: Positive | None = None
    samples_per_cycle: SamplesPerCycle = 32
    adc_bits: Annotated[int, Field(ge=8, le=32)] = 16
    noise_percent: Annotated[NotNegative, Field(le=100)] = 0.0
    noise_seed: Annotated[int, Field(ge=0)] = 0


class Blocking(Table):
    """A scheme of detectors."""

    blocking: Choice = "none"
    release: Annotated[tuple[Choice, ...], BeforeValidator(_several)] = ("own",)
    blocked_zones: Annotated[tuple[Literal[1, 2, 3], ...], BeforeValidator(_several)] = (1, 2, 3)
    detectors: dict[Choice, dict[str, Number]] = Field(default_factory=dict)
    max_slip_hz: Annotated[Positive, Field(le=20)] = 5.0

    @field_validator("blocking")
    @classmethod
    def _finds_swings(cls, name: str) -> str:
        return _chosen(name, "swing", ["none"], "release")

    @field_validator("release")
    @classmethod
    def _find_faults(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(_chosen(name, "fault", ["own", "none"], "blocking") for name in names)

    @field_validator("detectors")
    @classmethod
    def _known_settings(cls, detectors: dict[str, dict[str, float]]) -> dict[str, dict[str, float]]:
        for name, settings in detectors.items():
            if name not in DETECTORS:
                raise ValueError(f"there is no detector '{name}'.{suggestion(name, DETECTORS)}")
            for key, value in settings.items():
                if key not in DETECTORS[name].defaults:
                    raise ValueError(f"{name} has no setting '{key}'.{suggestion(key, DETECTORS[name].defaults)}")
                if value < 0 and not key.endswith("_rad"):
                    raise ValueError(f"{name}.{key} must not be negative")
        return detectors


class Distance(Blocking):
    """A distance relay's elements and scheme, whatever feeds it."""

    out_of_step: Annotated[Literal["none", "way-in", "way-out"], AnyCase] = "none"

    logic: Annotated[Literal["secure", "plain"], AnyCase] = "secure"
    rotation: Annotated[Literal["abc", "acb"], AnyCase] | None = None
    ohms: Annotated[Literal["primary", "secondary"], AnyCase] = "primary"
    line_angle_deg: Annotated[Positive, Field(le=90)] | None = None
    k0: Annotated[NotNegative, Field(le=20)] | None = None
    k0_angle_deg: Annotated[Number, Field(ge=-180, le=180)] | None = None

    characteristic: Annotated[Literal["mho", "quadrilateral"], AnyCase] = "mho"
    zone1_reach_ohm: Positive | None = None
    zone2_reach_ohm: Positive | None = None
    zone3_reach_ohm: Positive | None = None
    resistive_reach_ohm: Positive | None = None
    zone1_earth_reach_ohm: Positive | None = None
    zone2_earth_reach_ohm: Positive | None = None
    zone3_earth_reach_ohm: Positive | None = None
    earth_resistive_reach_ohm: Positive | None = None
    zone1_offset_ohm: NotNegative = 0.0
    zone2_offset_ohm: NotNegative = 0.0
    zone3_offset_ohm: NotNegative = 0.0
    reverse_reach_ohm: Positive | None = None
    zone1_delay_s: Seconds = 0.0
    zone2_delay_s: Seconds = 0.3
    zone3_delay_s: Seconds = 1.0
    reverse_delay_s: Seconds = 1.0
    memory_s: NotNegative = 0.03
    min_current_a: Positive | None = None
    load_encroachment: bool = False
    load_angle_deg: Annotated[Positive, Field(lt=90)] = 30.0
    phase_selection: bool | None = None
    dc_rejection: bool | None = None

    earth_fault: bool = False
    earth_fault_pickup_a: Positive | None = None
    earth_fault_delay_s: Seconds = 0.6
    switch_onto_fault: bool = False
    switch_onto_fault_s: Annotated[Positive, Field(le=1e9)] = 0.5
    tripping: Annotated[Literal["three-pole", "single-pole"], AnyCase] = "three-pole"
    reclose_after_s: Annotated[Number, Field(ge=0.1, le=1e9)] | None = None
    reclaim_s: Seconds = 10.0

    max_load_a: Positive | None = None
    source_ohm: Positive | None = None
    remote_source_ohm: Positive | None = None


class Relay(PilotKeys, RelayHardware, Distance):
    """A distance relay at a line's end. Values are primary, unless `ohms` or the key says otherwise.

    Args:
        line: By its name, its two buses ("14-4") or its index.
        from_bus: The end that it sits at. By default it is the first-named bus.
        compensate_upfc: Takes the zero-sequence voltage across its line's series converter off its own voltages.
        blocking: The name of a detector of swings, or "none".
        release: The detectors of faults that lift the block, as a list or "delta+admittance"; or "own" or "none".
        blocked_zones: Any of 1, 2 and 3.
        detectors: Settings by detector, as in {"current-angle": {"release_below_rad": -0.1}}.
        max_load_a, max_slip_hz: What the detectors' defaults derive from. By default the load is the CT's rating.
        source_ohm, remote_source_ohm: The impedance behind each end, as a swing sees it. By default the network's.
        out_of_step: "none"; or "way-in" or "way-out", to trip on a pole slip.
        logic: "secure"; or "plain", for a textbook relay with no frequency tracking and no supervision.
        rotation: "abc" or "acb": the order in which the phases peak. A run's network is "abc".
        ohms: "secondary" makes every reach, offset and source secondary. It needs the CT's and the VT's ratio.
        line_angle_deg, k0, k0_angle_deg: What the relay takes its line to be. By default they are the line's own.
        characteristic: "mho" or "quadrilateral".
        zone1_reach_ohm, zone2_reach_ohm: Along the line's angle. By default they are 80 % and 120 % of the line.
        zone3_reach_ohm: By default 120 % of the line and the longest next one, and at least 125 % of zone 2.
        resistive_reach_ohm: Of the quadrilaterals. By default 3 times zone 1, up to half the heaviest load's impedance.
        zone1_earth_reach_ohm, zone2_earth_reach_ohm, zone3_earth_reach_ohm, earth_resistive_reach_ohm: Of the earth
            loops, where they differ.
        zone1_offset_ohm, zone2_offset_ohm, zone3_offset_ohm: How far each reaches behind. It then has no direction.
        reverse_reach_ohm: Adds zone 4, which looks behind the relay.
        zone1_delay_s, zone2_delay_s, zone3_delay_s, reverse_delay_s: Each zone's timer.
        memory_s: The time constant of the polarising voltage.
        min_current_a: A loop with less measures nothing. By default it is 5 % of the CT's rating.
        load_encroachment, load_angle_deg: Cuts load, within this angle of the R axis, out of the zones.
        phase_selection: Leaves only the faulted loops. By default the secure logic does.
        dc_rejection: Passes the currents through a mimic of the line's X/R. By default only secure zones have one.
        earth_fault, earth_fault_pickup_a, earth_fault_delay_s: Adds directional earth fault. By default it picks up
            at a residual current of a tenth of the heaviest load.
        switch_onto_fault, switch_onto_fault_s: Trips at once for a fault within this time of the line's closing.
        tripping: "three-pole"; or "single-pole", to open only the phase of an earth fault, and reclose it.
        reclose_after_s: The dead time of one shot. By default there is none, or 0.5 s with single-pole tripping.
        reclaim_s: A trip within this time of reclosing is final.
        pilot: "none", "putt", "pott", "dcb" or "differential". It pairs with the relay at the line's other end. This
            and the `pilot_`, `channel_` and `differential_` keys belong to the pair, so one end may give them.
        pilot_with: That relay's name, if there are several to choose from.
        channel_delay_s, channel_fails_at_s, channel_returns_at_s: The channel's delay each way, and its outage.
        pilot_earth_fault: Adds directional earth fault to the scheme, or a residual element to the differential.
        pilot_echo: An open or weak end returns a permission, and trips if its voltage has collapsed.
        pilot_intertrip: A trip by the scheme trips the other end too.
        pilot_guard_s: How long a fault behind holds the scheme back, once it is gone. By default 50 ms + the delay.
        pilot_wait_s: How long DCB waits for a block. By default 1.25 cycles + the delay.
        differential_pickup_a, differential_earth_pickup_a: By default they suit the CTs and the charging current.
        differential_slope: The share of the sum of the currents' magnitudes that their difference must exceed.
        differential_charging, differential_shunt_ct: Whether the differential allows for each of these currents.
        trips: False makes it only watch.
        breaker_time_s: From the trip until the contacts part.
        ct_primary_a, ct_secondary_a: The CT's rating. By default the primary is sized for the line.
        ct_ratio, vt_ratio: Primary over secondary. The first is another way to give `ct_primary_a`.
        vt_side: "bus" or "line": the side of the breaker that the voltage is taken from.
        ct_saturation_v, ct_burden_ohm, ct_remanence_pu: Of the CT. The burden is resistive and includes the winding.
        cvt: Its ferroresonance suppression, "active" or "passive"; or "ideal" for no CVT.
        cvt_capacitance_nf: Less gives a larger transient.
        filter_order, filter_cutoff_hz: Of the anti-aliasing filter. By default it cuts off at 1/4 of the sampling rate.
        samples_per_cycle, adc_bits: Of the ADC.
        noise_percent, noise_seed: White noise at the ADC, as RMS over nominal voltage and the CT's rating.
    """

    line: Label
    from_bus: Label | None = None
    compensate_upfc: bool = False
    ct_ratio: Ratio | None = None
    vt_ratio: Ratio | None = None
    vt_side: Annotated[Literal["bus", "line"], AnyCase] = "bus"

    @model_validator(mode="after")
    def _one_ct(self) -> Self:
        if self.ct_ratio and self.ct_primary_a:
            rated = self.ct_primary_a / self.ct_secondary_a
            if not math.isclose(self.ct_ratio, rated, rel_tol=1e-3):
                raise ValueError(f"ct_ratio is {self.ct_ratio:g}, but ct_primary_a / ct_secondary_a is {rated:g}")
        return self


def _chosen(name: str, what: str, others: list[str], other_key: str) -> str:
    choices = [*others, *finding(what)]
    if name in choices:
        return name
    if name in DETECTORS:
        raise ValueError(f"{name} does not detect {what}s; give it as {other_key}")
    raise ValueError(f"there is no detector '{name}'.{suggestion(name, choices)} Your own needs --plugin.")


class OutOfStep(RelayHardware):
    """A generator's out-of-step relay. Its impedances are at the machine's terminals.

    Args:
        bus: The machine's.
        correction: For a STATCOM beside the machine: "none", "thevenin" or "remote".
        remote_bus: The bus whose voltage the "remote" correction takes.
        reverse_ohm, network_ohm: The reach each way. By default the transient reactance, and the Thévenin impedance.
        transformer_ohm: A slip that crosses within 80 % of it is within the plant. By default the step-up's.
        width_ohm: Of the blinders, on each side. By default it is that of a swing of 120°.
        pickup_pu: The least current of a slip, over the machine's rating.
        plant_slips, network_slips, holding_s: The counts that trip, and how long they are kept.
        thevenin_memory_s, thevenin_change_pu: The estimator's forgetting time, and the error that means a new network.
        trips: False makes it only watch.
        breaker_time_s: From the trip until the contacts part.
        ct_primary_a, ct_secondary_a: The CT's rating. By default the primary is sized for the machine.
        ct_saturation_v, ct_burden_ohm, ct_remanence_pu: Of the CT. The burden is resistive and includes the winding.
        cvt: Its ferroresonance suppression, "active" or "passive"; or "ideal" for no CVT.
        cvt_capacitance_nf: Less gives a larger transient.
        filter_order, filter_cutoff_hz: Of the anti-aliasing filter. By default it cuts off at 1/4 of the sampling rate.
        samples_per_cycle, adc_bits: Of the ADC.
        noise_percent, noise_seed: White noise at the ADC, as RMS over nominal voltage and the CT's rating.
    """

    bus: Label
    cvt: CvtKind = "ideal"
    correction: Annotated[Literal["none", "thevenin", "remote"], AnyCase] = "none"
    remote_bus: Label | None = None
    reverse_ohm: Positive | None = None
    transformer_ohm: NotNegative | None = None
    network_ohm: Positive | None = None
    width_ohm: Positive | None = None
    pickup_pu: NotNegative = 1.2
    plant_slips: Count = 1
    network_slips: Count = 4
    holding_s: Positive = 20.0
    thevenin_memory_s: Annotated[Number, Field(ge=0.005)] = 0.5
    thevenin_change_pu: Positive = 0.1
