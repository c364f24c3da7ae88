"""Sessions, and the occasions within them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from resight.core.arrays import Floats, Integers, dense_codes
from resight.core.errors import InputError, listing
from resight.data.calendar import PERIODS_A_YEAR, Sessions, time_label
from resight.io.reading.records import Records


def _shown(times: Sequence[float]) -> str:
    return listing((f"{time:g}" for time in times), 12)


def occasion_times(records: Records, own: Floats) -> Floats:
    """Return the time of each occasion of a history. Those of one session share theirs."""
    options, table, size = records.roles.options, records.roles.table, len(own)
    given, secondary = options.times, options.secondary
    place = f"{table.at(0)} has {size} occasions"
    if secondary and sum(secondary) != size:
        raise InputError(f"{place}, but data.secondary={list(secondary)} makes {sum(secondary)}.")
    if given is None and table.intervals is not None:
        gaps = table.intervals
        if len(gaps) != size - 1 or min(gaps, default=0) < 0:
            raise InputError(f"{place}, but the intervals {_shown(gaps)}. Give data.times.")
        given = tuple(np.cumsum([1.0, *gaps]).tolist())
        if secondary and set(gaps) == {1}:
            given = None
        elif set(gaps) != {1}:
            records.notes.append(f"the file's intervals ({_shown(gaps)})")
    if secondary and given is None and records.dated:
        raise InputError(
            f"The occasions of {table.name} have dates. Part them into sessions with data.gap or "
            "data.period, or give each session's time in data.times."
        )
    if given is None and (not secondary or visits_of(own)[1] == secondary):
        return own
    records.dated = False
    times = np.arange(1.0, len(secondary or ()) + 1) if given is None else np.array(given)
    if (np.diff(times) < 0).any():
        raise InputError(f"data.times must never decrease, and it has {_shown(times.tolist())}.")
    if secondary and len(times) == len(secondary):
        times = np.repeat(times, secondary)
    if len(times) != size or (secondary and visits_of(times)[1] != secondary):
        need = (
            f"{len(secondary)} increasing times, one for each session of data.secondary"
            if secondary
            else f"{size} times, equal for occasions of one session"
        )
        raise InputError(
            f"{place}, so data.times needs {need}. It has {len(given or ())}: "
            f"{_shown(given or ())}."
        )
    return times


def visits_of(times: Floats) -> tuple[Integers, tuple[int, ...]]:
    """Return each occasion's place within its session, and the occasions in each session."""
    _, first, session, sizes = np.unique(
        times, return_index=True, return_inverse=True, return_counts=True
    )
    return np.arange(len(times)) - first[session], tuple(sizes.tolist())


class Visits(NamedTuple):
    """Rows that are numbered by session and occasion, as `Sightings` holds them."""

    time: Floats
    visit: Integers
    schedule: Floats
    secondary: tuple[int, ...]


def session_times(
    names: Sequence[str], given: Sequence[float] | None, where: str, warnings: list[str]
) -> Floats:
    """Return the time of each session. ``names`` are in the order of the file."""
    stems = {re.sub(r"-?\d+(\.\d+)?", "#", name, count=1) for name in names}
    firsts = [re.search(r"(?:^-)?\d+(\.\d+)?", name) for name in names]
    numbers = np.array([float(first[0]) if first else np.nan for first in firsts])
    alike = len(stems) == 1 or (numbers >= 1800).all()
    numbered = alike and len(np.unique(numbers)) == len(names) and not np.isnan(numbers).any()
    order = np.argsort(numbers) if numbered else np.arange(len(names))
    ordered = listing((names[k] for k in order), 12)
    if given is not None:
        if len(given) != len(names) or len(set(given)) < len(given):
            raise InputError(
                f"{where} has the sessions {ordered}, so data.times needs {len(names)} different "
                f"times in that order. It has {_shown(given)}."
            )
        return np.array(given)[np.argsort(order)]
    if numbered:
        return numbers
    if list(names) != sorted(names):
        raise InputError(
            f"Cannot tell the order of the sessions {ordered} in {where}. Give their times in "
            "that order with data.times=[...], or choose one with data.where."
        )
    warnings.append(
        f"The sessions {ordered} are taken in that order, one unit of time apart. Give their times "
        "with data.times, or choose one with data.where if they are separate studies."
    )
    return np.arange(1.0, len(names) + 1)


def numbered_visits(time: Floats, occasion: Floats) -> Visits:
    """Place each row's occasion within the session at its time."""
    session, schedule = dense_codes(time)
    rank, numbers = dense_codes(occasion)
    pair, pairs = dense_codes(session * len(numbers) + rank)
    visit, secondary = visits_of(schedule[pairs // len(numbers)])
    highest = np.zeros(len(schedule))
    np.maximum.at(highest, session, occasion)
    restarts = len(schedule) == 1 or len(numbers) < len(pairs)
    counting = numbers[0] >= 1 and not (numbers % 1).any() and 2 * len(pairs) >= highest.sum()
    if restarts and counting:
        # Occasions that are counted from 1 in each session include those with no sighting.
        sizes = tuple(highest.astype(np.int64).tolist())
        return Visits(time, occasion.astype(np.int64) - 1, schedule, sizes)
    return Visits(time, visit[pair], schedule, secondary)


def _sessions(first: Floats, last: Floats, names: Sequence[str]) -> Sessions:
    middles = 1970 + (first + last + 1) / 2 / PERIODS_A_YEAR["day"]
    return Sessions(first, middles, tuple(names))


def sessions_by_gap(days: Floats, gap: float) -> Sessions:
    """Begin a session after each run of at least ``gap`` days without a sighting."""
    days = np.unique(days)
    breaks = np.flatnonzero(np.diff(days) > gap)
    first, last = days[np.r_[0, breaks + 1]], days[np.r_[breaks, -1]]
    return _sessions(first, last, [time_label(day, "day") for day in first.tolist()])


def sessions_by_label(days: Floats, label: Integers, names: Sequence[str], where: str) -> Sessions:
    """Make a session of each run of days with one label. A label may return in another year."""
    pairs = pd.DataFrame({"day": days, "label": label}).drop_duplicates()
    day, code = pairs.sort_values(["day", "label"]).to_numpy().T
    starts = np.flatnonzero(np.diff(code, prepend=-1))
    first, last = day[starts], day[np.r_[starts[1:] - 1, -1]]
    labels = [names[int(k)] for k in code[starts]]
    began: dict[str, float] = {}
    for k, name in enumerate(labels):
        if k and (first[k] == last[k - 1] or first[k] - began.get(name, -np.inf) < 270):
            raise InputError(
                f"In {where}, the sessions '{labels[k - 1]}' and '{name}' overlap around "
                f"{time_label(first[k], 'day')}. Correct the dates or the sessions, or use "
                "data.gap in place of data.session."
            )
        began[name] = first[k]
    if len(began) < len(labels):
        dates = [time_label(start, "day") for start in first.tolist()]
        years = [f"{name} {date[:4]}" for name, date in zip(labels, dates, strict=True)]
        labels = years if len(set(years)) == len(years) else dates
    return _sessions(first, last, labels)
