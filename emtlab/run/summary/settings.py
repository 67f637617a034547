"""Holds each of a study's tables against its rules, with what the model knows of the table's place."""

import math

from emtlab.grid.line_data import Pi
from emtlab.grid.upfc_ratings import DC_UF_KV2_PER_MVA
from emtlab.model.builder import Model
from emtlab.model.site import Site
from emtlab.study.slips import inverter_rules, rules, upfc_rules
from emtlab.study.slips.check import NEVER_S, slips


def setting_warnings(model: Model) -> list[str]:
    site = model.site
    study = model.study
    grid = site.grid
    warnings = slips("", study, rules.STUDY)
    warnings += slips("network.", study.network, rules.NETWORK, rotors=site.machines, transformers=_transformers(site))
    for name, capacitor in study.network.capacitor.items():
        protected_by = capacitor.protection or study.network.capacitor_protection
        warnings += slips(f"network.capacitor.{name}.", capacitor, rules.CAPACITOR, protected_by=protected_by)
    for relay in model.relays:
        warnings += relay.slips()
    for name, fault in study.fault.items():
        warnings += slips(f"fault.{name}.", fault, rules.FAULT)
    for name, switch in study.switch.items():
        if switch.bus is not None:
            warnings += slips(f"switch.{name}.", switch, rules.SWITCH, fault_mva=_fault_mva(model, switch.bus))
    for name, source in study.source.items():
        mva_per_ka = math.sqrt(3) * grid.kv(site.live_point(source.bus))
        warnings += slips(f"source.{name}.", source, rules.SOURCE, mva_per_ka=mva_per_ka, duration_s=study.duration_s)
    for name, coupling in study.coupling.items():
        line = grid.net.line.loc[grid.names.line_end(coupling.lines[0], None).line]
        line_ohm = abs(Pi.of(line, grid.net.f_hz).series_ohm)
        warnings += slips(f"coupling.{name}.", coupling, rules.COUPLING, line_ohm=line_ohm)
    for name, upfc in study.upfc.items():
        if upfc.mode == "off":  # it keeps its table for the runs in which it is on
            continue
        kv = grid.kv(grid.point_of[grid.net.line.at[grid.names.line_end(upfc.line, upfc.from_bus).line, "from_bus"]])
        usual_uf = DC_UF_KV2_PER_MVA * upfc.rating_mva / upfc.converter_kv**2
        warnings += slips(f"upfc.{name}.", upfc, upfc_rules.UPFC, kv=kv, usual_uf=usual_uf)
        for label, change in upfc.change.items():
            warnings += slips(f"upfc.{name}.change.{label}.", change, upfc_rules.CHANGE, kv=kv, mode=upfc.mode)
    return warnings + _inverter_slips(model)


def _inverter_slips(model: Model) -> list[str]:
    study = model.study
    models = {study.network.inverter_model, *(table.model for table in study.inverter.values())}
    warnings = slips("network.", study.network, inverter_rules.NETWORK, models=models)
    plants = {plant.name: plant for plant in model.fleet.plants}
    for name, table in study.inverter.items():
        plant = plants.get(name)
        runs_as = plant.table.model if plant else "source"
        network_mva = plant and max(plant.generation.sn_mva or 0, abs(plant.generation.output_mva))
        path = f"inverter.{name}."
        warnings += slips(path, table, inverter_rules.INVERTER, runs_as=runs_as, network_mva=network_mva)
        for key in inverter_rules.VOLTAGE_DELAY.keys:
            for delay_s in getattr(table, key) or []:
                if delay_s < NEVER_S and (doubt := inverter_rules.VOLTAGE_DELAY.doubt(delay_s, {})):
                    warnings.append(f"{path}{key} = {delay_s:g} is {doubt}")
    return warnings


def _transformers(site: Site) -> int:
    return len(site.grid.net.trafo) + len(site.grid.net.trafo3w)


def _fault_mva(model: Model, label: str) -> float:
    point = model.site.live_point(label)
    bus = model.site.bus(point)
    steady = model.simulation.steady
    if not steady.voltages_v(bus).any():  # a dead bus says nothing of the source to come
        return 0.0
    return model.site.grid.kv(point) ** 2 / abs(steady.impedances_ohm([bus])[0, 0])
