"""See tasks through, whatever happens to the workers."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

from resight.core.errors import InputError
from resight.experiments.running.beacons import Place, watching
from resight.experiments.running.blocks import Finished, probe, run_block
from resight.experiments.running.cluster import WorkerDied
from resight.experiments.running.pool import Workers
from resight.experiments.running.replicates import Task

log = logging.getLogger("resight")

# A block is small enough that little is lost in a crash, and large enough to be worth its files.
_BLOCK_SECONDS, _LARGEST_BLOCK = 1.5, 5000
# A fit is overdue after this long, or ten times what a replicate took on trial if that is more.
_OVERDUE_SECONDS = 15.0
_MOST_NOTICES, _MOST_DEATHS_IN_A_ROW = 10, 5


class Crew:
    """Hands out blocks, runs them again if workers die, and names a fit that is overdue."""

    def __init__(self, workers: Workers, folder: Path, timeout: float | None) -> None:
        self._workers, self._folder, self._timeout = workers, folder, timeout
        self._seconds = _BLOCK_SECONDS / 50
        self._deaths = self._notices = 0

    def try_out(self, tasks: list[Task]) -> None:
        """Refuse a broken estimator, and learn how long a replicate takes."""
        with self._watched() as beacons:
            try:
                # One worker compiles, and the others find the result in the cache.
                (self._seconds,) = self._workers.map(probe, [self._ready(tasks, beacons)])
            except WorkerDied:
                log.warning("A worker died. Its replicates will be run again.")

    def blocks(self, tasks: list[Task]) -> list[Task]:
        """Cut tasks into blocks of a good size."""
        share = sum(len(task.replicates) for task in tasks) / (4 * self._workers.count)
        size = max(int(min(_BLOCK_SECONDS / max(self._seconds, 1e-9), _LARGEST_BLOCK, share)), 1)
        blocks = [block for task in tasks for block in _cut(task, size)]
        # With the last ones small, no worker waits long for another to finish.
        count = self._workers.count
        if count == 1 or size * self._seconds < _BLOCK_SECONDS / 3:
            return blocks
        last = (part for block in blocks[-count:] for part in _cut(block, -(-size // 5)))
        return [*blocks[:-count], *last]

    def run(self, tasks: Iterable[Task]) -> Iterator[Finished]:
        """Yield each task's results as it finishes."""
        pending, in_a_row = {task.key: task for task in tasks}, 0
        while pending:
            try:
                with self._watched() as beacons:
                    for done in self._workers.map(
                        run_block, self._ready(pending.values(), beacons)
                    ):
                        del pending[done.task.key]
                        in_a_row = 0
                        yield done
            except WorkerDied:
                self._deaths, in_a_row = self._deaths + 1, in_a_row + 1
                if in_a_row == _MOST_DEATHS_IN_A_ROW:
                    raise InputError(
                        "Workers keep dying. They may lack memory, which fewer jobs= would spare. "
                        "What was finished is kept, and the same command resumes."
                    ) from None
                log.warning("A worker died. Its replicates will be run again.")

    def replay_command(self, place: Place) -> str:
        """Return the command that makes a replicate again."""
        return (
            f"resight replay {self._folder} scenario={place.scenario} replicate={place.replicate}"
        )

    def _ready(self, tasks: Iterable[Task], beacons: str | None) -> list[Task]:
        # After a second death a fit is the likely cause, and supervision finds which.
        wary = self._deaths > 1
        return [
            task._replace(
                timeout=self._timeout, beacons=beacons, supervised=task.supervised or wary
            )
            for task in tasks
        ]

    @contextmanager
    def _watched(self) -> Iterator[str | None]:
        seconds = max(_OVERDUE_SECONDS, 10 * self._seconds) + (self._timeout or 0)
        with self._workers.beacons() as (folder, look), watching(look, seconds, self._overdue):
            yield folder

    def _overdue(self, place: Place, seconds: float) -> None:
        self._notices += 1
        if self._notices > _MOST_NOTICES:
            return
        who = "The simulator" if place.label is None else f"'{place.label}'"
        remedy = " timeout=SECONDS would record such a fit as failed, and go on."
        log.warning(
            f"{who} is overdue: it has been on replicate {place.replicate} of scenario "
            f"{place.scenario} for {seconds:.0f} s.{remedy if place.label else ''} To try it "
            f"alone: {self.replay_command(place)}"
        )


def _cut(task: Task, size: int) -> list[Task]:
    """Cut a task into equal blocks of at most so many replicates."""
    length = len(task.replicates)
    parts = -(-length // size)
    edges = pairwise(length * k // parts for k in range(parts + 1))
    return [task._replace(replicates=task.replicates[a:b]) for a, b in edges]
