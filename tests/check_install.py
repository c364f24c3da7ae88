"""Install resight into a clean environment and use it from another folder.

Usage: python tests/check_install.py PYTHON [wheel] [git] [lowest]

`lowest` installs the wheel with every dependency at its declared lower bound.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
STUDY = """
defaults: [{simulator: closed}, _self_]
factors: {capture: [0.2, 0.4]}
estimators: {mixture: mixture, popan: popan}
league: [abundance]
"""
ON_A_CLUSTER = """
import distributed, resight

local = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
    run = resight.run("run", replicates=12, timeout=60, scheduler=cluster.scheduler_address)
assert run.summary["attempted"].max() == 12
"""


def call(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def lower_bounds():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    declared = [*project["dependencies"], *project["optional-dependencies"]["dask"]]
    return ["{}=={}".format(*re.match(r"(.+?)>=([^,]+)", each).groups()) for each in declared]


def check(python, source, folder):
    requirement = f"git+{ROOT.as_uri()}"
    if source != "git":
        call(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT)
        (requirement,) = folder.glob("*.whl")
    call(python, "-m", "venv", folder / "env")
    pins = (
        [*lower_bounds(), "pytest", "hypothesis", "openpyxl", "xlwt"] if source == "lowest" else []
    )
    pip = (folder / "env/bin/pip", "install", "--quiet", "--disable-pip-version-check")
    call(*pip, requirement, *pins)
    (package,) = folder.glob("env/lib/*/site-packages/resight")
    # Permissions do not bind an administrator, but a file in the place of a cache folder does.
    for cache in list(package.rglob("__pycache__")):
        shutil.rmtree(cache)
        cache.touch()
    call("chmod", "-R", "a-w", package)
    work = folder / "work"
    work.mkdir()
    shutil.copy(ROOT / "examples/schnabel.py", work / "mine.py")
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    environment |= {"XDG_CACHE_HOME": str(folder / "cache"), "HOME": str(folder / "cache")}

    def resight(*arguments):
        return call(folder / "env/bin/resight", *arguments, cwd=work, env=environment)

    resight("simulate", "heterogeneity/bootstrap", "out=simulated.csv")
    fit = json.loads(resight("fit", "simulated.csv", "estimator=mixture", "--json"))
    assert 50 < fit["fits"][0]["estimates"]["abundance"]["value"] < 150, fit
    resight("check", "mine.Schnabel", "jobs=2")
    (work / "study.yaml").write_text(STUDY)
    resight("run", "study.yaml", "add=mine.Schnabel", "replicates=10", "jobs=2", "out=run")
    assert "Schnabel" in (work / "run/tables/league.csv").read_text()
    assert any((folder / "cache").rglob("*.nbi")), "compiled code was not kept"
    if source == "lowest":
        call(folder / "env/bin/python", "-c", ON_A_CLUSTER, cwd=work, env=environment)
        # Reading leans hardest on the libraries' details. These tests use the installed wheel.
        shutil.copytree(ROOT / "tests", work / "tests")
        shutil.copytree(ROOT / "examples", work / "examples")
        tests = (folder / "env/bin/python", "-m", "pytest", "-q", "--tb=short", "tests/io")
        subprocess.run(tests, check=True, cwd=work, env=environment)
    call("chmod", "-R", "u+w", package)


if __name__ == "__main__":
    for source in sys.argv[2:]:
        with tempfile.TemporaryDirectory() as scratch:
            check(sys.argv[1], source, Path(scratch))
        print(f"Installed from {source} on {call(sys.argv[1], '--version').strip()}: passed")
