"""The sightings in one table, whatever its layout."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from resight.core.arrays import Booleans, Floats, Integers, combined_codes, first_rows
from resight.core.errors import InputError, counted, listing
from resight.io.reading.dates import day_number, looks_like_date, month_number, read_dates
from resight.io.reading.identities import read_identities
from resight.io.reading.options import ReadOptions
from resight.io.reading.roles import Roles
from resight.io.reading.table import Column, Table
from resight.io.reading.text import too_many_rows
from resight.io.reading.where import selected_rows

_SEEN = {"x": 1.0, "y": 1.0, "yes": 1.0, "true": 1.0, "n": 0.0, "no": 0.0, "false": 0.0}


@dataclass
class Records:
    """A sighting for each entry of ``rows``, which are rows of the table.

    Attributes:
        numbered: Whether the animals have no IDs, and are named by their place in the file.
        clock: Clock times that came with the dates.
        encounters: Whether each row of the table is a group.
    """

    roles: Roles
    kept: Booleans
    left_out: dict[str, Integers] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    rows: Integers = field(init=False)
    individual: Integers = field(init=False)
    names: "pd.Series[str]" = field(init=False)
    time: Floats = field(init=False)
    dated: bool = False
    numbered: bool = False
    schedule: Floats | None = None
    lost: Booleans | None = None
    clock: Column | None = None
    encounters: bool = False

    def leave_out(self, rows: Booleans, reason: str) -> None:
        """Drop rows of the table, and record why."""
        if (dropped := np.flatnonzero(rows & self.kept)).size:
            self.left_out[reason] = np.append(self.left_out.get(reason, dropped[:0]), dropped)
            self.kept[dropped] = False

    def refuse(self, rows: Booleans, column: Column | None, problem: str, reason: str) -> None:
        """Stop at the first of these rows, unless the user asked for such rows to be skipped."""
        bad = np.flatnonzero(rows & self.kept)
        if len(bad) and not self.roles.options.skip_bad:
            value = (
                f"'{column.cell(int(bad[0]))[:80]}' in {self.roles.label(column)} "
                if column
                else ""
            )
            raise InputError(
                f"{self.roles.table.at(bad[0])}: {value}{problem} ({counted(len(bad), 'such row')} "
                "in all). Correct it, or leave such rows out with data.skip_bad=true."
            )
        self.leave_out(rows, reason)

    def select(self, days: Floats | None) -> None:
        """Apply `data.where`."""
        if condition := self.roles.options.where:
            selected, unreadable = selected_rows(condition, self.roles, days)
            problem = "data.where compares a number with text"
            self.refuse(unreadable, None, problem, "text where data.where needs a number")
            self.leave_out(~selected, "values that fail data.where")


def read_records(table: Table, options: ReadOptions) -> Records:
    """Recognise the layout and read who was seen when."""
    if not len(table):
        raise InputError(f"{table.name} has a header but no rows.")
    roles = Roles(table, options)
    records = Records(roles, np.ones(len(table), np.bool_))
    if history := roles.take("history"):
        _read_histories(records, history)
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
    if options.times:
        raise InputError(f"data.times is for bare capture histories, and {table.name} has none.")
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
    records.encounters = identities.encounters
    records.notes += ["a row an encounter"] * identities.encounters


def _read_time(records: Records) -> tuple[Floats, Booleans, Column | None] | None:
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
            return time[combination], np.logical_or.reduce([c.blank for c in given.values()]), None
    for role, least in (("date", 2), ("year", 1), ("date", 1), ("time", 2), ("occasion", 1)):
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
            return time, column.blank, column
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
    # A column with no entry at all, not even a 0, is an occasion that was not sampled.
    sampled = [k for k, column in enumerate(columns) if not column.blank_values.all()]
    records.select(None)
    seen = np.zeros((len(table), len(sampled)), np.bool_)
    for place_of, k in enumerate(sampled):
        column, marks = columns[k], columns[k].parsed(_mark)
        unknown = np.isnan(marks) & ~column.values.isin(["", "-"]).to_numpy()[column.codes]
        records.refuse(unknown, column, "is neither 0 nor 1", "an unreadable mark")
        seen[:, place_of] = marks > 0
    first = table.columns[0]
    if not roles.peek("individual") and first not in columns and len(first.values) == len(table):
        roles.chosen["individual"] = first
    records.notes.append(f"a matrix of {len(sampled)} occasions")
    _expand(records, seen, _given_times(records, len(columns), times)[sampled])


def _read_histories(records: Records, column: Column) -> None:
    records.select(None)
    text = column.values.str.rstrip(";").str.replace(" ", "")
    lengths = text.str.len().to_numpy()
    records.leave_out(column.blank, "no history")
    usual = int(np.bincount(lengths[column.codes][records.kept], minlength=1).argmax())
    other = ~text.str.fullmatch("[01]*").to_numpy()
    records.refuse(
        other[column.codes], column, "holds characters other than 0 and 1", "an unreadable history"
    )
    problem = (
        f"does not have {usual} occasions like most; a spreadsheet may have dropped leading zeros"
    )
    records.refuse((lengths != usual)[column.codes], column, problem, "a history of another length")
    padded = "".join(text.where(~other & (lengths == usual), "0" * usual))
    seen = (np.frombuffer(padded.encode(), np.uint8) == ord("1")).reshape(len(text), usual)
    records.notes.append(f"capture histories of {usual} occasions")
    _expand(records, seen[column.codes], _given_times(records, usual, np.arange(1.0, usual + 1)))


def _given_times(records: Records, occasions: int, default: Floats) -> Floats:
    given = records.roles.options.times
    if given is None:
        return default
    if len(given) != occasions or (np.diff(given) <= 0).any():
        raise InputError(
            f"{records.roles.table.at(0)} has {occasions} occasions, so data.times needs "
            f"{occasions} increasing times. It has {len(given)}: "
            f"{listing(f'{time:g}' for time in given)}."
        )
    records.dated = False
    return np.array(given)


def _expand(records: Records, seen: Booleans, times: Floats) -> None:
    """Make a sighting of each 1, with as many animals as each row's frequency says."""
    roles, table = records.roles, records.roles.table
    frequency: Floats = np.ones(len(table))
    if column := roles.take("frequency", 2):
        frequency = column.numbers(table.decimal_comma)
        records.refuse(
            ~(frequency % 1 == 0), column, "is not a whole number", "an unreadable frequency"
        )
    records.leave_out(seen.sum(axis=1) == 0, "no sighting")
    copies = np.where(records.kept, np.abs(frequency), 0)
    too_many_rows(table.name, int(copies @ seen.sum(axis=1)))
    row_of = np.repeat(np.arange(len(table)), copies.astype(np.int64))
    animal, occasion = seen[row_of].nonzero()
    records.rows, records.time, records.schedule = row_of[animal], times[occasion], times
    if (frequency < 0).any():
        records.lost = (frequency[records.rows] < 0) & (np.diff(animal, append=-1) != 0)
    column = roles.chosen.get("individual") or roles.take("individual")
    if column and (copies <= 1).all():
        identities = read_identities(
            column, table, ReadOptions(lists=False, missing=roles.options.missing)
        )
        records.leave_out(identities.codes < 0, "no ID")
        records.individual, records.names = identities.codes[records.rows], identities.names
    else:
        width = len(str(len(row_of)))
        records.names = pd.Series(np.arange(1, len(row_of) + 1)).astype("str").str.zfill(width)
        records.individual, records.numbered = animal, True
