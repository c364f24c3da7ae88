"""Keep the numerical libraries to one thread."""

import functools
from contextlib import AbstractContextManager
from typing import Any

from threadpoolctl import ThreadpoolController


@functools.cache
def _threads() -> Any:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[object]:
    """Limit the libraries to one thread, which keeps sums in one order whatever the jobs."""
    limit: AbstractContextManager[object] = _threads().limit(limits=1)
    return limit
