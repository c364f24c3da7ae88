"""Run numerical code as plain Python while a job is too small to repay compiling it."""

import contextlib
import functools
import types
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import Any, cast

import numpy as np

from resight.core.compilation import Function, compiled

# Python takes some hundredths of a second over so many passes of an inner loop.
_AFFORDABLE_STEPS = 100_000
_steps_left: ContextVar[float] = ContextVar("steps_left", default=0)


@contextlib.contextmanager
def as_one_off() -> Iterator[None]:
    """Mark work that is done once, and not for each of many replicates."""
    token = _steps_left.set(_AFFORDABLE_STEPS)
    try:
        yield
    finally:
        _steps_left.reset(token)


def compiled_if_worthwhile(steps: Callable[..., float]) -> Callable[[Function], Function]:
    """Compile a function, except for the small calls of a one-off job.

    ``steps`` takes the function's arguments, and says roughly how often its inner loops run.
    Only Python may call the result. The function must give the same bits either way, so it may
    not overflow an integer or call a `summation`.
    """

    def decorate(function: Function) -> Function:
        fast = compiled(function)

        @functools.wraps(function)
        def either(*arguments: Any) -> Any:
            if (left := _steps_left.get()) and (cost := steps(*arguments)) <= left:
                _steps_left.set(left - cost)
                with np.errstate(all="ignore"):
                    return _interpreted(function)(*arguments)
            return fast(*arguments)

        return cast(Function, either)

    return decorate


@functools.cache
def _interpreted(function: Any) -> Callable[..., Any]:
    """Return a copy of a function that calls plain copies of the compiled ones that it names."""
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if plain := getattr(names.get(name), "py_func", None):
            names[name] = _interpreted(plain)
    return types.FunctionType(function.__code__, names, function.__name__)
