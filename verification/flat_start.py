"""Does a run start on pandapower's load flow, stay there, and come through a fault?"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandapower as pp
import pandapower.networks

from emtlab import UPFC, Fault, Meter, Network, Study
from emtlab.grid.names import Names
from emtlab.grid.quiet import quietly
from verification.check import POSITIVE, Check, Figure


def _solved(name: str) -> Any:
    with quietly():
        net = getattr(pandapower.networks, name)()
        pp.runpp(net, numba=False, calculate_voltage_angles=True, init="dc")
    return net


def meters_everywhere(net: Any) -> dict[str, Meter]:
    return {f"b{bus}": Meter(bus=label) for bus, label in Names(net).bus_labels.items()}


def _relative(net: Any, waveforms: Any) -> Iterator[tuple[float, Any]]:
    """Each bus's load-flow magnitude, and its space vector at every step over the load flow's."""
    frame = np.exp(-2j * np.pi * net.f_hz * waveforms.index.to_numpy())
    for bus, solved in net.res_bus.iterrows():
        vector_kv = waveforms[[f"b{bus}.v{phase}_kv" for phase in "abc"]].to_numpy() @ POSITIVE.conj() * 2 / 3
        expected_kv = net.bus.vn_kv[bus] * np.sqrt(2 / 3) * solved.vm_pu * np.exp(1j * np.radians(solved.va_degree))
        yield solved.vm_pu, vector_kv * frame / expected_kv


def flatness(label: str, net: Any, waveforms: Any) -> Iterator[Figure]:
    errors = np.array(
        [(vm * np.abs(abs(ratio) - 1).max(), np.abs(np.angle(ratio)).max()) for vm, ratio in _relative(net, waveforms)]
    )
    angles = waveforms.filter(like="angle_deg")
    drift_deg = (angles - angles.iloc[0]).abs().max().max()
    yield Figure(f"{label}: voltage error", errors[:, 0].max(), "pu", high=1e-3)
    yield Figure(f"{label}: angle error, bus or rotor", max(np.degrees(errors[:, 1].max()), drift_deg), "°", high=0.1)


def ieee39(with_upfc: bool, duration_s: float, step_us: float | None) -> Iterator[Figure]:
    """With no event, every bus's space vector at every step is held against a separate pandapower load flow, and
    every rotor angle against its start. The other networks run with typical machine data. After a flat 0.5 s they take
    a solid three-phase fault for 50 ms at their best-connected bus, and run on for 0.75 s.
    """
    net = _solved("case39")
    study = Study(
        network=Network(source="case39", machines="ieee39"),
        upfc={"main": UPFC(line="14-4", mode="upfc" if with_upfc else "off")},
        meter=meters_everywhere(net),
        duration_s=duration_s,
        step_us=step_us,
    )
    yield from flatness(f"IEEE 39{' with the UPFC' * with_upfc}, {duration_s:g} s", net, study.run().waveforms)


def any_network(name: str) -> Iterator[Figure]:
    net = _solved(name)
    label = name.removeprefix("create_")
    hub = Names(net).bus_labels[int(np.bincount([*net.line.from_bus, *net.line.to_bus]).argmax())]
    fault = Fault(bus=hub, type="ABCG", at_s=0.5, clear_after_s=0.05)
    waveforms = (
        Study(network=Network(source=net), fault={"f": fault}, meter=meters_everywhere(net), duration_s=1.3, step_us=50)
        .run()
        .waveforms
    )
    yield from flatness(label, net, waveforms.loc[:0.4999])
    sizes = np.array(
        [
            (abs(ratio).min(), abs(ratio).max(), abs(abs(ratio[-400:]) - 1).max())
            for _, ratio in _relative(net, waveforms)
        ]
    )
    assert sizes[:, 0].min() < 0.1, "the fault did not happen"
    yield Figure(f"{label}: highest voltage, over the load flow's", sizes[:, 1].max(), "", high=2.5)
    yield Figure(f"{label}: voltage error at the end", sizes[:, 2].max(), "pu", high=0.15)


TITLE = "Flat start"
QUICK = "case9", "case14", "create_cigre_network_hv", "create_cigre_network_mv", "example_multivoltage"
CHECKS = [
    Check(TITLE, ieee39, (False, 2, None)),
    Check(TITLE, ieee39, (True, 2, None)),
    Check(TITLE, ieee39, (False, 60, 50), quick=False),
    *(
        Check(TITLE, any_network, (name,), quick=False)
        for name in ("case30", "case39", "case57", "case118", "case300", "case1354pegase")
    ),
    *(Check(TITLE, any_network, (name,)) for name in QUICK),
]
