"""Fit a table to a page, so that no column or row is out of sight without a word."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

# Beyond these, a table is only in its file.
_MOST_ROWS, _MOST_COLUMNS = 1000, 60
_OPEN_ROWS = 40
# In characters: a printed page or wide window, a narrow window, and a phone.
_PAGE, _WINDOW, _PHONE = 112, 72, 40
# Longer cells are sentences, and wrap.
_WRAPS_AT = 16


class Block(NamedTuple):
    """Columns that fit side by side, with the least width of each."""

    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    widths: list[int]

    @property
    def stacks(self) -> str:
        """The widest screen on which its rows must become cards, if any."""
        width = sum(self.widths)
        return "window" if width > _WINDOW else "phone" if width > _PHONE else ""


class Layout(NamedTuple):
    """A table's blocks of columns, its file, and what a reader must be told of the rest."""

    blocks: list[Block]
    file: str
    notice: str = ""

    @property
    def is_long(self) -> bool:
        """Whether its rows should fold away."""
        return any(len(block.rows) > _OPEN_ROWS for block in self.blocks)

    @property
    def words(self) -> list[str]:
        """The headings, and the cells that are no numbers."""
        found = [name for block in self.blocks for name in block.header]
        for block in self.blocks:
            places = [place for place, numeric in enumerate(block.numeric) if not numeric]
            found += {row[place] for row in block.rows for place in places}
        return found


def is_numeric(texts: Iterable[str]) -> bool:
    """Whether a column of text holds numbers, and so should be set to the right."""
    return all(re.fullmatch(r"(?:[-+<\d.,e ±%]|to|open)*", text) for text in texts)


def layout_of(
    table: pd.DataFrame, as_text: Callable[[pd.DataFrame], pd.DataFrame], name: str
) -> Layout:
    """Fit a table to a page. ``name`` is that of its file, if it has one."""
    file = f"{name}.csv" if name else ""
    if table.shape[1] > _MOST_COLUMNS:
        return Layout([], file, f"With {table.shape[1]:,} columns, this table is too wide to show.")
    cut = f"These are the first {_MOST_ROWS:,} of {len(table):,} rows."
    blocks = blocks_of(as_text(table.iloc[:_MOST_ROWS]), _PAGE)
    return Layout(blocks, file, cut if len(table) > _MOST_ROWS else "")


def blocks_of(text: pd.DataFrame, room: int) -> list[Block]:
    """Split a table into blocks of at most so many characters, each with the rows' names."""
    if text.empty:
        return []
    header, columns = list(text.columns), text.to_numpy().T.tolist()
    numeric = [is_numeric(column) for column in columns]
    widths = list(map(_width, header, columns, numeric))
    names = list(range(_naming(columns, widths, room)))
    groups = [list(names)]
    for place in range(len(names), len(header)):
        if groups[-1] != names and sum(widths[k] for k in groups[-1]) + widths[place] > room:
            groups.append(list(names))
        groups[-1].append(place)
    return [
        Block(
            [header[k] for k in group],
            text.iloc[:, group].to_numpy().tolist(),
            [numeric[k] for k in group],
            [widths[k] for k in group],
        )
        for group in groups
    ]


def _width(heading: str, cells: list[str], numeric: bool) -> int:
    longest = max(map(len, cells), default=0)
    word = max(map(len, heading.split()), default=0)
    return 2 + max(word, longest if numeric else min(longest, _WRAPS_AT))


def _naming(columns: list[list[str]], widths: list[int], room: int) -> int:
    """Return how many leading columns it takes to tell the rows apart, as far as they fit."""
    for count in range(1, len(columns)):
        distinct = len(set(zip(*columns[:count], strict=True))) == len(columns[0])
        if distinct or sum(widths[: count + 1]) > 0.7 * room:
            return count
    return 1
