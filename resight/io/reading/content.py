"""What a column holds, judged from its cells and not from its name."""

import math
import re
from collections.abc import Sequence

import numpy as np

from resight.core.arrays import Floats
from resight.io.reading.dates import looks_like_date, month_number
from resight.io.reading.names import normal
from resight.io.reading.table import Column

PRESENT = frozenset(
    [
        "present",
        "presence",
        "seen",
        "detected",
        "detection",
        "found",
        "captured",
        "caught",
        "observed",
        "sighted",
    ]
)
ABSENT = frozenset({"absent", "absence", "unseen", "undetected", "missed", "nondetection"}) | {
    f"no{t}{word}" for word in PRESENT for t in ("t", "")
}
YES = PRESENT | {"true", "t", "yes", "y", "x", "p", "oui", "si", "ja"}
NO = ABSENT | {"false", "f", "no", "n", "a", "non", "nein"}
_CLOCK = r"(?i)\d\d?[:h]\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?|z)?"
_NUMBER = r"[+-]?\d+(?:[.,]\d+)?"


def share(column: Column, pattern: str) -> float:
    """Return the share of a column's sample that matches."""
    matches = re.compile(pattern).fullmatch
    return sum(bool(matches(cell)) for cell in column.sample) / max(len(column.sample), 1)


def holds_dates(column: Column) -> bool:
    """Whether most cells are dates, and not merely numbers."""
    cells = column.sample[:30]
    return 2 * sum(map(looks_like_date, cells)) > len(cells)


def holds_clocks(column: Column) -> bool:
    """Whether most cells are times of day, with a colon or as 905 and 1430."""
    if share(column, _CLOCK) > 0.5:
        return True
    if share(column, r"(?:[01]?\d|2[0-3])[0-5]\d(?:[0-5]\d)?") < 1:
        return False
    # Other numbers would soon end in 60 to 99, or else they are years or a short count.
    numbers = [int(cell) for cell in column.sample]
    return len(numbers) >= 5 and max(numbers) - min(numbers) > 150 and min(numbers) >= 400


def holds_histories(column: Column) -> bool:
    """Whether cells without a name are capture histories, and not IDs or years."""
    cells = column.sample
    if share(column, r"[01.]{2,};?") > 0.7:
        return True
    if share(column, r"[0-9A-Za-z.]{3,}") < 1 or len(set(map(len, cells))) != 1:
        return False
    places = [set(place) for place in zip(*cells, strict=True)]
    varied = sum("0" in place and len(place) > 1 for place in places)
    return "0" in places[0] and varied >= 0.75 * len(places) and len(set("".join(cells))) <= 7


def history_hint(columns: Sequence[Column]) -> str:
    """Point to a column whose cells look like capture histories, if there is one."""
    for column in columns:
        if column.name and holds_histories(column):
            return (
                f" If '{column.name}' holds capture histories, such as {column.sample[0]}, name "
                "it with data.history=COLUMN."
            )
    return ""


def answer(cell: str) -> float:
    """Return 1 for yes or a number other than 0, 0 for no, and otherwise NaN."""
    if re.fullmatch(r"-?\d+(?:\.\d*)?(?:[eE]\+?\d+)?", cell):
        return math.nan if float(cell) % 1 else float(float(cell) != 0)
    word = normal(cell)
    return 1.0 if word in YES else 0.0 if word in NO else math.nan


def answers(column: Column) -> Floats:
    """Return each row's `answer`."""
    return column.parsed(answer)


def holds_answers(column: Column) -> bool:
    """Whether a column's sample is nothing but yes, no and counts."""
    return bool(column.sample) and not np.isnan([answer(cell) for cell in column.sample]).any()


def suits(column: Column, role: str, standing: int) -> bool:
    """Whether a column's cells allow the role that its name suggests."""
    match role:
        case "date":
            numbers = share(column, r"\d{4}[-/].*|" + _NUMBER) > 0.5
            return share(column, _CLOCK) <= 0.5 and (
                standing == 2 or numbers or holds_dates(column)
            )
        case "year":
            return standing == 2 or share(column, r"(?:18|19|20)?\d\d(?:\.0)?") > 0.5
        case "month":
            months = np.array([month_number(cell) for cell in column.sample])
            return standing == 2 or 2 * (months <= 12).sum() > len(months)
        case "day" | "day of year":
            return share(column, r"-?\d{1,3}(?:\.\d+)?") >= 0.5
        case "history":
            return share(column, r"[01. ]+[;']?|\w*[0.]\w*[\w.]*;?|[A-Z\d]+;?|.*E\+\d+") >= 0.5
        case "area":
            # An area in square kilometres is no place.
            return share(column, r"\d+[.,]\d*[1-9]\d*") <= 0.5 or len(column.sample) < 10
        case "lost":
            return holds_answers(column)
    return True
