"""Which emtlab this is. Two installs with one version number may differ, so its files count too."""

import hashlib
from functools import cache
from pathlib import Path

from emtlab.common.errors import InputError

ROOT = Path(__file__).parents[2]
PACKAGES = "cases", "devices", "emt", "emtlab", "protection"
SUFFIXES = ".py", ".csv", ".json", ".npz", ".toml"


def _on_disk() -> str:
    digest = hashlib.sha256()
    paths = [path for package in PACKAGES for path in (ROOT / package).rglob("*") if path.suffix in SUFFIXES]
    for name in sorted(path.relative_to(ROOT).as_posix() for path in paths):
        content = (ROOT / name).read_bytes().replace(b"\r\n", b"\n")  # a checkout on Windows is the same code
        digest.update(name.encode() + hashlib.sha256(content).digest())
    return digest.hexdigest()[:12]


# Taken at import, since a notebook or a cluster's worker may live on after an upgrade.
CODE = _on_disk()


@cache
def check_one_version() -> None:
    """For a process that has just imported the rest of what a sweep needs."""
    if _on_disk() != CODE:
        raise InputError("emtlab's files have changed since Python loaded them; restart it, and any dask workers")


def version() -> str:
    from importlib import metadata  # slow to import

    try:
        number = metadata.version("emtlab")
    except metadata.PackageNotFoundError:
        number = "of no version"
    return f"emtlab {number} (code {CODE})"
