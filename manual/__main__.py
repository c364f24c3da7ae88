"""Remake the reference, and the output and figures of the worked examples.

Usage: python -m manual [PAGE...]
"""

import contextlib
import sys
import tempfile
from pathlib import Path

from manual.examples import DOCS, WORKED, worked
from manual.reference import generated


def main(pages: list[str]) -> None:
    files = {DOCS / name: text.encode() for name, text in generated().items()}
    for page in [Path(each).resolve() for each in pages] or WORKED:
        if page in WORKED:
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                files |= worked(page)
    for path, content in files.items():
        if not path.exists() or path.read_bytes() != content:
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content)
            print(f"Remade {path.relative_to(DOCS.parent)}")


if __name__ == "__main__":
    main(sys.argv[1:])
