"""Compile on a spare core what a first fit is about to need."""

import contextlib
import gc
import logging
import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Callable
from typing import Any

from numba.core.registry import cpu_target

from resight.core.compilation import compiled
from resight.core.kernel_cache import CheckedCache

_started: set[Callable[..., object]] = set()


def compile_aside(*wanted: tuple[Any, Any]) -> bool:
    """Start other processes on those of these functions and signatures that were never compiled.

    The most urgent comes first. Whoever needs one waits for its process, and then reads the cache.
    Return whether any of them is under way.
    """
    # Only a forked process starts soon enough to help, and forking is safe only in these cases.
    if sys.platform != "linux" or threading.active_count() > 1 or len(os.sched_getaffinity(0)) < 2:
        return False
    if multiprocessing.current_process().daemon:
        return False
    under_way, fork = 0, multiprocessing.get_context("fork")
    with contextlib.suppress(RuntimeError, OSError), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
        for function, signature in wanted:
            plain = getattr(function, "py_func", function)
            if not CheckedCache(plain).is_empty:
                continue
            if plain not in _started:
                if under_way:
                    # Loaded before the fork, numba's tables serve this process and the new one.
                    cpu_target.target_context.refresh()
                arguments = plain, signature, 10 * under_way
                fork.Process(target=_compile_quietly, args=arguments, daemon=True).start()
                _started.add(plain)
            under_way += 1
    return under_way > 0


def _compile_quietly(function: Callable[..., object], signature: Any, niceness: int) -> None:
    logging.disable()
    gc.disable()
    # The parent meets any trouble again, and reports it.
    with contextlib.suppress(BaseException):
        os.nice(niceness)
        compiled(function, signature)
