"""A table of text cells. Each distinct cell is cleaned and parsed once."""

import unicodedata
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from resight.core.arrays import Booleans, Floats, Integers

BLANKS = (
    "",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "<na>",
    "nan",
    "nat",
    "null",
    "none",
    "-",
    "--",
    ".",
    "?",
)
_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"


def cleaned(cells: Any) -> "pd.Series[str]":
    """Strip stray and invisible characters, and quotes that a spreadsheet added."""
    if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        # Before version 26, Arrow's own NFC takes accents apart and leaves them so.
        composed = [text and unicodedata.normalize("NFC", text) for text in cells.to_pylist()]
        cells = pa.array(composed, cells.type)
        for pattern, plain in ((r"\p{Cf}", ""), (r"\p{Z}", " "), ("[\u2212\u2010\u2011]", "-")):
            cells = pc.replace_substring_regex(cells, pattern, plain)
    cells = pc.utf8_trim_whitespace(cells)
    if pc.any(pc.match_substring_regex(cells, r"""^["'=]|\s\s|[\x00-\x1f\x7f]""")).as_py():
        for pattern, plain in (
            (r"\s+", " "),
            (r"[\x00-\x1f\x7f]", ""),
            (r'^=?"([^"]*)"$', r"\1"),
            (r"^'([=+\-@0-9])", r"\1"),
        ):
            cells = pc.replace_substring_regex(cells, pattern, plain)
    return pd.Series(pc.utf8_trim_whitespace(cells), dtype="str")


def numbers_of(values: "pd.Series[str]", decimal_comma: bool) -> Floats:
    """Parse numbers with a decimal point or comma. ``1,234`` alone in a column is left as NaN."""
    if values.str.contains("[, ]").any():
        values = values.str.replace(r"^([+-]?\d{1,3}) (\d{3}(?:[.,]\d+)?)$", r"\1\2", regex=True)
        thousands = values.str.fullmatch(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d+)?")
        simple = values.str.fullmatch(r"[+-]?\d*,\d+(?:[eE][+-]?\d+)?")
        continental = values.str.fullmatch(r"[+-]?\d{1,3}(?:\.\d{3})+,\d+")
        decimal = continental | (simple & (decimal_comma or bool((simple & ~thousands).any())))
        grouped = thousands & ~decimal & bool((thousands & ~simple).any())
        values = values.mask(grouped, values.str.replace(",", ""))
        values = values.mask(decimal, values.str.replace(".", "").str.replace(",", "."))
    valid = values.where(values.str.fullmatch(_NUMBER))
    numbers = np.array(pc.cast(pa.array(valid), pa.float64()), np.float64)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _as_floats(cells: Any) -> Floats:
    try:
        return np.asarray(pc.cast(cells, pa.float64()), np.float64)
    except pa.ArrowInvalid:
        absent = pc.is_in(cells, pa.array(["", "NA"], cells.type))
        return np.asarray(pc.cast(pc.if_else(absent, None, cells), pa.float64()), np.float64)


class Column:
    """One column: ``values`` holds its distinct cells, and ``codes`` says which is in each row."""

    def __init__(self, name: str, cells: Any) -> None:
        self.name, self.cells = name, cells

    @cached_property
    def _encoded(self) -> tuple[Integers, "pd.Series[str]"]:
        encoded = pc.dictionary_encode(self.cells)
        encoded = encoded.combine_chunks() if isinstance(encoded, pa.ChunkedArray) else encoded
        return encoded.indices.to_numpy().astype(np.int64), cleaned(encoded.dictionary)

    @property
    def codes(self) -> Integers:
        """Each row's place in ``values``."""
        return self._encoded[0]

    @property
    def values(self) -> "pd.Series[str]":
        """The distinct cells, cleaned, which can make two of them equal."""
        return self._encoded[1]

    @cached_property
    def blank_values(self) -> Booleans:
        """Which of ``values`` stand for a missing value."""
        return self.values.str.lower().isin(BLANKS).to_numpy()

    @property
    def blank(self) -> Booleans:
        """Which rows have no value."""
        return self.blank_values[self.codes]

    @property
    def filled(self) -> "pd.Series[str]":
        """The distinct cells that are not blank."""
        return self.values[~self.blank_values]

    @cached_property
    def sample(self) -> list[str]:
        """Some distinct cells that are not blank. Those of the first rows spare encoding all."""
        head = self if len(self.cells) <= 2000 else Column(self.name, self.cells[:2000])
        return (head.filled if len(head.filled) else self.filled).head(200).tolist()

    def cell(self, row: int) -> str:
        """Return one row's text."""
        return str(cleaned(self.cells[row : row + 1]).iloc[0])

    def text(self) -> NDArray[Any]:
        """Return every row's text."""
        return self.values.to_numpy(object)[self.codes]

    def parsed(self, parse: Callable[[str], float]) -> Floats:
        """Return ``parse`` of every row, with NaN for blanks."""
        results = np.full(len(self.values), np.nan)
        results[~self.blank_values] = [parse(value) for value in self.filled.tolist()]
        return results[self.codes]

    def numbers(self, decimal_comma: bool) -> Floats:
        """Return every row's number, or NaN."""
        try:
            # Positions are nearly all distinct, so a tidy column is quicker to convert whole.
            plain = _as_floats(self.cells)
        except pa.ArrowInvalid:
            return numbers_of(self.values, decimal_comma)[self.codes]
        return np.where(np.isfinite(plain), plain, np.nan)

    def rewritten(self, values: "pd.Series[str]") -> "Column":
        """Return the column with other text in place of each of its ``values``."""
        return Column(self.name, pa.array(values.tolist(), pa.string()).take(self.codes))

    def take(self, rows: Integers) -> "Column":
        """Return the given rows."""
        return Column(self.name, self.cells.take(rows))


@dataclass
class Table:
    """The cells of a file below its header, if it has one, and the line that each row is on.

    Attributes:
        overfull: The surplus cells of each row that has more than the header has names.
        declared: The columns whose role the file's format settles.
        traits: The names of columns that have no role, if `Sightings.to_frame` made the table.
        design: The occasions that such a table was sampled on.
        intervals: The times between the occasions of histories, if the file states them.
        states: What the symbols of histories stand for, if the file says.
        first_serial: The day since 1970 that a workbook's serial date 0 stands for.
        alone: Whether the keys apply to no other table.
    """

    name: str
    columns: list[Column]
    lines: Integers
    headed: bool = True
    decimal_comma: bool = False
    overfull: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    declared: dict[str, Column] = field(default_factory=dict)
    traits: Collection[str] | None = None
    design: Mapping[str, Any] | None = None
    intervals: tuple[float, ...] | None = None
    states: dict[str, str] = field(default_factory=dict)
    first_serial: int = -25569
    alone: bool = True

    def __len__(self) -> int:
        return len(self.lines)

    def at(self, row: int | np.integer[Any]) -> str:
        """Name a row's place for a message."""
        return f"{self.name} line {self.lines[row]}"
