"""Tables of animals by occasions, and of groups by animals."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from resight.core.arrays import Floats
from resight.core.errors import InputError, counted, listing
from resight.io.reading.cells import has_unseen, is_binary, read_cells
from resight.io.reading.content import holds_dates, share
from resight.io.reading.dates import MONTHS, looks_like_date, read_dates
from resight.io.reading.histories import expand
from resight.io.reading.leftovers import refuse_second_header
from resight.io.reading.names import describes, id_standing, is_other_date
from resight.io.reading.records import Records
from resight.io.reading.rows import settle_times
from resight.io.reading.scales import YEAR_MONTH, header_scale
from resight.io.reading.spans import partial_span
from resight.io.reading.table import Column, Table
from resight.io.reading.timing import read_timing


def date_in(name: str) -> str | None:
    """Return the date in a column's name, to which R may have put an X."""
    date = re.sub(r"^(?:X|[^\W\d]+_)(?=\d)", "", name)
    date = re.sub(rf"^{YEAR_MONTH}([0-3]\d)$", r"\1-\2-\3", date)
    date = re.sub(rf"^{YEAR_MONTH}$", r"\1/\2", date)
    month = partial_span(date, MONTHS)
    return date if (month and 27 <= month[1] - month[0] <= 30) or looks_like_date(date) else None


def read_matrix(records: Records, columns: list[Column]) -> None:
    """Read a row for each animal, with a column for each occasion."""
    roles, table = records.roles, records.roles.table
    records.layout, roles.block, roles.by_animal = "matrix", columns, True
    times = _header_times(records, columns)
    if not roles.peek("individual") and not roles.is_given("individual"):
        first = table.columns[0]
        if first in roles.free and len(first.values) == len(table) and id_standing(first.name) >= 0:
            roles.chosen["individual"] = first
    if table.columns[0] not in columns:
        refuse_second_header(records, table.columns[0], strict=True)
    _leave_out_totals(records, columns)
    records.select(None)
    marks = read_cells(records, columns)
    # A column with no entry at all, not even a 0, is an occasion that was not sampled.
    empty = np.array([not c.sample and not (c.values == ".").all() for c in columns])
    records.notes.append(f"a row an animal, in a matrix of {(~empty).sum()} occasions")
    if empty.any():
        blank = [column for column, none in zip(columns, empty, strict=True) if none]
        records.notes.append(f"no entry in {roles.labels(blank)}, so taken as not sampled")
    expand(records, marks, times, empty)


def _header_times(records: Records, columns: list[Column]) -> Floats:
    table, options = records.roles.table, records.roles.options
    labels = [date_in(column.name) for column in columns]
    numbers = [re.search(r"\d+(?:\.\d+)?", column.name) for column in columns]
    counting = np.arange(1.0, len(columns) + 1)
    if not options.times and not all(labels):
        _doubt_months(records, columns)
    if options.times or not all(numbers):
        return counting
    if all(labels):
        header = Column("the header", pa.array(labels))
        place = Table(table.name, [header], np.full(len(columns), table.lines[0] - 1))
        dates = read_dates(header, place, options, False)
        times, records.dated = dates.time, dates.dated
        if dates.last is not None:
            records.notes.append("no days, so each date is the 1st of its month")
    else:
        times = np.array([float(number[0]) for number in numbers if number])
    if np.isnan(times).any():
        name = columns[int(np.isnan(times).argmax())].name
        raise InputError(f"In the header of {table.name}, '{name}' is no date. Correct it.")
    steps = np.diff(times)
    repeated = len(set(times)) < len(times)
    # Sessions show as numbers that stay the same, or as a count that begins again.
    breaks = steps > 0 if (steps >= 0).all() else steps <= 0
    sizes = np.diff([0, *np.flatnonzero(breaks) + 1, len(times)]).tolist()
    if options.secondary:
        return times if records.dated or (repeated and (steps >= 0).all()) else counting
    if repeated and not (records.dated and (steps >= 0).all()):
        raise InputError(
            f"The header of {table.name} ({listing(c.name for c in columns)}) does not give each "
            "occasion a time of its own. Give the times with data.times, or the occasions in each "
            f"session with data.secondary=[{','.join(map(str, sizes))}]."
        )
    if repeated:
        name = columns[int((steps == 0).argmax())].name
        raise InputError(f"The header of {table.name} has '{name}' twice. Give data.times.")
    names = [column.name for column in columns]
    return times if records.dated else header_scale(names, times, table.name, records.warnings)


def month_in(name: str) -> int:
    """Return the number of the month that a column's name has in words, or 0."""
    words = re.findall(r"[^\W\d_]+", name.lower())
    return MONTHS.get(words[0], 0) if len(words) == 1 else 0


def _doubt_months(records: Records, columns: list[Column]) -> None:
    """Names of months are not read as times, which matters unless they are evenly spaced."""
    months = [month_in(column.name) for column in columns]
    numbered = any(re.search(r"\d", column.name) for column in columns)
    if all(months) and len(set(months)) > 1 and (numbered or np.ptp(np.diff(months) % 12)):
        records.warnings.append(
            f"The months in the header of {records.roles.table.name} "
            f"({listing(c.name for c in columns)}) do not set the intervals between occasions. "
            "Give each column's time with data.times=[...], or head them with full dates."
        )


def _leave_out_totals(records: Records, columns: Sequence[Column]) -> None:
    """A spreadsheet's row of sums would be an animal that is always seen."""
    table = records.roles.table
    labels = [column for column in table.columns[:2] if column not in columns]
    totals = np.zeros(len(table), np.bool_)
    for column in labels:
        named = column.values.str.fullmatch(r"(?i)(?:grand )?(?:totals?|sums?)\b.*|all")
        totals |= named.to_numpy()[column.codes]
    last = [column.cell(len(table) - 1) for column in columns]
    if len(table) > 3 and all(map(str.isdecimal, last)) and max(map(int, last)) > 1:
        sums = [np.nansum(column.numbers(False)[:-1]) for column in columns]
        totals[-1] |= sums == list(map(int, last))
    records.leave_out(totals, "totals")


def without_edges(records: Records, columns: list[Column]) -> list[Column]:
    """Return the occasions among columns that have no names, or none but their numbers.

    Programs put IDs before the occasions, and frequencies, totals or covariates after them.
    """
    roles, table = records.roles, records.roles.table
    columns = list(columns)
    after: list[Column] = []
    while len(columns) > 2 and not has_unseen(columns[0]) and not is_binary(columns[0]):
        repeats = len(columns[0].values) < len(table) and share(columns[0], r"\d") == 1
        if repeats and not all(map(is_binary, columns[1:-1])):
            break
        before = columns.pop(0)
        if repeats and not roles.is_given("frequency"):
            raise _what_is(records, before, [before, *columns])
    while len(columns) > 2 and _is_no_occasion(columns[-1], columns[:-1], len(table)):
        after.insert(0, columns.pop())
    if roles.is_given("frequency") or roles.options.times or roles.options.secondary:
        size = sum(roles.options.secondary or ()) or len(roles.options.times or ())
        return [*columns, *after] if size == len(columns) + len(after) else columns
    cells = np.nan_to_num(np.column_stack([column.numbers(False) for column in columns]))
    first, last = (table.columns.index(column) + 1 for column in (columns[0], columns[-1]))
    if len(table) >= 12 and len(columns) > 3 and ((cells[:, -2:] > 0).sum(axis=1) == 1).all():
        raise InputError(
            f"Each row of {table.name} has an animal in just one of the columns {last - 1} and "
            f"{last}, which may be the frequency of each of two groups. If so, name them, as in "
            f"data.strata=[Male,Female]. If they are occasions, set data.history={first}:{last}."
        )
    for column in after[:1]:
        counts = column.numbers(table.decimal_comma)
        if (counts % 1 != 0).any() or (
            np.array_equal(counts, cells.sum(axis=1)) and counts.max() > 1
        ):
            break
        distinct = len(np.unique(cells, axis=0)) == len(table)
        if distinct and counts.max() > 1 and counts.min() <= 1 and counts.all() and len(after) == 1:
            roles.chosen["frequency"] = column
        elif counts.min() <= 3 or distinct:
            raise _what_is(records, column, [*columns, column])
    return columns


def _what_is(records: Records, column: Column, occasions: Sequence[Column]) -> InputError:
    roles, table = records.roles, records.roles.table
    first, last = (table.columns.index(occasions[end]) + 1 for end in (0, -1))
    return InputError(
        f"Cannot tell what {roles.label(column)} of {table.name} is: unlike those beside it, it "
        f"holds {listing(column.sample, 5)}. If it counts the animals with each history, set "
        f"data.frequency={roles.key(column)}; if it is an occasion, data.history={first}:{last}; "
        "if neither, data.frequency=none."
    )


def _is_no_occasion(column: Column, before: Sequence[Column], rows: int) -> bool:
    if not has_unseen(column):
        # A handful of animals may well all be seen on the last occasion.
        return rows >= 6 or not is_binary(column)
    return not is_binary(column) and bool(column.sample) and all(map(is_binary, before))


def read_groups(records: Records, columns: list[Column]) -> None:
    """Read a row for each group, with a column for each animal."""
    roles, table = records.roles, records.roles.table
    records.layout, roles.block = "groups", columns
    if len(columns) < 2:
        raise InputError(
            f"{table.name} has no columns of 0 and 1 for its animals. Give the first and last, as "
            "in data.history=2:7."
        )
    _leave_out_totals(records, columns)
    first = table.columns[0]
    if first in roles.free and not first.name and holds_dates(first):
        table.declared["date"] = first
    if timing := read_timing(records):
        settle_times(records, timing)
        time = timing.dates.time
        records.notes.append(f"a row a group, with {counted(len(columns), 'animal')} as columns")
    else:
        dates = [c for c in roles.free if holds_dates(c) and not is_other_date(c.name)]
        if dates and not roles.options.date:
            raise InputError(
                f"{roles.label(dates[0])} of {table.name} holds dates, such as "
                f"{dates[0].sample[0]}. Set data.date={roles.key(dates[0])} to use them, or "
                "data.date=none."
            )
        records.select(None)
        time = np.arange(1.0, len(table) + 1)
        records.notes.append(
            f"a row a group, with {counted(len(columns), 'animal')} as columns; no dates, so each "
            "group is an occasion of its own"
        )
    if (odd := [c for c in columns if describes(c.name)]) and not roles.options.history:
        records.warnings.append(
            f"In {table.name}, the animals include {roles.labels(odd)}. To leave out what "
            "describes the group, give their first and last column, as in data.history=3:20."
        )
    seen = read_cells(records, columns).codes > 0
    records.leave_out(seen.sum(axis=1) == 0, "no sighting")
    records.rows, records.individual = np.nonzero(seen & records.kept[:, None])
    records.row_time, records.time = time, time[records.rows]
    records.names = pd.Series([column.name or roles.key(column) for column in columns], dtype="str")
