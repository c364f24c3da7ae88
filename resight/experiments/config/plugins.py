"""Find a user's class by its dotted name, and carry its source to workers."""

import contextlib
import importlib
import importlib.util
import os
import pickle
import sys
import tempfile
import traceback
import uuid
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from resight.core.errors import InputError, unknown
from resight.experiments.config.sources import (
    Module,
    Sources,
    content_of,
    digest_of,
    file_of,
    imports_in,
    is_installed,
)

# The digest of each of the user's modules as last imported, so that a live process notices an edit.
_imported: dict[str, str] = {}
# The modules behind each target, when it was last gathered.
_modules_of: dict[str, dict[str, Module]] = {}
# Classes that no other process can import, such as those defined in a notebook.
_unimportable: dict[str, type] = {}
_SESSION = uuid.uuid4().hex


class Plugins(NamedTuple):
    """What a process needs to run the very plug-ins that another gathered.

    Attributes
    ----------
    files
        The sources in the user's own folders, which travel with the work.
    classes
        Pickles of the classes that cannot be imported.
    helpers
        The user's other modules, which a worker must have for itself.
    fingerprints
        A digest of all the code behind each target.
    origin
        The process that gathered them.
    """

    files: Mapping[str, Mapping[str, bytes]]
    classes: Mapping[str, bytes]
    helpers: Mapping[str, Module]
    fingerprints: Mapping[str, str]
    origin: tuple[str, int]

    def install(self) -> None:
        """Make the plug-ins importable, from a temporary copy if this machine lacks the files."""
        local = {n: d for files in self.files.values() for n, d in _digests(files).items()}
        wanted = local | {name: module.digest for name, module in self.helpers.items()}
        if any(_imported.get(name, digest) != digest for name, digest in wanted.items()):
            _forget(wanted)
        for folder, files in self.files.items():
            root = Path(folder)
            if any(content_of(root / name) != source for name, source in files.items()):
                root = _temporary_copy(files)
            _activate(root, files)
        for name, module in self.helpers.items():
            if name not in sys.modules or name not in _imported:
                _provide(name, module)
        # Unpickling a class where it was defined would cut its methods off from later edits.
        if self.origin != (_SESSION, os.getpid()):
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


def gather(targets: Iterable[str], folders: Collection[Path]) -> Plugins:
    """Import these targets as their files now are, and collect all the code behind them."""
    theirs = sorted(target for target in set(targets) if not is_built_in(target))
    files: dict[str, dict[str, bytes]] = {}
    for target in theirs:
        _notice_edits(target)
        module, _, name = target.rpartition(".")
        known = _unimportable.get(target)
        if module == "__main__" and (known is None or known.__qualname__ == name):
            if isinstance(latest := getattr(sys.modules[module], name, None), type):
                _unimportable[target] = latest
        elif known is None:
            for folder in folders:
                if found := _local_sources(module, folder.resolve(), {}):
                    files.setdefault(str(folder.resolve()), {}).update(found)
                    break
    for folder_name, local in files.items():
        _activate(Path(folder_name), local)
    shipped = {name for local in files.values() for name in _digests(local)}
    helpers: dict[str, Module] = {}
    classes, fingerprints = {}, {}
    for target in theirs:
        sources = _sources_of(target)
        _modules_of[target], fingerprints[target] = sources.modules, sources.fingerprint
        helpers |= {name: each for name, each in sources.modules.items() if name not in shipped}
        if target in _unimportable:
            import cloudpickle

            classes[target] = cloudpickle.dumps(_unimportable[target])
    _imported.update({name: module.digest for name, module in helpers.items()})
    return Plugins(files, classes, helpers, fingerprints, (_SESSION, os.getpid()))


def _sources_of(target: str) -> Sources:
    cls = locate(target)
    if target in _unimportable or not file_of(cls.__module__):
        sources = Sources()
        sources.add_object(cls)
    else:
        sources = Sources(own=cls.__module__.partition(".")[0])
        sources.add_module(target.rpartition(".")[0])
        sources.add_module(cls.__module__)
    return sources


def _notice_edits(target: str) -> None:
    """Have a target's modules imported afresh if any has changed on disk."""
    modules = _modules_of.get(target, {})
    contents = ((content_of(Path(each.path)), each.digest) for each in modules.values())
    if all(content is None or digest_of(content) == digest for content, digest in contents):
        return
    for name, module in reversed(modules.items()):
        _drop_bytecode(Path(module.path))
        _imported.pop(name, None)
        # A notebook's class holds the module object itself, so that has to change in place.
        if target in _unimportable and name in sys.modules and name != target.rpartition(".")[0]:
            try:
                importlib.reload(sys.modules[name])
            except Exception as error:
                raise InputError(f"Cannot import '{name}':\n{own_traceback(error)}") from None
    if target not in _unimportable:
        _forget(modules)


def _provide(name: str, module: Module) -> None:
    """Make sure that importing a helper gives the code that the run's own process has."""
    found = file_of(name)
    if not found or digest_of(content_of(found)) != module.digest:
        original = Path(module.path)
        if not is_installed(original) and digest_of(content_of(original)) == module.digest:
            sys.modules.pop(name, None)
            _put_first(module.root)
            found = original
        elif found:
            raise InputError(
                f"A worker's {found} is not the '{name}' with which the run began. Its estimates "
                "could differ, so it is refused. Give every machine the same file, and run again."
            )
    if found:
        _drop_bytecode(found)
        _imported[name] = module.digest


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


def own_traceback(error: BaseException) -> str:
    """Format an error without the frames of resight that led to the plug-in."""
    frames = traceback.extract_tb(error.__traceback__)
    here = str(Path(__file__).parents[2])
    theirs = [
        f for f in frames if not f.filename.startswith(here) and "importlib" not in f.filename
    ]
    lines = traceback.format_list(theirs or frames[-3:]) + traceback.format_exception_only(error)
    return "Traceback (most recent call last):\n" + "".join(lines).rstrip()


def _local_sources(module: str, root: Path, found: dict[str, bytes]) -> dict[str, bytes]:
    """Add a module under ``root`` to ``found``, with its packages and their local imports."""
    parts = module.split(".")
    if parts[0] == "resight":
        return found
    for depth in range(1, len(parts) + 1):
        stem = "/".join(parts[:depth])
        for name in (f"{stem}/__init__.py", f"{stem}.py"):
            if name not in found and (source := content_of(root / name)) is not None:
                found[name] = source
                for imported in imports_in(source, ".".join(name.split("/")[:-1])):
                    _local_sources(imported, root, found)
    return found


def _temporary_copy(files: Mapping[str, bytes]) -> Path:
    digest = digest_of(repr(sorted(files.items())).encode())
    if digest not in _copies:
        copy = tempfile.TemporaryDirectory(prefix="resight-")
        for name, source in files.items():
            path = Path(copy.name, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(source)
        _copies[digest] = copy
    return Path(_copies[digest].name)


_copies: dict[str, tempfile.TemporaryDirectory[str]] = {}


def _digests(files: Mapping[str, bytes]) -> dict[str, str]:
    """Return the digest of each file, by the name of its module."""
    return {
        name.removesuffix(".py").removesuffix("/__init__").replace("/", "."): digest_of(source)
        for name, source in files.items()
    }


def _activate(root: Path, files: Mapping[str, bytes]) -> None:
    digests = _digests(files)
    if any(_imported.get(module, digest) != digest for module, digest in digests.items()):
        _forget(digests)
    for module, name in zip(digests, files, strict=False):
        if module not in sys.modules:
            _drop_bytecode(root / name)
    _imported.update(digests)
    _put_first(str(root))


def _put_first(folder: str) -> None:
    if folder in sys.path:
        sys.path.remove(folder)
    sys.path.insert(0, folder)
    importlib.invalidate_caches()


def _forget(modules: Iterable[str]) -> None:
    for name in modules:
        module = sys.modules.pop(name, None)
        _imported.pop(name, None)
        # `from package import module` would find it again as an attribute.
        parent, _, child = name.rpartition(".")
        if module and getattr(sys.modules.get(parent), child, None) is module:
            delattr(sys.modules[parent], child)


def _drop_bytecode(source: Path) -> None:
    """Cached bytecode is trusted by size and whole seconds, which a quick edit can fool."""
    if not is_installed(source):
        with contextlib.suppress(OSError):
            Path(importlib.util.cache_from_source(str(source))).unlink()
