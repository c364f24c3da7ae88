"""Compile with numba: cached on disk where possible, and announced the first time."""

import contextlib
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event, typeinfer

from resight.core.kernel_cache import CheckedCache

Function = TypeVar("Function", bound=Callable[..., Any])


class _Announcer(event.Listener):  # type: ignore[misc]
    """Numba raises this event only when its cache has nothing to offer."""

    announced = False

    def on_start(self, started: Any) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("resight.")
        if ours and not self.announced:
            self.announced = True
            logging.getLogger("resight").warning(
                "Compiling the code that this job needs. It takes some seconds and is kept."
            )

    def on_end(self, ended: Any) -> None:
        return


event.register("numba:compile", _Announcer())


class _Relay(event.Listener):  # type: ignore[misc]
    """Says whether anything is being compiled. One compilation may contain others."""

    def __init__(self, tell: Callable[[bool], None]) -> None:
        self._tell, self._depth = tell, 0

    def on_start(self, started: Any) -> None:
        self._depth += 1
        self._tell(True)

    def on_end(self, ended: Any) -> None:
        self._depth = max(self._depth - 1, 0)
        self._tell(self._depth > 0)


def while_compiling(tell: Callable[[bool], None]) -> contextlib.AbstractContextManager[object]:
    """Return a context in which ``tell`` hears when compiling starts and stops."""
    listening: contextlib.AbstractContextManager[object]
    listening = event.install_listener("numba:compile", _Relay(tell))
    return listening


def compiled(function: Function, signature: Any = None) -> Function:
    """Compile ``function`` at its first call, or now if a signature is given.

    Numba checks only the defining file when it decides whether a cached function is fresh, so a
    compiled function must call compiled functions of its own file alone.

    Parameters
    ----------
    function
        Numerical code that numba can compile.
    signature
        Its types, in numba's terms.

    Returns
    -------
    callable
        The compiled function, which is kept on disk where that is possible.
    """
    # Without the interpreter's lock, a fit that never ends leaves its process able to say so.
    made = numba.njit(error_model="numpy", nogil=True)(function)
    if made is function:
        return function
    # It is an error if neither the installation nor the user's cache folder is writable.
    with contextlib.suppress(RuntimeError, OSError):
        made._cache = CheckedCache(function)
    if signature is not None:
        with typeinfer.register_dispatcher(made):
            for each in signature if isinstance(signature, list) else [signature]:
                made.compile(each)
        made.disable_compile()
    return cast(Function, made)
