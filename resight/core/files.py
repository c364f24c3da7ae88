"""Find a user's paths, and write files whole or not at all."""

import contextlib
import os
from pathlib import Path

from resight.core.errors import InputError


def user_path(name: str | os.PathLike[str]) -> Path:
    """Return a path with ``~`` expanded, unless something is really called that."""
    path = Path(name)
    with contextlib.suppress(RuntimeError):
        return path if os.path.lexists(path) else path.expanduser()
    return path


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that it is never seen half written."""
    # Readers of Parquet folders pass over names that start with a dot.
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Nothing finished is lost; once that is put "
            "right, the same command resumes."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
