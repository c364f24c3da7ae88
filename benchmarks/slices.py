"""Time two long commands fairly on a machine whose speed drifts."""

import contextlib
import os
import signal
import subprocess
import time
from typing import NamedTuple

from benchmarks.measuring import seconds

_SLICE_SECONDS = 0.5


class Command(NamedTuple):
    """A program's words, and its environment."""

    words: list[str]
    environment: dict[str, str]

    def started(self) -> subprocess.Popen[bytes]:
        """Start it in a group of its own, so that a signal reaches its workers too."""
        quiet = subprocess.DEVNULL
        return subprocess.Popen(
            self.words, env=self.environment, stdout=quiet, stderr=quiet, start_new_session=True
        )

    def seconds(self) -> float:
        """Time it alone."""
        return seconds(
            lambda: subprocess.run(
                self.words, env=self.environment, capture_output=True, check=True
            )
        )


def in_slices(longer: Command, shorter: Command, ratio: float) -> tuple[float, float]:
    """Return the time that each takes with the machine to itself, while they take turns.

    The slices are in the ``ratio`` expected of the two times, so that both end at about once.
    """
    turns = [(longer, ratio * _SLICE_SECONDS), (shorter, _SLICE_SECONDS)]
    running: dict[int, subprocess.Popen[bytes]] = {}
    times = [0.0, 0.0]
    try:
        while not running or any(each.returncode is None for each in running.values()):
            for place, (command, length) in enumerate(turns):
                began = time.perf_counter()
                if place not in running:
                    running[place] = command.started()
                if running[place].returncode is None:
                    _let_run(running[place], length)
                    times[place] += time.perf_counter() - began
    finally:
        for process in running.values():
            _signal(process, signal.SIGKILL)
    for process in running.values():
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, process.args)
    return times[0], times[1]


def _let_run(process: subprocess.Popen[bytes], length: float) -> None:
    _signal(process, signal.SIGCONT)
    with contextlib.suppress(subprocess.TimeoutExpired):
        process.wait(length)
    _signal(process, signal.SIGSTOP)


def _signal(process: subprocess.Popen[bytes], number: int) -> None:
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, number)
