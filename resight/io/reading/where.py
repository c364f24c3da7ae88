"""`data.where`: conditions on columns, joined by `and` and `or`. Nothing is run as code."""

import operator
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from resight.core.arrays import Booleans, Floats
from resight.core.errors import InputError
from resight.io.reading.roles import Roles
from resight.io.reading.table import Column

_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "<": operator.lt,
    ">": operator.gt,
}
_CLAUSE = re.compile(r"(`.+`|.+?)\s*(==|!=|<=|>=|=|<|>|\snot in\s|\sin\s)\s*(.+)")
_NUMBER = re.compile(r"-?(?:0|[1-9]\d*)?\.?\d+")


def selected_rows(
    condition: str, roles: Roles, days: Floats | None
) -> tuple[Booleans, dict[Column, Booleans]]:
    """Return the rows that meet a condition, and by column those with text for a number.

    `and` binds more tightly than `or`. Text is compared without regard to case.
    """
    size = len(roles.table)
    selected = np.zeros(size, np.bool_)
    unreadable: dict[Column, Booleans] = {}
    for alternative in _split(condition, r"\s(?:or|\|)\s"):
        met = np.ones(size, np.bool_)
        for clause in _split(alternative, r"\s(?:and|&)\s"):
            holds, bad, column = _holds(clause, roles, days)
            met &= holds
            if column:
                unreadable[column] = bad | unreadable.get(column, False)
        selected |= met
    return selected, unreadable


def _split(text: str, separator: str) -> list[str]:
    """Split outside quotes."""
    masked = re.sub(r"""(["'`]).*?\1""", lambda quoted: "_" * len(quoted[0]), text)
    cuts = [
        0,
        *(end for match in re.finditer(separator, masked) for end in match.span()),
        len(text),
    ]
    return [text[start:end].strip() for start, end in zip(cuts[::2], cuts[1::2], strict=True)]


def _holds(
    clause: str, roles: Roles, days: Floats | None
) -> tuple[Booleans, Booleans, Column | None]:
    match = _CLAUSE.fullmatch(clause)
    if not match or clause.startswith("(") or re.search("[<>=]", _split(match[3], "[\"']")[0][:1]):
        raise InputError(
            f"Cannot read '{clause}' in data.where. Write conditions such as quality >= 3 or "
            "side in [left, both], joined by and/or, without brackets around them."
        )
    name, sign = match[1].strip("`\"' "), match[2].strip()
    items = _split(match[3].strip("[]()"), ",") if "in" in sign else [match[3]]
    wanted = [item.strip("\"'") for item in items]
    column = roles.named(name)
    if column:
        roles.selecting.add(column)
    cells: Any
    targets: list[Any]
    bad = np.zeros(len(roles.table), np.bool_)
    is_date = name.lower() == "date" or (column and column is roles.chosen.get("date"))
    if days is not None and is_date:
        cells, targets, known = days, [_day(item) for item in wanted], ~np.isnan(days)
    elif (
        days is not None and column is None and name.lower() == "year" and "".join(wanted).isdigit()
    ):
        known = ~np.isnan(days)
        years = np.nan_to_num(days).astype("datetime64[D]").astype("datetime64[Y]").astype(int)
        cells, targets = years + 1970, [int(item) for item in wanted]
    elif column is None:
        raise roles.no_column(name)
    elif all(_NUMBER.fullmatch(item) and not re.match(r"0\d", item) for item in items):
        cells, targets = column.numbers(roles.table.decimal_comma), [float(item) for item in wanted]
        known = ~np.isnan(cells)
        bad = ~known & ~column.blank & (sign in _COMPARISONS)
    else:
        cells, targets, known = _lower(column), [item.lower() for item in wanted], ~column.blank
    if sign in _COMPARISONS:
        return _COMPARISONS[sign](cells, targets[0]) & known, bad, column
    return np.isin(cells, targets) != (sign in ("!=", "not in")), bad, column


def _lower(column: Column) -> Any:
    return column.values.str.lower().to_numpy(object)[column.codes]


def _day(text: str) -> float:
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        try:
            return float(np.datetime64(text, "D").astype(np.int64))
        except ValueError:
            pass
    raise InputError(f"In data.where, write the date '{text}' as YYYY-MM-DD.")
