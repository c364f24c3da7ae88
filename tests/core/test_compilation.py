"""Whatever happens to numba's cache, a function gives the answer of its present source."""

import errno
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from numba.core.caching import IndexDataCacheFile

import resight

SOURCE = "import resight\n\n@resight.compiled\ndef scaled(x):\n    return {} * x\n"


@pytest.fixture
def kernel(monkeypatch):
    """Return a function that imports the kernel afresh, as a new process would."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(Path("cache").resolve()))
    Path("kernel.py").write_text(SOURCE.format("2.0"))

    def imported():
        return runpy.run_path(str(Path("kernel.py").resolve()), run_name="tests")["scaled"]

    assert imported()(1.0) == 2
    return imported


def test_a_failed_write_does_not_bind_old_code_to_new_source(kernel, monkeypatch):
    def full(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("kernel.py").write_text(SOURCE.format("30.0"))
    with monkeypatch.context() as patch:
        patch.setattr(IndexDataCacheFile, "_save_data", full)
        assert kernel()(1.0) == 30
    assert kernel()(1.0) == 30


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_file_costs_one_compilation(kernel, suffix, kept):
    (path,) = Path("cache").rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    first, second = kernel(), kernel()
    assert first(1.0) == second(1.0) == 2
    assert not first.stats.cache_hits and second.stats.cache_hits


def test_two_processes_that_need_a_function_at_once_compile_it_once():
    Path("racing.py").write_text(
        "from resight.core.compilation import compiled\n"
        "@compiled\n"
        "def double(x):\n"
        "    return 2 * x\n"
        "print(flush=True)\n"
        "input()\n"
        "print(double(2), len(double.stats.cache_misses))\n"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    racers = [subprocess.Popen([sys.executable, "racing.py"], **pipes) for _ in range(2)]
    for racer in racers:
        racer.stdout.readline()
    for racer in racers:
        print(file=racer.stdin, flush=True)
    assert sorted(racer.communicate()[0] for racer in racers) == ["4 0\n", "4 1\n"]


def test_the_process_that_compiles_runs_the_code_that_it_keeps(monkeypatch):
    """Code that is not optimised adds in another order, as well as slowly."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(Path("cache").resolve()))
    script = (
        "import numpy as np\n"
        "from resight.estimators.movement.diffusion_kernels import kernel\n"
        "cells, slope = np.random.default_rng(0).random((4, 5000)), np.zeros(2)\n"
        "tables = cells, np.zeros((0, 0), np.int64), np.zeros(1)\n"
        "print([kernel(np.array([k, 1.0]), slope, tables) for k in (0.1, 0.2, 0.3)], *slope)\n"
    )
    first, second = (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert "Compiling" in first.stderr and not second.stderr
    assert first.stdout == second.stdout


def test_a_plain_fit_imports_no_library_that_it_does_not_use():
    resight.simulate("azores/labelling", out="study.csv")
    script = (
        "import sys; from resight.cli import main; main(['fit', 'study.csv', 'estimator=cjs']); "
        "print(sorted({'hydra', 'matplotlib', 'joblib', 'scipy.stats'} & set(sys.modules)))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert "survival is" in printed and printed.endswith("[]\n")
