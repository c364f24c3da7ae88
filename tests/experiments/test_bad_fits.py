"""A bad fit costs only that fit."""

import contextlib
import math
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import yaml

import resight
from resight import Estimate, Fit, InputError
from resight.experiments.running import crew
from tests.helpers import COMMAND, tiny

pytestmark = pytest.mark.usefixtures("examples")
SMALL = tiny(replicates=8, factors={}, estimators={})


def size(replicate):
    data = resight.simulate(SMALL, add="cjs", replicate=replicate)[0]
    return len(data), data.individuals


def run(misbehave, replicate=5, **settings):
    """Run an estimator that calls a function on one replicate, and otherwise counts."""
    target = size(replicate)

    class Flawed:
        def fit(self, data):
            if (len(data), data.individuals) == target and (fit := misbehave()) is not None:
                return fit
            return Fit({"abundance": data.individuals, "mortality": 0.1})

    return resight.run(SMALL, add=Flawed, **{"jobs": 1, "out": "run", **settings})


def failures():
    table = pd.read_csv("run/failures.csv")
    return dict(zip(table["replicate"], table["reason"], strict=True))


def raising(error):
    raise error


class Unprintable(BaseException):
    def __str__(self):
        raise RuntimeError


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (lambda: Fit({"abundance": Estimate(np.ones(2))}), "estimate 'abundance' must be a single"),
        (lambda: Fit({"abundance": Estimate(5, "large")}), "not 'large'"),
        (lambda: Fit({"abundance": Estimate(ValueError("no"))}), "not ValueError('no')"),
        (lambda: Fit({"abundance": Estimate(1j)}), "not 1j"),
        (lambda: Fit({"abundance": 5}, diagnostics={"ways": 10**400}), "diagnostic 'ways'"),
        (lambda: Fit({"abundance": 5}, diagnostics={"note": "fine"}), "diagnostic 'note'"),
        (lambda: Fit({"abundance": 5}, loglik=np.ones(2), parameters=1), "loglik must"),
        (lambda: Fit({3: 5}), "must be text"),
        (lambda: Fit.failed(KeyError("singular")), "KeyError: 'singular'"),
        (lambda: Fit(status="failed", reason=np.arange(2)), "[0 1]"),
        (lambda: Fit.failed("bad \udcff"), r"bad \udcff"),
        (lambda: raising(Unprintable()), "Unprintable"),
        (lambda: Fit({"abundance": math.nan}), "NaN or infinite: abundance"),
        (lambda: Fit({"abundance": math.inf, "mortality": 0.1}), "other estimates are used"),
        (lambda: Fit(), "no estimate"),
    ],
)
def test_a_bad_value_is_one_listed_failure(bad, reason):
    summary = run(bad).summary.set_index("estimand")
    assert list(failures()) == [5] and reason in failures()[5]
    assert summary.loc["abundance", "usable"] == 7


def test_a_bad_value_in_a_fit_of_ones_own_data_is_explained():
    class Wordy:
        def fit(self, data):
            return Fit({"abundance": 5}, diagnostics={"note": "fine"})

    with pytest.raises(InputError, match="diagnostic 'note' must be a single number"):
        resight.fit(resight.simulate(tiny())[0], estimator=Wordy)


def test_a_fit_that_ran_out_of_memory_is_tried_again():
    def short_of_memory():
        if Path("busy").exists():
            raise MemoryError

    Path("busy").touch()
    run(short_of_memory)
    assert failures() == {5: "MemoryError: "}
    Path("busy").unlink()
    run(short_of_memory)
    run(short_of_memory, out="whole")
    assert Path("run/summary.csv").read_bytes() == Path("whole/summary.csv").read_bytes()
    assert not Path("run/failures.csv").exists() and not Path("run/superseded").exists()


STUCK = """
import os, pathlib, re, resight

class Stuck:
    def fit(self, data):
        if os.path.exists("stuck") and {when}:
            pathlib.Path(f"{{os.getpid()}}.pid").touch()
            # Like compiled code, this never lets another thread or a signal's handler run.
            sum(range(10**15))
        print("chatter")
        return resight.Fit({{"abundance": data.individuals}})
"""


def stuck(when):
    Path("mine.py").write_text(STUCK.format(when=when))
    Path("stuck").touch()
    return "mine.Stuck"


def test_a_timeout_stops_a_fit_and_a_later_run_tries_it_again():
    name = stuck(f"(len(data), data.individuals) == {size(5)}")
    finished = resight.run(SMALL, add=[name, "cjs"], timeout=3, jobs=1, out="run")
    assert failures() == {5: "The fit was stopped at its timeout of 3 s."}
    assert finished.summary.groupby("estimator")["usable"].max().to_dict() == {"Stuck": 7, "cjs": 8}
    assert "timeout: 3" in Path("run/config.yaml").read_text()
    Path("stuck").unlink()
    assert resight.run("run", "timeout=null", jobs=1).summary["usable"].min() == 8


def test_without_a_timeout_the_overdue_replicate_is_named(monkeypatch):
    monkeypatch.setattr(crew, "_OVERDUE_SECONDS", 0.5)
    notice = "'Flawed' is overdue: it has been on replicate 5 of scenario"
    told = Path("told").resolve()
    monkeypatch.setattr(crew.log, "warning", lambda text: notice in text and told.write_text(text))

    def wait_to_be_named():
        deadline = time.monotonic() + 60
        while not told.exists() and time.monotonic() < deadline:
            time.sleep(0.05)

    for jobs in (1, 2):
        run(wait_to_be_named, jobs=jobs, out=f"run{jobs}")
        assert f"resight replay run{jobs} scenario=" in told.read_text()
        told.unlink()


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a worker must be able to run Python")
def test_workers_end_with_their_parent():
    # The trial fit is of replicate 0, and must pass.
    name = stuck(f"(len(data), data.individuals) != {size(0)}")
    Path("study.yaml").write_text(yaml.safe_dump(SMALL))
    command = [*COMMAND, "run", "study.yaml", f"add={name}", "jobs=2"]
    parent = subprocess.Popen(command, start_new_session=True, stdout=subprocess.DEVNULL)

    try:
        while not list(Path().glob("*.pid")):
            assert parent.poll() is None
            time.sleep(0.05)
        family = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
        deadline = time.monotonic() + 60
        while still_running(family):
            assert time.monotonic() < deadline
            time.sleep(0.1)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(parent.pid, signal.SIGKILL)
        parent.wait()


def still_running(processes):
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                return True
    return False
