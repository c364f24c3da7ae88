"""Reduce capture histories to the distinct records and paths that the kernel needs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from resight.core.arrays import Floats, Integers, expand_ranges, run_starts
from resight.data.secondary import NOT_SAMPLED, Calendar
from resight.estimators.capture.layout import Animals
from resight.inference.markov import Paths


class Lookup(NamedTuple):
    """Where a design keeps each step's matrix and each occasion's chances.

    Parameters
    ----------
    begins
        As in a `Chain`.
    opening, moving
        The matrices that start a history, by profile, and those by profile, cohort and interval.
    chances
        The set of capture probabilities by profile, cohort, occasion, recapture and trap. Twice it
        is the outcome of a miss, and one more that of a capture.
    known_state
        By the state seen, the chain's own state, if a sighting leaves no doubt of that.
    """

    begins: str
    opening: Integers
    moving: Integers
    chances: Integers
    known_state: Integers | None


def _picked(table: Integers, *indices: Integers) -> Integers:
    """Index a table whose axes have length 1 where nothing varies."""
    own = tuple(index if size > 1 else 0 for index, size in zip(indices, table.shape, strict=True))
    return np.asarray(table[own])


def _mixed(numbers: Integers) -> NDArray[np.uint64]:
    """Scatter integers over 64 bits, so that sums of different sets all but never agree."""
    bits = (numbers + 1).astype(np.uint64)
    for _ in range(2):
        bits = bits * np.uint64(0x9E3779B97F4A7C15)
        bits ^= bits >> np.uint64(32)
    return bits


def cohorts(animals: Animals, calendar: Calendar) -> Integers:
    """Return each animal's first session."""
    first: Integers = (animals.marks > 0).argmax(axis=1)
    return calendar.session[first]


def counts_of(animals: Animals, calendar: Calendar, profiles: int) -> Floats:
    """Return the animals first caught, all those caught, and those lost, by profile and session."""
    sessions = len(calendar.times)
    seen = np.logical_or.reduceat(animals.marks > 0, calendar.starts[:-1], axis=1)
    own = animals.profile * sessions
    animal, session = seen.nonzero()
    last = sessions - 1 - seen[:, ::-1].argmax(axis=1)
    places = own + seen.argmax(axis=1), own[animal] + session, (own + last)[animals.lost]
    counts = [np.bincount(each, minlength=profiles * sessions) for each in places]
    return np.reshape(counts, (3, profiles, sessions)).astype(np.float64)


def paths_of(animals: Animals, calendar: Calendar, lookup: Lookup, merge: bool = True) -> Paths:
    """Return the paths of some histories: one an animal, or with ``merge`` as few as will do."""
    marks, profile, starts = animals.marks, animals.profile, calendar.starts
    occasions, sessions = np.arange(marks.shape[1]), np.arange(len(calendar.times))
    caught = marks > 0
    first = caught.argmax(axis=1)
    last = np.where(animals.lost, occasions[-1] - caught[:, ::-1].argmax(axis=1), occasions[-1])
    cohort = calendar.session[first]
    recapture: Integers = occasions * 0
    trap = recapture
    if lookup.chances.shape[3] > 1:
        before: Integers = np.cumsum(caught, axis=1) - caught
        recapture = (before > before[:, starts[calendar.session]]).astype(np.int64)
    if lookup.chances.shape[4] > 1:
        trap = np.where(occasions > 0, np.roll(caught, 1, axis=1), 0)
    chance = _picked(lookup.chances, profile[:, None], cohort[:, None], occasions, recapture, trap)
    outcome = 2 * chance + caught
    counts = (marks != NOT_SAMPLED) & (occasions <= last[:, None])
    if lookup.begins == "capture":
        counts &= occasions > first[:, None]

    # A record is what one session says of one animal. The order of its outcomes does not matter.
    opens = cohort * 0 if lookup.begins == "study" else cohort
    live = (sessions >= opens[:, None]) & (sessions <= calendar.session[last, None])
    animal, session = live.nonzero()
    seen_as = np.maximum(np.maximum.reduceat(marks, starts[:-1], axis=1)[live], 0).astype(np.int64)
    codes = _mixed(np.arange(outcome.max() + 1))
    keys = np.add.reduceat(codes[outcome] * counts, starts[:-1], axis=1)[live] + _mixed(
        -2 - seen_as
    )
    _, example, record = np.unique(keys, return_index=True, return_inverse=True)
    sizes = np.diff(starts)[session[example]]
    owner = np.repeat(np.arange(len(example)), sizes)
    cells = animal[example][owner], expand_ranges(starts[session[example]], sizes)
    terms, times = np.unique(
        (owner * len(codes) + outcome[cells])[counts[cells]], return_counts=True
    )
    records = (
        run_starts(terms // len(codes), len(example)),
        terms % len(codes),
        times,
        seen_as[example],
    )

    opening = session == opens[animal]
    matrix = np.broadcast_to(_picked(lookup.opening, profile[animal]), len(animal)).copy()
    if len(sessions) > 1:
        moved = _picked(lookup.moving, profile[animal], cohort[animal], session - 1)
        matrix = np.where(opening, matrix, moved)
    origin, breaks = np.zeros(len(animal), np.int64), opening
    if merge and lookup.known_state is not None:
        # What follows a sighting does not depend on what came before, so a history falls into
        # stretches from one sighting to the next, which many animals have in common.
        previous = np.where(opening, 0, np.roll(seen_as, 1))
        origin, breaks = lookup.known_state[previous], opening | (previous > 0)
    begins = np.flatnonzero(breaks)
    lengths, weight = np.diff(begins, append=len(animal)), np.ones(len(begins), np.int64)
    if merge:
        place = np.arange(len(animal)) - np.repeat(begins, lengths)
        steps = _mixed((matrix * len(example) + record) * len(sessions) + place)
        keys = np.add.reduceat(steps, begins) + _mixed(-2 - origin[begins])
        _, kept, weight = np.unique(keys, return_index=True, return_counts=True)
        begins, lengths = begins[kept], lengths[kept]
    rows = expand_ranges(begins, lengths)
    step_starts = np.concatenate([[0], np.cumsum(lengths)])
    return Paths(*records, step_starts, matrix[rows], record[rows], origin[begins], weight)
