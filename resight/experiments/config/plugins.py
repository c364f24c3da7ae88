"""Find a user's class by its dotted name, and carry its source to workers."""

import ast
import contextlib
import hashlib
import importlib
import importlib.util
import inspect
import pickle
import sys
import tempfile
import traceback
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from resight.core.errors import InputError, unknown

# The digest of each local module as last imported, so that an edit is noticed in a live process.
_imported: dict[str, str] = {}
# Classes that no other process can import, such as those defined in a notebook.
_unimportable: dict[str, type] = {}


class Plugins(NamedTuple):
    """What a process needs to import plug-ins: source files by folder, and pickled classes."""

    files: Mapping[str, Mapping[str, bytes]] = {}
    classes: Mapping[str, bytes] = {}

    def install(self) -> None:
        """Make the plug-ins importable, from a temporary copy if this machine lacks the files."""
        for folder, files in self.files.items():
            root = Path(folder)
            if any(_content(root / name) != source for name, source in files.items()):
                root = _temporary_copy(files)
            _activate(root, files)
        _unimportable.update({name: pickle.loads(cls) for name, cls in self.classes.items()})


def is_built_in(target: str) -> bool:
    """Whether a dotted name is one of resight's own."""
    return target.startswith("resight.")


def dotted_name(cls: type) -> str:
    """Return the name by which `locate` finds a class."""
    if is_built_in(cls.__module__):
        return f"resight.{cls.__module__.split('.')[1]}.{cls.__name__}"
    name = f"{cls.__module__}.{cls.__name__}"
    if cls.__module__ == "__main__" or cls.__qualname__ != cls.__name__:
        _unimportable[name] = cls
    return name


def gather(targets: Iterable[str], folders: Iterable[Path]) -> Plugins:
    """Collect the local source files of these targets, and make them importable here."""
    files: dict[str, dict[str, bytes]] = {}
    classes = {}
    for target in targets:
        if target in _unimportable:
            import cloudpickle

            classes[target] = cloudpickle.dumps(_unimportable[target])
        elif not is_built_in(target):
            for folder in folders:
                if found := _local_sources(target.rpartition(".")[0], folder.resolve(), {}):
                    files.setdefault(str(folder.resolve()), {}).update(found)
                    break
    for folder_name, sources in files.items():
        _activate(Path(folder_name), sources)
    return Plugins(files, classes)


def locate(target: str) -> type:
    """Import a class by its dotted name."""
    if target in _unimportable:
        return _unimportable[target]
    module_name, _, name = target.rpartition(".")
    if not (module_name and all(part.isidentifier() for part in target.split("."))):
        raise InputError(f"'{target}' is not a dotted name of a class, such as mine.MyEstimator.")
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        if isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(
            f"{error.name}."
        ):
            raise InputError(
                f"Cannot import '{target}': there is no {module_name.replace('.', '/')}.py in the "
                "current folder or beside the experiment, and no such package is installed."
            ) from None
        raise InputError(f"Cannot import '{target}':\n{own_traceback(error)}") from None
    found = getattr(module, name, None)
    if not isinstance(found, type):
        classes = (key for key, value in vars(module).items() if isinstance(value, type))
        raise unknown(f"class of {module_name}", name, classes)
    return found


def fingerprint(target: str) -> str:
    """Return a digest of a plug-in's source, with the modules of its own that it imports."""
    cls = locate(target)
    module = sys.modules.get(cls.__module__)
    if target in _unimportable or not getattr(module, "__file__", None):
        try:
            parts = [inspect.getsource(cls).encode()]
        except (OSError, TypeError):
            functions = [value for value in vars(cls).values() if inspect.isfunction(value)]
            parts = [
                repr((f.__code__.co_code, f.__code__.co_names, _constants(f))).encode()
                for f in functions
            ]
    else:
        file = Path(inspect.getfile(cls))
        root = file.parents[cls.__module__.count(".") + (file.stem == "__init__")]
        # Among installed packages, only the plug-in's own counts as its source.
        own = cls.__module__.split(".")[0] if root.name.endswith("-packages") else ""
        sources = _local_sources(cls.__module__, root, {}, own)
        parts = [sources[name] for name in sorted(sources)] or [file.read_bytes()]
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]


def own_traceback(error: BaseException) -> str:
    """Format an error without the frames of resight that led to the plug-in."""
    frames = traceback.extract_tb(error.__traceback__)
    here = str(Path(__file__).parents[2])
    theirs = [
        f for f in frames if not f.filename.startswith(here) and "importlib" not in f.filename
    ]
    lines = traceback.format_list(theirs or frames[-3:]) + traceback.format_exception_only(error)
    return "Traceback (most recent call last):\n" + "".join(lines).rstrip()


def _constants(function: object) -> list[object]:
    return [c for c in function.__code__.co_consts if not inspect.iscode(c)]  # type: ignore[attr-defined]


def _content(path: Path) -> bytes | None:
    try:
        return path.read_bytes()
    except OSError:
        return None


def _local_sources(
    module: str, root: Path, found: dict[str, bytes], own: str = ""
) -> dict[str, bytes]:
    """Add a module under ``root`` to ``found``, with its packages and their local imports."""
    parts = module.split(".")
    if parts[0] == "resight" or (own and parts[0] != own):
        return found
    for depth in range(1, len(parts) + 1):
        stem = "/".join(parts[:depth])
        for name in (f"{stem}/__init__.py", f"{stem}.py"):
            if name in found or (source := _content(root / name)) is None:
                continue
            found[name] = source
            try:
                nodes = list(ast.walk(ast.parse(source)))
            except (SyntaxError, ValueError):
                continue
            for node in nodes:
                if isinstance(node, ast.Import | ast.ImportFrom):
                    base = []
                    if isinstance(node, ast.ImportFrom):
                        base = [*name.split("/")[: -node.level], node.module or ""]
                    for alias in node.names:
                        _local_sources(
                            ".".join(filter(None, [*base, alias.name])), root, found, own
                        )
    return found


def _temporary_copy(files: Mapping[str, bytes]) -> Path:
    digest = hashlib.sha256(repr(sorted(files.items())).encode()).hexdigest()
    if digest not in _copies:
        _copies[digest] = tempfile.TemporaryDirectory(prefix="resight-")
        for name, source in files.items():
            path = Path(_copies[digest].name, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(source)
    return Path(_copies[digest].name)


_copies: dict[str, tempfile.TemporaryDirectory[str]] = {}


def _activate(root: Path, files: Mapping[str, bytes]) -> None:
    if str(root) in sys.path:
        sys.path.remove(str(root))
    sys.path.insert(0, str(root))
    modules = {
        name.removesuffix(".py").removesuffix("/__init__").replace("/", "."): name for name in files
    }
    digests = {module: hashlib.sha256(files[name]).hexdigest() for module, name in modules.items()}
    if any(_imported.get(module, digest) != digest for module, digest in digests.items()):
        for module in modules:
            sys.modules.pop(module, None)
    for module, name in modules.items():
        if module not in sys.modules:
            # Cached bytecode is trusted by size and whole seconds, which a quick edit can fool.
            cached = Path(importlib.util.cache_from_source(str(root / name)))
            with contextlib.suppress(OSError):
                cached.unlink()
    _imported.update(digests)
    importlib.invalidate_caches()
