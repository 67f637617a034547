"""Puts synchronous machines at their buses, with their controls."""

import math
from dataclasses import asdict
from typing import Any

from devices.machines.control import MachineControl
from devices.machines.data import MachineData
from devices.machines.esac1a import Esac1a, Esac1aData
from devices.machines.exciter import Type1Data, Type1Exciter
from devices.machines.gast import Gast, GastData
from devices.machines.governor import Tgov1, Tgov1Data
from devices.machines.hygov import Hygov, HygovData
from devices.machines.ieeest import Ieeest, IeeestData
from devices.machines.ieeet1 import Ieeet1, Ieeet1Data
from devices.machines.sexs import Sexs, SexsData
from devices.machines.static_exciter import StaticData, StaticExciter
from devices.machines.synchronous import SynchronousMachine
from emt.device import Signal
from emt.elements.companion import Series
from emt.elements.coupled import CoupledBranch
from emt.kernel import Floats
from emt.phases import EARTH, Bus
from emt.simulation import Simulation
from emtlab.common.errors import InputError, listing
from emtlab.grid.load_flow import voltage_pu
from emtlab.model.site import Observed, Rotor, Site

CONTROLS: dict[type, type[MachineControl]] = {
    Type1Data: Type1Exciter,
    StaticData: StaticExciter,
    SexsData: Sexs,
    Ieeet1Data: Ieeet1,
    Esac1aData: Esac1a,
    IeeestData: Ieeest,
    Tgov1Data: Tgov1,
    GastData: Gast,
    HygovData: Hygov,
}
MOST_OVERLOAD = 2.0  # beyond this a rating must be a slip
MOST_RAW_OVERLOAD = 1.2  # beyond this an MBASE is only a base
MOST_DROP_PU = 1.0  # across x'd, at the start
LOSSLESS_X_PER_R = 500  # several times that of the largest generators
LOSSLESS = (
    "Machines with next to no stator resistance (ra_pu) keep the DC offset of a nearby fault, which can delay a "
    "breaker's current zeros. x''/ra is about 80 for a large generator, and 10 to 30 for a grid's equivalent"
)


class Machines:
    """The first at a bus is the one in `site.machines`. All at a bus share its breaker, if it has one."""

    def __init__(self, site: Site) -> None:
        self.rated: list[SynchronousMachine] = []  # those whose rating is known
        self._site = site
        self._terminals: dict[int, Bus] = {}
        self._widened: dict[str, str] = {}
        site.observers.append(self._observe)

    def add(
        self,
        bus: int,
        label: str,
        output_mva: complex,
        data: MachineData,
        controls: dict[str, Any],
        x0_pu: float | None = None,
        is_rated: bool = True,
        from_raw: bool = False,
    ) -> None:
        """`controls` has the data of its exciter, stabiliser and governor, by those names.

        `is_rated` is false if its rating is assumed. A unit `from_raw` is taken as PSS/E takes it: its controls' limits
        give way to its start, and its MBASE need not be its rating.
        """
        site = self._site
        grid = site.grid
        network = site.study.network
        fits_rating = self._fits_rating(bus, label, abs(output_mva), data, from_raw)
        if network.machine_model == "classical":
            data = data.classical()
        name = f"machine at bus {label}"
        terminals = self._terminals_at(bus)
        kv = grid.kv(grid.point_of[bus])
        machine = site.circuit.add(
            SynchronousMachine(name, terminals, data, kv, voltage_pu(grid.flow, bus), output_mva)
        )
        site.machines.setdefault(bus, machine)
        if is_rated and fits_rating:
            self.rated.append(machine)
        site.record(f"machine.{label}.angle_deg", Signal(machine, "angle_rad"), math.degrees(1))
        site.record(f"machine.{label}.speed_pu", Signal(machine, "speed_pu"))
        site.rotors[f"machine.{label}"] = Rotor(terminals, data.h_s * data.sn_mva)
        self._note_data(label, data)

        if network.machines_earthed:
            zero = Series.of(complex(data.ra_pu, x0_pu or data.xl_pu) * machine.base_ohm, site.circuit.timing)
            site.circuit.add(CoupledBranch(f"{name} (zero sequence)", terminals, EARTH, None, zero))
            site.notes.add(
                "Machines are solidly earthed (network.machines_earthed), with x0 = xl unless x0_pu is given"
            )
        widened = self._widened.__setitem__ if from_raw else None
        for role, control in self._wanted(label, controls).items():
            site.circuit.add(CONTROLS[type(control)](f"the {role} at bus {label}", machine, control, widened))

    def _fits_rating(self, bus: int, label: str, output_mva: float, data: MachineData, from_raw: bool) -> bool:
        """Data on the system's base have reactances to match, which tells them from a slip."""
        output_pu = output_mva / data.sn_mva
        if output_pu <= (MOST_RAW_OVERLOAD if from_raw else MOST_OVERLOAD):
            return True
        if output_pu > MOST_OVERLOAD and (not from_raw or output_pu * data.xdp_pu > MOST_DROP_PU):
            rating = f"{'MBASE' if from_raw else 'sn_mva'} = {data.sn_mva:g}"
            raise InputError(f"network.machines: bus {label} gives {output_mva:.4g} MVA, far beyond its {rating}")
        self._site.notes.add("These units give more than their MBASE, so they are not watched for overload", label)
        self._warn_relay(bus, f"goes by the MBASE of unit {label}, which is below its output. Give its ct_primary_a")
        return False

    def _terminals_at(self, bus: int) -> Bus:
        site = self._site
        if bus in self._terminals:
            self._warn_relay(
                bus,
                "trips all the machines there, but its defaults suit the largest alone. Give its reverse_ohm and "
                "ct_primary_a for them all",
            )
        else:
            self._terminals[bus] = site.terminal(("machine", bus), "the machine", site.grid.point_of[bus], outward=True)
        return self._terminals[bus]

    def _warn_relay(self, bus: int, doubt: str) -> None:
        site = self._site
        warning = f"The out-of-step relay at bus {site.grid.names.bus_labels[bus]} {doubt}."
        if ("machine", bus) in site.grid.switched and warning not in site.notes.warnings:
            site.notes.warnings.append(warning)

    def _wanted(self, label: str, controls: dict[str, Any]) -> dict[str, Any]:
        """Those that the study leaves on."""
        network = self._site.study.network
        notes = self._site.notes
        roles = []
        if network.machine_model == "classical":
            notes.add("Machines are classical: a constant flux behind x'd, and no exciter")
        elif "exciter" in controls and network.exciter != "none":
            roles += ["stabiliser", "exciter"]
        else:
            is_plain = network.exciter == "none" or (network.machines or "").lower().endswith(".dyr")
            kind = "an exciter" if is_plain else f"data for a {network.exciter} exciter"
            notes.add(f"Machines without {kind} keep a constant field voltage (network.exciter)", f"bus {label}")
        if "governor" in controls and network.governors:
            roles.append("governor")
        else:
            notes.add("Machines without a governor keep a constant mechanical power", f"bus {label}")
        return {role: controls[role] for role in roles if role in controls}

    def _note_data(self, label: str, data: MachineData) -> None:
        notes = self._site.notes
        if data.ra_pu * LOSSLESS_X_PER_R < data.xdpp_pu:
            notes.add(LOSSLESS, f"bus {label}")
        if data.s12 and not data.s10:
            notes.add("Machines with s10 = 0 do not saturate, whatever their s12", f"bus {label}")
        for column, value in asdict(data.slowed_for(self._site.circuit.timing.step_s)).items():
            if value != getattr(data, column):
                notes.add(
                    "Machines' time constants that are too short for the step (step_us) are lengthened",
                    f"{column} to {value:.2g} s at bus {label}",
                )

    def _observe(self, waveforms: dict[str, Floats], simulation: Simulation) -> Observed:
        if not self._widened:
            return Observed()
        needs = [f"{what} {how_much}" for what, how_much in self._widened.items()]
        return Observed(warnings=[f"Limits of controls are widened to hold the start: {listing(needs, 6)}."])
