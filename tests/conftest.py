import json
import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from resight.cli import main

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


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err, json=lambda: json.loads(out))

    return run
