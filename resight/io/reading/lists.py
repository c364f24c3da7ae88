"""Whether a cell holds one ID or a list of them, and what parts the list."""

import re
from collections import Counter

import pandas as pd

from resight.core.errors import InputError
from resight.io.reading.names import normal
from resight.io.reading.table import Column, Table

_SEPARATOR = r"\s*(?:[,;|&]|\s\+|\band\b)\s*"
_JOINER = r"\s*[/+]\s*"
_MOST_CELLS = 100_000
_COLOUR = re.compile(
    r"(?i)[rgbywopkmlsn]|[dl][bg]|bk|red|green|blue|yellow|white|orange|black|pink|purple|metal"
)


def is_plural(column: Column) -> bool:
    """Whether a column's name speaks of several animals."""
    return bool(re.search(r"ids|list|s(seen|present|identified)?$", normal(column.name)))


def list_separator(
    column: Column, cells: "pd.Series[str]", table: Table, lists: bool | None
) -> str | None:
    """Return the pattern between the IDs of a list, or None if each cell is one ID."""
    if lists is False:
        return None
    if not cells.str.contains("[,;|& /+]").any():
        return _SEPARATOR if lists or is_plural(column) else None
    place = f"In column '{column.name}' of {table.name},"

    def question(example: str) -> InputError:
        return InputError(
            f"{place} '{example}' may be one ID or a list of several. Set data.lists=true or false."
        )

    if joined := _joined_lists(cells):
        if lists:
            return rf"{_SEPARATOR}|{_JOINER}"
        # A few such cells get the warning about IDs unlike the rest.
        if len(joined) > 0.2 * len(cells):
            raise question(joined[0])
    punctuated, spaced = cells.str.contains(_SEPARATOR), cells.str.contains(" ")
    if not (punctuated.any() or spaced.any()):
        return _SEPARATOR if lists or is_plural(column) else None
    if punctuated.any() and punctuated.sum() >= (spaced & ~punctuated).sum():
        items = [re.split(_SEPARATOR, cell) for cell in cells.head(2000).tolist()]
        if not lists and (short := _shorthand(items)):
            raise InputError(
                f"{place} '{', '.join(short)}' may leave out a prefix that its IDs share. If so, "
                "write each ID in full. If the bare numbers are whole IDs, set data.lists=true."
            )
        if not lists and _may_be_single(items, is_plural(column)):
            raise question(cells[punctuated].iloc[0])
        return _SEPARATOR
    # Spaces may part the IDs of a list, or belong to names such as "W 12" and "Big Mama".
    words = [cell.split() for cell in cells.tolist()[:_MOST_CELLS]]
    uses = Counter(word for cell in words for word in set(cell))
    varied = len({len(cell) for cell in words}) > 1
    numbered = all(re.search(r"\d", word) for word in uses)
    recurring = sum(count > 1 for count in uses.values()) > 0.5 * len(uses)
    if lists or (varied and recurring and (numbered or is_plural(column))):
        return rf"{_SEPARATOR}|\s+"
    if varied and (recurring or (numbered and spaced.mean() > 0.05)):
        raise question(cells[spaced].iloc[0])
    return None


def _joined_lists(cells: "pd.Series[str]") -> list[str]:
    """Return cells in which / or + joins like parts, if those behave as IDs of their own."""
    joined = cells[cells.str.contains(r"\w ?[/+] ?\w")].head(2000).tolist()
    parted = {cell: re.split(_JOINER, cell) for cell in joined}
    parted = {cell: parts for cell, parts in parted.items() if len(set(map(_form, parts))) == 1}
    if not parted:
        return []
    leading = {parts[0] for parts in parted.values()}
    later = {part for parts in parted.values() for part in parts[1:]}
    # In 12/05 or R/G, a part recurs because the alphabet is small.
    coded = any(_form(part) == (True, True) for part in leading)
    varied = len({len(parts) for parts in parted.values()}) > 1
    moving = bool(leading & later) and (coded or varied)
    return list(parted) if moving or cells.isin(leading | later).any() else []


def _form(part: str) -> tuple[bool, bool]:
    return any(map(str.isalpha, part)), any(map(str.isdigit, part))


def _shorthand(lists: list[list[str]]) -> list[str]:
    """Return a list such as J16, 26, 36, if bare numbers only ever follow an ID with a prefix."""
    bare = [items for items in lists if any(map(str.isdecimal, items))]
    return bare[0] if bare and all(re.fullmatch(r"\D+\d+", items[0]) for items in bare) else []


def _may_be_single(lists: list[list[str]], plural: bool) -> bool:
    """Whether the parts may be thousands, colours or the like, and not the animals of a group."""
    several = [items for items in lists if len(items) > 1]
    if several and all(re.fullmatch(r"\d\d?(?:,\d{3})+", ",".join(items)) for items in several):
        return True
    if plural or len(several) < 3:
        return False
    colours = all(_COLOUR.fullmatch(item) for items in several for item in items)
    return colours or len(set(map(len, lists))) == 1
