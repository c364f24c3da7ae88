"""Terminal output. Results go to standard output; progress and warnings to standard error."""

from __future__ import annotations

import logging
import os
import re
import sys
import textwrap
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    import pandas as pd

    from resight.reports.page import Section

_MOST_ROWS = 60
_UNWRAPPED, _WIDEST_PROSE = 1000, 100
_VERBATIM = re.compile(r"^(- `|  |Report|Index|Experiment, |The pages)|  resight ")


def _console(errors: bool = False) -> Console:
    # Users' text must never be read as markup, and piped output must not be wrapped unless asked.
    is_sized = (sys.stderr if errors else sys.stdout).isatty() or "COLUMNS" in os.environ
    width = None if is_sized else _UNWRAPPED
    return Console(stderr=errors, markup=False, highlight=False, emoji=False, width=width)


def say(lines: Iterable[str], errors: bool = False, style: str = "", indent: str = "") -> None:
    """Print plain lines. Prose breaks between words, and a command or a path never does."""
    console = _console(errors)
    for line in lines:
        if console.width < _UNWRAPPED and "\n" not in line and not _VERBATIM.search(line):
            line = textwrap.fill(
                line, min(console.width, _WIDEST_PROSE), subsequent_indent=indent,
                break_long_words=False, break_on_hyphens=False,
            )  # fmt: skip
        console.print(line, style=style, soft_wrap=True)


def warn(warnings: Iterable[str]) -> None:
    """Print warnings."""
    say((f"Warning: {warning}" for warning in warnings), True, "yellow", "  ")


class Notices(logging.Handler):
    """Shows the library's log messages as plain lines."""

    def emit(self, record: logging.LogRecord) -> None:
        # While a progress bar is drawn, sys.stderr is its proxy and keeps the two apart.
        print(record.getMessage(), file=sys.stderr)


def show(frame: pd.DataFrame, title: str = "", most: int = _MOST_ROWS) -> None:
    """Print a table, in several parts if the terminal is too narrow for it."""
    from resight.reports.layout import blocks_of
    from resight.reports.page import readable

    text, console = readable(frame.head(most)), _console()
    say(["", title] if title else [], style="bold")
    if len(text) > 1 and len(blocks_of(text, console.width)) > 1:
        varies = (text.nunique() > 1).to_numpy()
        same = [f"{name}: {cell}" for name, cell in text.iloc[0][~varies].items()]
        say([f"In every row. {'. '.join(same)}."] if same and varies.any() else [])
        text = text.loc[:, varies] if varies.any() else text
    for number, block in enumerate(blocks_of(text, console.width)):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for place, name in enumerate(block.header):
            least = block.widths[place] - 2
            longest = max(least, *(len(row[place]) for row in block.rows))
            table.add_column(
                Text(name), justify="right" if block.numeric[place] else "left", overflow="fold",
                min_width=least, max_width=None if console.width == _UNWRAPPED else longest,
            )  # fmt: skip
        for row in block.rows:
            table.add_row(*map(Text, row))
        say([""] * bool(number))
        console.print(table)
    say([f"... and {len(frame) - most} more rows"] if len(frame) > most else [])


def present(sections: Sequence[Section]) -> None:
    """Print the words and tables of the sections that are not folded away."""
    for section in (each for each in sections if not each.folded):
        say(["", section.heading] if section.heading else [], style="bold")
        say([" ".join(section.answer)] if section.answer else [], style="bold")
        say([""] if section.answer and (section.warnings or section.items) else [])
        warn(section.warnings)
        say([""] if section.warnings and section.items else [])
        say(section.text)
        say((f"- {item}" for item in section.items), indent="  ")
        for table in section.for_reading().values():
            show(table, most=2 * _MOST_ROWS)
        terms = (section.terms or {}).items()
        say([""] * bool(terms) + [f"{term}: {meaning}" for term, meaning in terms], indent="  ")
    # On a screen, the opening has scrolled out of sight by now.
    if sys.stdout.isatty():
        answer = " ".join(sections[0].answer).replace(" below", " above")
        say(["", f"In short: {answer}"], style="bold")


@contextmanager
def clock_while_compiling() -> Iterator[None]:
    """On a terminal, show the seconds passing from when compiling begins."""
    log = logging.getLogger("resight")
    with ExitStack() as stack:

        def notice(record: logging.LogRecord) -> bool:
            if getattr(record, "compiling", False) and sys.stderr.isatty():
                from rich import progress

                columns = progress.SpinnerColumn("line"), progress.TimeElapsedColumn()
                clock = progress.Progress(
                    *columns, console=_console(True), transient=True, redirect_stdout=False
                )
                stack.enter_context(clock).add_task("", total=None)
            return True

        log.addFilter(notice)
        stack.callback(log.removeFilter, notice)
        yield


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
    from rich import progress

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
