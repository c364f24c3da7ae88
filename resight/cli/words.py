"""Sort a command's words into names and settings, whichever shell they came through."""

import os
import re
from collections.abc import Iterator, Sequence

from resight.core.files import user_path

# A quote that opens a word or its value, and is not closed in that word.
_OPEN = re.compile(r"(?:[^'=]*=)?'[^']*")
# `~key` removes a setting, whereas `~/file` is in the home folder.
_REMOVAL = re.compile(r"~[^/\\]+")


def names_and_settings(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the files or experiments that were named, and the ``key=value`` settings."""
    names, settings = [], []
    for word in map(_unwrapped, _rejoined(words)):
        removal = _REMOVAL.fullmatch(word)
        path = str(user_path(word)) if word.startswith("~") and not removal else word
        if ("=" in word or removal) and not os.path.lexists(path):
            settings.append(word)
        else:
            names.append(path)
    return names, settings


def _rejoined(words: Sequence[str]) -> Iterator[str]:
    """Undo the splitting at spaces between single quotes, which mean nothing to cmd.exe."""
    start = 0
    while start < len(words):
        stop = start + 1
        if _OPEN.fullmatch(words[start]) and not os.path.lexists(words[start]):
            closing = next((k for k in range(stop, len(words)) if "'" in words[k]), None)
            if closing and words[closing].index("'") == len(words[closing]) - 1:
                stop = closing + 1
        yield " ".join(words[start:stop])
        start = stop


def _unwrapped(word: str) -> str:
    if os.path.lexists(word):
        return word
    match = re.fullmatch(r"""(['"])(.*)\1""", word)
    return match[2] if match else word
