"""One inverter plant at its bus."""

import math
from contextlib import nullcontext

from devices.inverters.plant import InverterPlant, phase_amplitudes, sequences
from devices.inverters.settings import Settings
from emt.device import Order, Signal
from emt.solver.steady import SteadyState
from emtlab.common.errors import located
from emtlab.grid.line_data import given
from emtlab.model.inverters.defaults import Start, settings_of, with_rating, with_trips
from emtlab.model.site import Site
from emtlab.model.sources import Generation, add_light_rotor
from emtlab.study.inverters import Inverter

WAVEFORMS = "p_mw", "q_mvar", "voltage_pu", "current_pu", "frequency_hz"
NETWORK_KEYS = "reactive_gain_pu", "recovery_pu_per_s"  # which a DYR file leaves as columns of its sgens
CONTROLS = {
    "grid-following": "Grid-following inverters hold their power with a PLL. In a fault they give reactive current "
    "first, and negative sequence (network.inverter_model, or an [inverter] table)",
    "grid-forming": "Grid-forming inverters follow a droop with all the power that their current limit allows, as if "
    "they had storage (network.inverter_model, or an [inverter] table)",
}
GENERIC = (
    "Inverters are averaged and unearthed, with an ideal DC side. Their gains and ride-through limits are generic "
    "unless an [inverter] table gives them, and one that trips stays off"
)


class PlacedPlant:
    """`given` is its table in the study, if it has one. `table` has every key filled in."""

    def __init__(self, site: Site, name: str, generation: Generation, given: Inverter | None) -> None:
        self.name = name
        self.generation = generation
        self.given = given
        self.too_weak_at: float | None = None  # the short-circuit ratio for which it was made grid-forming
        self._site = site
        size_pu = abs(generation.bus_pu)
        self._start = Start(abs(generation.output_mva) / size_pu, size_pu, size_pu)
        settings = self._design()
        self.device = InverterPlant(
            generation.name, generation.bus, settings, generation.kv, generation.bus_pu, generation.output_mva
        )
        site.circuit.add(self.device)
        if self.table.trip_at_s is not None:
            site.orders.append(Order(self.table.trip_at_s, self.device, "ride_through.told_to_trip", True))

    @property
    def keeps_its_model(self) -> bool:
        return bool(self.given and self.given.model)

    def _design(self) -> Settings:
        """Fills in its table for the start as it is now known."""
        generation = self.generation
        frequency_hz = self._site.circuit.timing.frequency_hz
        table = self.given or Inverter(sgen=self.name)
        model = table.model or self._site.study.network.inverter_model
        own = {key: given(generation.row, key) for key in NETWORK_KEYS if key not in table.model_fields_set}
        table = table.model_copy(update={key: value for key, value in own.items() if value is not None})
        table = table.model_copy(update={"model": model if self.too_weak_at is None else "grid-forming"})
        self._assumed: list[tuple[str, str]] = []

        def note(statement: str, value: str) -> None:
            self._assumed.append((statement, value + generation.name))

        with located(f"inverter.{self.name}") if self.given else nullcontext():
            table = with_rating(table, generation.sn_mva, given(generation.row, "k"), self._start, note)
            self.table = with_trips(table, self._start, frequency_hz, note)
        return settings_of(self.table, frequency_hz)

    def revise(self, steady: SteadyState) -> bool:
        """Fits its defaults to this steady state, which may be unbalanced. Says whether any has changed."""
        device = self.device
        v1, v2 = sequences(steady.voltages_v(device.nodes) / device.base_v)
        i1, i2 = sequences(steady.currents_a(device) / device.base_a)
        between_phases_pu = phase_amplitudes(v1, -v2)
        current_mva = max(phase_amplitudes(i1, i2)) * device.settings.sn_mva
        if current_mva <= device.settings.current_limit_pu * device.settings.sn_mva:
            current_mva = self._start.current_mva  # the rating will do
        self._start = Start(current_mva, min(between_phases_pu), max(between_phases_pu))
        before = device.settings
        device.settings = self._design()
        return device.settings != before

    def record(self) -> None:
        for waveform in WAVEFORMS:
            self._site.record(f"inverter.{self.name}.{waveform}", Signal(self.device, waveform))
        for phase in "abc":
            self._site.record(f"inverter.{self.name}.i{phase}_ka", Signal(self.device, f"i{phase}_a"), 1e-3)

    def add_rotor(self) -> str:
        rotor = add_light_rotor(self._site, "grid-forming", self.generation)
        self._site.record(f"{rotor}.angle_deg", Signal(self.device, "angle_rad"), math.degrees(1))
        return rotor

    def note_assumptions(self) -> None:
        notes = self._site.notes
        generation = self.generation
        notes.add(CONTROLS[str(self.table.model)], generation.name)
        notes.add(GENERIC)
        for statement, subject in self._assumed:
            notes.add(statement, subject)
        if generation.table not in ("sgen", "storage"):
            notes.add("What draws negative power is taken to be inverter plant", generation.name)
        if given(generation.row, "current_source") == 0:
            notes.add("These are inverters here, though sgen.current_source says that they are not", generation.name)
        if not generation.output_mva:
            notes.add("Inverters that give no power are connected, and feed faults", generation.name)
