"""The cells of a matrix: 0 and 1, x marks, yes and no, counts or states."""

import re
from collections.abc import Sequence

import numpy as np

from resight.core.errors import InputError, listing
from resight.io.reading.content import ABSENT, NO, PRESENT, YES, share
from resight.io.reading.histories import UNSAMPLED, Marks
from resight.io.reading.names import is_known, normal
from resight.io.reading.records import Records
from resight.io.reading.table import Column

_TICKS = frozenset("x✓✔√*+•×")
_CHECKS, _CROSSES = frozenset("✓✔√"), frozenset("✗✘xX×")
# Each sign means something else without its partner: F is also a sex, and O a state.
_PAIRS = ({"t", "f"}, {"x", "o"}, _CHECKS | _CROSSES, PRESENT | ABSENT)
_COUNT = re.compile(r"[0-9]+(?:\.0*)?")
_STATE = re.compile(r"[^\W\d_]{1,12}")
_UNSEEN = ("", "-", "--")
_MISSING = ("na", "n/a", "n.a.", "#n/a", "<na>", "nan", "null")
_BINARY = r"(?i)[01](?:\.0*)?|[x✓✔√*+•×yn]|yes|no|true|false"


def is_binary(column: Column) -> bool:
    """Whether a column holds nothing but 0 and 1, or marks that stand for them."""
    return share(column, _BINARY) == 1 or bool(_paired_signs(column))


def _paired_signs(column: Column) -> set[str]:
    if len(column.sample) > 4 or not column.name or is_known(column.name):
        return set()
    signs = {normal(cell) or cell for cell in column.sample}
    return signs if any(signs <= pair for pair in _PAIRS) else set()


def has_unseen(column: Column) -> bool:
    """Whether some cell says that nothing was seen."""
    cells = {cell.lower() for cell in column.sample}
    return bool(
        _paired_signs(column) & {"f", "o", "✗", "✘", *ABSENT}
        or cells & {"0", "0.0", "n", "no", "false", "a", "absent"}
        or column.blank_values.any()
    )


def holds_marks(column: Column) -> bool:
    """Whether a column could be an occasion: binary, or counts or states among zeros or blanks."""
    if not column.sample or is_binary(column):
        return True
    return share(column, rf"{_BINARY}|\d{{1,3}}(?:\.0*)?|[a-z]{{1,3}}") > 0.6 and has_unseen(column)


def read_cells(records: Records, columns: Sequence[Column]) -> Marks:
    """Read a block of cells. What a letter means is settled once for the whole block."""
    kept = np.flatnonzero(records.kept)
    uses: dict[str, int] = {}
    for column in columns:
        counts = np.bincount(column.codes[kept], minlength=len(column.values))
        for cell, count in zip(column.values.tolist(), counts.tolist(), strict=True):
            if count:
                uses[cell] = uses.get(cell, 0) + count
    code_of, symbols = _meanings(records, uses)
    codes = np.zeros((len(records.kept), len(columns)), np.int64)
    for k, column in enumerate(columns):
        meaning = np.array([code_of.get(cell, np.nan) for cell in column.values.tolist()])
        records.refuse(
            np.isnan(meaning)[column.codes],
            column,
            "is neither 0 nor 1, nor a count or state like the other cells",
            "an unreadable mark",
            "If the column is an occasion, write 0 or 1 in such cells. If not, give the first and "
            "last that are, as in data.history=2:7.",
        )
        codes[:, k] = np.nan_to_num(meaning)[column.codes]
    return Marks(codes, symbols)


def _meanings(records: Records, uses: dict[str, int]) -> tuple[dict[str, int], list[str]]:
    """Return the code of each distinct cell that can be read, and the symbols of the codes."""
    numbers = {cell: int(float(cell)) for cell in uses if _COUNT.fullmatch(cell)}
    if _CHECKS & set(uses):
        numbers |= dict.fromkeys(_CROSSES & set(uses), 0)
    elif {cell.lower() for cell in uses} - set(_UNSEEN) == {"x", "o"}:
        numbers |= {cell: 0 for cell in uses if cell.lower() == "o"}
    missing = [cell for cell in uses if cell.lower() in _MISSING]
    words = {
        cell: cell.lower()
        for cell in uses
        if cell not in (*missing, *numbers)
        and (cell in _TICKS or _STATE.fullmatch(cell.replace(" ", "")))
    }
    spelt = {normal(word) or "x" for word in words.values()}
    zeros = 0 in numbers.values()
    blanks = zeros or any(cell in uses for cell in _UNSEEN)
    # N is "no" beside Y, but a non-breeder beside B. A and P among zeros are states too.
    paired = all(b in spelt for a, b in ("ny", "ft", "ap") if a in spelt)
    _doubt_codes(records, numbers, [cell for cell in words if cell.lower() in _TICKS - _CHECKS])
    if spelt <= YES | NO and paired and not (blanks and "a" in spelt):
        numbers |= {cell: int(normal(word) not in NO) for cell, word in words.items()}
        words, zeros = {}, 0 in numbers.values()
    code_of = dict.fromkeys(_UNSEEN, 0) | {".": UNSAMPLED}
    code_of |= dict.fromkeys(missing, UNSAMPLED if zeros else 0)
    name = records.roles.table.name
    if (
        missing
        and zeros
        and any(c.sample and c.values.isin(missing).any() for c in records.roles.block)
    ):
        records.warnings.append(
            f"In {name}, '{missing[0]}' among the cells is taken as not sampled, and 0 as not seen."
        )
    numbered = sum(uses[cell] for cell, number in numbers.items() if number)
    if sum(uses[cell] for cell in words) > numbered:
        symbols = sorted({cell.upper() if len(cell) < 3 else cell.lower() for cell in words})
        if not (blanks or missing):
            raise InputError(
                f"The cells of {name} hold {listing(symbols)}, and none says that an animal was "
                "not seen. Write 0 or nothing for that."
            )
        lower = [symbol.lower() for symbol in symbols]
        code_of |= {cell: lower.index(word) + 1 for cell, word in words.items()}
        return code_of | {cell: 0 for cell, number in numbers.items() if not number}, symbols
    largest = max(numbers.values(), default=0)
    if largest > 9:
        records.notes.append(f"cells as counts of up to {largest}, any of which is one sighting")
        numbers = {cell: min(number, 1) for cell, number in numbers.items()}
    elif largest > 1:
        records.notes.append(f"cells of up to {largest}, which may be counts or states")
    return code_of | numbers, list("123456789")


def _doubt_codes(records: Records, numbers: dict[str, int], signs: list[str]) -> None:
    """Where 1 is a sighting, an x or a 99 probably stands for something else."""
    positive = sorted(set(numbers.values()) - {0})
    codes = signs if 1 in positive else []
    if len(positive) > 1 and positive[-1] > 4 * positive[-2]:
        nines = set(str(positive[-1])) == {"9"}
        codes = [*codes, str(positive[-1])] if nines or len(positive) == 2 else codes
    if codes:
        records.warnings.append(
            f"In {records.roles.table.name}, '{codes[0]}' among the cells counts as a sighting, as "
            "1 does. If it means not seen or not yet marked, write 0; if not sampled, a dot."
        )
