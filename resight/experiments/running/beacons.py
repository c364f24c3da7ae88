"""Let the process that started a run see which fits are under way, and name one that is overdue.

A worker writes its place into shared memory. That costs next to nothing, and can be read while
the worker is stuck.
"""

import contextlib
import json
import mmap
import struct
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

_PLACE = struct.Struct("qi")
_COMPILING = _PLACE.size
_POLL_SECONDS = 1.0
SIMULATING = -1


class Place(NamedTuple):
    """A fit that is under way, or without a ``label`` a simulation."""

    scenario: str
    replicate: int
    label: str | None


class Beacon:
    """One block's place: in a file of ``folder``, or else in this process's memory."""

    def __init__(self, folder: str | None, scenario: str, labels: Sequence[str]) -> None:
        content = _PLACE.pack(-1, SIMULATING) + b"\0" + json.dumps([scenario, *labels]).encode()
        self.memory: mmap.mmap | bytearray = bytearray(content)
        self._path = Path(folder, uuid.uuid4().hex) if folder else None
        if self._path:
            with contextlib.suppress(OSError), self._path.open("w+b") as file:
                file.write(content)
                file.flush()
                self.memory = mmap.mmap(file.fileno(), 0)

    def show(self, replicate: int, estimator: int) -> None:
        """Say which replicate is under way, and with which of the labels."""
        _PLACE.pack_into(self.memory, 0, replicate, estimator)

    @contextlib.contextmanager
    def lit(self) -> Iterator["Beacon"]:
        """Be visible, except while numba compiles, which is slow and says so itself."""
        with contextlib.ExitStack() as stack:
            stack.callback(self._put_out)
            _in_this_process.append(self)
            if "numba" in sys.modules:
                from resight.core.compilation import while_compiling

                stack.enter_context(while_compiling(self._dim))
            yield self

    def _dim(self, compiling: bool) -> None:
        self.memory[_COMPILING] = compiling

    def _put_out(self) -> None:
        _in_this_process.remove(self)
        self.show(-1, SIMULATING)
        if isinstance(self.memory, mmap.mmap):
            self.memory.close()
        if self._path:
            with contextlib.suppress(OSError):
                self._path.unlink()


_in_this_process: list[Beacon] = []


def places(folder: str | None = None) -> list[Place]:
    """Return what the beacons in a folder show, or without one those of this process."""
    found = []
    beacons: list[Path | Beacon] = [*Path(folder).iterdir()] if folder else [*_in_this_process]
    for beacon in beacons:
        # A beacon may be half made or just gone.
        with contextlib.suppress(OSError, ValueError, struct.error):
            content = beacon.read_bytes() if isinstance(beacon, Path) else bytes(beacon.memory)
            replicate, estimator = _PLACE.unpack_from(content)
            scenario, *labels = json.loads(content[_COMPILING + 1 :])
            if replicate >= 0 and not content[_COMPILING]:
                label = None if estimator == SIMULATING else labels[estimator]
                found.append(Place(scenario, replicate, label))
    return found


@contextlib.contextmanager
def watching(
    look: Callable[[], Iterable[Place]], seconds: float, tell: Callable[[Place, float], None]
) -> Iterator[None]:
    """Call ``tell`` once for each place that stays the same for so many seconds."""
    finished = threading.Event()

    def watch() -> None:
        since: dict[Place, float] = {}
        told: set[Place] = set()
        while not finished.wait(max(_POLL_SECONDS, seconds / 10)):
            now = time.monotonic()
            with contextlib.suppress(OSError):
                since = {place: since.get(place, now) for place in look()}
            for place, began in since.items():
                if now - began >= seconds and place not in told and not finished.is_set():
                    told.add(place)
                    tell(place, now - began)

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield
    finally:
        finished.set()
