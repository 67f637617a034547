"""Reads every switching device's `closed` flags out of the state at once, as bytes that can key a matrix."""

import numpy as np

from emt.device import Device
from emt.kernel import Floats
from emt.solver.layout import Layout


class Poles:
    def __init__(self, layout: Layout, devices: list[Device]) -> None:
        places: list[int] = []
        self._owners: list[tuple[Device, int]] = []  # of each byte, since a user's flag may be a number
        self._parts: dict[Device, slice] = {}
        for device in devices:
            first = len(places)
            for row in range(device.row_count):
                own = layout.bytes_of(device, row, "closed")
                places += own
                self._owners += [(device, row)] * len(own)
            self._parts[device] = slice(first, len(places))
        self._places = np.array(places, int)

    def flags(self, state: Floats) -> bytes:
        return state.view(np.uint8)[self._places].tobytes()

    def by_device(self, flags: bytes) -> list[tuple[Device, bytes]]:
        return [(device, flags[part]) for device, part in self._parts.items()]

    def moved(self, before: bytes, now: bytes) -> list[tuple[Device, int]]:
        """Each as its device and row."""
        differ = np.frombuffer(before, np.uint8) != np.frombuffer(now, np.uint8)
        return list(dict.fromkeys(self._owners[place] for place in differ.nonzero()[0].tolist()))
