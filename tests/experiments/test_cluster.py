"""A real Dask scheduler and workers on the loopback interface."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml

import resight
from resight.experiments.config import plugins
from resight.experiments.running import pool
from tests.helpers import COMMAND, ROOT, tiny

DASK = [sys.executable, "-m", "dask"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    far = tmp_path / "far"
    far.mkdir()
    processes = []

    def start(*arguments, **environment):
        processes.append(
            subprocess.Popen(
                [*DASK, *arguments, *LOOPBACK],
                cwd=far,
                stderr=subprocess.DEVNULL,
                env=os.environ | environment,
            )
        )

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        deadline = time.monotonic() + 60
        while not (
            (far / "scheduler.json").exists() and (far / "scheduler.json").read_text().endswith("}")
        ):
            assert time.monotonic() < deadline, "the scheduler did not start"
            time.sleep(0.1)
        address = json.loads((far / "scheduler.json").read_text())["address"]

        def add_worker(**environment):
            start("worker", address, "--nthreads", "1", "--no-nanny", **environment)
            return processes[-1]

        yield address, processes[0], add_worker
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_bytes_of_a_local_run(cluster):
    address, _, add_worker = cluster
    victim, _ = add_worker(), add_worker()
    shutil.copy(ROOT / "examples" / "schnabel.py", "far_schnabel.py")
    Path("study.yaml").write_text(yaml.safe_dump(tiny(replicates=1500)))
    add = "add=far_schnabel.Schnabel"
    run = subprocess.Popen(
        [*COMMAND, "run", "study.yaml", add, "out=cluster", f"scheduler={address}"]
    )
    while len(list(Path("cluster/estimates").glob("*.parquet"))) < 4 and run.poll() is None:
        time.sleep(0.02)
    assert run.poll() is None
    victim.kill()
    assert run.wait(timeout=200) == 0
    resight.run("study.yaml", add, out="local", jobs=1)
    assert Path("cluster/summary.csv").read_bytes() == Path("local/summary.csv").read_bytes()
    assert [
        path.name
        for path in Path("far").iterdir()
        if path.suffix != ".json" and "dask" not in path.name
    ] == []


def test_a_worker_with_other_code_is_refused_and_a_lost_scheduler_is_reported(cluster):
    address, scheduler, add_worker = cluster
    shutil.copytree(ROOT / "resight", "other/resight", ignore=shutil.ignore_patterns("__pycache__"))
    with Path("other/resight/estimators/petersen.py").open("a") as source:
        source.write("CORRECTED = True\n")
    other = {"PYTHONPATH": str(Path("other").resolve())}
    study = tiny(
        replicates=1_000_000, estimators={"petersen": "petersen"}, simulator="closed", factors={}
    )

    def once_under_way(action):
        actions = [action]
        return lambda name, done, total: done and actions and actions.pop()()

    stranger = []
    add_worker()
    with pytest.raises(resight.InputError, match=r"source is \w+ there.*refused"):
        joining = once_under_way(lambda: stranger.append(add_worker(**other)))
        resight.run(study, scheduler=address, jobs=4, out="run", progress=joining)
    with pytest.raises(resight.InputError, match=r"worker tcp://127.0.0.1:\d+ runs other code"):
        resight.run(study, scheduler=address, out="run")
    stranger[0].terminate()
    stranger[0].wait()
    with pytest.raises(resight.InputError, match="Lost the Dask scheduler"):
        resight.run(study, scheduler=address, out="run", progress=once_under_way(scheduler.kill))


def test_a_worker_without_the_users_folder_gets_the_plug_in(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("home").mkdir()
    Path("home/travelling.py").write_text("class It:\n    answer = 42\n")
    packed = plugins.gather(["travelling.It"], [Path("home")])
    shutil.rmtree("home")
    packed.install()
    assert plugins.locate("travelling.It").answer == 42


def test_an_unreachable_scheduler_gets_a_clear_error(monkeypatch):
    monkeypatch.setattr(pool, "_CONNECT_SECONDS", 1)
    with socket.socket() as unlistening:
        unlistening.bind(("127.0.0.1", 0))
        with pytest.raises(resight.InputError, match="Cannot reach a Dask scheduler"):
            resight.run(tiny(), scheduler=f"tcp://127.0.0.1:{unlistening.getsockname()[1]}")
