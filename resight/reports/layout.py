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
_WRAPS_AT = 18


class Block(NamedTuple):
    """Columns that fit side by side. ``stacks`` is the screen on which rows become cards."""

    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    stacks: str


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
    """Split a table into blocks that each begin with the columns that name its rows."""
    file = f"{name}.csv" if name else ""
    if table.shape[1] > _MOST_COLUMNS:
        return Layout([], file, f"With {table.shape[1]:,} columns, this table is too wide to show.")
    text = as_text(table.iloc[:_MOST_ROWS])
    header, columns = list(text.columns), text.to_numpy().T.tolist()
    numeric = [is_numeric(column) for column in columns]
    widths = list(map(_width, header, columns, numeric))
    keys = _naming(columns, numeric, widths)
    groups = [list(range(keys))] if len(text) else []
    for place in range(keys, len(header)) if len(text) else ():
        if sum(widths[k] for k in groups[-1]) + widths[place] > _PAGE:
            groups.append(list(range(keys)))
        groups[-1].append(place)
    blocks = []
    for group in groups:
        width = sum(widths[k] for k in group)
        stacks = "window" if width > _WINDOW else "phone" if width > _PHONE else ""
        rows = text.iloc[:, group].to_numpy().tolist()
        blocks.append(Block([header[k] for k in group], rows, [numeric[k] for k in group], stacks))
    cut = f"These are the first {_MOST_ROWS:,} of {len(table):,} rows."
    return Layout(blocks, file, cut if len(table) > _MOST_ROWS else "")


def _width(heading: str, cells: list[str], numeric: bool) -> int:
    longest = max(map(len, cells), default=0)
    word = max(map(len, heading.split()), default=0)
    return 2 + max(word, longest if numeric else min(longest, _WRAPS_AT))


def _naming(columns: list[list[str]], numeric: list[bool], widths: list[int]) -> int:
    """Return how many leading columns it takes to tell the rows apart, within half a page."""
    for count in range(1, len(columns)):
        distinct = len(set(zip(*columns[:count], strict=True))) == len(columns[0])
        if (distinct and numeric[count]) or sum(widths[: count + 1]) > 0.6 * _PAGE:
            return count
    return min(len(columns), 1)
