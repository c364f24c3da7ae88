"""Run a page's commands in the current folder, and put their real output and figures in it.

A block marked ``text`` gets the output of the last command or Python block before it. A comment on
the line above narrows that: ``<!-- from: WORDS -->``, ``<!-- until: WORDS -->``, both with ``|``
between, or ``<!-- head: FILE -->`` for the start of a file. An image under ``<!-- copy: FILE -->``
is a copy of that file.
"""

import contextlib
import io
import os
import re
import shlex
import sys
from pathlib import Path
from unittest import mock

from resight import cli

DOCS = Path(__file__).resolve().parents[1] / "docs"
TUTORIALS = sorted((DOCS / "tutorials").glob("*.md"))
WORKED = [*TUTORIALS, DOCS / "plan.md", DOCS / "validate.md"]
SIMULATING = ("run", "validate", "plan", "reproduce", "check", "demo")

_PART = re.compile(
    r"(?:Save this as `(?P<file>\S+)`[^`]*)?(?:^<!-- (?P<note>[^\n]*) -->\n)?"
    r"(?:^```(?P<language>sh|python|yaml|text)\n(?P<code>.*?)^```|^!\[[^]]*\]\((?P<image>[^)]*)\))",
    re.M | re.S,
)
# These tell of the machine, and not of the result.
_PROGRESS = re.compile(r"^(Compiling the code.*|.*: [\d,]+ of [\d,]+ replicates)\n", re.M)
_HEAD = 6


def worked(page: Path) -> dict[Path, bytes]:
    """Return a page and its figures as its commands make them now."""
    text, files, output = page.read_text(encoding="utf-8"), {}, ""
    pieces, done = [], 0
    for part in _PART.finditer(text):
        note = dict(each.strip().split(": ", 1) for each in (part["note"] or "").split("|") if each)
        if part["file"]:
            Path(part["file"]).write_text(part["code"], encoding="utf-8")
        elif part["image"] and "copy" in note:
            files[(page.parent / part["image"]).resolve()] = Path(note["copy"]).read_bytes()
        elif part["language"] == "text":
            pieces += [text[done : part.start("code")], _excerpt(output, note)]
            done = part.end("code")
        elif part["language"] in ("sh", "python"):
            output = _output(part["language"], part["code"])
    return files | {page: "".join([*pieces, text[done:]]).encode()}


def _output(language: str, code: str) -> str:
    """Return what the last command of a block prints, with its warnings in place."""
    for step in code.splitlines() if language == "sh" else [code]:
        printed = io.StringIO()
        with (
            contextlib.redirect_stdout(printed),
            contextlib.redirect_stderr(printed),
            mock.patch.dict(os.environ, COLUMNS="100"),
            mock.patch.object(sys, "path", list(sys.path)),
        ):
            status = _command(step) if language == "sh" else exec(step, {})
        if status:
            raise RuntimeError(f"{step} failed:\n{printed.getvalue()}")
    return _PROGRESS.sub("", printed.getvalue())


def _command(line: str) -> int:
    _, command, *words = shlex.split(line)
    # Workers would print past the capture, and give the same numbers.
    return cli.main([command, *words, *["jobs=1"] * (command in SIMULATING)])


def _excerpt(output: str, note: dict[str, str]) -> str:
    if "head" in note:
        output = "\n".join(Path(note["head"]).read_text(encoding="utf-8").splitlines()[:_HEAD])
    if "from" in note:
        output = output[output.index(note["from"]) :]
    if "until" in note:
        output = output[: output.index(note["until"])]
    return "".join(f"{line.rstrip()}\n" for line in output.strip("\n").splitlines())
