"""The figures of a comparison: each variant's traces, laid over one another."""

import functools
from typing import Any

import numpy as np

from emtlab.report.arrays import Arrays
from emtlab.report.chart import GREY, Chart, against_time, panels
from emtlab.report.relay_charts import blinders_plane, faulted_loop, index_traces, locus, zones_plane
from protection.blocks import Floats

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
        self._duration_s = duration_s
        self._most = max(9000 // count, 600)
        self._planes: dict[str, Chart] = {}
        self._stacks: dict[str, dict[str, list[dict[str, Any]]]] = {}

    def add(
        self, label: str, colour: str, summary: dict[str, Any], waveforms: Arrays, relays: dict[str, Arrays]
    ) -> None:
        def trace(title: str, axis: str, t_s: Floats, wave: Floats) -> None:
            stack = self._stacks.setdefault(title, {})
            first = not any(each["legendgroup"] == label for traces in stack.values() for each in traces)
            drawn = against_time(label, t_s, wave, colour, self._most, legendgroup=label, showlegend=first)
            stack.setdefault(axis, []).append(drawn)

        for name, seen in relays.items():
            relay = summary["relays"][name]
            of_line = relay["kind"] == "distance"
            if name not in self._planes:
                caption = "The faulted loop, or else the positive sequence. The characteristic is the first variant's."
                new_plane = zones_plane if of_line else blinders_plane
                self._planes[name] = new_plane(f"Relay {name}: impedance", caption, relay)
                for outline in self._planes[name].data:  # the colours are the variants'
                    outline["line"]["color"] = GREY
            if loop := faulted_loop(relay):
                ohm = seen[f"z_{loop.lower()}_ohm"]
            else:
                ohm = seen["z1_ohm" if of_line else "z_used_ohm"]
            self._planes[name].data.append(locus(label, seen["t_s"], ohm, colour, 1.6, 3 * self._most))
            for detector, described in relay.get("detectors", {}).items():
                highest = functools.reduce(np.maximum, index_traces(detector, seen).values())
                trace(f"Relay {name}: detectors", described["index"], seen["t_s"], highest)
        for name in summary["upfcs"]:
            for output, axis in UPFC_AXES.items():
                if f"upfc.{name}.{output}" in waveforms:
                    trace(f"UPFC {name}", axis, waveforms["t_s"], waveforms[f"upfc.{name}.{output}"])
        if any(name.startswith("machine.") and name.endswith(".angle_deg") for name in waveforms):
            angles = [wave for name, wave in waveforms.items() if name.endswith(".angle_deg")]
            trace("Rotor angles", "Widest spread (°)", waveforms["t_s"], np.ptp(angles, axis=0))

    def charts(self) -> list[Chart]:
        stacked = [panels(title, "", self._duration_s, stack) for title, stack in self._stacks.items()]
        return [*self._planes.values(), *stacked]
