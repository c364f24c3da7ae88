"""Open a file, and unpack it if it is compressed."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from resight.core.errors import InputError
from resight.io.reading.options import MOST_BYTES

# What a system or a careful person adds to a folder of data.
_CLUTTER = re.compile(
    r"(?i)(?:.*/)?(?:__MACOSX/.*|\.[^/]*|~\$[^/]*|thumbs\.db|desktop\.ini"
    r"|(?:read_?me|licen[cs]e|citations?|rights)(?:\.\w+)?)"
    r"|.*\.(?:pdf|docx?|rtf|md|html?|jpe?g|png|tiff?|gif|r|rmd|py|json)"
)


def too_large(name: object, size: float) -> None:
    """Refuse a file beyond the limit."""
    if size > MOST_BYTES:
        raise InputError(
            f"{name} holds more than {MOST_BYTES / 1e9:g} GB once unpacked, which is the limit. "
            "Remove the columns that are not needed."
        )


def unpacked(path: Path) -> bytes | dict[str, bytes]:
    """Return a file's content or, for a zip that is no workbook, that of each file in it."""
    try:
        too_large(path, path.stat().st_size)
        content = path.read_bytes()
        if content.startswith(b"\x1f\x8b"):
            # The trailer states the size, but only modulo 4 GB.
            too_large(path, int.from_bytes(content[-4:], "little"))
            content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(MOST_BYTES + 1)
            too_large(path, len(content))
        elif content.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                    return _members(archive, path)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name its files, such as {path}/*.csv.") from None
    except (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError) as error:
        raise InputError(f"Cannot read {path}: {error}.") from None
    return content


def _members(archive: zipfile.ZipFile, path: Path) -> dict[str, bytes]:
    files = {m.filename.replace("\\", "/"): m for m in archive.infolist() if not m.is_dir()}
    members = {name: member for name, member in files.items() if not _CLUTTER.fullmatch(name)}
    if not members:
        names = ", ".join(PurePosixPath(name).name for name in list(files)[:6])
        raise InputError(f"{path} holds no table, only {names or 'folders'}.")
    too_large(path, sum(member.file_size for member in members.values()))
    return {name: archive.read(members[name]) for name in sorted(members)}
