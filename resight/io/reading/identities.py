"""IDs: lists of them in one cell, placeholders for none, and pairs that may be one animal."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from resight.core.arrays import Booleans, Integers, expand_ranges
from resight.core.errors import listing
from resight.io.reading.lists import is_plural, list_separator
from resight.io.reading.options import ReadOptions
from resight.io.reading.records import Records
from resight.io.reading.table import BLANKS, Column, Table

_UNKNOWN = (
    r"(?:unknown|unk|unkn|unid|unidentified|unidentifiable|unassigned|unmarked|uis|no ?id|not ?id)"
    r"[ _#.-]*\d*|\?+"
)
_WORDS_AND_NUMBERS = re.compile(r"[^\D0]\d*|0(?!\d)|[^\W\d_]+")
_PREFIXED = re.compile(r"([^\W\d_]{2,})[\W_]?0*(\d.*)")
_MOST_COMPARED = 100_000


class Identities(NamedTuple):
    """The animals of each row. A row appears once for each ID that it lists.

    Attributes:
        codes: Places in ``names``, or -1 for an unidentified animal.
        prose: The rows of a column of lists that hold a description in place of IDs.
        encounters: Whether each row is a group of animals seen together.
    """

    rows: Integers
    codes: Integers
    names: "pd.Series[str]"
    prose: Booleans
    encounters: bool


def read_identities(column: Column, table: Table, options: ReadOptions) -> Identities:
    """Read a column that holds one ID, or a list of IDs, in each cell."""
    rows, codes, names = np.arange(len(table)), column.codes, column.values
    prose, encounters = np.zeros(len(table), np.bool_), False
    absent = _is_missing(names, options)
    lists_given = {"rows": False, "encounters": True}.get(options.layout or "", options.lists)
    if pattern := list_separator(column, names[~absent], table, lists_given):
        lists = [
            [""] if skip else [item for item in re.split(pattern, cell) if item] or [""]
            for cell, skip in zip(names.tolist(), absent.tolist(), strict=True)
        ]
        sizes = np.array([len(items) for items in lists])
        names = pd.Series([item for items in lists for item in items], dtype="str")
        absent = _is_missing(names, options)
        wordy = names.str.contains(r"\s|[()]|['’]s$").to_numpy() & ~absent
        if wordy.mean() < 0.2 and not lists_given:
            prose = np.logical_or.reduceat(wordy, np.cumsum(sizes) - sizes)[codes]
        encounters = bool(lists_given or is_plural(column) or (sizes[codes] > 1).mean() > 0.05)
        rows = np.repeat(rows, sizes[codes])
        codes = expand_ranges((np.cumsum(sizes) - sizes)[codes], sizes[codes])
    return Identities(rows, np.where(absent[codes], -1, codes), names, prose, encounters)


def _is_missing(names: "pd.Series[str]", options: ReadOptions) -> Booleans:
    lower = names.str.lower()
    listed = lower.isin([*BLANKS, *(name.lower() for name in options.missing)])
    return (listed | lower.str.fullmatch(_UNKNOWN)).to_numpy()


def refuse_rounded_ids(records: Records, column: Column) -> None:
    """A spreadsheet shows a long tag as 9.82001E+14, and saves it so."""
    values = column.values
    rounded = values.str.fullmatch(r"\d(?:[.,]\d{1,5})?[eE]\+[1-9]\d").to_numpy()
    # Among numbers with all their digits, a short one merely ends in zeros.
    if rounded.any() and not values.str.fullmatch(r"\d\.\d{6,}[eE]\+\d+").any():
        records.refuse(
            rounded[column.codes],
            column,
            "is an ID that a spreadsheet has rounded like a number",
            "a rounded ID",
            "Different animals now share it. Export the IDs again as text.",
            systematic=True,
        )


def loose_form(name: str) -> str:
    """Return an ID without case, punctuation or leading zeros."""
    return (
        " ".join(_WORDS_AND_NUMBERS.findall(unicodedata.normalize("NFKC", name).casefold())) or name
    )


def _alike(names: Sequence[str]) -> list[str]:
    # A coarser form, made for all at once, leaves few names to be compared one by one.
    text = pd.Series(names, dtype="str")
    if text.str.isascii().all():
        coarse = text.str.lower().str.replace(r"(^|\D)0+", r"\1", regex=True)
        names = text[
            coarse.str.replace("[^a-z0-9]", "", regex=True).duplicated(keep=False)
        ].tolist()
    spellings = defaultdict(list)
    for name in names:
        spellings[loose_form(name)].append(name)
    return [" / ".join(group) for group in spellings.values() if len(group) > 1]


def doubtful_labels(names: Sequence[str]) -> list[str]:
    """Warn of strata or areas that may be one."""
    if not (alike := _alike(names)):
        return []
    return [
        f"These labels count as different: {listing(alike)}. If they are one, correct the file."
    ]


def _placeholders(text: "pd.Series[str]", sightings: Integers) -> list[str]:
    """Return the IDs such as 0 and -999 that stand apart by their value, or by their sightings."""
    coded = text.str.fullmatch(r"-\d+|0+|9{2,}").to_numpy()
    if not coded.any() or coded.mean() > 0.2 or len(text) < 5:
        return []
    numbers = np.array([float(name) for name in text[~coded & text.str.fullmatch("[0-9]+")]])
    reach = 10 * np.ptp(numbers) / len(numbers) if len(numbers) else 0
    return [
        name
        for name, count in zip(text[coded].tolist(), sightings[coded].tolist(), strict=True)
        if name.startswith("-")
        or not (np.abs(numbers - float(name)) <= reach).any()
        or count > max(1.25 * sightings[~coded].max(), 5)
    ]


def doubtful_identities(names: Sequence[str], sightings: Integers) -> list[str]:
    """Warn of IDs that may be one animal, or none. ``sightings`` counts those of each."""
    if len(names) > _MOST_COMPARED:
        return [f"With over {_MOST_COMPARED:,} IDs, those that look alike are not searched for."]
    by_number = defaultdict(list)
    prefixes: Counter[str] = Counter()
    text = pd.Series(names, dtype="str")
    for name in text[text.str.match(r"\D\D")].tolist():
        if match := _PREFIXED.fullmatch(name):
            by_number[match[2]].append((match[1].casefold(), name))
            prefixes[match[1].casefold()] += 1
    warnings = []
    if alike := _alike(names):
        warnings.append(
            f"These IDs differ only in case or padding, and count as different animals: "
            f"{listing(alike)}. If they are one, set data.loose_ids=true."
        )
    slips = [
        f"{name} / {other}"
        for group in by_number.values()
        for prefix, name in group[:50]
        if prefixes[prefix] <= 2
        for usual, other in group[:50]
        if prefixes[usual] > prefixes[prefix] and _one_letter_apart(prefix, usual)
    ]
    if slips:
        warnings.append(
            f"These IDs differ in one letter of their prefix, and count as different animals: "
            f"{listing(slips)}. If one is a slip, correct the file."
        )
    odd = text[~text.str.contains(r"\d")].tolist()
    odd = odd if len(odd) <= 0.1 * len(names) else []
    odd = sorted({*odd, *text[text.str.contains(r"\?|\w ?[/+] ?\w")]})
    odd = sorted({*(odd if len(odd) <= 0.2 * len(names) else []), *_placeholders(text, sightings)})
    if odd:
        warnings.append(
            f"These IDs look unlike the rest, yet each counts as one animal: {listing(odd)}. "
            "List any that mean 'not identified' in data.missing=[...]."
        )
    return warnings


def _one_letter_apart(first: str, second: str) -> bool:
    shorter, longer = sorted((first, second), key=len)
    if len(shorter) == len(longer):
        return sum(a != b for a, b in zip(first, second, strict=True)) == 1
    return any(longer[:k] + longer[k + 1 :] == shorter for k in range(len(longer)))
