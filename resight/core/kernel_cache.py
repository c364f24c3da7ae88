"""Numba's cache of compiled code, made safe against failed writes and damaged files.

Numba writes its index before the code, and uses the same file names for every version of the
source. So if the second write fails, the new index points to the old code.
"""

import contextlib
import functools
import logging
import pickle
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from numba.core import caching, serialize
from numba.core.runtime import rtsys

_LONGEST_WAIT = 60


def is_ours(function: Callable[..., object]) -> bool:
    """Whether a function is resight's own, and not a plug-in's."""
    return str(function.__module__).startswith("resight.")


class _CheckedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """Files in which compiled code says for itself what it was compiled from."""

    def _label(self, key: object, code: bytes) -> tuple[object, ...]:
        return self._version, self._source_stamp, key, zlib.crc32(code)

    def save(self, key: object, data: object) -> None:
        code = serialize.dumps(data)
        super().save(key, (self._label(key, code), code))

    def load(self, key: object) -> Any:
        try:
            label, code = super().load(key)
            return pickle.loads(code) if label == self._label(key, code) else None
        except Exception:
            # Damage can make unpickling raise anything, and all of it means: compile again.
            return None

    def _load_index(self) -> Any:
        try:
            return super()._load_index()
        except Exception:
            return {}


class CheckedCache(caching.FunctionCache):  # type: ignore[misc]
    """The cache of one function. At worst it costs a compilation."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        stamp = "checked", self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    @property
    def is_empty(self) -> bool:
        """Whether nothing compiled from the present source is kept."""
        return not self._cache_file._load_index()

    @contextlib.contextmanager
    def turn(self) -> Iterator[None]:
        """Wait for any other process that is compiling the function, and make the next one wait."""
        with contextlib.ExitStack() as stack:
            if self.is_empty:
                import filelock

                path = Path(self._cache_path, f"{self._impl.filename_base}.lock")
                # Without a turn, the worst is that the work is done twice.
                with contextlib.suppress(OSError, NotImplementedError):
                    stack.enter_context(filelock.FileLock(path, timeout=_LONGEST_WAIT))
            yield

    def load_overload(self, signature: object, context: Any) -> object:
        """Return the kept code, or None.

        Numba would first import all that it can compile, which takes longer than most fits. Our
        own kernels need only its allocator, but a plug-in's may need any of the rest.
        """
        if not is_ours(self._py_func):
            return super().load_overload(signature, context)
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def save_overload(self, signature: object, data: object) -> None:
        """Keep compiled code, if the disk allows."""
        try:
            super().save_overload(signature, data)
        except OSError as error:
            _warn_once(error.strerror)


@functools.cache
def _warn_once(reason: str | None) -> None:
    logging.getLogger("resight").warning(
        f"Cannot keep the compiled code ({reason}), so it will be compiled again next time. "
        "NUMBA_CACHE_DIR can name another folder for it."
    )
