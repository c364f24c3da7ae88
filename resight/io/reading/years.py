"""Dates whose year is in another column."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from resight.core.errors import InputError, listing
from resight.io.reading.content import share
from resight.io.reading.dates import Dates, month_number
from resight.io.reading.names import standing
from resight.io.reading.records import Records
from resight.io.reading.roles import Roles
from resight.io.reading.table import Column

_WORDED = r"\d\d?\w{0,2}[-./ ]*[^\W\d_]{3,}\.?|[^\W\d_]{3,}[-./ ]*\d\d?\w{0,2}"


def with_year(roles: Roles, column: Column) -> Column:
    """Return days and months with their years, if a column of years goes with them."""
    options = roles.options
    years = [year for year in roles.candidates("year", 2) if share(year, r"\d{4}(?:\.0)?") == 1]
    if len(years) != 1 or years[0] is column:
        return column
    year, values = years[0], column.values
    # Bare numbers could as well be days of the year, so they wait for the user's word.
    ordered = options.dayfirst is not None
    if ordered and share(column, r"\d{3,4}") == 1:
        values = values.str.replace(r"^(\d\d?)(\d\d)$", r"\1/\2", regex=True)
    elif share(column, _WORDED) > 0.5:
        if _repeats_year(column, year):
            return column
    elif share(column, r"\d\d?[-/]\d\d?|\d\d?\.\d\d?" + (r"\.?" if ordered else r"\.")) <= 0.5:
        return column
    elif values.str.fullmatch(r"\d+\.1").any() and not values.str.endswith(".10").any():
        roles.table.warnings.append(
            f"In {roles.label(column)} of {roles.table.name}, .1 is taken as 1. A spreadsheet "
            "writes .10 so too: if that is meant, write the dates as YYYY-MM-DD."
        )
    roles.chosen["its year"] = year
    parts = (
        column.rewritten(values).cells,
        year.rewritten(year.values.str.removesuffix(".0")).cells,
    )
    joined = pc.binary_join_element_wise(*parts, " ")
    return Column(column.name, pc.if_else(pa.array(column.blank), "", joined))


def _repeats_year(column: Column, year: Column) -> bool:
    """Whether cells such as Mar-15 end in their year, and so have no day."""
    first = np.arange(min(len(column.cells), 2000))
    pairs = zip(column.take(first).text(), year.take(first).text(), strict=True)
    return all(cell.endswith(number[2:4]) for cell, number in pairs if cell and number)


def doubt_restarts(records: Records, column: Column, dates: Dates) -> None:
    """Numbers that begin again in each year or month would pool those into the same occasions."""
    roles, named = records.roles, standing(column.name, "date") == 2
    for role in ("year", "month"):
        for outer in roles.candidates(role, 2)[:1]:
            if outer is column or outer in roles.chosen.values():
                continue
            period = outer.numbers(True) if role == "year" else outer.parsed(month_number)
            spans = pd.Series(np.abs(dates.time)).groupby(period).agg(["min", "max"]).dropna()
            if role == "month":
                # Months recur along a scale that runs on, but its numbers soon pass 31.
                spans = spans.sort_values("min") if spans["max"].max() <= 31 else spans[:0]
            again = (spans["min"].to_numpy()[1:] <= spans["max"].to_numpy()[:-1]).any()
            # Days of the year may happen to rise from each year to the next.
            days = named and role == "year" and len(spans) > 1 and 60 < spans["max"].max() <= 366
            if not (again or days):
                continue
            key, label = roles.key(column), roles.label(column)
            doubt = (
                f"In {roles.table.name}, the numbers in {label}, such as {column.sample[0]}, may "
                f"begin again with each {roles.label(outer)}, which would pool different {role}s."
            )
            if roles.is_given("date"):
                records.warnings.append(
                    f"{doubt} To part them, set data.session={roles.key(outer)}; if that is meant, "
                    f"data.{role}=none."
                )
                return
            raise InputError(
                f"{doubt} If they are days of the year or of the month beside them, set "
                f"data.day={key}. If they hold a day and a month, set data.dayfirst=true or false. "
                f"If they number the occasions, set data.date={key} "
                f"data.session={roles.key(outer)}."
            )
    if named and len(column.sample) > 2 and _spell_days(column):
        records.warnings.append(
            f"In {roles.table.name}, {roles.label(column)} ({listing(column.sample, 4)}) is taken "
            "as plain numbers, which set the order and intervals of the occasions. If they are "
            "days and months, write them as YYYY-MM-DD."
        )


def _spell_days(column: Column) -> bool:
    """Whether every number reads as 19.7 or 719 does, and they reach beyond one month."""
    day, month = r"(?:0?[1-9]|[12]\d|3[01])", "(0?[1-9]|1[0-2])"
    for pattern in (rf"{day}\.{month}", rf"{month}\.{day}", rf"{month}(?:0[1-9]|[12]\d|3[01])"):
        matches = [re.fullmatch(pattern, cell) for cell in column.sample]
        if all(matches) and len({match[1] for match in matches if match}) > 1:
            return True
    return False
