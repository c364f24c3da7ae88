"""Tables with a row for each identification, or for each encounter with a list of IDs."""

import numpy as np

from resight.core.arrays import Booleans, Floats, Integers
from resight.core.errors import InputError
from resight.io.reading.content import history_hint, holds_clocks, holds_dates, share
from resight.io.reading.identities import read_identities, refuse_rounded_ids
from resight.io.reading.leftovers import refuse_second_header, warn_of_leftovers
from resight.io.reading.meaning import read_absences, read_fates, warn_of_counts
from resight.io.reading.names import id_standing, standing
from resight.io.reading.records import Records
from resight.io.reading.roles import Roles
from resight.io.reading.table import Column
from resight.io.reading.timing import Timing, no_dates, read_timing


def read_rows(records: Records) -> None:
    """Read who was seen when."""
    roles, table = records.roles, records.roles.table
    if not (column := roles.take("individual")):
        raise _no_ids(roles)
    if not (timing := read_timing(records)):
        raise no_dates(roles)
    refuse_second_header(records, column)
    identities = read_identities(column, table, roles.options)
    known = identities.codes >= 0
    identified = np.zeros(len(table), np.bool_)
    identified[identities.rows[known]] = True
    if len(unnamed := np.flatnonzero(~identified & timing.blank)):
        empty = np.logical_and.reduce([other.take(unnamed).blank for other in table.columns])
        records.kept[unnamed[empty]] = False
    if column.name and (again := (column.values == column.name).to_numpy()).any():
        records.leave_out(again[column.codes] & np.isnan(timing.dates.time), "the header again")
    records.leave_out(~identified, "no ID")
    settle_times(records, timing)
    refuse_rounded_ids(records, column)
    records.refuse(
        identities.prose,
        column,
        "is not a list of IDs (if it is, set data.lists=true)",
        "words in place of IDs",
        "The column probably describes the animals in words. Write their IDs, or name another "
        "column with data.individual=COLUMN.",
    )
    records.rows, records.individual = identities.rows, identities.codes
    if not known.all():
        records.rows, records.individual = identities.rows[known], identities.codes[known]
    records.names = identities.names
    if identities.encounters:
        records.layout = "encounters"
        records.notes.append("a row an encounter")
    time = _without_signs(records, timing)
    records.row_time, records.time = time, time[records.rows]
    _doubt_ids(records, column, time)
    read_absences(records, time)
    read_fates(records)
    warn_of_counts(records)
    warn_of_leftovers(records, column)
    if "session" in roles.chosen and not records.dated:
        # secr marks an occasion without a capture by a row whose ID is NONE.
        records.sampled = records.selected


def settle_times(records: Records, timing: Timing) -> None:
    """Apply `data.where`, and refuse or leave out the rows without a usable time."""
    dates, roles = timing.dates, records.roles
    records.leave_out(timing.blank, "no date")
    if session := roles.chosen.get("session"):
        records.leave_out(session.blank, "no session")
    records.select(dates.time if records.dated else None, dates.last)
    wanted = "a date" if records.dated else "a number"
    records.refuse(
        np.isnan(dates.time),
        timing.columns,
        f"is not {wanted}",
        "an unreadable date",
        "The column probably holds something else, or dates in an unusual form. Name the dates "
        "with data.date=COLUMN, write them as YYYY-MM-DD, or check data.dayfirst.",
    )
    if dates.last is not None and (vague := (dates.last > dates.time) & records.kept).any():
        records.last = np.where(vague, dates.last, np.nan)
        # A blank is a date known to be incomplete, whose row needs no question to be left out.
        rows = np.flatnonzero(vague & ~np.any([c.blank for c in timing.columns], axis=0))
        texts = zip(*(column.take(rows).text() for column in timing.columns), strict=True)
        records.vague = dict(zip(rows.tolist(), map(", ".join, texts), strict=True))


def _without_signs(records: Records, timing: Timing) -> Floats:
    """In secr's files, a minus before the occasion marks a death or removal on capture."""
    time, column, roles = timing.dates.time, timing.columns[0], records.roles
    numbered = standing(column.name, "occasion") == 2 or "session" in roles.chosen
    if records.dated or not numbered or not (negative := time < 0).any():
        return time
    time = np.abs(time)
    session = roles.chosen.get("session")
    key = records.individual
    if session:
        key = np.unique(
            key * len(session.values) + session.codes[records.rows], return_inverse=True
        )[1]
    latest = np.zeros(key.max(initial=0) + 1)
    np.fmax.at(latest, key, time[records.rows])
    early = np.zeros(len(time), np.bool_)
    early[records.rows] = negative[records.rows] & (time[records.rows] < latest[key])
    records.refuse(
        early,
        column,
        "is negative, which marks a loss on capture, but the animal is seen later",
        "a loss before a later sighting",
        "If negative occasions are simply earlier, call the column 'time'.",
    )
    records.lost = negative[records.rows]
    records.notes.append("negative occasions as losses on capture")
    return time


def likely_ids(roles: Roles) -> list[Column]:
    """Return the free columns that could hold IDs, the likeliest first."""
    scored = []
    for column in roles.free:
        named = id_standing(column.name)
        if len(column.sample) < 2 or named < 0 or holds_dates(column) or holds_clocks(column):
            continue
        distinct = len(column.filled)
        repeats = 2 < distinct < (~column.blank).sum()
        coded = share(column, r"[^\W\d]{1,8}[-_ ]?\d+\w{0,3}") > 0.8
        if named or (repeats and share(column, r"-?\d*[.,]\d+") < 0.5):
            scored.append((2 * named + 3 * repeats + coded, distinct, column))
    return [column for *_, column in sorted(scored, key=lambda each: each[:2], reverse=True)]


def _no_ids(roles: Roles) -> InputError:
    table, likely = roles.table, likely_ids(roles)
    hint = f"The likeliest is {roles.label(likely[0])}" if likely else ""
    hint += f", then {roles.labels(likely[1:], 3)}. " if likely[1:] else ". " if likely else ""
    remedy = "Name one, or give its number, with data.individual=COLUMN."
    if not table.headed and len(table.columns) >= 4 and share(table.columns[2], r"-?\d{1,3}") == 1:
        remedy += " For a capture file of secr, set data.session=1 data.individual=2 data.date=3."
    elif sum(share(column, "[01xX]") == 1 for column in roles.free) > 1:
        remedy += " If each animal has a column, set data.layout=groups."
    return InputError(
        f"Cannot tell which column of {table.name} holds the animals' IDs. {hint}It has "
        f"{roles.labels(table.columns, 15)}. {remedy}{history_hint(roles.free)}"
    )


def _returns(codes: Integers, time: Floats, usable: Booleans) -> bool:
    """Whether any code occurs at two times."""
    # The first rows nearly always answer.
    for rows in (slice(20_000), slice(None)):
        code, when = codes[rows][usable[rows]], time[rows][usable[rows]]
        one = np.zeros(code.max(initial=0) + 1)
        one[code] = when
        if (one[code] != when).any():
            return True
    return False


def _doubt_ids(records: Records, column: Column, time: Floats) -> None:
    """IDs that never return probably number the records, photographs or sightings."""
    roles, table = records.roles, records.roles.table
    if roles.is_given("individual") or "session" in roles.chosen:
        return
    timed = ~np.isnan(time)
    if _returns(records.individual, records.time, timed[records.rows]):
        return
    for other in likely_ids(roles):
        if id_standing(other.name) > 0 and _returns(other.codes, time, timed & ~other.blank):
            raise InputError(
                f"No value in {roles.label(column)} of {table.name}, such as "
                f"'{column.sample[0]}', occurs at two times, so it may number the records, while "
                f"those in {roles.label(other)} do. Say which holds the animals' IDs, such as "
                f"data.individual={roles.key(other)}."
            )
