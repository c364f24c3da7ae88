"""A real Dask scheduler and workers on the loopback interface."""

import json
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

    def start(*arguments):
        processes.append(
            subprocess.Popen([*DASK, *arguments, *LOOPBACK], cwd=far, stderr=subprocess.DEVNULL)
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
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny")
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_bytes_of_a_local_run(cluster):
    address, (victim, _) = cluster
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
