"""A study's calendar and kinds of animal, apart from who was seen when."""

import functools
import pickle
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from resight.core.arrays import Booleans, Integers, combined_codes, first_rows
from resight.core.errors import InputError, listing
from resight.data.covariates import (
    Column,
    OfOccasions,
    find_covariates,
    from_table,
    is_stratum,
    on_offer,
)
from resight.data.secondary import (
    NOT_SAMPLED,
    Calendar,
    Nesting,
    calendar_of,
    marks_of,
    unsampled_patterns,
)
from resight.data.sightings import Sightings

# The variables that every formula may use, and those that only some may.
GENERAL = ("time", "Time", "session", "stratum")
PARTICULAR = ("state", "to", "mixture", "new", "since_marking", "recapture", "trap")


@dataclass(frozen=True, eq=False)
class Layout:
    """What a design depends on. Studies with equal layouts share one.

    A *profile* is a kind of animal: one stratum, set of covariates and pattern of occasions not
    sampled. After the real ones come *typical* ones, for which estimates are reported: one for each
    combination of classes, with numeric covariates at their means.

    Parameters
    ----------
    calendar
        The occasions and sessions.
    states, strata
        Their names. There are no strata unless the model tells them apart.
    real
        The number of real profiles.
    stratum, of_profiles, unsampled
        Each profile's stratum, its covariates, and its occasions not sampled.
    as_stratum
        The variables that stand for the stratum.
    of_occasions
        The covariates of occasions.
    offered
        The names of all the data's covariates, for messages.
    """

    calendar: Calendar
    states: tuple[str, ...]
    strata: tuple[str, ...]
    real: int
    stratum: Integers
    of_profiles: dict[str, Column]
    unsampled: Booleans
    as_stratum: tuple[str, ...]
    of_occasions: dict[str, OfOccasions]
    offered: tuple[str, ...]

    @functools.cached_property
    def _content(self) -> bytes:
        return pickle.dumps(list(vars(self).values()))

    def __hash__(self) -> int:
        return hash(self._content)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and self._content == other._content


class Animals(NamedTuple):
    """Who was seen when: each animal's marks by occasion, its profile, and whether it was lost."""

    marks: NDArray[np.int8]
    profile: Integers
    lost: Booleans


class Study(NamedTuple):
    """A data set, ready for any model that uses the same variables."""

    layout: Layout
    animals: Animals
    notes: list[str]


def lay_out(
    data: Sightings,
    nesting: Nesting,
    variables: tuple[str, ...],
    stratified: bool,
    hidden_states: tuple[str, ...] | None,
) -> Study:
    """Arrange data for formulas of these variables. Without ``hidden_states``, states are one."""
    calendar = data.summary(calendar_of, nesting)
    _refuse_reserved(data, variables)
    own = [name for name in variables if name not in GENERAL + PARTICULAR]
    as_stratum = ("stratum", *(name for name in own if data.summary(is_stratum, name)))
    covariates = find_covariates(data, calendar, [name for name in own if name not in as_stratum])
    state, states, notes = _states(data, hidden_states)
    marks, torn = marks_of(data, calendar, state)
    stratum, strata = np.zeros(data.individuals, np.int64), ()
    if stratified:
        codes, stratum = np.unique(data.histories().stratum, return_inverse=True)
        strata = tuple(data.stratum_names[code] for code in codes)
    pattern, patterns = _unsampled(data, calendar)
    if (clash := patterns[pattern] & (marks > 0)).any():
        animal, occasion = np.argwhere(clash)[0]
        raise InputError(
            f"'{data.individual_names[animal]}' was seen on occasion "
            f"{', '.join(calendar.occasion_labels[occasion])}, which has no effort. Correct the "
            "table of occasions."
        )
    marks[patterns[pattern]] = NOT_SAMPLED

    columns = covariates.of_animals
    parts = [part for column in columns.values() for part in np.atleast_2d(column.T)]
    profile = combined_codes(stratum, *parts, pattern)
    real = first_rows(profile)
    classes = (column for column in columns.values() if column.dtype.kind != "f")
    kind = combined_codes(stratum, *classes)
    typical = first_rows(kind)
    both = np.concatenate([real, typical])
    of_profiles = {name: column[both] for name, column in columns.items()}
    for name, column in columns.items():
        if column.dtype.kind == "f":
            of_profiles[name][len(real) :] = np.sort(column, axis=0).mean(axis=0)
    # A typical animal could be seen whenever any of its kind could.
    blank = np.ones((len(typical), len(calendar.session)), np.bool_)
    np.logical_and.at(blank, kind[real], patterns[pattern[real]])
    layout = Layout(
        calendar=calendar._replace(of_row=calendar.of_row[:0].copy()),
        states=states,
        strata=strata,
        real=len(real),
        stratum=stratum[both],
        of_profiles=of_profiles,
        unsampled=np.vstack([patterns[pattern[real]], blank]),
        as_stratum=as_stratum,
        of_occasions=covariates.of_occasions,
        offered=tuple(on_offer(data)),
    )
    lost = np.zeros(data.individuals, np.bool_)
    if data.lost is not None:
        lost[data.individual[data.lost]] = True
    return Study(layout, Animals(marks, profile, lost), notes + torn + covariates.notes)


def _refuse_reserved(data: Sightings, variables: Collection[str]) -> None:
    # Columns called time, session, state or stratum hold just what those variables mean.
    for name in set(variables) & set(PARTICULAR) & set(on_offer(data)) - {"state"}:
        raise InputError(
            f"The data have a column '{name}', and in a formula that word has a meaning of its "
            f"own. Rename the column. The reserved words are: {listing(GENERAL + PARTICULAR, 20)}."
        )


def _states(
    data: Sightings, hidden: tuple[str, ...] | None
) -> tuple[Integers | None, tuple[str, ...], list[str]]:
    """Return each row's state, the names of all states, and a note if areas stand in for them."""
    if hidden is None:
        return None, ("",), []
    by_area = data.state is None
    codes, names = (data.area, data.area_names) if by_area else (data.state, data.state_names)
    assert codes is not None
    used, state = np.unique(codes, return_inverse=True)
    seen = tuple(names[code] for code in used)
    for name in set(seen) & set(hidden):
        raise InputError(f"Animals were seen in the state '{name}', so it is not unobservable.")
    return state, seen + hidden, ["The areas are taken as the states."] if by_area else []


def _unsampled(data: Sightings, calendar: Calendar) -> tuple[Integers, Booleans]:
    pattern, patterns = unsampled_patterns(data, calendar)
    effort = from_table(data, calendar, "effort")
    if effort is not None and effort.by_occasion.dtype.kind == "f":
        patterns = patterns | (effort.by_occasion == 0)
    patterns, same = np.unique(patterns, axis=0, return_inverse=True)
    return same.ravel()[pattern], patterns


def has_gaps(data: Sightings) -> bool:
    """Whether any session is marked as not sampled."""
    if data.unsampled is None and data.occasion_table is None:
        return False
    return bool(_unsampled(data, data.summary(calendar_of, "pooled"))[1].any())
