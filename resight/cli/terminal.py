"""Terminal output. Results go to standard output; progress and warnings to standard error."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 60


def _console(errors: bool = False) -> Console:
    # Users' text must never be read as markup, and piped output must not be wrapped.
    width = None if (sys.stderr if errors else sys.stdout).isatty() else 1000
    return Console(stderr=errors, markup=False, highlight=False, emoji=False, width=width)


def say(lines: Iterable[str], errors: bool = False) -> None:
    """Print plain lines."""
    for line in lines:
        _console(errors).print(line, soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    """Print warnings."""
    for warning in warnings:
        _console(True).print(f"Warning: {warning}", style="yellow", soft_wrap=True)


class Notices(logging.Handler):
    """Shows the library's log messages as plain lines."""

    def emit(self, record: logging.LogRecord) -> None:
        # While a progress bar is drawn, sys.stderr is its proxy and keeps the two apart.
        print(record.getMessage(), file=sys.stderr)


def show(frame: pd.DataFrame, title: str = "", most: int = _MOST_ROWS) -> None:
    """Print a table."""
    from resight.reports.page import is_numeric, readable

    text = readable(frame.head(most))
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for place, name in enumerate(text.columns):
        numeric = is_numeric(text.iloc[:, place])
        table.add_column(Text(name), justify="right" if numeric else "left", overflow="fold")
    for row in text.to_numpy():
        table.add_row(*map(Text, row))
    say(["", title] if title else [""])
    _console().print(table)
    say([f"... and {len(frame) - most} more rows", ""] if len(frame) > most else [""])


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a function that shows progress: a bar on a terminal, or else a line now and then."""
    if not sys.stderr.isatty():
        last = time.monotonic()

        def log(name: str, done: int, total: int) -> None:
            nonlocal last
            if time.monotonic() - last > 10:
                last = time.monotonic()
                say([f"{name}: {done:,} of {total:,} replicates"], errors=True)

        yield log
        return
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.MofNCompleteColumn(),
        progress.TimeRemainingColumn(),
    )
    with progress.Progress(
        *columns, console=_console(True), transient=True, redirect_stdout=False
    ) as bar:
        task = bar.add_task("Starting", total=None)

        def draw(name: str, done: int, total: int) -> None:
            if not done:
                bar.reset(task)
            bar.update(task, description=name, completed=done, total=total)

        yield draw
