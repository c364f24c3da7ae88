"""Run functions on a Dask cluster, whose workers must all have the code that this process has."""

import contextlib
import logging
import pickle
import platform
import queue
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from itertools import islice
from typing import Any, TypeVar

from resight.core.errors import InputError
from resight.experiments.running.beacons import Place, places
from resight.experiments.running.installation import INSTALLATION, mismatch

Item = TypeVar("Item")
Result = TypeVar("Result")
log = logging.getLogger("resight")

# How long to wait: for a result before asking why, for the scheduler's answer, and for a worker.
_QUIET_SECONDS, _ANSWER_SECONDS, _WORKER_SECONDS = 2, 60, 600


class WorkerDied(Exception):
    """A worker's process ended without returning its result."""


def _guard() -> Callable[..., tuple[dict[str, str], Any]]:
    """Return a function that reports a worker's installation, and works only if that is ours.

    A nested function travels whole, so it runs even where resight is older or absent.
    """
    ours = dict(INSTALLATION)

    def guarded(work: bytes | None = None) -> tuple[dict[str, str], Any]:
        try:
            from resight.experiments.running.installation import INSTALLATION as theirs
        except ImportError:
            return {"resight": "missing or older"}, None
        if work is None or theirs != ours:
            return theirs, None
        function, item = pickle.loads(work)
        return theirs, function(item)

    return guarded


class Cluster:
    """The workers of a scheduler."""

    def __init__(self, client: Any, address: str, jobs: int | None) -> None:
        self._client, self._address = client, address
        with self._while_connected():
            threads = self._threads()
            self.count = jobs or max(threads, 2)
            # Under another Python the guard itself might not run.
            for worker, version in self._on_each(platform.python_version_tuple).items():
                self._insist(worker, {"python": ".".join(version[:2])})
            for worker, (theirs, _) in self._on_each(_guard()).items():
                self._insist(worker, theirs)

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield results as they finish."""
        guarded, waiting = _guard(), iter(items)
        running: set[Any] = set()
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        while True:
            with self._while_connected():
                for item in islice(waiting, 2 * self.count - len(running)):
                    work = pickle.dumps((function, item))
                    running.add(future := self._client.submit(guarded, work, pure=False))
                    future.add_done_callback(finished.put)
                if not running:
                    return
                try:
                    future = finished.get(timeout=_QUIET_SECONDS)
                except queue.Empty:
                    self._threads()
                    continue
                running.remove(future)
                theirs, result = future.result()
            self._insist("that joined later", theirs)
            yield result

    @contextlib.contextmanager
    def beacons(self) -> Iterator[tuple[str | None, Callable[[], list[Place]]]]:
        """Yield no folder, since workers share none, and a function that reads their beacons."""

        def look() -> list[Place]:
            # Whatever is wrong with the cluster, `map` reports it.
            with contextlib.suppress(Exception):
                return [place for found in self._on_each(places).values() for place in found]
            return []

        yield None, look

    def _on_each(self, function: Callable[[], Result]) -> dict[str, Result]:
        """Return the answers of the workers that give one. Each block has a guard of its own."""
        with contextlib.suppress(TimeoutError):
            answers: dict[str, Result] = self._client.run(
                function, on_error="ignore", callback_timeout=_ANSWER_SECONDS
            )
            return answers
        return {}

    def _insist(self, worker: str, theirs: Mapping[str, str]) -> None:
        if difference := mismatch(theirs, INSTALLATION):
            raise InputError(
                f"The worker {worker} runs other code than this process: {difference}. Its "
                "estimates could differ, so it is refused. Install the same versions on every "
                "machine, and start the workers again."
            )

    def _threads(self) -> int:
        """Return the number of the workers' threads, waiting for a worker if there is none."""
        deadline = None
        while True:
            if self._client.status != "running":
                raise ConnectionError
            if threads := self._client.nthreads(callback_timeout=_ANSWER_SECONDS):
                return sum(threads.values())
            if deadline is None:
                log.warning(f"Waiting for a worker to join {self._address}.")
                deadline = time.monotonic() + _WORKER_SECONDS
            if time.monotonic() > deadline:
                raise InputError(f"No worker joined the scheduler at {self._address}. Start one.")
            time.sleep(0.5)

    @contextlib.contextmanager
    def _while_connected(self) -> Iterator[None]:
        import distributed

        try:
            yield
        except distributed.KilledWorker as error:
            raise WorkerDied from error
        except InputError:
            raise
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise InputError(
                f"Lost the Dask scheduler at {self._address}. What was finished is kept; once a "
                "scheduler is running again, the same command resumes."
            ) from None


@contextlib.contextmanager
def connected(address: str, jobs: int | None, seconds: float) -> Iterator[Cluster]:
    """Connect to a scheduler within so many seconds."""
    import distributed

    try:
        client = distributed.Client(address, timeout=seconds, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check that it is running, or "
            "leave out scheduler= to run on this machine."
        ) from None
    # Dask logs a traceback for each call that a lost scheduler leaves unanswered.
    quiet = logging.getLogger("distributed.client")
    level = quiet.level
    quiet.setLevel(logging.CRITICAL)
    try:
        yield Cluster(client, address, jobs)
    finally:
        with contextlib.suppress(Exception):
            client.close(timeout=seconds)
        quiet.setLevel(level)
