"""All the static generation of a study."""

from functools import partial

from devices.inverters.total import TotalPower
from emt.device import Signal
from emt.solver.steady import SteadyState
from emtlab.common.errors import InputError, listing, located
from emtlab.model.inverters.events import MOST_NAMED, observe
from emtlab.model.inverters.placed import PlacedPlant
from emtlab.model.inverters.strength import WEAKEST_RATIO, short_circuit_ratios
from emtlab.model.site import Site
from emtlab.model.sources import Generation, add_plain_sources
from emtlab.study.inverters import Inverter

MOST_RECORDED = 6  # of the plants that have no table
MOST_REVISIONS = 8


def named_plants(site: Site) -> dict[tuple[str, int], str]:
    """The name of each element's inverter table."""
    names: dict[tuple[str, int], str] = {}
    for name, table in site.study.inverter.items():
        with located(f"inverter.{name}.{table.kind}"):
            element = table.kind, site.grid.names.element(table.kind, getattr(table, table.kind))
            if element in names:
                raise InputError(f"inverter.{names[element]} names the same plant")
            names[element] = name
    return names


class Fleet:
    def __init__(self, site: Site, generation: list[Generation], names: dict[tuple[str, int], str]) -> None:
        self._site = site
        self._revisions = 0
        self.plants: list[PlacedPlant] = []
        self.ratios: dict[PlacedPlant, float] = {}  # the short-circuit ratios of those that follow
        self.rotors: dict[PlacedPlant, str] = {}  # of those that form
        present = {(each.table, each.number) for each in generation}
        for element, name in names.items():
            if element not in present:
                cause = "draws power" if element[0] == "load" else "is out of service"
                raise InputError(f"inverter.{name}: {site.grid.names.describe(*element)} {cause}, or is on a dead bus")
        sources = []
        for each in generation:
            if source := self._place(each, names.get((each.table, each.number))):
                sources.append(source)
        add_plain_sources(site, sources)
        if self.plants:
            self._record()
            site.observers.append(partial(observe, self.plants))

    def _place(self, generation: Generation, name: str | None) -> Generation | None:
        """Returns it if it is to be a plain source."""
        site = self._site
        table = site.study.inverter[name] if name else None
        model = (table and table.model) or site.study.network.inverter_model
        sn_mva = (table and table.sn_mva) or generation.sn_mva
        starts_open = not site.grid.switched.get((generation.table, generation.number), True)
        if not generation.output_mva and (model == "source" or not sn_mva):
            if table and model != "source":
                raise InputError(f"inverter.{name}: {generation.name} gives no power, so it needs an sn_mva")
            site.notes.add("Static generation that gives no power is left out", generation.name)
        elif model == "source" or starts_open:
            if model != "source":
                site.notes.warnings.append(
                    f"An inverter cannot start behind an open breaker, so {generation.name} is a source of fixed "
                    "frequency, with no current limit."
                )
            elif table and table.trip_at_s is not None:
                raise InputError(f'inverter.{name}: trip_at_s has no meaning with inverter_model = "source"')
            return generation._replace(sn_mva=sn_mva)
        else:
            if name is None:
                name = f"{generation.table}{generation.number}"
                while name in site.study.inverter:
                    name += "_"
            self.plants.append(PlacedPlant(site, name, generation, table))
        return None

    def _record(self) -> None:
        site = self._site
        unnamed = [plant for plant in self.plants if not plant.given]
        left_out = set(sorted(unnamed, key=lambda plant: -plant.device.settings.sn_mva)[MOST_RECORDED:])
        for plant in self.plants:
            if plant not in left_out:
                plant.record()
        if left_out:
            site.notes.add(f"Of the inverters without a table, only the {MOST_RECORDED} largest have waveforms")
        if len(self.plants) > 1:
            total = site.circuit.add(TotalPower([plant.device for plant in self.plants]))
            for waveform in "p_mw", "q_mvar":
                site.record(f"inverters.{waveform}", Signal(total, waveform))
        self._add_rotors()

    def _add_rotors(self) -> None:
        for plant in self.plants:
            if plant.device.settings.forming and plant not in self.rotors:
                self.rotors[plant] = plant.add_rotor()

    def revise(self, steady: SteadyState) -> bool:
        """Fits the plants to this steady state. If that changes any, the steady state must be found again."""
        following = [plant for plant in self.plants if not plant.device.settings.forming]
        self.ratios = short_circuit_ratios(following, steady) if following else {}
        changed = [plant.generation.name for plant in self.plants if plant.revise(steady)]
        self._add_rotors()
        self._revisions += bool(changed)
        if self._revisions > MOST_REVISIONS:
            raise InputError(f"the start is too unbalanced for any current limit of {listing(changed, MOST_NAMED)}")
        return bool(changed)

    def note_assumptions(self) -> None:
        for plant in self.plants:
            plant.note_assumptions()
            if plant.too_weak_at is not None:
                self._site.notes.add(
                    f"Inverters are made grid-forming where the short-circuit ratio is below {WEAKEST_RATIO:g}",
                    f"{plant.generation.name} ({plant.too_weak_at:.2g})",
                )

    def warnings(self) -> list[str]:
        warnings = []
        too_weak = f"The grid is too weak for a PLL (a short-circuit ratio below {WEAKEST_RATIO:g})"
        if made := [plant.generation.name for plant in self.plants if plant.too_weak_at is not None]:
            warnings.append(
                f"{too_weak}, so these are grid-forming, and support voltage and frequency as the real ones may not: "
                f"{listing(made, MOST_NAMED)}. An [inverter] table's model decides it for a plant."
            )
        if kept := [plant.generation.name for plant, ratio in self.ratios.items() if ratio < WEAKEST_RATIO]:
            warnings.append(f"{too_weak}, so these may be unstable: {listing(kept, MOST_NAMED)}.")
        return warnings

    def filled(self) -> dict[str, Inverter]:
        """A model that the grid's weakness chose stays open, since it was chosen along with the other plants'."""
        tables = dict(self._site.study.inverter)
        for plant in self.plants:
            if plant.given:
                chosen = plant.too_weak_at is not None
                tables[plant.name] = plant.table.model_copy(update={"model": None}) if chosen else plant.table
        return tables
