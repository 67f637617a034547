"""The figures of a comparison: each variant's traces, laid over one another."""

import functools
from typing import Any

import numpy as np

from emtlab.report.chart import GREY, Chart, against_time, panels
from emtlab.report.relay_charts import blinders_plane, faulted_loop, index_traces, locus, zones_plane
from emtlab.result import Result

UPFC_AXES = {
    "p_mw": "P (MW)",
    "q_mvar": "Q (Mvar)",
    "v_pu": "Bus voltage (pu)",
    "iq_pu": "Reactive current (pu)",
    "series_pu": "Series voltage (pu)",
    "vdc_kv": "DC voltage (kV)",
}


class Overlay:
    """Keeps only each variant's thinned traces, so that memory does not grow with their number."""

    def __init__(self, duration_s: float, count: int) -> None:
        self._duration_s, self._most = duration_s, max(9000 // count, 600)
        self._planes: dict[str, Chart] = {}
        self._stacks: dict[str, dict[str, list[dict[str, Any]]]] = {}

    def add(self, label: str, colour: str, result: Result) -> None:
        def trace(title: str, axis: str, wave: Any) -> None:
            stack = self._stacks.setdefault(title, {})
            first = not any(each["legendgroup"] == label for traces in stack.values() for each in traces)
            drawn = against_time(
                label, wave.index.to_numpy(), wave.to_numpy(), colour, self._most, legendgroup=label, showlegend=first
            )
            stack.setdefault(axis, []).append(drawn)

        for name, seen in result.relays.items():
            relay = result.summary["relays"][name]
            of_line = relay["kind"] == "distance"
            if name not in self._planes:
                caption = "The faulted loop, or else the positive sequence. The characteristic is the first variant's."
                self._planes[name] = (zones_plane if of_line else blinders_plane)(
                    f"Relay {name}: impedance", caption, relay
                )
                for outline in self._planes[name].data:  # the colours are the variants'
                    outline["line"]["color"] = GREY
            loop = faulted_loop(relay)
            ohm = seen[f"z_{loop.lower()}_ohm" if loop else "z1_ohm" if of_line else "z_used_ohm"]
            self._planes[name].data.append(
                locus(label, ohm.index.to_numpy(), ohm.to_numpy(), colour, 1.6, 3 * self._most)
            )
            for detector, described in relay.get("detectors", {}).items():
                highest = functools.reduce(np.maximum, index_traces(detector, seen).values())
                trace(f"Relay {name}: detectors", described["index"], highest)
        waveforms = result.waveforms
        for name in result.summary["upfcs"]:
            for output, axis in UPFC_AXES.items():
                if f"upfc.{name}.{output}" in waveforms:
                    trace(f"UPFC {name}", axis, waveforms[f"upfc.{name}.{output}"])
        if any(name.startswith("machine.") and name.endswith(".angle_deg") for name in waveforms):
            angles = waveforms.filter(regex=r"\.angle_deg$")
            trace("Rotor angles", "Widest spread (°)", angles.max(axis=1) - angles.min(axis=1))

    def charts(self) -> list[Chart]:
        return [
            *self._planes.values(),
            *(panels(title, "", self._duration_s, stack) for title, stack in self._stacks.items()),
        ]
