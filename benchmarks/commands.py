"""Whole commands, against the first release where that is the baseline."""

import functools
import os
import shlex
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks.fits import dippers
from benchmarks.measuring import Result, in_turns, shown, slow_down, speed_up
from benchmarks.slices import Command, in_slices

RELEASE = "2f5266a"
ROOT = Path(__file__).resolve().parents[1]
_IMPORTS = (
    "import dataclasses, numpy as np\n"
    "from resight.simulators import *\n"
    "from resight.estimators import *\n"
)
_SURVEY_OF_922_POSITIONS = (
    f"{_IMPORTS}"
    "rng = np.random.default_rng(0)\n"
    "days, places = 30 * rng.integers(89, size=922), rng.uniform(10, 30, (922, 2))\n"
    "sites = sorted(map(tuple, np.column_stack([days, places]).tolist()))\n"
    "walk = RandomWalk(animals=600, width=40, height=40, diffusion=0.03, steps='normal')\n"
    "survey = Survey(population=walk, sampling=SiteSampling(sites=tuple(sites), reach=3))\n"
)


@functools.cache
def _released() -> Path:
    """Take the first release's source from git."""
    archive = subprocess.check_output(["git", "-C", str(ROOT), "archive", RELEASE, "resight"])
    Path("released").mkdir()
    subprocess.run(["tar", "-x", "-C", "released"], input=archive, check=True)
    return Path("released").resolve()


def _environment(released: bool, cold: bool) -> dict[str, str]:
    """Choose the present source or the released one. A ``cold`` run must compile."""
    environment = dict(os.environ, PYTHONPATH=str(_released() if released else ROOT))
    # An installed package has its bytecode.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    if cold:
        environment["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(dir=Path.cwd())
    return environment


def python(*arguments: str, released: bool = False) -> str:
    """Run Python, and return what it prints."""
    command, environment = [sys.executable, *arguments], _environment(released, False)
    return subprocess.check_output(command, env=environment, stderr=subprocess.DEVNULL, text=True)


def _command(*words: str, released: bool = False, cold: bool = False) -> Command:
    return Command([sys.executable, "-m", "resight", *words], _environment(released, cold))


def start() -> Iterator[Result]:
    dippers()[0].to_frame().to_csv("dippers.csv", index=False)
    fit = ("fit", "dippers.csv", "estimator=cjs")
    importing = Command([sys.executable, "-c", "import numpy, pandas"], _environment(False, False))
    _command(*fit).seconds()
    bare, ours = in_turns(importing.seconds, _command(*fit).seconds, 11)
    yield slow_down("`resight fit`: time over importing NumPy and pandas", bare, ours, 2.5)
    python("-m", "compileall", "-q", str(_released()))
    timings = [
        in_slices(_command(*fit, released=True, cold=True), _command(*fit, cold=True), 2)
        for _ in range(3)
    ]
    before, ours = map(median, zip(*timings, strict=True))
    yield slow_down("The first fit, with compilation: time over the release's", before, ours, 0.5)


def _against_release(name: str, setup: str, at_least: float) -> Result:
    """Time ``fit()``, which ``setup`` defines, under each version."""
    script = (
        f"import resight, timeit\n{setup}\nfit()\n"
        "print(min(timeit.repeat(fit, number=1, repeat=5)))"
    )
    before, ours = in_turns(
        lambda: float(python("-c", script, released=True)), lambda: float(python("-c", script)), 3
    )
    return speed_up(f"{name}, against the release", before, ours, at_least)


def large_models() -> Iterator[Result]:
    yield _against_release(
        "CJS with 198 parameters",
        f"{_IMPORTS}"
        "survey = Survey(population=OpenPopulation(entrants=(300,) + (40,) * 99, survival=0.88), "
        "sampling=OccasionSampling(times=100, capture=0.35))\n"
        "data = survey.simulate(np.random.default_rng(0)).data\n"
        "fit = lambda: CJS(survival='time', capture='time').fit(dataclasses.replace(data))",
        5,
    )
    yield _against_release(
        "A simulated study of 922 positions and its `diffusion` fit",
        f"{_SURVEY_OF_922_POSITIONS}fit = lambda: Diffusion().fit(survey.simulate(rng).data)",
        10,
    )


def validation() -> Iterator[Result]:
    saving = "survey.simulate(rng).data.to_frame().to_csv('positions.csv', index=False)"
    python("-c", _SURVEY_OF_922_POSITIONS + saving)

    def both(replicates: int) -> tuple[float, float]:
        words = ("validate", "positions.csv", "estimator=diffusion", f"replicates={replicates}")
        out = f"out=run-{replicates}"
        before = _command(*words, "jobs=1", f"{out}-released", released=True)
        return in_slices(before, _command(*words, "jobs=1", out), 5)

    # The first pair compiles. The difference of the others leaves out what is done only once.
    _, few, many = both(2), both(5), both(25)
    before, ours = ((more - less) / 20 for less, more in zip(few, many, strict=True))
    name = "A replicate of `validate` on 922 positions, against the release"
    yield speed_up(name, before, ours, 10)


def cores() -> Iterator[Result]:
    run = ("run", "heterogeneity/bootstrap")
    _command(*run, "replicates=20", "out=warm").seconds()
    commands = (_command(*run, "replicates=7000", f"jobs={n}", f"out=jobs-{n}") for n in (1, 2))
    one, two = in_slices(next(commands), next(commands), 1.7)
    yield Result(
        "Two cores over one, whole command", one / two, f"{shown(two)} against {shown(one)}", 1.7
    )
    # Two commands that share nothing show what the machine's second core is worth.
    half = shlex.join(_command(*run, "replicates=3500", "jobs=1").words)
    scripts = (f"{half} out=a; {half} out=b", f"{half} out=c & {half} out=d; wait")
    apart = [Command(["sh", "-c", each], _environment(False, False)) for each in scripts]
    one, two = in_slices(apart[0], apart[1], 1.7)
    yield Result("Two separate commands at once, over one after the other", one / two)


def reproduction() -> Iterator[Result]:
    commands = []
    for version, released in (("released", True), ("present", False)):
        # A share of the replicates compiles everything, and may well disagree with a paper.
        script = f"import resight; resight.reproduce(replicates=20, out='warm-{version}')"
        python("-c", script, released=released)
        commands.append(_command("reproduce", f"out=runs-{version}", released=released))
    before, ours = in_slices(commands[0], commands[1], 2)
    yield speed_up("All five papers, against the release", before, ours, 2)
