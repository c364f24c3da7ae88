"""Run functions in this process, on local cores or on a Dask cluster."""

import importlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from functools import partial

import joblib

from resight.core.errors import InputError
from resight.core.importing import importing_for_good
from resight.experiments.config.schema import Execution
from resight.experiments.running.beacons import Place, places
from resight.experiments.running.cluster import Cluster, Item, Result, WorkerDied, connected
from resight.experiments.running.lifetime import follow_parent

_CONNECT_SECONDS = 10
_HANDING_OUT = {"return_as": "generator_unordered", "batch_size": 1, "max_nbytes": None}


class Cores:
    """A pool of ``count`` workers on this machine. A pool of one is this process."""

    def __init__(self, count: int) -> None:
        self.count = count

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield results as they finish."""
        parallel = joblib.Parallel(self.count, **_HANDING_OUT)
        try:
            yield from parallel(joblib.delayed(function)(item) for item in items)
        except BrokenExecutor as error:
            raise WorkerDied from error

    @contextmanager
    def beacons(self) -> Iterator[tuple[str | None, Callable[[], list[Place]]]]:
        """Yield the folder for the workers' beacons, and a function that reads them."""
        if self.count == 1:
            yield None, places
            return
        with tempfile.TemporaryDirectory(prefix="resight-", ignore_cleanup_errors=True) as folder:
            yield folder, partial(places, folder)


Workers = Cores | Cluster


def _start_worker(parent: int, lasting_thread: bool) -> None:
    """Import at once, or the other workers would wait to do so until the first had its trial."""
    follow_parent(parent, lasting_thread)
    with importing_for_good():
        for name in ("resight.experiments.running.blocks", "pandas"):
            importlib.import_module(name)


@contextmanager
def open_workers(execution: Execution) -> Iterator[Workers]:
    """Start or connect to the workers that ``execution`` asks for."""
    if execution.scheduler is None:
        starting = os.getpid(), threading.current_thread() is threading.main_thread()
        with joblib.parallel_config(
            "loky", inner_max_num_threads=1, initializer=_start_worker, initargs=starting
        ):
            yield Cores(execution.jobs or joblib.cpu_count())
        return
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise InputError(
            "scheduler= needs Dask. Install resight with its extra: resight[dask]."
        ) from None
    with connected(execution.scheduler, execution.jobs, _CONNECT_SECONDS) as cluster:
        yield cluster


@contextmanager
def workers_starting(execution: Execution) -> Iterator[None]:
    """Let local workers start and import their libraries while the caller reads its settings."""
    count = 1 if execution.scheduler else execution.jobs or joblib.cpu_count()
    if count == 1:
        yield
        return
    with open_workers(execution):
        started = joblib.Parallel(count, **_HANDING_OUT)([joblib.delayed(int)()])
        try:
            yield
        finally:
            # If they cannot start, the work itself will say so.
            with suppress(BrokenExecutor):
                list(started)
