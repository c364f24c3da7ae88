"""Keep the garbage collector from walking the libraries' objects again and again."""

import atexit
import gc
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_OBJECTS_BETWEEN_COLLECTIONS = 20_000
_frozen_for_good = threading.Event()


@contextmanager
def kept_for_good() -> Iterator[None]:
    """Exempt what is imported from all collections. This is only for a process of our own."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        _frozen_for_good.set()
        gc.enable()
        atexit.register(gc.freeze)


@contextmanager
def few_collections() -> Iterator[None]:
    """Collect seldom, and only among new objects."""
    thresholds, users_own = gc.get_threshold(), not _frozen_for_good.is_set()
    if users_own:
        gc.freeze()
    gc.set_threshold(max(_OBJECTS_BETWEEN_COLLECTIONS, thresholds[0]))
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        if users_own:
            gc.unfreeze()
