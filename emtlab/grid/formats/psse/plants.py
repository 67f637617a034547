"""A RAW case's generators that are inverter plant: they become static generation, with what their models say."""

import pandapower as pp
from pandapower.topology import connected_component, create_nxgraph

from emtlab.common.errors import InputError
from emtlab.common.notes import Notes
from emtlab.grid.formats.psse.entry import Entry
from emtlab.grid.formats.psse.fields import to_number
from emtlab.grid.formats.psse.injections import short_circuit_columns

Element = tuple[str, int]

REGCA1 = "LVPLSW TG RRPWR BRKPT ZEROX LVPL1 VOLIM LVPNT1 LVPNT0 IOLIM TFLTR KHV IQRMAX IQRMIN ACCEL"
EXACT_LAYOUTS = {"REGCA1": REGCA1, "REGCAU1": REGCA1}
CONVERTERS = r"REGC|REGFM|WT[34]G|PVG|DERA|GEWTG|CBEST"  # how their models' names begin
OF_A_PLANT = r"REEC|REPC|WT[A-Z]{3}\d?|WT[34][EPT]|PVE|PANEL|IRRAD|GEWT"
# Where QFLAG, Vdip, Kqv and Imax stand among each electrical control's values, and how many it has.
ELECTRICAL = {"REECA": (3, 6, 11, 33, 51), "REECB": (3, 5, 10, 28, 30), "REECC": (3, 5, 10, 28, 50)}
MOST_GAIN_PU = 10.0


def plant_settings(converter: Entry | None, others: list[Entry]) -> dict[str, float]:
    """As columns of its sgen: `k` is pandapower's current limit, and the rest are keys of an [inverter] table."""
    settings = {}
    if converter and converter.model in EXACT_LAYOUTS:
        settings["recovery_pu_per_s"] = converter.record(EXACT_LAYOUTS[converter.model]).number("RRPWR")
    for entry in others:
        *places, count = ELECTRICAL.get(entry.model[:5], (0,))
        if not places or len(entry.values) != count:
            continue
        holds_voltage, dip_pu, gain_pu, settings["k"] = (to_number(entry.values[place]) or 0.0 for place in places)
        if dip_pu > 0 and gain_pu > 0:
            settings["reactive_gain_pu"] = min(gain_pu, MOST_GAIN_PU)
        elif not holds_voltage:  # then nothing answers a dip; a voltage regulator gets our default gain
            settings["reactive_gain_pu"] = 0.0
    return {key: value for key, value in settings.items() if value > 0 or key == "reactive_gain_pu"}


def make_static(net: pp.pandapowerNet, plants: dict[Element, dict[str, float]], notes: Notes) -> None:
    """Each keeps its solved output, so the load flow stays as it was."""
    for (table, index), settings in plants.items():
        row = net[table].loc[index]
        sgen = pp.create_sgen(
            net,
            bus=row.bus,
            p_mw=row.p_mw if table == "gen" else row.start_p_mw,
            q_mvar=row.start_q_mvar,
            sn_mva=row.sn_mva,
            name=row["name"],
        )
        for column, value in settings.items():
            net.sgen.loc[sgen, column] = value
    net.gen.drop([index for table, index in plants if table == "gen"], inplace=True)
    for table, index in plants:
        if table == "ext_grid":
            _move_swing(net, index, notes)


def _move_swing(net: pp.pandapowerNet, index: int, notes: Notes) -> None:
    """To the largest machine of its island, on the same bus if there is one."""
    bus = net.ext_grid.bus[index]
    name = net.ext_grid.name[index]
    net.ext_grid.drop(index, inplace=True)
    island = set(connected_component(create_nxgraph(net), bus))
    machines = net.gen[net.gen.in_service & net.gen.bus.isin(island)]
    if net.ext_grid.bus.isin(island).any() and (machines.empty or bus not in net.res_bus.index):
        return
    if machines.empty:
        raise InputError(f"unit {name} is an inverter, and its island has no machine to take over as the swing bus")
    heir = max(machines.index, key=lambda each: (machines.bus[each] == bus, machines.sn_mva[each]))
    row = machines.loc[heir]
    kept = row[["name", "vm_pu", "sn_mva", "unit_id", "wmod", *row.filter(regex="^(source|step_up|start)_").index]]
    impedance_pu = complex(row.source_r_pu + row.step_up_r_pu, row.source_x_pu + row.step_up_x_pu)
    angle_deg = net.res_bus.va_degree.get(row.bus, 0.0)
    pp.create_ext_grid(net, row.bus, va_degree=angle_deg, **kept, **short_circuit_columns(impedance_pu, row.sn_mva))
    net.gen.drop(heir, inplace=True)
    notes.add(f"The swing unit {name} is an inverter, so unit {row['name']} balances the load flow in its place")
