"""Checks of the physics against independent answers. `make verify` runs them all; the tests run the quick ones."""

from importlib import import_module

from verification.check import Check

MODULES = [  # in the order of the page
    "flat_start",
    "public_networks",
    "spice",
    "lines",
    "unbalance",
    "fault_currents",
    "transformers",
    "capacitors",
    "machines",
    "machine_rotor",
    "psse",
    "synchronism",
    "limits",
    "inverters",
    "instruments",
    "distance",
    "pmu",
    "location",
    "upfc",
    "upfc_faults",
    "pilots",
    "assess",
    "main_case",
]
CHECKS: list[Check] = [check for name in MODULES for check in import_module(f"verification.{name}").CHECKS]
