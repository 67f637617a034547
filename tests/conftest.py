import sys

import pytest
from hypothesis import settings

from emtlab.cli import main
from emtlab.extend.detectors import FILES_LOADED, PLUGINS
from protection.detectors import DETECTORS

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture
def emtlab(monkeypatch, capsys, tmp_path):
    """Runs the command in an empty folder, and returns its exit status, output and error output."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["emtlab", *arguments])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


@pytest.fixture(autouse=True)
def forget_plugins():
    yield
    for name in PLUGINS:
        del DETECTORS[name]
    PLUGINS.clear()
    FILES_LOADED.clear()
