"""Find a formula's variables in the data: traits of animals, and covariates of occasions."""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from resight.core.arrays import Integers, dense_codes, first_rows
from resight.core.errors import InputError, counted, listing
from resight.data.calendar import OccasionTable, time_label
from resight.data.secondary import Calendar, session_of
from resight.data.sightings import Sightings

# Numbers with NaN for what is missing, or text with the empty string.
Column = NDArray[Any]
_UNDECIDED = ("u", "unk", "unknown")


class OfOccasions(NamedTuple):
    """A covariate's value on each occasion, and in each session."""

    by_occasion: Column
    by_session: Column


class Covariates(NamedTuple):
    """The variables found, by their names in the formulas.

    Parameters
    ----------
    of_animals
        A value for each animal, or for each animal and session.
    of_occasions
        Effort, weather and the like.
    notes
        What had to be decided in finding them.
    """

    of_animals: dict[str, Column]
    of_occasions: dict[str, OfOccasions]
    notes: list[str]


def plain_name(name: str) -> str:
    """Return a column's name as a formula spells it."""
    return re.sub(r"\W+", "_", name).strip("_").lower()


def on_offer(data: Sightings) -> list[str]:
    """Return the names of the data's own covariates."""
    table = data.occasion_table.columns if data.occasion_table else {}
    return [plain_name(name) for name in (*data.traits, *table)]


def is_missing(column: Column) -> NDArray[np.bool_]:
    """Mark the values that a column lacks."""
    missing: NDArray[np.bool_] = np.isnan(column) if column.dtype.kind == "f" else column == ""
    return missing


def _column(values: Any) -> Column:
    values = np.asarray(values)
    if values.dtype.kind in "fiub":
        return np.asarray(values, np.float64)
    return np.array(["" if v is None or v != v else str(v) for v in values.tolist()], np.str_)


def _trait(data: Sightings, name: str) -> Column | None:
    found = (values for key, values in data.traits.items() if plain_name(key) == plain_name(name))
    values = next(found, None)
    return None if values is None else _column(values)


def _by_owner(column: Column, owner: Integers, owners: int) -> tuple[Column, Integers]:
    """Return each owner's first known value, and the owners whose known values differ."""
    known = ~is_missing(column)
    values = np.full(owners, np.nan if column.dtype.kind == "f" else "", column.dtype)
    values[owner[known][::-1]] = column[known][::-1]
    return values, np.unique(owner[known & (column != values[owner])])


def is_stratum(data: Sightings, name: str) -> bool:
    """Whether a variable is the stratum, under that name or its column's own."""
    if name == "stratum":
        return True
    if data.stratum is None or (column := _trait(data, name)) is None:
        return False
    labels = np.array([*data.stratum_names, ""])[data.stratum]
    known = ~is_missing(column) & (data.stratum >= 0)
    if column.dtype.kind == "f":
        column = np.array([time_label(value) for value in column.tolist()])
    known &= ~np.isin(np.strings.lower(column), _UNDECIDED)
    return bool(known.any() and (column == labels)[known].all())


def find_covariates(data: Sightings, calendar: Calendar, names: Iterable[str]) -> Covariates:
    """Return those of the variables that the data have."""
    found = Covariates({}, {}, [])
    for name in names:
        trait = _trait(data, name)
        if (listed := from_table(data, calendar, name)) is not None:
            found.of_occasions[name] = listed
        elif name == "effort" and data.dated:
            found.of_occasions[name] = _days_with_sightings(data, calendar)
            if trait is not None:
                found.notes.append(
                    "'effort' is the days with an identification, and not the column of that "
                    "name. Give other effort in a table, with data.occasions=FILE."
                )
        elif trait is not None:
            _place_trait(data, calendar, name, trait, found)
        elif (series := _numbered_traits(data, calendar, name)) is not None:
            found.of_animals[name] = series
        elif name == "effort":
            raise InputError(
                "These data have no dates to count days of effort from. Give a table with a "
                "column 'effort' and a row for each occasion, with data.occasions=FILE."
            )
    return found


def _days_with_sightings(data: Sightings, calendar: Calendar) -> OfOccasions:
    first_of_day = calendar.of_row[first_rows(dense_codes(data.time)[0])]
    sessions = len(calendar.times)
    if sessions == 1:
        days = np.bincount(first_of_day, minlength=len(calendar.session)).astype(np.float64)
        return OfOccasions(days, days.sum(keepdims=True))
    days = np.bincount(calendar.session[first_of_day], minlength=sessions).astype(np.float64)
    return OfOccasions(days[calendar.session], days)


def _place_trait(
    data: Sightings, calendar: Calendar, name: str, column: Column, found: Covariates
) -> None:
    """Decide whether a column describes the animals or the occasions."""
    order = np.lexsort((column, data.time, calendar.of_row))
    by_animal, changing = _by_owner(column[order], data.individual[order], data.individuals)
    by_occasion, varied = _by_owner(column, calendar.of_row, len(calendar.session))
    if len(changing) and not len(varied):
        found.of_occasions[name] = _with_sessions(name, by_occasion, calendar)
        return
    if len(changing):
        animals = f"{counted(len(changing), 'animal')} ({listing(data.individual_names[changing])})"
        if column.dtype.kind != "f":
            raise InputError(
                f"The covariate '{name}' changes between sightings of {animals}, and is unknown "
                f"while they are unseen. For a class that changes, use estimator=multistate with "
                f"data.state={name}."
            )
        found.notes.append(
            f"The covariate '{name}' changes between sightings of {animals}. Each animal's first "
            "value is used."
        )
    if len(lacking := np.flatnonzero(is_missing(by_animal))):
        raise InputError(
            f"The covariate '{name}' is missing for {counted(len(lacking), 'animal')}: "
            f"{listing(data.individual_names[lacking])}. Fill it in, or leave them out with "
            "data.where."
        )
    found.of_animals[name] = by_animal


def _numbered_traits(data: Sightings, calendar: Calendar, name: str) -> Column | None:
    """Gather columns such as ``weight2003`` or ``weight1``, which hold a value for each time."""
    labels = calendar.labels
    if len(labels) == 1:
        labels = tuple(label[-1] for label in calendar.occasion_labels)
    for endings in (labels, map(str, range(1, len(labels) + 1))):
        series = np.full((data.individuals, len(labels)), np.nan)
        for t, ending in enumerate(endings):
            for column in (_trait(data, f"{name}{ending}"), _trait(data, f"{name}_{ending}")):
                if column is not None and column.dtype.kind == "f":
                    series[:, t] = _by_owner(column, data.individual, data.individuals)[0]
        if not np.isnan(series).all():
            return series
    return None


def from_table(data: Sightings, calendar: Calendar, name: str) -> OfOccasions | None:
    """Return a column of the table of occasions, matched by its times or else in order."""
    table = data.occasion_table
    found = (
        [v for k, v in table.columns.items() if plain_name(k) == plain_name(name)] if table else []
    )
    if not (table and found):
        return None
    column = _column(found[0])
    owner, by_occasion = _owners(data, calendar, table, len(column))
    size = len(calendar.session) if by_occasion else len(calendar.times)
    values = _gathered(name, column[owner >= 0], owner[owner >= 0], size)
    if by_occasion:
        return _with_sessions(name, values, calendar)
    return OfOccasions(values[calendar.session], values)


def _owners(
    data: Sightings, calendar: Calendar, table: OccasionTable, rows: int
) -> tuple[Integers, bool]:
    """Return the occasion or session of each row of a table, or -1, and whether it is the first."""
    occasions, sessions = len(calendar.session), len(calendar.times)
    if table.times is None:
        if rows in (occasions, sessions, sessions - 1):
            return np.arange(rows), rows == occasions
        finest = sum(data.secondary)
        if rows == finest:
            return np.repeat(np.arange(sessions), data.secondary), False
        raise InputError(
            f"{table.name} has {counted(rows, 'row')}, and the data have "
            f"{counted(occasions, 'occasion')} in {counted(sessions, 'session')}. Give a row for "
            "each, or a column of years or dates."
        )
    if calendar.moments is not None and table.dated == data.dated:
        place = _places(table.times, calendar.moments)
        if len(np.unique(place[place >= 0])) > sessions or occasions == sessions:
            return place, True
    if table.dated:
        return session_of(data, table.times, "day" if sessions == 1 else "year"), sessions == 1
    if data.sessions:
        named = _places(np.array(list(map(time_label, table.times))), np.array(calendar.labels))
        if (named >= 0).any() or not data.dated:
            return named, False
    times = data.occasions("day").times if sessions == 1 else calendar.times
    place = _places(table.times, times)
    # Rows that share a session's time are its occasions, in order.
    if occasions > sessions and np.array_equal(place, calendar.session):
        return np.arange(rows), True
    return place, sessions == 1


def _places(wanted: Column, among: Column) -> Integers:
    place = {value: k for k, value in enumerate(among.tolist())}
    return np.array([place.get(value, -1) for value in wanted.tolist()], np.int64)


def _with_sessions(name: str, by_occasion: Column, calendar: Calendar) -> OfOccasions:
    by_session = _gathered(name, by_occasion, calendar.session, len(calendar.times))
    return OfOccasions(by_occasion, by_session)


def _gathered(name: str, column: Column, owner: Integers, owners: int) -> Column:
    """Combine each owner's values: effort adds up, numbers are averaged, and text must agree."""
    values, varied = _by_owner(column, owner, owners)
    if column.dtype.kind != "f":
        values[varied] = ""
        return values
    known = ~np.isnan(column)
    totals = np.bincount(owner[known], column[known], owners).astype(np.float64)
    if plain_name(name) != "effort":
        totals = totals / np.maximum(np.bincount(owner[known], minlength=owners), 1)
    return np.where(np.isnan(values), np.nan, totals)
