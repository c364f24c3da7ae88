"""Import the libraries quickly, in a process that is resight's own."""

import importlib
import importlib.util
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from resight.core.garbage import kept_for_good

# SciPy takes every public name of NumPy, and so imports these, which neither it nor we use.
_UNUSED_PARTS_OF_NUMPY = ("f2py", "testing")


@contextmanager
def importing_for_good() -> Iterator[None]:
    """Return a context for the imports with which a command or a worker begins."""
    with kept_for_good():
        for part in _UNUSED_PARTS_OF_NUMPY:
            _import_when_used("numpy", part)
        yield


def _import_when_used(package: str, part: str) -> None:
    name, parent = f"{package}.{part}", importlib.import_module(package)
    if name not in sys.modules and (spec := importlib.util.find_spec(name)) and spec.loader:
        spec.loader = importlib.util.LazyLoader(spec.loader)
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        setattr(parent, part, module)
