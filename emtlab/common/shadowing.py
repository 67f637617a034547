"""Imported first. A user's own protection.py would hide our package of that name, and fail far from the cause."""

from importlib.util import find_spec
from pathlib import Path

_OUR_ROOT = Path(__file__).resolve().parents[2:3]  # slices, since a file near the top has too few parents

for _name in "devices", "emt", "protection":
    _found = getattr(find_spec(_name), "origin", None)
    if _found and Path(_found).resolve().parents[1:2] != _OUR_ROOT:
        raise ImportError(f"{_found} hides emtlab's own package '{_name}'. Give it another name.")
