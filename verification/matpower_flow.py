"""MATPOWER's load flow, written from the definitions in its manual. It owes nothing to pandapower."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve


def solve_case(case: dict[str, Any]) -> dict[int, complex]:
    """Each live bus's voltage, by its number. Newton's method starts from the case's own voltages."""
    base_mva = float(np.squeeze(case["baseMVA"]))
    bus, gen, branch = (np.array(case[name], float) for name in ("bus", "gen", "branch"))
    bus = bus[bus[:, 1] != 4]
    row_of = {int(number): row for row, number in enumerate(bus[:, 0])}
    branch = branch[(branch[:, 10] != 0) & np.isin(branch[:, :2], bus[:, 0]).all(axis=1)]
    admittance = _admittance(bus, branch, row_of, base_mva)

    given_mva = -(bus[:, 2] + 1j * bus[:, 3])
    magnitude = bus[:, 7].copy()
    held = np.zeros(len(bus), bool)
    for unit in gen[(gen[:, 7] > 0) & np.isin(gen[:, 0], bus[:, 0])]:
        row = row_of[unit[0]]
        given_mva[row] += complex(unit[1], unit[2])
        if bus[row, 1] != 1:
            magnitude[row] = unit[5]
            held[row] = True
    for link in case.get("dcline", ()):
        if link[2] > 0:
            given_mva[row_of[link[0]]] += complex(-link[3], link[5])
            given_mva[row_of[link[1]]] += complex(link[3] * (1 - link[16]) - link[15], link[6])
    reference = held & (bus[:, 1] == 3)
    if not reference.any():
        reference[held.argmax()] = True
    start = magnitude * np.exp(1j * np.radians(bus[:, 8]))
    voltages = _newton(admittance, given_mva / base_mva, start, np.flatnonzero(~reference), np.flatnonzero(~held))
    return dict(zip(row_of, voltages, strict=True))


def _admittance(bus: Any, branch: Any, row_of: dict[int, int], base_mva: float) -> Any:
    start, end = ([row_of[number] for number in branch[:, side]] for side in (0, 1))
    series = 1 / (branch[:, 2] + 1j * branch[:, 3])
    own = series + 0.5j * branch[:, 4]
    tap = np.where(branch[:, 8], branch[:, 8], 1) * np.exp(1j * np.radians(branch[:, 9]))
    values = np.r_[own / abs(tap) ** 2, -series / tap.conj(), -series / tap, own]
    places = np.r_[start, start, end, end], np.r_[start, end, start, end]
    shunts = sparse.diags_array((bus[:, 4] + 1j * bus[:, 5]) / base_mva)
    return (sparse.coo_array((values, places), shape=shunts.shape) + shunts).tocsr()


def _newton(admittance: Any, given: Any, voltages: Any, free_angles: Any, free_magnitudes: Any) -> Any:
    diagonal = sparse.diags_array
    for _ in range(30):
        currents = admittance @ voltages
        error = voltages * currents.conj() - given
        direction = diagonal(voltages / abs(voltages))
        by_angle = (1j * diagonal(voltages) @ (diagonal(currents) - admittance @ diagonal(voltages)).conj()).tocsr()
        by_size = (diagonal(voltages) @ (admittance @ direction).conj() + diagonal(currents.conj()) @ direction).tocsr()
        slopes = sparse.hstack([by_angle[:, free_angles], by_size[:, free_magnitudes]]).tocsr()
        jacobian = sparse.vstack([slopes[free_angles].real, slopes[free_magnitudes].imag]).tocsc()
        step = spsolve(jacobian, -np.r_[error[free_angles].real, error[free_magnitudes].imag])
        voltages[free_angles] *= np.exp(1j * step[: len(free_angles)])
        voltages[free_magnitudes] *= 1 + step[len(free_angles) :] / abs(voltages[free_magnitudes])
        if abs(step).max() < 1e-7:
            return voltages
    raise ArithmeticError("the case has no load flow")
