"""The manual's commands run, page by page, and its links lead somewhere."""

import re
import shlex
import sys
from pathlib import Path

import pytest

from resight.core.options import option_names
from resight.experiments.scoring.performance import COUNTS, MEASURES
from resight.io.reading.options import ReadOptions
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:Save this as `(\S+)`[^`]*)?^```(sh|python|yaml)\n(.*?)^```", re.M | re.S)
SIMULATING = ("run", "validate", "plan", "reproduce")


def pages(which=lambda page: True):
    chosen = [page for page in PAGES if which(page)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.stem)


# The tutorials are run in full, beside the tests of the manual.
@pages(lambda page: BLOCK.search(page.read_text()) and page.parent.name != "tutorials")
def test_the_commands_run(page, cli, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for name, language, code in BLOCK.findall(page.read_text()):
        if name:
            Path(name).write_text(code)
        elif language == "python":
            exec(code, {})
        else:
            for program, command, *rest in map(shlex.split, code.splitlines()):
                if program == "resight":
                    quick = ["replicates=20", "jobs=1"] * (command in SIMULATING)
                    # A whole suite has many scenarios, and some slow estimators.
                    if command == "run" and rest[0].startswith(("benchmark/", "calibration/")):
                        quick[0] = "replicates=2"
                    result = cli(command, *rest, *quick)
                    assert result.status == 0, result.out + result.err
    sys.modules.pop("mine", None)


@pages()
def test_the_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_reading_key_and_measure_is_documented():
    reading, outputs = (
        (ROOT / "docs" / name).read_text() for name in ("reading.md", "configuration.md")
    )
    assert [key for key in option_names(ReadOptions) if f".{key}`" not in reading] == []
    assert [name for name in (*COUNTS, *MEASURES) if f"`{name}`" not in outputs] == []
