import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import emt
import emtlab
from emtlab.cli import app
from emtlab.grid.formats.machine_table import COLUMNS
from emtlab.study.base import Table
from emtlab.study.catalogue import case_names

ROOT = Path(__file__).resolve().parent.parent
PAGES = {path: path.read_text(encoding="utf-8") for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]}
EXAMPLES = {
    f"{path.stem}-{number}": code
    for path, text in PAGES.items()
    for number, code in enumerate(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
}


@pytest.mark.parametrize("code", EXAMPLES.values(), ids=EXAMPLES)
def test_each_example_runs_as_a_file_of_its_own(code, tmp_path):
    (tmp_path / "example.py").write_text(code, encoding="utf-8")
    output = subprocess.check_output([sys.executable, "example.py"], cwd=tmp_path, text=True)
    for promised in re.findall(r"print\(.*# \.\.\. (.*) \.\.\.$", code, re.MULTILINE):
        assert all(part in output for part in promised.split(" ... "))


def test_every_key_column_and_public_name_is_documented():
    public = [getattr(emtlab, name) for name in emtlab.__all__]
    tables = [each for each in public if isinstance(each, type) and issubclass(each, Table)]
    names = {key for table in tables for key in table.model_fields} | {*COLUMNS, *emtlab.__all__, *emt.__all__}
    text = "".join(PAGES.values())
    assert [name for name in sorted(names) if not re.search(rf"`\[?{name}\b", text)] == []


def test_every_command_and_flag_is_in_the_reference():
    commands = typer.main.get_command(app).commands
    flags = {flag for command in commands.values() for each in command.params for flag in each.opts if flag[0] == "-"}
    names = [*(f"emtlab {name}" for name in commands), *sorted(flags)]
    text = PAGES[ROOT / "docs" / "reference" / "commands.md"]
    assert [name for name in names if not re.search(rf"`{name}[ `]", text)] == []


def test_links_lead_somewhere():
    for path, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            page = (path.parent / target).resolve() if target else path
            assert page.exists(), f"{path.name}: {target}"
            titles = re.findall(r"(?m)^#+ (.*)", PAGES.get(page, ""))
            anchors = [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
            assert not anchor or anchor in anchors, f"{path.name}: {target}#{anchor}"


def test_every_case_is_documented():
    assert [name for name in case_names() if f"`{name}`" not in PAGES[ROOT / "docs" / "guide" / "cases.md"]] == []
