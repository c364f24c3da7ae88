import json
import os
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from resight.cli import main
from tests.helpers import ROOT

settings.register_profile(
    "quick",
    max_examples=25,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def field():
    """The folder of other people's data, which is not part of the repository."""
    if not (folder := os.environ.get("RESIGHT_FIELD_DATA")):
        pytest.skip("RESIGHT_FIELD_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def reference(field):
    """What other packages make of the field data, by name."""
    answers = json.loads((field / "reference.json").read_text())
    return {entry["id"]: entry["values"] for entry in answers["computed"] + answers["published"]}


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # Some runners set a width, and the output would then be wrapped.
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, json=lambda: json.loads(out))

    return run


@pytest.fixture
def examples(own_folder, monkeypatch):
    """Copy the example plug-ins into the test's folder, and forget their modules afterwards."""
    shutil.copytree(ROOT / "examples", ".", dirs_exist_ok=True)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name in ("mine", "helper", *(path.stem for path in (ROOT / "examples").glob("*.py"))):
        sys.modules.pop(name, None)
