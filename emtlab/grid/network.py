"""Gets a pandapower network from a name, a file or a live net."""

import copy
import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path

import pandapower as pp
import pandapower.networks

from emtlab.common.errors import InputError, located, suggestion
from emtlab.common.notes import Notes
from emtlab.grid.formats.matpower import read_matpower
from emtlab.grid.formats.pandapower_file import read_excel, read_json
from emtlab.grid.formats.raw import read_raw
from emtlab.grid.formats.tap_curves import fix_tap_impedances
from emtlab.grid.quiet import quietly
from emtlab.grid.stored_voltages import keep_results
from emtlab.grid.systems import TEST_SYSTEMS
from emtlab.study.file import is_path

Reader = Callable[[Path, float | None, Notes], pp.pandapowerNet]  # from a file, and the study's frequency_hz

READERS: dict[str, Reader] = {
    ".json": lambda path, _, notes: read_json(path, notes),
    ".xlsx": lambda path, _, notes: read_excel(path, notes),
    ".m": read_matpower,
    ".mat": read_matpower,
    ".raw": read_raw,
}
PICKLES = (".p", ".pkl", ".pickle")


def load_network(source: str | pp.pandapowerNet, frequency_hz: float | None, notes: Notes) -> pp.pandapowerNet:
    """A network of our own, free to change."""
    with located("network.source"), quietly():
        if not isinstance(source, str):
            net = copy.deepcopy(source)
            fix_tap_impedances(net, lambda number: source.characteristic.object[number], notes)
        elif is_path(source):
            with located(source):
                net = _read(Path(source), frequency_hz, notes)
        else:
            net = copy.deepcopy(_named(source))
        keep_results(net)
    if frequency_hz is not None and frequency_hz != net.f_hz:
        raise InputError(f"network.frequency_hz: the network's own f_hz is {net.f_hz}; change it there")
    return net


@functools.lru_cache(8)  # making one takes longer than a short run
def _named(name: str) -> pp.pandapowerNet:
    makers = pandapower_makers() | TEST_SYSTEMS
    net = makers[name.lower()]() if name.lower() in makers else None
    if not isinstance(net, pp.pandapowerNet):
        others = sorted(makers.keys() - {name.lower()})
        hint = suggestion(re.sub(r"(?i)^ieee[-_ ]?", "case", name), others)
        raise InputError(f"neither pandapower.networks nor emtlab has a network '{name}'.{hint}")
    return net


def pandapower_makers() -> dict[str, Callable[[], pp.pandapowerNet]]:
    return {key.lower(): maker for key, maker in vars(pandapower.networks).items() if _makes_a_network(maker)}


def _makes_a_network(maker: object) -> bool:
    if not inspect.isfunction(maker) or not maker.__module__.startswith("pandapower.networks."):
        return False
    parameters = inspect.signature(maker).parameters.values()
    return all(p.default is not p.empty or p.kind in (p.VAR_KEYWORD, p.VAR_POSITIONAL) for p in parameters)


def _read(path: Path, frequency_hz: float | None, notes: Notes) -> pp.pandapowerNet:
    suffix = path.suffix.lower()
    if suffix in PICKLES:
        raise InputError("a pickle can run code, so it is refused; save the network with pandapower.to_json")
    if suffix not in READERS:
        *others, last = READERS
        raise InputError(f"a network file ends in {', '.join(others)} or {last}")
    try:
        return READERS[suffix](path, frequency_hz, notes)
    except InputError:
        raise
    except Exception as error:  # the libraries raise every kind of error on a damaged file
        raise InputError(f"cannot be read as a network ({type(error).__name__}: {error})") from None
