"""Compile on a spare core what a first fit is about to need."""

import contextlib
import logging
import multiprocessing
import os
import sys
import threading
import warnings
from collections.abc import Callable
from typing import Any

from resight.core.compilation import ANNOUNCER, compiled
from resight.core.kernel_cache import CheckedCache


def compile_aside(*wanted: tuple[Any, Any]) -> None:
    """Start other processes on those of these functions and signatures that were never compiled.

    The most urgent comes first. Whoever needs one waits for its process, and then reads the cache.
    """
    # Only a forked process starts soon enough to help, and forking is safe only in these cases.
    if sys.platform != "linux" or threading.active_count() > 1 or len(os.sched_getaffinity(0)) < 2:
        return
    if multiprocessing.current_process().daemon:
        return
    started, fork = 0, multiprocessing.get_context("fork")
    with contextlib.suppress(RuntimeError, OSError), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)
        for function, signature in wanted:
            plain = getattr(function, "py_func", function)
            if CheckedCache(plain).is_empty:
                arguments = plain, signature, 10 * started
                fork.Process(target=_compile_quietly, args=arguments, daemon=True).start()
                started += 1
    if started:
        ANNOUNCER.announce()


def _compile_quietly(function: Callable[..., object], signature: Any, niceness: int) -> None:
    logging.disable()
    # The parent meets any trouble again, and reports it.
    with contextlib.suppress(BaseException):
        os.nice(niceness)
        compiled(function, signature)
