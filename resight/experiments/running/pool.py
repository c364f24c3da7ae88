"""Run functions in this process, on local cores or on a Dask cluster, through joblib."""

import logging
import signal
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

import joblib

from resight.core.errors import InputError
from resight.experiments.config.schema import Execution

Item = TypeVar("Item")
Result = TypeVar("Result")
_CONNECT_SECONDS, _WORKER_SECONDS = 10, 600


class WorkerDied(Exception):
    """A worker's process ended without returning its result."""


class Workers:
    """A pool of ``count`` workers."""

    def __init__(self, count: int, deaths: tuple[type[BaseException], ...] = ()) -> None:
        self.count = count
        self._deaths: tuple[type[BaseException], ...] = (BrokenExecutor, *deaths)

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield results as they finish."""
        parallel = joblib.Parallel(
            self.count, return_as="generator_unordered", batch_size=1, max_nbytes=None
        )
        results = parallel(joblib.delayed(function)(item) for item in items)
        try:
            yield from results
        except self._deaths as error:
            raise WorkerDied from error


def _ignore_interrupts() -> None:
    # Ctrl-C reaches every process of the group; the parent alone should answer it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@contextmanager
def open_workers(execution: Execution) -> Iterator[Workers]:
    """Start or connect to the workers that ``execution`` asks for."""
    if execution.scheduler is None:
        with joblib.parallel_config(
            "loky", inner_max_num_threads=1, initializer=_ignore_interrupts
        ):
            yield Workers(execution.jobs or joblib.cpu_count())
        return
    try:
        import distributed
    except ImportError:
        raise InputError(
            "scheduler= needs Dask. Install resight with its extra: resight[dask]."
        ) from None
    with ExitStack() as stack:
        client = stack.enter_context(_connect(distributed, execution.scheduler))
        stack.enter_context(joblib.parallel_config("dask", client=client))
        # joblib runs a pool of one in this process, which is not what was asked for.
        count = max(execution.jobs or sum(client.nthreads().values()), 2)
        yield Workers(count, (distributed.KilledWorker,))


def _connect(distributed: Any, address: str) -> Any:
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check that it is running, or "
            "leave out scheduler= to run on this machine."
        ) from None
    if not client.nthreads():
        logging.getLogger("resight").warning(f"Waiting for a worker to join {address}.")
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            client.close()
            raise InputError(f"No worker joined the scheduler at {address}. Start one.") from None
    return client
