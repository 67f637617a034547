"""Machines, FACTS devices and instruments, built on `emt`."""
