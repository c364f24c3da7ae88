"""Find the code behind a plug-in: the files that it imports, and what exists only in memory."""

import ast
import contextlib
import functools
import hashlib
import importlib.metadata
import importlib.util
import pickle
import sys
import types
from collections.abc import Iterable, Mapping
from importlib.machinery import PathFinder
from pathlib import Path
from typing import NamedTuple

# What Python, dataclasses and pydantic keep on a class, which its fields and methods determine.
_BOOKKEEPING = ("__pydantic", "__dataclass", "_abc_", "__doc__", "__firstlineno__", "__slotnames__")


class Module(NamedTuple):
    """A module's file, the folder from which it is imported, and the digest of its content."""

    path: str
    root: str
    digest: str


def content_of(path: Path) -> bytes | None:
    """Return a file's bytes, or None if it cannot be read."""
    try:
        return path.read_bytes()
    except OSError:
        return None


def digest_of(content: bytes | None) -> str:
    """Return a short name for source code, the same whichever system's line ends it has."""
    return hashlib.sha256((content or b"").replace(b"\r\n", b"\n")).hexdigest()[:16]


@functools.lru_cache(maxsize=512)
def imports_in(source: bytes, package: str) -> tuple[str, ...]:
    """Return the dotted names that a file imports anywhere. Some name functions, not modules."""
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):
        return ()
    names = []
    for node in nodes:
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = [*[*package.split("."), ""][: -node.level], node.module or ""]
            names += [".".join(filter(None, [*base, alias.name])) for alias in node.names]
    return tuple(names)


def file_of(module: str) -> Path | None:
    """Return the file that a module came from or would come from, without importing anything."""
    if file := getattr(sys.modules.get(module), "__file__", None):
        return Path(file)
    top, *rest = module.split(".")
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return None
    for part in rest:
        spec = spec and PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
    return Path(spec.origin) if spec and spec.origin and spec.has_location else None


def is_installed(path: Path) -> bool:
    """Whether a file lies among the installed packages."""
    return any(part in ("site-packages", "dist-packages") for part in path.parts)


def _is_library(module: str | None) -> bool:
    top = (module or "").partition(".")[0]
    if top in ("", "__main__"):
        return False
    if top == "resight" or top in sys.stdlib_module_names:
        return True
    file = file_of(top) or file_of(module or "")
    return file is not None and is_installed(file)


class Sources:
    """The user's modules behind some code, and the libraries that those import.

    Among installed packages, only ``own`` counts as the user's.
    """

    def __init__(self, own: str = "") -> None:
        self.own = own
        self.modules: dict[str, Module] = {}
        self.libraries: dict[str, str] = {}
        self._in_memory: list[object] = []
        self._seen: dict[int, object] = {}

    @property
    def fingerprint(self) -> str:
        """A digest of everything found."""
        files = sorted((name, module.digest) for name, module in self.modules.items())
        return digest_of(repr([files, sorted(self.libraries.items()), self._in_memory]).encode())

    def add_module(self, name: str) -> None:
        """Add a module, with its packages and whatever they import."""
        parts = name.split(".")
        if parts[0] in ("", "__main__", "resight") or parts[0] in self.libraries:
            return
        if parts[0] != self.own and _is_library(name):
            if parts[0] not in sys.stdlib_module_names:
                self.libraries[parts[0]] = _release_of(parts[0])
            return
        for depth in range(1, len(parts) + 1):
            module = ".".join(parts[:depth])
            if module in self.modules or not (file := file_of(module)):
                continue
            is_package, source = file.stem == "__init__", content_of(file) or b""
            path = file.absolute()
            root = path.parents[min(depth - 1 + is_package, len(path.parents) - 1)]
            self.modules[module] = Module(str(path), str(root), digest_of(source))
            if file.suffix == ".py":
                package = module if is_package else module.rpartition(".")[0]
                for imported in imports_in(source, package):
                    self.add_module(imported)

    def add_object(self, value: object) -> None:
        """Add a class of a script or notebook, with every function and value that it refers to."""
        if value is None or isinstance(value, str | bytes | int | float):
            self._in_memory.append(value)
        elif id(value) not in self._seen:
            # Holding the object keeps its id from being given to another.
            self._seen[id(value)] = value
            for part in self._parts(value):
                self.add_object(part)

    def _parts(self, value: object) -> Iterable[object]:
        if isinstance(value, types.ModuleType):
            self.add_module(value.__name__)
            return [value.__name__]
        if isinstance(value, types.CodeType):
            return [value.co_code, *value.co_names, *value.co_consts]
        if isinstance(value, type | types.FunctionType):
            self.add_module(value.__module__ or "")
            if _is_library(value.__module__):
                return [value.__module__, value.__qualname__]
            return _of_class(value) if isinstance(value, type) else _of_function(value)
        if isinstance(value, Mapping):
            return [part for item in value.items() for part in item]
        if isinstance(value, list | tuple):
            return _pickled(value) if len(value) > 1000 else value
        if isinstance(value, set | frozenset):
            return sorted(map(repr, value))
        if isinstance(value, functools.partial):
            return [value.func, value.args, value.keywords]
        # Methods, properties, cached and compiled functions each wrap a plain function.
        for name in ("py_func", "__wrapped__", "__func__", "fget", "func"):
            with contextlib.suppress(Exception):
                if isinstance(wrapped := getattr(value, name), types.FunctionType):
                    return [wrapped]
        if _is_library(type(value).__module__) or not hasattr(value, "__dict__"):
            return [type(value), *_pickled(value)]
        return [type(value), vars(value)]


def _of_class(cls: type) -> list[object]:
    own = {name: v for name, v in vars(cls).items() if not name.startswith(_BOOKKEEPING)}
    fields = getattr(cls, "__dataclass_fields__", {}).values()
    defaults = [(field.name, field.default, field.default_factory) for field in fields]
    return [cls.__bases__, dict(sorted(own.items())), defaults]


def _of_function(function: types.FunctionType) -> list[object]:
    parts: list[object] = [function.__code__, function.__defaults__, function.__kwdefaults__]
    for cell in function.__closure__ or ():
        with contextlib.suppress(ValueError):
            parts.append(cell.cell_contents)
    for name in _names_in(function.__code__):
        if name in function.__globals__:
            parts.append(function.__globals__[name])
        elif name.isidentifier() and not _is_library(name) and file_of(name):
            # This may be a module that the function imports for itself.
            parts.append(types.ModuleType(name))
    return parts


def _names_in(code: types.CodeType) -> list[str]:
    inner = (each for each in code.co_consts if isinstance(each, types.CodeType))
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]


def _pickled(value: object) -> list[str]:
    try:
        return [digest_of(pickle.dumps(value))]
    except Exception:
        # What cannot be described is left to the replay of stored replicates.
        return []


@functools.cache
def _release_of(library: str) -> str:
    try:
        return importlib.metadata.version(library)
    except importlib.metadata.PackageNotFoundError:
        file = file_of(library)
        return digest_of(content_of(file) if file else None)
