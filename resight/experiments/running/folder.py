"""An output folder: locked while in use, written atomically, and never over a user's own files."""

import hashlib
import json
import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from resight.core.errors import InputError, listing
from resight.core.files import user_path, write_atomically

FORMAT_VERSION = 1
log = logging.getLogger("resight")


class Folder:
    """A folder with a manifest, which records the format and every file that resight wrote."""

    def __init__(self, path: str | os.PathLike[str], kind: str) -> None:
        self.path, self.kind = user_path(path), kind
        self.manifest = self._read_manifest()

    def _read_manifest(self) -> dict[str, Any]:
        file = self.path / "manifest.json"
        if not file.exists():
            return {"format_version": FORMAT_VERSION, "kind": self.kind, "files": {}}
        try:
            manifest: dict[str, Any] = json.loads(file.read_bytes())
            version, kind = int(manifest["format_version"]), manifest["kind"]
        except (OSError, ValueError, KeyError, TypeError):
            raise InputError(
                f"{file} is damaged, or is not resight's. Choose another folder with out=."
            ) from None
        if version > FORMAT_VERSION:
            raise InputError(
                f"{self.path} is in format {version}, from a later release. Upgrade resight."
            )
        if kind != self.kind:
            raise InputError(
                f"{self.path} holds the output of 'resight {kind}'. Choose another folder with "
                "out=."
            )
        return manifest

    @contextmanager
    def locked(self, *outputs: str) -> Iterator[None]:
        """Hold the folder, first making sure that none of ``outputs`` is someone else's file."""
        import filelock

        self._refuse_foreign(outputs)
        lock = filelock.FileLock(self.path / ".lock", timeout=0)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except filelock.Timeout:
            raise InputError(
                f"{self.path} is in use by another run. Wait for it, or choose another folder "
                "with out=."
            ) from None
        except OSError as error:
            raise InputError(f"Cannot use the folder {self.path}: {error.strerror}.") from None
        try:
            self.manifest = self._read_manifest()
            yield
        finally:
            lock.release()

    def _refuse_foreign(self, names: Any) -> None:
        if foreign := [
            n for n in names if n not in self.manifest["files"] and (self.path / n).exists()
        ]:
            raise InputError(
                f"{self.path} already holds {listing(foreign)}, which resight did not write and "
                "will not overwrite. Choose another folder with out=."
            )

    def save_manifest(self) -> None:
        """Write the manifest."""
        write_atomically(
            self.path / "manifest.json", json.dumps(self.manifest, indent=1).encode() + b"\n"
        )

    def publish(self, files: Mapping[str, bytes], keep: tuple[str, ...] | None = None) -> None:
        """Write files. With ``keep``, remove resight's earlier files that are in neither."""
        self._refuse_foreign(files)
        known: dict[str, list[str]] = self.manifest["files"]
        stale = (
            []
            if keep is None
            else [name for name in known if name not in files and name not in keep]
        )
        for name in [*files, *stale]:
            path = self.path / name
            if not path.resolve().is_relative_to(self.path.resolve()):
                raise InputError(f"'{name}' would lie outside {self.path}. Use a plain name.")
            if (
                path.is_file()
                and _digest(content := path.read_bytes()) not in known[name]
                and content != files.get(name)
            ):
                copy = path.with_name(f"{path.stem}.edited-{_digest(content)[:6]}{path.suffix}")
                path.replace(copy)
                log.warning(f"{path} was edited, so it is kept as {copy.name}.")
        # Both versions are on record before writing, so a crash cannot make a file look foreign.
        for name, content in files.items():
            known[name] = [*known.get(name, ()), _digest(content)]
        self.save_manifest()
        for name, content in files.items():
            write_atomically(self.path / name, content)
            known[name] = known[name][-1:]
        for name in stale:
            (self.path / name).unlink(missing_ok=True)
            del known[name]
        self.save_manifest()


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
