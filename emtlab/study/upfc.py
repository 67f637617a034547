"""A study's UPFC table. docs/reference/upfc.md describes each key. None means that the run works the value out."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_serializer, field_validator, model_validator

from emtlab.common.errors import InputError, located
from emtlab.common.toml import read_toml
from emtlab.extend.controllers import UserControl
from emtlab.study.base import AnyCase, Fraction, Label, Name, NotNegative, Number, PathText, Positive, Table

SETTINGS_FORMAT = 1
SET_POINTS_OF = {
    "upfc": ("p_ref_mw", "q_ref_mvar", "v_ref_pu"),
    "statcom": ("v_ref_pu",),
    "sssc": ("p_ref_mw",),
    "injection": ("series_v_pu", "series_angle_deg", "v_ref_pu"),
    "off": (),
}
# Khodaparast's modes: the natural flow, then more or less P, then more or less Q. The paper gives no amounts.
PRESETS = {"mode1": 0, "mode2": 0.1, "mode3": -0.1, "mode4": 0.1j, "mode5": -0.1j}
PresetName = BeforeValidator(lambda value: re.sub(r"^(mode)?[ _-]?", "mode", str(value).strip().lower(), count=1))


class SetPoints(Table):
    p_ref_mw: Number | None = None
    q_ref_mvar: Number | None = None
    v_ref_pu: Positive | None = None
    series_v_pu: NotNegative | None = None
    series_angle_deg: Number | None = None

    def given_set_points(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in SetPoints.model_fields if getattr(self, key) is not None}


class Change(SetPoints):
    """Steps or ramps a UPFC's set-points during the run. Give at least one set-point.

    Args:
        at_s: When it begins.
        ramp_s: How long it takes. 0 is a step.
        p_ref_mw, q_ref_mvar: The flow into the line, beyond the series transformer.
        v_ref_pu: The voltage at the shunt converter.
        series_v_pu, series_angle_deg: For "injection": the series converter's voltage, and its lead over the bus's.
    """

    at_s: NotNegative
    ramp_s: NotNegative = 0.0

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if not self.given_set_points():
            raise ValueError(f"needs at least one of the keys {', '.join(SetPoints.model_fields)}")
        return self


class UPFC(SetPoints):
    """A unified power flow controller in a line. Per-unit values are on `rating_mva` and the line's nominal voltage.

    Args:
        line: By its name, its two buses ("14-4") or its index.
        from_bus: The end that its series converter faces away from. By default it is the first-named bus.
        position: A fraction of the line, from that end.
        settings: A TOML file of any of the keys below. Those given here override it.
        mode: "upfc", "statcom" (V only), "sssc" (P only), "injection" (V, and a series voltage by hand) or "off".
        model: "averaged", or "switched", which needs 300 steps a cycle or more.
        p_ref_mw, q_ref_mvar: The flow into the line, beyond the series transformer. By default the flow without it.
        v_ref_pu: The voltage at the shunt converter. By default the voltage without it.
        series_v_pu, series_angle_deg: For "injection": the series converter's voltage, and its lead over the bus's.
        preset: Khodaparast's modes. "mode1" is the natural flow; 2 and 3 raise and lower P, and 4 and 5 Q.
        change: `Change` tables, by name.
        controller: Your own, made with `upfc_controller`.
        rating_mva: Of each converter and transformer.
        series_kv: The series transformer's line side. By default it is 22/138 of the line's voltage.
        converter_kv: Both transformers' converter side.
        transformer_r_pu, transformer_x_pu: Of both transformers, converter losses included.
        series_winding, series_magnetising_pu: Zero sequence meets this reactance in a "star", and not in a "delta".
        shunt_earthed: Whether the shunt transformer's star is earthed.
        dc_capacitance_uf: By default it is 25 for each MVA at 15 kV.
        pll_kp_per_s, pll_ki_per_s2: The PLL's gains.
        current_kp_deg, current_ki_deg_per_s: α for each per unit of error in I_q.
        voltage_kp_pu, voltage_ki_per_s: I_q for each per unit of error in V. By default they suit the network.
        power_kp_pu, power_ki_per_s: Series voltage for each per unit of error in P or Q. By default likewise.
        dc_kp_pu, dc_ki_per_s: An SSSC's charging power for each per unit of error in V_dc.
        droop_pu: The voltage given up for each per unit of I_q.
        pll_range_hz, alpha_limit_deg, current_limit_pu: The limits of the PLL, of α and of the I_q reference.
        series_limit_pu: The limit of the series voltage. By default it is the series transformer's rating.
        dc_limit_pu, dc_chopper_pu: Where a chopper loads the DC link, over nominal V_dc, and its power there.
        bypass: Whether it protects itself. False gives the papers' device, which never blocks and has no bypass.
        protection: "full", or "bypass-only" for an ideal bypass on overcurrent and nothing else.
        block_current_pu: It stops above this shunt current. By default it is 1 more than `current_limit_pu`.
        block_voltage_pu: It stops below this bus voltage.
        block_dc_low_pu, block_dc_high_pu: It stops beyond these DC voltages. The second is 1.1 `dc_limit_pu`.
        bypass_current_pu, bypass_voltage_pu: It stops above these, over the peaks of the series winding's ratings.
        bypass_residual_pu: It stops above this zero-sequence voltage across that winding, on its rating too.
        bypass_jump_pu: It stops if the line's current jumps by this much. By default it suits the network.
        thyristor_delay_s, mechanical_delay_s: From a stop until each bypass conducts.
        restart_s, restart_voltage_pu: The shunt converter starts after this long of a sound grid, above this voltage.
        bypass_reset_pu: The line's current must be below this for the grid to be sound.
        bypass_reinsert_s: The series converter follows this much later.
        restarts: How often it may start again, before it locks out.
        series_knee_pu, series_air_core_pu: The series transformer saturates at this voltage, into this reactance.
        arrester_pu: The level of the arrester across the series winding, over the peak of its rated voltage.
    """

    line: Label
    from_bus: Label | None = None
    position: Fraction = 0.0
    settings: Annotated[str, PathText] | None = None
    mode: Annotated[Literal["upfc", "statcom", "sssc", "injection", "off"], AnyCase] = "upfc"
    model: Annotated[Literal["averaged", "switched"], AnyCase] = "averaged"
    preset: Annotated[Literal["mode1", "mode2", "mode3", "mode4", "mode5"], PresetName] | None = None
    controller: Any = None

    rating_mva: Positive = 100.0
    series_kv: Positive | None = None
    converter_kv: Positive = 15.0
    transformer_r_pu: NotNegative = 0.005
    transformer_x_pu: Positive = 0.15
    series_winding: Annotated[Literal["star", "delta"], AnyCase] = "star"
    series_magnetising_pu: Positive = 100.0
    shunt_earthed: bool = False
    dc_capacitance_uf: Positive | None = None

    pll_kp_per_s: NotNegative = 300.0
    pll_ki_per_s2: NotNegative = 20000.0
    current_kp_deg: NotNegative = 20.0
    current_ki_deg_per_s: NotNegative = 1000.0
    voltage_kp_pu: NotNegative | None = None
    voltage_ki_per_s: NotNegative | None = None
    power_kp_pu: NotNegative | None = None
    power_ki_per_s: NotNegative | None = None
    dc_kp_pu: NotNegative = 0.4
    dc_ki_per_s: NotNegative = 4.0
    droop_pu: NotNegative = 0.0

    pll_range_hz: Positive = 15.0
    alpha_limit_deg: Annotated[Positive, Field(le=90)] = 30.0
    current_limit_pu: Positive = 1.0
    series_limit_pu: Positive | None = None
    dc_limit_pu: Annotated[Number, Field(gt=1)] = 1.5
    dc_chopper_pu: Annotated[NotNegative, Field(le=20)] = 2.0

    bypass: bool = True
    protection: Annotated[Literal["full", "bypass-only"], AnyCase] = "full"
    block_current_pu: Positive | None = None
    block_voltage_pu: Fraction = 0.3
    block_dc_low_pu: Fraction = 0.4
    block_dc_high_pu: Annotated[Number, Field(gt=1)] | None = None
    bypass_current_pu: Positive = 2.0
    bypass_voltage_pu: Positive = 1.5
    bypass_residual_pu: Positive = 0.3
    bypass_jump_pu: Positive | None = None
    thyristor_delay_s: NotNegative = 0.0002
    mechanical_delay_s: NotNegative = 0.02
    restart_s: Annotated[Number, Field(ge=0.02)] = 0.2
    restart_voltage_pu: Fraction = 0.85
    bypass_reset_pu: Positive = 1.2
    bypass_reinsert_s: Annotated[Number, Field(ge=0.01)] = 0.1
    restarts: Annotated[int, Field(ge=0, le=10**6)] = 3
    series_knee_pu: Annotated[Number, Field(gt=1)] = 1.3
    series_air_core_pu: Positive = 0.3
    arrester_pu: Annotated[Number, Field(gt=1)] = 2.5

    change: dict[Name, Change] = Field(default_factory=dict)

    @field_validator("controller")
    @classmethod
    def _is_a_controller(cls, controller: Any) -> Any:
        if isinstance(controller, str):
            raise ValueError(f"a study file loads no code; pass {controller} from Python, or remove this key")
        if controller is not None and not isinstance(controller, UserControl):
            raise ValueError("should be a function decorated with @upfc_controller()")
        return controller

    @field_serializer("controller")
    def _as_it_is(self, controller: Any) -> Any:
        return controller

    def file_keys(self) -> dict[str, Any]:
        """Those of its settings file."""
        if self.settings is None:
            return {}
        with located(f"settings: {self.settings}"):
            keys = read_toml(Path(self.settings))
            number = keys.pop("format", SETTINGS_FORMAT)
            if number != SETTINGS_FORMAT:
                raise InputError(f"this emtlab reads format {SETTINGS_FORMAT}, not {number}")
            if misplaced := keys.keys() & {"line", "from_bus", "position", "settings"}:
                raise InputError(f"{min(misplaced)} belongs in the study, not in a settings file")
        return keys

    def merged(self) -> "UPFC":
        """With its settings file's keys beneath its own."""
        if self.settings is None:
            return self
        keys = self.file_keys() | self.model_dump(exclude_unset=True, exclude_none=True, exclude={"settings"})
        with located(f"settings: {self.settings}"):
            return UPFC(**keys)

    def overridden(self) -> list[str]:
        """The keys of its settings file that lose to its own."""
        own = self.model_dump(exclude_unset=True, exclude_none=True)
        return [key for key, value in self.file_keys().items() if own.get(key, value) != value]
