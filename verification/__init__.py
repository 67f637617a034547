"""Checks of the physics against independent answers. `make verify` runs them all; the tests run the quick ones."""

from verification import fault_currents, flat_start, instruments, machines, main_case, pmu, spice, upfc, upfc_faults
from verification.check import Check

CHECKS: list[Check] = [
    check
    for module in (flat_start, spice, fault_currents, machines, instruments, pmu, upfc, upfc_faults, main_case)
    for check in module.CHECKS
]
