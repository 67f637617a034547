"""Works out a generator's out-of-step settings from its machine, its transformer and the network."""

import cmath
import math

from emt.phases import positive_sequence
from emt.solver.steady import SteadyState
from emtlab.common.errors import InputError, located
from emtlab.model.relays.instruments import Instrumented
from emtlab.model.site import Site
from emtlab.study.base import known, with_defaults
from emtlab.study.relays import OutOfStep
from emtlab.study.slips.check import slips
from emtlab.study.slips.relay_rules import OUT_OF_STEP
from protection.generator_relay import GeneratorRelay, GeneratorSettings
from protection.out_of_step import BEYOND_RECOVERY_DEG
from protection.slips import Blinders

PLANT_SHARE = 0.8  # of the step-up transformer, so that a slip counted as the plant's surely is


class PlacedOutOfStep(Instrumented[OutOfStep]):
    def __init__(self, site: Site, name: str, table: OutOfStep) -> None:
        """Before the generators are built, so that its machine gets a breaker."""
        super().__init__(site, "out_of_step", name, table)
        if name in site.study.relay:
            raise InputError(f"{self.key}: a relay has this name already")
        if table.correction == "remote" and table.remote_bus is None:
            raise InputError(f'{self.key}: correction = "remote" needs remote_bus')
        with located(f"{self.key}.bus"):
            self._bus = site.grid.names.bus(table.bus)
            self.place = f"at the machine at bus {table.bus}"
        site.grid.switched["machine", self._bus] = True

    def connect(self) -> None:
        site = self._site
        if self._bus not in site.machines:
            raise InputError(f"{self.key}.bus: bus {self.table.bus} has no live synchronous machine")
        self._machine = site.machines[self._bus]
        self._tap("", site.grid.point_of[self._bus], site.breakers["machine", self._bus][0])
        if self.table.correction == "remote":
            with located(f"{self.key}.remote_bus"):
                self._tap(".far", site.live_point(known(self.table.remote_bus)), None)
            site.notes.add(f"Relay {self.name} gets the remote bus's voltage by an ideal link, without delay")

    def fill(self, steady: SteadyState) -> None:
        tap = self.taps[0]
        machine = self._machine
        assert tap.breaker
        self._start_ohm = complex(steady.impedances_ohm([tap.bus], without=tap.breaker)[0, 0])
        output_a = positive_sequence(steady.currents_a(tap.breaker)[:3])
        emf_v = positive_sequence(steady.voltages_v(tap.bus)) - self._start_ohm * output_a
        self._remote_ratio = 1 + 0j
        if len(self.taps) > 1:  # through the transformers' nominal ratio and clock number
            far = self.taps[1]
            clocks = round(cmath.phase(emf_v / positive_sequence(steady.voltages_v(far.bus))) / (math.pi / 6))
            self._remote_ratio = cmath.rect(tap.kv / far.kv, clocks * math.pi / 6)

        step_ups = [row for *_, row in self._site.grid.elements("trafo") if row["lv_bus"] == self._bus]
        step_up_s = sum(
            100 / row["vk_percent"] * row["sn_mva"] * row["parallel"] / row["vn_lv_kv"] ** 2 for row in step_ups
        )
        self.table = with_defaults(
            self.table,
            reverse_ohm=machine.data.xdp_pu * machine.base_ohm,
            transformer_ohm=1 / step_up_s if step_ups else 0.0,
            network_ohm=abs(self._start_ohm),
        )
        total_ohm = known(self.table.reverse_ohm) + known(self.table.network_ohm)
        width_ohm = total_ohm / 2 / math.tan(math.radians(BEYOND_RECOVERY_DEG / 2))
        self.table = with_defaults(self.table, width_ohm=width_ohm)
        instruments = self._fill_instruments(1.25 * machine.base_a / math.sqrt(2))
        table = self.table
        reach = f"from −{table.reverse_ohm:.3g} to {table.network_ohm:.3g} Ω, ±{table.width_ohm:.3g} Ω wide"
        self._site.notes.add(
            f"Relay {self.name} has blinders {reach}, {instruments}. A run's study.toml has all its settings"
        )

    def slips(self) -> list[str]:
        base_ohm = self._machine.base_ohm
        transient_ohm = self._machine.data.xdp_pu * base_ohm
        swing_ohm = transient_ohm + abs(self._start_ohm)
        return slips(
            f"{self.key}.", self.table, OUT_OF_STEP, base_ohm=base_ohm, transient_ohm=transient_ohm, swing_ohm=swing_ohm
        )

    def relay(self) -> GeneratorRelay:
        table = self.table
        frequency_hz = self._site.circuit.timing.frequency_hz
        rated_a = self._machine.base_a / math.sqrt(2)
        reverse_ohm = known(table.reverse_ohm)
        transformer_ohm = known(table.transformer_ohm)
        network_ohm = known(table.network_ohm)
        axis = self._start_ohm + 1j * reverse_ohm
        settings = GeneratorSettings(
            frequency_hz=frequency_hz,
            samples_per_cycle=table.samples_per_cycle,
            nominal_v=self.nominal_v,
            rated_a=rated_a,
            pickup_a=table.pickup_pu * rated_a,
            blinders=Blinders(
                axis=axis / abs(axis),
                reverse_ohm=reverse_ohm,
                forward_ohm=network_ohm,
                width_ohm=known(table.width_ohm),
                least_s=1.5 / frequency_hz,
            ),
            plant_ohm=PLANT_SHARE * transformer_ohm,
            slips_to_trip=(table.plant_slips, table.network_slips),
            holding_s=table.holding_s,
            correction=table.correction,
            machine_ohm=1j * reverse_ohm,
            transformer_ohm=1j * transformer_ohm,
            network_ohm=network_ohm * self._start_ohm / abs(self._start_ohm),
            start_ohm=self._start_ohm,
            memory_s=table.thevenin_memory_s,
            change_pu=table.thevenin_change_pu,
            remote_ratio=self._remote_ratio,
        )
        return GeneratorRelay(settings)
