"""Recognise a table's layout, and read who was seen when."""

import math
import re
from collections import Counter

import numpy as np
import pyarrow as pa

from resight.core.arrays import Booleans, Floats, combined_codes, first_rows
from resight.core.errors import InputError, listing
from resight.io.reading.dates import day_number, looks_like_date, month_number, read_dates
from resight.io.reading.histories import UNSAMPLED, Marks, expand, read_histories
from resight.io.reading.identities import read_identities
from resight.io.reading.options import ReadOptions
from resight.io.reading.records import Records
from resight.io.reading.roles import Roles
from resight.io.reading.table import Column, Table

_SEEN = {"x": 1.0, "y": 1.0, "yes": 1.0, "true": 1.0, "n": 0.0, "no": 0.0, "false": 0.0}


def read_records(table: Table, options: ReadOptions) -> Records:
    """Recognise the layout and read who was seen when."""
    if not len(table):
        raise InputError(f"{table.name} has a header but no rows.")
    roles = Roles(table, options)
    records = Records(roles, np.ones(len(table), np.bool_))
    if history := roles.take("history"):
        read_histories(records, history)
    elif occasions := _occasion_columns(roles):
        _read_matrix(records, occasions)
    else:
        _read_list(records)
    return records


def _read_list(records: Records) -> None:
    """Read a row an identification, or a row an encounter."""
    roles, table, options = records.roles, records.roles.table, records.roles.options
    names = listing((roles.label(column) for column in table.columns), 15)
    if not (column := roles.take("individual")):
        raise InputError(
            f"Cannot tell which column of {table.name} holds the animals' IDs. It has {names}. "
            "Name one, or give its number, with data.individual=COLUMN."
        )
    if not (timing := _read_time(records)):
        raise InputError(
            f"Cannot tell which column of {table.name} holds the dates. It has {names}. Name one, "
            "or give its number, with data.date=COLUMN."
        )
    time, blank, source = timing
    identities = read_identities(column, table, options)
    identified = np.zeros(len(table), np.bool_)
    identified[identities.rows[identities.codes >= 0]] = True
    if len(unnamed := np.flatnonzero(~identified & blank)):
        empty = np.logical_and.reduce([other.take(unnamed).blank for other in table.columns])
        records.kept[unnamed[empty]] = False
    if column.name:
        records.leave_out(
            (column.values == column.name).to_numpy()[column.codes] & np.isnan(time),
            "the header again",
        )
    records.leave_out(~identified, "no ID")
    records.leave_out(blank, "no date")
    records.select(time if records.dated else None)
    records.refuse(
        np.isnan(time),
        source,
        "is not a date" if records.dated else "is not a number",
        "an unreadable date",
    )
    records.refuse(
        identities.prose,
        column,
        "is not a list of IDs (if it is, set data.lists=true)",
        "words in place of IDs",
    )
    known = identities.codes >= 0
    records.rows, records.individual = identities.rows[known], identities.codes[known]
    records.names, records.time = identities.names, time[records.rows]
    records.layout = "encounters" if identities.encounters else "rows"
    records.row_time = time
    if lost := roles.take("lost"):
        records.lost = (
            lost.values.str.lower().isin(["1", "true", "yes"]).to_numpy()[lost.codes][records.rows]
        )
    records.notes += ["a row an encounter"] * identities.encounters


def _read_time(records: Records) -> tuple[Floats, Booleans, list[Column]] | None:
    """Return each row's time, the rows with none, and the one column that it came from."""
    roles, table = records.roles, records.roles.table
    if not roles.options.date and (year := roles.peek("year")):
        month, day = roles.peek("month"), roles.peek("day")
        has_date = not (month and day) and roles.peek("date", 2)
        ordinal = None if month or has_date else roles.peek("day of year") or day
        if (month or ordinal) and not has_date:
            parts = {"year": year, "month": month, "day": ordinal or day}
            given = {role: column for role, column in parts.items() if column}
            roles.chosen |= given
            combination = combined_codes(*(column.codes for column in given.values()))
            rows, ones = first_rows(combination), np.ones(combination.max() + 1)
            years = year.take(rows).numbers(True)
            months = month.take(rows).parsed(month_number) if month else ones
            days = given["day"].take(rows).numbers(True) if "day" in given else ones
            dates = zip(
                years.tolist(), months.tolist(), (ones if ordinal else days).tolist(), strict=True
            )
            time: Floats = np.array([day_number(*date) for date in dates], np.float64)
            if ordinal:
                time += np.where((days >= 1) & (days <= 366), days // 1 - 1, np.nan)
            records.dated = True
            records.notes += ["no days, so each date is the 1st of its month"] * (
                "day" not in given
            )
            return (
                time[combination],
                np.logical_or.reduce([c.blank for c in given.values()]),
                list(given.values()),
            )
    for role, least in (
        ("date", 2),
        ("year", 1),
        ("date", 1),
        ("time", 2),
        ("occasion", 1),
        ("session", 2),
    ):
        if column := roles.peek(role, least):
            roles.chosen["date"] = column
            named_date = "dat" in column.name.lower() or not table.headed
            time, records.dated, note, records.clock = read_dates(
                column, table, roles.options, named_date
            )
            if role == "year" and not records.dated:
                time = np.where(
                    (time >= 1800).mean() > 0.5,
                    np.where((time >= 1800) & (time <= 2200), time, np.nan),
                    time,
                )
            records.notes += [note] * bool(note)
            if records.dated:
                if roles.options.session or "session" in table.declared:
                    roles.take("session")
            elif (
                role == "time"
                and (within := roles.peek("occasion", 2))
                and within.name.startswith("secondary")
            ):
                roles.chosen |= {"session": column, "date": within}
                time = within.numbers(True)
            elif roles.options.session or role == "occasion":
                roles.take("session")
            return time, column.blank, [column]
    return None


def _occasion_columns(roles: Roles) -> list[Column]:
    """Return the columns of an individual-by-occasion matrix, or none if the table is not one."""
    columns = roles.table.columns
    if not roles.table.headed:
        binary = [column for column in columns if column.values.isin(["0", "1"]).mean() > 0.6]
        return binary if len(binary) > 1 and not roles.peek("date") else []
    if any(roles.peek(role, 2) for role in ("date", "year")):
        return []
    dated = [column for column in columns if looks_like_date(column.name.removeprefix("X"))]
    stems = {column: re.sub(r"\d+(\.\d+)?", "#", column.name) for column in columns}
    common = Counter(stem for stem in stems.values() if stem.count("#") == 1).most_common(1)
    found = dated or [column for column in columns if common and stems[column] == common[0][0]]
    marks = np.concatenate([column.parsed(_mark)[:200] for column in found] or [np.zeros(0)])
    return found if len(found) > 1 and (marks > 1).mean() < 0.5 and (marks == 1).any() else []


def _mark(cell: str) -> float:
    return (
        float(cell) if re.fullmatch(r"[0-9]+(\.0*)?", cell) else _SEEN.get(cell.lower(), math.nan)
    )


def _read_matrix(records: Records, columns: list[Column]) -> None:
    roles, table = records.roles, records.roles.table
    roles.chosen |= {f"occasion {k}": column for k, column in enumerate(columns)}
    times: Floats = np.arange(1.0, len(columns) + 1)
    if table.headed:
        dated = looks_like_date(columns[0].name.removeprefix("X"))
        labels = [
            c.name.removeprefix("X") if dated else re.sub(r"^\D*|\D*$", "", c.name) for c in columns
        ]
        header = Column("the header", pa.array(labels))
        place = Table(table.name, [header], np.full(len(columns), table.lines[0] - 1))
        times, records.dated, _, _ = read_dates(header, place, roles.options, False)
        if np.isnan(times).any() or len(set(times)) < len(times):
            raise InputError(
                f"The header of {table.name} must give each occasion a time of its own."
            )
    records.layout = "matrix"
    records.select(None)
    empty = np.array([c.blank_values.all() and not (c.values == ".").all() for c in columns])
    codes = np.zeros((len(table), len(columns)), np.int64)
    for k in np.flatnonzero(~empty):
        column, marks = columns[k], columns[k].parsed(_mark)
        unknown = np.isnan(marks) & ~column.values.isin(["", "-", "."]).to_numpy()[column.codes]
        records.refuse(unknown, column, "is neither 0 nor 1", "an unreadable mark")
        codes[:, k] = np.where(column.text() == ".", UNSAMPLED, np.nan_to_num(marks))
    codes = np.minimum(codes, 1) if codes.max() > 9 else codes
    first = table.columns[0]
    if not roles.peek("individual") and first not in columns and len(first.values) == len(table):
        roles.chosen["individual"] = first
    records.notes.append(f"a matrix of {(~empty).sum()} occasions")
    expand(records, Marks(codes, list("123456789")), times, empty)
