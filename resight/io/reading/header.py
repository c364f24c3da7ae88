"""Find the header among a file's first rows, or find that there is none."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from statistics import median

from resight.io.reading.dates import looks_like_date
from resight.io.reading.names import is_known, normal

ROWS_SEARCHED = 200
Rows = Sequence[Sequence[str]]
# The names of columns that the user gave, or None for a table that must have a header.
Given = Collection[str] | None
_MARK = re.compile(r"(?i)[\d.x✓✔√*+•×ynab-]|na|yes|no|true|false").fullmatch
_INVISIBLE = dict.fromkeys(map(ord, "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\ufeff"))


def known_names(row: Sequence[str], given: Collection[str]) -> int:
    """Count the different names of columns that resight knows, or that the user gave."""
    names = [
        normal(c) or c for c in row[:300] if len(c) < 80 and (is_known(c) or normal(c) in given)
    ]
    # Unless they come as one pair, x and y are marks in a matrix.
    paired = names.count("x") == names.count("y") == 1
    return len(set(names) if paired else set(names) - {"x", "y"})


def find_header(rows: Rows, given: Given) -> tuple[int, bool]:
    """Return the table's first row, below any titles, and whether that row is a header."""
    rows = [[cell.translate(_INVISIBLE) for cell in row] for row in rows]
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    # R leaves the corner above its row names empty, which would make a lone name look like a title.
    for i, (row, after) in enumerate(pairwise(rows)):
        if len(row) == len(after) == 2 and not row[0] and row[1] and after[0] in ("0", "1"):
            filled[i] += not any(filled[:i])
    usual = median([count for count in filled if count] or [0])
    wide = [i for i, count in enumerate(filled) if count and (2 * count > usual or count >= 3)]
    if not wide:
        return 0, False
    if given is None:
        return wide[0], True
    scores = [known_names(rows[i], given) for i in wide[:50]]
    # Cells such as "dolphin" and "group" are known names, but no header has a date above a date.
    for place, i in enumerate(wide[:50]):
        neighbour = wide[place + 1] if place + 1 < len(wide) else wide[place - 1]
        if scores[place] and neighbour != i and _share_dates(rows[i], rows[neighbour]):
            scores[place] = 0
    if max(scores) >= 2:
        return wide[scores.index(max(scores))], True
    for place, i in enumerate(wide[:50]):
        row, below = rows[i], [rows[k] for k in wide[place + 1 : place + 30]]
        # A row that those below dwarf, or a lone sentence, is still a title.
        later = [filled[k] for k in wide[place + 1 :]]
        if below and (filled[i] < min(later) - 1 or _is_title(row, below)):
            continue
        return i, _is_header(row, below, bool(scores[place]))
    return wide[0], False


def _share_dates(row: Sequence[str], other: Sequence[str]) -> bool:
    pairs = zip(row[:300], other, strict=False)
    return any(looks_like_date(cell) and looks_like_date(below) for cell, below in pairs)


def _is_title(row: Sequence[str], below: Rows) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    return (
        len(cells) == 1
        and bool(row[0].strip() or row[2:])
        and not is_known(cells[0])
        and not cells[0].isdigit()
        and len(below) > 1
    )


def _is_header(row: Sequence[str], below: Rows, named: bool) -> bool:
    columns = [
        (cell.strip(), [text for other in below if k < len(other) and (text := other[k].strip())])
        for k, cell in enumerate(row)
    ]
    columns = [(cell, cells) for cell, cells in columns if cell and cells]
    if any(looks_like_date(cell) and looks_like_date(cells[0]) for cell, cells in columns):
        return False
    if sum(not _MARK(cell) and all(map(_MARK, cells)) for cell, cells in columns) > 1:
        return True
    # Numbers that rise along the row head columns of marks, as 1, 2, 3 or as years do.
    counts = [int(cell) for cell, _ in columns if cell.isdecimal()]
    years = [cells for cell, cells in columns if re.fullmatch(r"(?:19|20)\d\d", cell)]
    if len(years) > 1 and all(len(text) < 4 for cells in years for text in cells):
        return True
    rising = sum(later == number + 1 for number, later in pairwise(counts))
    if len(counts) > 2 and rising > len(counts) / 2 and 0 not in counts[1:]:
        marks = [text for cell, cells in columns if cell.isdecimal() for text in cells]
        if 2 * sum(text in "01xX" for text in marks) > len(marks) and max(counts) > 2:
            return True
    digit = re.compile(r"\d").search
    number = re.compile(r"[\d.,+-]+").fullmatch
    # A known name such as "site" is only a value if the rows below have it too.
    constant = any(len(cells) > 2 and set(cells) == {cell} for cell, cells in columns)
    return (named and not constant) or any(
        (not digit(cell) and all(map(digit, cells)))
        or (not number(cell) and all(map(number, cells)))
        for cell, cells in columns
    )
