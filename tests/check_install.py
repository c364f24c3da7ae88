"""Install resight into a clean environment and use it from another folder.

Usage: python tests/check_install.py PYTHON [wheel] [git]
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def call(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


def check(python, source, folder):
    requirement = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call(sys.executable, "-m", "build", "--wheel", "--outdir", folder, ROOT)
        (requirement,) = folder.glob("*.whl")
    call(python, "-m", "venv", folder / "env")
    call(folder / "env/bin/pip", "install", "--quiet", "--disable-pip-version-check", requirement)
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
    resight("run", "benchmark/abundance", "add=mine.Schnabel", "replicates=10", "jobs=2", "out=run")
    assert "Schnabel" in (work / "run/tables/league.csv").read_text()
    assert any((folder / "cache").rglob("*.nbi")), "compiled code was not kept"
    call("chmod", "-R", "u+w", package)


if __name__ == "__main__":
    for source in sys.argv[2:]:
        with tempfile.TemporaryDirectory() as scratch:
            check(sys.argv[1], source, Path(scratch))
        print(f"Installed from {source} on {call(sys.argv[1], '--version').strip()}: passed")
