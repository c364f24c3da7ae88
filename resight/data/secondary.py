"""Occasions within sessions, and what each animal's history says on each."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from resight.core.arrays import Booleans, Floats, Integers, dense_codes, run_starts
from resight.core.errors import InputError, counted, ensure_room, listing
from resight.data.calendar import period_numbers, time_label
from resight.data.histories import COARSER
from resight.data.sightings import Sightings

# Each session is one occasion; or has its own occasions; or the whole study is one session.
Nesting = Literal["pooled", "nested", "closed"]
NOT_SAMPLED = -1


class Calendar(NamedTuple):
    """Occasions, grouped into sessions within which the population is closed.

    Parameters
    ----------
    session
        Each occasion's session, from 0.
    times, labels
        Each session's time, in periods, and its name.
    occasion_labels
        Each occasion's name, as the indices of an estimate.
    moments
        Each occasion's day or time, if it is a single one.
    of_row
        Each sighting's occasion.
    """

    session: Integers
    times: Floats
    labels: tuple[str, ...]
    occasion_labels: tuple[tuple[str, ...], ...]
    moments: Floats | None
    of_row: Integers

    @property
    def starts(self) -> Integers:
        """Each session's first occasion, and last the number of occasions."""
        return run_starts(self.session, len(self.times))


def calendar_of(data: Sightings, nesting: Nesting) -> Calendar:
    """Return the occasions that a model sees."""
    if nesting == "closed":
        if data.visit is not None:
            every = calendar_of(data, "nested")
        elif data.dated and data.period in (None, "day"):
            days = np.union1d(data.occasions("day").times, _surveyed_days(data))
            labels = tuple((time_label(day, "day"),) for day in days.tolist())
            every = Calendar(days * 0, days, (), labels, days, np.searchsorted(days, data.time))
        else:
            every = _pooled(data, "day")
        one = np.zeros(len(every.session), np.int64)
        return every._replace(session=one, times=np.zeros(1), labels=("",))
    pooled = _pooled(data, "year")
    if nesting == "pooled":
        return pooled
    if data.visit is not None:
        return _numbered(data, pooled)
    return _by_day(data, pooled) if data.dated or data.sessions else pooled


def _pooled(data: Sightings, period: Literal["year", "day"]) -> Calendar:
    sessions = data.occasions(period)
    labels = tuple(sessions.labels)
    numbers = np.arange(len(labels))
    moments = None if data.dated else sessions.times
    return Calendar(numbers, sessions.times, labels, tuple(zip(labels)), moments, sessions.of_row)


def _numbered(data: Sightings, pooled: Calendar) -> Calendar:
    assert data.visit is not None
    sizes = np.array(data.secondary or np.ones(len(pooled.times)), np.int64)
    if not data.secondary:
        np.maximum.at(sizes, pooled.of_row, data.visit + 1)
    if len(sizes) != len(pooled.times) or (data.visit >= sizes[pooled.of_row]).any():
        raise InputError(
            f"The data have {counted(len(pooled.times), 'session')}, and 'secondary' must give the "
            f"number of occasions in each. It is {list(data.secondary)}."
        )
    session = np.repeat(pooled.session, sizes)
    labels = tuple(
        (label, str(visit + 1))
        for label, size in zip(pooled.labels, sizes.tolist(), strict=True)
        for visit in range(size)
    )
    of_row = (np.cumsum(sizes) - sizes)[pooled.of_row] + data.visit
    return pooled._replace(session=session, occasion_labels=labels, moments=None, of_row=of_row)


def _by_day(data: Sightings, pooled: Calendar) -> Calendar:
    surveyed = _surveyed_days(data)
    own = session_of(data, surveyed)
    # A session in which nothing was seen keeps its place through one occasion without a date.
    blank = np.setdiff1d(pooled.session, np.concatenate([pooled.of_row, own]))
    sessions = np.concatenate([pooled.of_row, own[own >= 0], blank])
    day, days = dense_codes(
        np.concatenate([data.time, surveyed[own >= 0], np.full(len(blank), np.inf)])
    )
    occasion, keys = dense_codes(sessions * len(days) + day)
    session, moments = keys // len(days), days[keys % len(days)]
    labels = tuple(
        (
            time_label(moment, "day" if data.dated else None)
            if moment < np.inf
            else pooled.labels[t],
        )
        for t, moment in zip(session.tolist(), moments.tolist(), strict=True)
    )
    return pooled._replace(
        session=session, occasion_labels=labels, moments=moments, of_row=occasion[: len(data)]
    )


def _surveyed_days(data: Sightings) -> Floats:
    """Return the days of a table of effort. One on which nothing was seen is an occasion too."""
    table = data.occasion_table
    if not (data.dated and table and table.dated and table.times is not None):
        return np.zeros(0)
    # A table with a row a session merely dates its rows.
    if np.isin(np.unique(data.time), table.times).mean() < 0.5:
        return np.zeros(0)
    effort = table.columns.get("effort")
    if effort is not None and effort.dtype.kind == "f":
        return table.times[np.flatnonzero(effort)]
    return table.times


def session_of(data: Sightings, days: Floats, period: Literal["year", "day"] = "year") -> Integers:
    """Return the session in which each day falls, or -1."""
    sessions = data.occasions(period)
    if not len(days):
        return np.zeros(0, np.int64)
    if data.sessions and period == "year":
        ends = data.sessions.starts.copy()
        np.maximum.at(ends, sessions.of_row, data.time)
        # A day outside every session belongs to the nearest, unless it is nearer to none.
        apart = np.maximum(data.sessions.starts - days[:, None], days[:, None] - ends)
        reach = np.maximum(ends - data.sessions.starts, 1)[apart.argmin(axis=1)]
        return np.where(apart.min(axis=1) <= reach, apart.argmin(axis=1), -1)
    numbers = period_numbers(days, sessions.period or "year", data.year_start)
    place = np.minimum(np.searchsorted(sessions.times, numbers), len(sessions.times) - 1)
    return np.where(sessions.times[place] == numbers, place, -1)


def unsampled_patterns(data: Sightings, calendar: Calendar) -> tuple[Integers, Booleans]:
    """Return each animal's pattern, and for each pattern the occasions not sampled."""
    pattern = np.zeros(data.individuals, np.int64)
    if data.unsampled is None or data.unsampled_patterns is None:
        return pattern, np.zeros((1, len(calendar.session)), np.bool_)
    pattern[data.individual] = data.unsampled
    patterns = np.asarray(data.unsampled_patterns, np.bool_)
    if patterns.shape[1] != len(calendar.session):
        finest = data.summary(calendar_of, "nested")
        if patterns.shape[1] != len(finest.session):
            raise InputError(
                f"The occasions not sampled are marked among {patterns.shape[1]} occasions, and "
                f"the data have {len(finest.session)}."
            )
        patterns = np.logical_and.reduceat(patterns, finest.starts[:-1], axis=1)
    return pattern, patterns


def marks_of(
    data: Sightings, calendar: Calendar, state: Integers | None
) -> tuple[NDArray[np.int8], list[str]]:
    """Return animals by occasions: 0, or the state seen, counted from 1. Then any warning."""
    animals, occasions = data.individuals, len(calendar.session)
    ensure_room(
        150 * animals * occasions,
        f"Histories of {animals:,} animals by {occasions:,} occasions",
        COARSER,
    )
    marks = np.zeros((animals, occasions), np.int8)
    if state is None:
        marks[data.individual, calendar.of_row] = 1
        return marks, []
    visit = np.zeros(len(data)) if data.visit is None else data.visit
    latest_first = np.lexsort((state, visit, data.time))[::-1]
    marks[data.individual[latest_first], calendar.of_row[latest_first]] = state[latest_first] + 1
    torn = np.unique(data.individual[marks[data.individual, calendar.of_row] != state + 1])
    if not len(torn):
        return marks, []
    return marks, [
        f"{counted(len(torn), 'animal')} had two states within one occasion, and the first was "
        f"taken: {listing(data.individual_names[torn])}. A shorter data.period may part them."
    ]
