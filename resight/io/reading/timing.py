"""When each row was: from a column of dates, from their parts, or from numbered occasions."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from resight.core.arrays import Booleans, Floats, combined_codes, first_rows
from resight.core.errors import InputError, counted
from resight.data.calendar import PERIODS_A_YEAR
from resight.io.reading.content import history_hint, holds_clocks, holds_dates, share
from resight.io.reading.dates import Dates, month_number, read_dates
from resight.io.reading.names import is_other_date, normal, standing
from resight.io.reading.options import ReadOptions
from resight.io.reading.records import Records
from resight.io.reading.roles import Roles
from resight.io.reading.scales import YEAR_MONTH, with_centuries
from resight.io.reading.spans import RANGE, span_of
from resight.io.reading.table import Column
from resight.io.reading.years import doubt_restarts, with_year

_ORDERS = ({"dayfirst": True}, {"dayfirst": False}, {"yearfirst": True})


class Timing(NamedTuple):
    """The time of each row, the rows with none, and the columns that it came from."""

    dates: Dates
    blank: Booleans
    columns: list[Column]


def read_timing(records: Records) -> Timing | None:
    """Choose the columns of time and read them, or return None if the table has none."""
    roles = records.roles
    if not (timing := _from_parts(roles) or _from_column(roles)):
        return None
    records.dated, records.clock = timing.dates.dated, timing.dates.clock
    records.notes += filter(None, [timing.dates.note])
    records.warnings += filter(None, [timing.dates.doubt])
    if records.dated:
        _compare_other_dates(records, timing)
        if "year" in roles.chosen and not (roles.is_given("date") or roles.options.year):
            timing = _completed(records, timing)
        if roles.is_given("session"):
            roles.take("session")
        return timing
    if standing(timing.columns[0].name, "year") == 2 and not roles.options.date:
        _compare_with_years(records, timing)
    timing = _within_sessions(records, timing)
    if "session" not in roles.chosen and not standing(timing.columns[0].name, "year"):
        doubt_restarts(records, timing.columns[0], timing.dates)
    return timing


def no_dates(roles: Roles) -> InputError:
    """Return the question for a table in which no column is surely the date."""
    table = roles.table
    likely = [column for column in roles.free if holds_dates(column)]
    likely = likely or [c for c in roles.free if share(c, r"(?:19|20)\d\d") > 0.9]
    clocks = [column for column in roles.free if holds_clocks(column) and column not in likely]
    hint = f"The likeliest is {roles.labels(likely, 3)}. " if likely else ""
    if clocks:
        hint += f"{roles.label(clocks[0])} holds times of day, such as {clocks[0].sample[0]}. "
    return InputError(
        f"Cannot tell which column of {table.name} holds the dates. {hint}It has "
        f"{roles.labels(table.columns, 15)}. Name one, or give its number, with data.date=COLUMN, "
        f"or name their parts with data.year, data.month and data.day.{history_hint(roles.free)}"
    )


def _from_parts(roles: Roles) -> Timing | None:
    options = roles.options
    named = any(roles.is_given(key) and roles.peek(key) for key in ("year", "month", "day"))
    if roles.is_given("date") and roles.peek("date"):
        return None
    has_date = bool(roles.candidates("date", 2))
    if has_date and not named and not all(map(roles.candidates, ("year", "month", "day"))):
        return None
    month = roles.peek("month") if roles.candidates("year") else None
    if not (year := roles.peek("year", 1 if month else 2)):
        if named and not options.year:
            raise InputError(f"{roles.table.name} has no known column of years. Set data.year.")
        return None
    day = roles.peek("day", 1 if month else 2)
    day = day if month or options.day else roles.peek("day of year") or day
    if not (month or day):
        return None
    parts = {"year": year, "month": month, "day" if month else "day of the year": day}
    given = {role: column for role, column in parts.items() if column}
    roles.chosen |= given
    combination = combined_codes(*(column.codes for column in given.values()))
    rows = first_rows(combination)
    years = year.take(rows).numbers(True)
    months = _part(month.take(rows), True) if month else np.ones(len(rows))
    days = _part(day.take(rows), False) if day else np.ones(len(rows))
    if not month:
        months = np.where((days == 0) | (days == -1), 0.0, 1.0)
    dates = zip(years.tolist(), months.tolist(), (days if month else months).tolist(), strict=True)
    first, last = np.array([span_of(*date) for date in dates], np.float64).T
    if not month:
        shift = np.where((days >= -1) & (days < 367), np.maximum(days // 1 - 1, 0), np.nan)
        year_end = np.array([span_of(each)[1] for each in years.tolist()])
        shift[first + shift > year_end] = np.nan
        first, last = first + shift, last + shift
    note = "" if day else "no days, so each date is the 1st of its month"
    found = Dates(first[combination], True, note, None, last[combination])
    return Timing(found, year.blank, list(given.values()))


def _part(column: Column, month: bool) -> Floats:
    """Read months or days. One that is unknown becomes 0 or -1, and one unreadable NaN."""
    numbers = column.numbers(True)
    if month:
        numbers = np.where(np.isnan(numbers), column.parsed(month_number), numbers)
    return np.where(column.blank, 0.0, numbers)


def _from_column(roles: Roles) -> Timing | None:
    tiers = [("date", 2), ("year", 2), ("date", 1), ("time", 2), ("occasion", 2), ("session", 2)]
    tiers += [("occasion", 1), ("month", 2)]
    if roles.options.year and not roles.options.date:
        tiers.insert(0, ("year", 2))
    elif roles.options.session:
        tiers.insert(1, ("occasion", 2))
    for role, least in tiers:
        found = roles.candidates(role, least)
        if role == "time":
            # A clock is no date, though simulated data call their occasions "time".
            named = [c for c in found if normal(c.name) == "time" and not roles.options.time]
            found = [c for c in found if holds_dates(c) or (c in named and not holds_clocks(c))]
        elif role == "month":
            found = [c for c in found if share(c, rf"{YEAR_MONTH}|\d{{4}}-\d\d") == 1]
        if not found:
            continue
        column = _clearest(roles, found) if role == "date" else roles.only(role, found)
        assert column is not None
        roles.chosen["date"] = column
        whole = with_year(roles, column) if role == "date" else _without_stem(column, role)
        dates = _read(roles, whole, roles.options)
        if not dates.dated and (role == "year" or standing(column.name, "year")):
            dates = _as_years(dates)
        return Timing(dates, column.blank, [column])
    return None


def _without_stem(column: Column, role: str) -> Column:
    """Return the numbers of occasions that are all called alike, as S1 to S12."""
    if role != "occasion" or share(column, r"[^\W\d]+[ .-]?\d+") < 1:
        return column
    stems = set(column.filled.str.replace(r"\d+$", "", regex=True))
    if len(stems) > 1 or not np.isnan(month_number(stems.pop().strip(" .-"))):
        return column
    return column.rewritten(column.values.str.replace(r"^\D+(\d+)$", r"\1", regex=True))


def _as_years(dates: Dates) -> Dates:
    if (years := with_centuries(dates.time)) is not None:
        return dates._replace(time=years, note="years of two digits, on either side of 2000")
    possible = (dates.time >= 1800) & (dates.time <= 2200)
    mixed = possible.any() and not ((dates.time >= 100) & (dates.time < 1800)).any()
    if mixed or (dates.time >= 1800).mean() > 0.5:
        return dates._replace(time=np.where(possible, dates.time, np.nan))
    return dates


def _read(roles: Roles, column: Column, options: ReadOptions) -> Dates:
    named = "dat" in column.name.lower() or standing(column.name, "date") == 2
    return read_dates(column, roles.table, options, named or not roles.table.headed)


def _clearest(roles: Roles, found: list[Column]) -> Column | None:
    """Of equally named columns, take the fullest that reads as dates. The rest must agree later."""
    if len(found) > 1:
        for column in sorted(found, key=lambda column: int(column.blank.sum())):
            with suppress(InputError):
                if _read(roles, column, roles.options).dated:
                    return column
    return roles.only("date", found)


def _compare_other_dates(records: Records, timing: Timing) -> None:
    """Ask if a column with as good a claim gives other dates, and warn if it has a weaker one."""
    roles, table = records.roles, records.roles.table
    if roles.is_given("date") or roles.options.year or not table.headed:
        return
    chosen = roles.chosen.get("date")
    claim = standing(chosen.name, "date") if chosen else 2
    for column in roles.free:
        rank = standing(column.name, "date")
        if not rank and (claim == 2 or is_other_date(column.name) or not holds_dates(column)):
            continue
        differs = _disagreement(roles, column, timing.dates, "month" in roles.chosen)
        if not differs.any():
            continue
        row = int(differs.argmax())
        ours = "-".join(source.cell(row) for source in timing.columns)
        keep = f"date={roles.key(chosen)}" if chosen else f"year={roles.key(timing.columns[0])}"
        doubt = (
            f"{table.at(row)}: {roles.label(column)} has '{column.cell(row)}', but "
            f"{roles.labels(timing.columns)} '{ours}' ({counted(int(differs.sum()), 'such row')})."
        )
        remedy = f"data.date={roles.key(column)} or data.{keep}"
        if rank >= claim or claim < 2:
            raise InputError(
                f"{doubt} Say which is the date of the sighting with {remedy}. If the animal was "
                "seen on both, give each date a row of its own."
            )
        records.warnings.append(f"{doubt} The latter is used. Settle it with {remedy}.")


def _compare_with_years(records: Records, timing: Timing) -> None:
    """Ask if dates lie beyond the years beside them. A season may reach into the next year."""
    roles, years = records.roles, timing.dates.time
    if roles.options.year or not (years >= 1800).any():
        return
    start = (years - 1970) * PERIODS_A_YEAR["day"]
    seasons = Dates(start - 367, True, "", None, start + 732)
    for column in roles.candidates("date"):
        if (differs := _disagreement(roles, column, seasons, False)).any():
            row, year = int(differs.argmax()), timing.columns[0]
            raise InputError(
                f"{roles.table.at(row)}: {roles.label(column)} has '{column.cell(row)}', which is "
                f"not in the year {year.cell(row)} ({counted(int(differs.sum()), 'such row')}). "
                f"Choose with data.date={roles.key(column)} or data.year={roles.key(year)}."
            )


def _completed(records: Records, timing: Timing) -> Timing:
    """Add to dates in parts what a full date beside them knows: blanks, ranges and the clock."""
    roles, ours = records.roles, timing.dates
    assert ours.last is not None
    for column in roles.candidates("date", 2)[:1]:
        # If its order is open, the parts serve alone.
        with suppress(InputError):
            theirs = _read(roles, column, roles.options)
            last = theirs.time if theirs.last is None else theirs.last
            ranges = column.values.str.match(RANGE).to_numpy()[column.codes]
            better = timing.blank | (last - theirs.time < ours.last - ours.time)
            better = (better | (ranges & (theirs.time == ours.time))) & ~np.isnan(theirs.time)
            if theirs.dated and (better.any() or theirs.clock):
                roles.chosen["full date"], records.clock = column, theirs.clock
                merged = ours._replace(
                    time=np.where(better, theirs.time, ours.time),
                    last=np.where(better, last, ours.last),
                )
                return Timing(merged, timing.blank & ~better, [*timing.columns, column])
    return timing


def _disagreement(roles: Roles, column: Column, ours: Dates, parts: bool) -> Booleans:
    """Mark rows on which a column gives another date, in the order that suits it best."""
    best = np.zeros(len(roles.table), np.bool_)
    most = -1
    for order in _ORDERS if column.sample else ():
        theirs = _read(roles, column, ReadOptions(**order, epoch=roles.options.epoch))  # type: ignore[arg-type]
        if not theirs.dated:
            break
        # A count of milliseconds is in UTC, which may be a day from the local date.
        slack = 1 if "UTC" in theirs.note else 0
        early = theirs.time > (ours.time if ours.last is None else ours.last) + slack
        late = (theirs.time if theirs.last is None else theirs.last) < ours.time - slack
        if parts and "day" not in roles.chosen:
            early &= theirs.time > ours.time + 30
        if (agreeing := int((~np.isnan(theirs.time) & ~early & ~late).sum())) > most:
            best, most = early | late, agreeing
        if not best.any() and most == (~column.blank).sum():
            break
    return best


def _within_sessions(records: Records, timing: Timing) -> Timing:
    """Pair numbered occasions with their sessions, if the table has both."""
    roles, column = records.roles, timing.columns[0]
    inner = [c for c in roles.free if normal(c.name).startswith("secondary")]
    is_session = standing(column.name, "session") == 2 or column is next(
        iter(roles.candidates("session", 2)), None
    )
    if is_session and not roles.options.date:
        inner = inner or [c for c in roles.free if normal(c.name) == "visit"]
    if inner and not roles.options.date and share(inner[0], r"\d+") == 1:
        roles.chosen |= {"session": column, "date": inner[0]}
        return Timing(_read(roles, inner[0], roles.options), inner[0].blank, inner[:1])
    if is_session:
        if timing.dates.note == "names" or roles.options.times:
            roles.chosen["session"] = roles.chosen.pop("date")
            records.notes[:] = [note for note in records.notes if note != "names"]
            return timing._replace(dates=Dates(np.ones(len(roles.table)), False, ""))
        return timing
    if roles.is_given("session"):
        roles.take("session")
    elif standing(column.name, "year") < 2 and (session := roles.peek("session", 2)):
        pairs = pd.DataFrame({"session": session.codes, "time": np.abs(timing.dates.time)})
        restarts = pairs[~session.blank].dropna().drop_duplicates()["time"].duplicated().any()
        if standing(column.name, "occasion") == 2:
            if restarts or not roles.options.date or len(session.filled) == 1:
                roles.chosen["session"] = session
        elif restarts:
            records.warnings.append(
                f"In {roles.table.name}, the same {roles.label(column)} occurs in more than one "
                f"{roles.label(session)}, and counts as one occasion. If it is counted afresh in "
                f"each, set data.session={roles.key(session)}; if not, data.session=none."
            )
    return timing
