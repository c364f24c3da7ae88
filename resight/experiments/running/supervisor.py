"""Fit in a process of its own, so that a fit which hangs or crashes costs nothing but itself."""

import contextlib
import gc
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import IO, Any

from resight.core.errors import InputError
from resight.core.threads import one_thread
from resight.experiments.running.lifetime import follow_parent
from resight.experiments.running.replicates import DIED, TIMED_OUT, Bench, Outcome, Task

_START = (
    f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(int(sys.argv[1]))"
)
_SAMPLING_SECONDS = 0.02
# A fit with one of these on its stack is importing or compiling, which its limit does not cover.
_PREPARING = ("<frozen importlib._bootstrap>", str(Path("numba", "core", "dispatcher.py")))
_local = threading.local()


class _Died(Exception):
    """The process ended without an answer."""


class _Process:
    """A child that calls the methods of a `Bench` on request."""

    def __init__(self) -> None:
        self._child = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, str(os.getpid()), *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self._messages: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        threading.Thread(target=self._listen, args=(self._child.stdout,), daemon=True).start()

    def _listen(self, pipe: IO[bytes]) -> None:
        with pipe, contextlib.suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                self._messages.put(pickle.load(pipe))
        self._messages.put(("died", None))

    def _send(self, message: object) -> None:
        assert self._child.stdin
        # If the child is dead, the listener says so.
        with contextlib.suppress(OSError):
            self._child.stdin.write(pickle.dumps(message))
            self._child.stdin.flush()

    def ask(self, method: str, argument: object, seconds: float = math.inf) -> Any:
        """Return the child's answer, or raise TimeoutError after so many seconds of work."""
        self._send((method, argument))
        preparing = False
        while preparing or seconds > 0:
            began = time.monotonic()
            try:
                kind, content = self._messages.get(timeout=1 if preparing else min(seconds, 1))
            except queue.Empty:
                # A process that the fit forked keeps the pipe open after the child's death.
                kind, content = "waiting" if self._child.poll() is None else "died", None
            if not preparing:
                seconds -= time.monotonic() - began
            if kind == "answer":
                return content
            if kind == "refused":
                raise InputError(content)
            if kind == "died":
                raise _Died
            if kind == "preparing":
                preparing = content
        raise TimeoutError

    def end(self) -> None:
        """Kill the child, and any program that its fit started."""
        if sys.platform != "win32":
            with contextlib.suppress(OSError):
                os.killpg(self._child.pid, signal.SIGKILL)
        self._child.kill()
        self._child.wait()
        assert self._child.stdin
        with contextlib.suppress(OSError):
            self._child.stdin.close()


def dismiss() -> None:
    """End this thread's child, which otherwise waits for the next block."""
    if process := vars(_local).pop("process", None):
        process.end()


class SupervisedBench:
    """A `Bench` in a child process, which is replaced whenever a fit hangs or crashes."""

    def __init__(self, task: Task) -> None:
        self._task, self._opened, self._simulated = task, False, False

    def simulate(self, replicate: int) -> tuple[dict[str, float], str]:
        """Make a replicate's data, and return its truths and warning."""
        for _ in range(2):
            with contextlib.suppress(_Died):
                if not self._opened:
                    self._ask("open", self._task)
                    self._opened = True
                answer: tuple[dict[str, float], str] = self._ask("simulate", replicate)
                self._simulated = True
                return answer
        raise InputError(
            f"Workers keep dying while they simulate replicate {replicate} of scenario "
            f"{self._task.scenario}. The simulator may crash or run out of memory."
        )

    def clear(self) -> None:
        """Do nothing, since the child keeps only the latest replicate."""

    def fit(self, label: str, replicate: int) -> Outcome:
        """Fit the latest replicate."""
        limit = self._task.timeout or math.inf
        # A single death may be none of the fit's doing.
        for _ in range(2):
            if not self._simulated:
                self.simulate(replicate)
            try:
                outcome: Outcome = self._ask("fit", (label, replicate), limit)
            except TimeoutError:
                return Outcome.failed(f"{TIMED_OUT} of {limit:g} s.", limit)
            except _Died:
                continue
            return outcome
        return Outcome.failed(DIED, 0.0)

    def _ask(self, method: str, argument: object, seconds: float = math.inf) -> Any:
        if not hasattr(_local, "process"):
            _local.process = _Process()
        try:
            return _local.process.ask(method, argument, seconds)
        except BaseException:
            self._opened = self._simulated = False
            dismiss()
            raise


def _is_preparing(thread: int) -> bool:
    # Python 3.11 can deadlock if it collects garbage while it lists the threads' frames.
    collecting = gc.isenabled()
    gc.disable()
    top = sys._current_frames()[thread]
    if collecting:
        gc.enable()
    return any(f.f_code.co_filename.endswith(_PREPARING) for f, _ in traceback.walk_stack(top))


def serve(parent: int) -> None:
    """Answer requests until there are no more. This is the child's whole life."""
    follow_parent(parent, lasting_thread=True)
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a plug-in prints or reads must stay out of the conversation.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    lock = threading.Lock()

    def send(kind: str, content: object) -> None:
        with lock:
            answers.write(pickle.dumps((kind, content)))
            answers.flush()

    def report_preparation(main: int) -> None:
        before = False
        while True:
            time.sleep(_SAMPLING_SECONDS)
            now = _is_preparing(main)
            if now or before:
                send("preparing", now)
            before = now

    threading.Thread(target=report_preparation, args=(threading.get_ident(),), daemon=True).start()
    with contextlib.suppress(EOFError):
        while True:
            method, argument = pickle.load(requests)
            answer: object
            try:
                if method == "open":
                    bench, answer = Bench(argument), None
                    one_thread()
                elif method == "simulate":
                    bench.clear()
                    answer = bench.simulate(argument)
                else:
                    answer = bench.fit(*argument)
            except InputError as error:
                send("refused", str(error))
            else:
                sys.stdout.flush()
                send("answer", answer)
