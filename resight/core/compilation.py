"""Compile with numba: cached on disk where possible, and announced the first time."""

import contextlib
import functools
import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, compiler_lock, event, typeinfer

from resight.core.kernel_cache import CheckedCache, is_ours

Function = TypeVar("Function", bound=Callable[..., Any])
log = logging.getLogger("resight")


class _Announcer(event.Listener):  # type: ignore[misc]
    """Numba raises this event only when its cache has nothing to offer."""

    announced = False

    def announce(self) -> None:
        if not self.announced:
            self.announced = True
            words = "Compiling the code that this job needs. It takes some seconds and is kept."
            log.warning(words, extra={"compiling": True})

    def on_start(self, started: Any) -> None:
        if is_ours(started.data["dispatcher"].py_func):
            self.announce()

    def on_end(self, ended: Any) -> None:
        return


ANNOUNCER = _Announcer()
event.register("numba:compile", ANNOUNCER)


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
    # Only a plug-in may pass its function as a value, which needs the wrapper for C.
    made = numba.njit(error_model="numpy", nogil=True, no_cfunc_wrapper=is_ours(function))(function)
    if made is function:
        return function
    # It is an error if neither the installation nor the user's cache folder is writable.
    with contextlib.suppress(RuntimeError, OSError):
        made._cache = CheckedCache(function)
        made.compile = functools.partial(_compile_in_turn, made, made.compile)
    if signature is not None:
        with typeinfer.register_dispatcher(made):
            for each in signature if isinstance(signature, list) else [signature]:
                made.compile(each)
        made.disable_compile()
    return cast(Function, made)


def _compile_in_turn(made: Any, compile_now: Callable[[Any], Any], signature: Any) -> Any:
    # Numba's own lock comes first, or two threads could each hold what the other waits for.
    with compiler_lock.global_compiler_lock, made._cache.turn():
        return compile_now(signature)


class _Unfinished(codegen.JITCodeLibrary):  # type: ignore[misc]
    """Code that is optimised, and turned into machine code, only as part of its callers."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self.codegen._data_layout

    def _optimize_final_module(self) -> None:
        return

    def _finalize_final_module(self) -> None:
        # Machine code of its own would take the place of the callers' optimised copies, in this
        # process only. So the engine gets no more than the variable that numba sets.
        whole = vars(self)["_final_module"]
        parts = [self.codegen._create_empty_module(self.name)]
        parts += [each for each in whole.global_variables if "NumbaEnv" in each.name]
        self._final_module = codegen.ll.parse_assembly("\n".join(map(str, parts)))
        super()._finalize_final_module()
        self._final_module = whole


class _SubroutineCompiler(compiler.Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.library = _Unfinished(self.state.targetctx.codegen(), "subroutine")
        return super().define_pipelines()


def subroutine(function: Function) -> Function:
    """Compile a function that only compiled code calls, and that has only the arrays given it.

    It needs no wrapper for Python, no counting of references and no optimising by itself, and
    those take much of the time to compile a small function.
    """
    return _subroutine(function, fastmath=False)


def summation(function: Function) -> Function:
    """Compile a `subroutine` whose sums may be taken in any order, and so several at a time."""
    return _subroutine(function, fastmath={"reassoc", "contract"})


def _subroutine(function: Function, fastmath: bool | set[str]) -> Function:
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    compile_later = numba.njit(
        error_model="numpy", fastmath=fastmath, pipeline_class=_SubroutineCompiler, **options
    )
    made = compile_later(function)
    if made is not function:
        made.get_call_template = functools.partial(_without_literals, made.get_call_template)
    return cast(Function, made)


def _without_literals(resolve: Callable[..., Any], arguments: Any, keywords: Any) -> Any:
    # Numba would compile a function again for each constant that is passed to it.
    return resolve(tuple(map(numba.types.unliteral, arguments)), keywords)
