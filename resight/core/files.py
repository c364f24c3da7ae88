"""Write files whole or not at all."""

from pathlib import Path

from resight.core.errors import InputError


def write_atomically(path: Path, content: bytes) -> None:
    """Write a file so that it is never seen half written."""
    # Readers of Parquet folders pass over names that start with a dot.
    partial = path.with_name(f".{path.name}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(path)
    except OSError as error:
        if partial.is_file():
            partial.unlink()
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Nothing finished is lost; once that is put "
            "right, the same command resumes."
        ) from None
