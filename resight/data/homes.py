"""Each animal's unit in each year, found from pairs of animals, so that units may mingle.

Labelling whole encounters joins units that spend days together. Here animals are sorted instead,
and an encounter falls into parties, one for each unit that is in it.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy

from resight.core.arrays import Booleans, Floats, Integers, dense_codes
from resight.core.compilation import compiled
from resight.core.errors import ensure_room
from resight.data.clustering import SHARED_ANIMAL, Index, Meetings
from resight.data.histories import COARSER

# An animal joins those that it is with at least this share as often as members of a unit are.
_LOYALTY = 0.75
# Two units are distinct if their members are together clearly less than this share as often.
_DISTINCT = 0.6
_FIRST_GUESS = 0.1
_MOST_ROUNDS, _MOST_SWEEPS = 4, 10
# The log of the evidence in being seen with a unit. It takes more than two to pay for a switch.
_SEEN_WITH = SHARED_ANIMAL / 2


class Homes(NamedTuple):
    """Units of animals.

    Attributes:
        unit: The unit of each row of the meetings.
        mingled: Of the encounters with two members of a unit, the share that also hold two of a
            distinct unit.
    """

    unit: Integers
    mingled: float


class _Ties(NamedTuple):
    """The pairs of units that were ever together, both ways round, and each unit with itself.

    ``together / chances`` is the half-weight index, pooled over their members.
    """

    first: Integers
    second: Integers
    together: Floats
    chances: Floats

    @property
    def rate(self) -> float:
        """The index within units, which estimates f."""
        own = self.first == self.second
        return float(self.together[own].sum() / max(self.chances[own].sum(), 1))

    def clearly_below(self, share: float) -> Booleans:
        """Whether a pair's index lies three Poisson errors below this share of `rate`."""
        expected = share * self.rate * self.chances / 2
        below: Booleans = self.together / 2 < expected - 3 * np.sqrt(expected)
        return below


def homes(met: Meetings, index: Index) -> Homes:
    """Sort animals into units."""
    animals, years = int(met.animal.max()) + 1, len(met.times)
    ensure_room(64.0 * animals * years, f"The units of {animals:,} animals", COARSER)
    seen = np.bincount(met.slot, minlength=animals * years).reshape(animals, years)
    known = (seen.cumsum(axis=1) > 0) & (seen[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    # Too low a guess at f joins units, but the rate within them is higher, and then parts them.
    rate = _FIRST_GUESS
    for _ in range(_MOST_ROUNDS):
        guess = rate
        unit, rate = _lifelong_units(index, seen, _LOYALTY * guess)
        if rate < 1.05 * guess:
            break
    home = np.repeat(dense_codes(unit)[0], years).reshape(animals, years)
    for sweep in range(1, _MOST_SWEEPS + 1):
        _follow_switches(index, home, math.log1p(-min(rate, 0.99)))
        ties = _ties(met, home, seen, known)
        into, rate = _fragments_joined(ties, np.bincount(home.ravel(), seen.ravel())), ties.rate
        if sweep == _MOST_SWEEPS or (into == np.arange(len(into))).all():
            break
        home = into[home]
    unit = home[met.animal, met.year[met.encounter]]
    return Homes(unit, _mingled(met, unit, ties))


def _parties(met: Meetings, unit: Integers) -> "scipy.sparse.csr_array":
    """Return the number of each unit's members in each encounter."""
    return scipy.sparse.csr_array((np.ones(len(unit)), (met.encounter, unit)))


def _ties(met: Meetings, home: Integers, seen: Integers, known: Booleans) -> _Ties:
    years, units = home.shape[1], int(home.max()) + 1
    parties = _parties(met, home[met.animal, met.year[met.encounter]])
    pairs = (parties.T @ parties).tocoo()
    first, second = pairs.row.astype(np.int64), pairs.col.astype(np.int64)
    ensure_room(32.0 * len(first) * years, "The pairs of units seen together", "Select fewer rows.")
    identified, members = (
        np.bincount((home * years + np.arange(years)).ravel(), each.ravel(), units * years).reshape(
            units, years
        )
        for each in (seen, known)
    )
    chances = (identified[first] * members[second] + identified[second] * members[first]).sum(1)
    # An animal makes no pair with itself.
    alone = np.where(first == second, 2 * identified.sum(axis=1)[first], 0)
    return _Ties(first, second, 2 * pairs.data - alone, chances - alone)


def _fragments_joined(ties: _Ties, sizes: Integers) -> Integers:
    """Return for each unit itself, or the larger one of which it seems to be a chance fragment."""
    first, second, together, chances = ties
    index, rank = together / np.maximum(chances, 1), np.argsort(np.argsort(sizes, kind="stable"))
    close = (index > ties.rate * _LOYALTY / 2) & ~ties.clearly_below(_LOYALTY)
    rows = np.flatnonzero(close & (rank[first] < rank[second]))
    rows = rows[np.lexsort((second[rows], -together[rows], first[rows]))]
    fragments, best = np.unique(first[rows], return_index=True)
    into = np.arange(len(sizes))
    into[fragments] = second[rows[best]]
    # One that is itself joined this time takes in no other until its ties are measured again.
    return np.where(np.isin(into, fragments), np.arange(len(sizes)), into)


def _mingled(met: Meetings, unit: Integers, ties: _Ties) -> float:
    present = (_parties(met, unit) > 1).astype(np.float64)
    rows = ties.clearly_below(_DISTINCT) & (ties.first != ties.second)
    distinct = scipy.sparse.csr_array(
        (np.ones(rows.sum()), (ties.first[rows], ties.second[rows])), shape=(present.shape[1],) * 2
    )
    mixed = (present @ distinct).multiply(present).sum(axis=1)
    return int(np.count_nonzero(mixed)) / max(int(np.count_nonzero(present.sum(axis=1))), 1)


@compiled
def _lifelong_units(index: Index, seen: Integers, threshold: float) -> tuple[Integers, float]:
    """Return units whose members' half-weight index is above the threshold, and its mean in them.

    A pair's index counts only the years between each one's first identification and its last.
    """
    starts, members, own_starts, own, year = index
    animals = len(seen)
    unit, identified, known = np.arange(animals), seen.copy(), np.zeros_like(seen)
    for i in range(animals):
        known[i, year[own[own_starts[i]]] : year[own[own_starts[i + 1] - 1]] + 1] = 1
    together, named = np.zeros(animals, np.int64), np.zeros(animals, np.int64)
    for _ in range(_MOST_SWEEPS):
        changes = all_together = all_chances = 0
        for i in range(animals):
            span = range(year[own[own_starts[i]]], year[own[own_starts[i + 1] - 1]] + 1)
            for y in span:
                identified[unit[i], y] -= seen[i, y]
                known[unit[i], y] -= 1
            size = 0
            for place in range(own_starts[i], own_starts[i + 1]):
                for row in range(starts[own[place]], starts[own[place] + 1]):
                    if members[row] != i:
                        theirs = np.uint64(unit[members[row]])
                        if not together[theirs]:
                            named[size] = theirs
                            size += 1
                        together[theirs] += 2
            before, best, best_together, best_chances = unit[i], -math.inf, 0, 0
            for k in named[:size]:
                chances = 0
                for y in span:
                    chances += seen[i, y] * known[k, y] + identified[k, y]
                score = together[k] - threshold * chances
                if (score > 0.0 or k == before) and score + 1e-9 * (k == before) > best:
                    unit[i], best, best_together, best_chances = k, score, together[k], chances
                together[k] = 0
            for y in span:
                identified[unit[i], y] += seen[i, y]
                known[unit[i], y] += 1
            changes += unit[i] != before
            all_together, all_chances = all_together + best_together, all_chances + best_chances
        if not changes:
            break
    return unit, all_together / max(all_chances, 1)


@compiled
def _follow_switches(index: Index, home: Integers, log_miss: float) -> None:
    """Give each animal in turn its likeliest course through the units that it was seen with."""
    starts, members, own_starts, own, year = index
    units, years = home.max() + 1, home.shape[1]
    met_in, mark = np.zeros((units, years), np.int64), np.full(units, -1)
    for e in range(len(year)):
        for i in members[starts[e] : starts[e + 1]]:
            met_in[home[i, year[e]], year[e]] += mark[home[i, year[e]]] != e
            mark[home[i, year[e]]] = e
    seen_with, named = np.zeros((units, years), np.int64), np.zeros(units, np.int64)
    listed, clock = np.zeros(units, np.bool_), len(year)
    for _ in range(_MOST_SWEEPS):
        changes = 0
        for i in range(len(home)):
            encounters = own[own_starts[i] : own_starts[i + 1]]
            first, last = year[encounters[0]], year[encounters[-1]]
            named[0], listed[home[i, first]], size = home[i, first], True, 1
            for e in encounters:
                clock, y = clock + 1, year[e]
                for row in range(starts[e], starts[e + 1]):
                    k = home[members[row], y]
                    if members[row] != i and mark[k] != clock:
                        mark[k] = clock
                        seen_with[k, y] += 1
                        if not listed[k]:
                            named[size], listed[k] = k, True
                            size += 1
                # A unit's encounters are counted without the animal that is being placed.
                met_in[home[i, y], y] -= mark[home[i, y]] != clock
            scores = np.zeros((last + 1 - first, size))
            for place in range(size):
                k = named[place]
                for y in range(first, last + 1):
                    x = seen_with[k, y]
                    scores[y - first, place] = _SEEN_WITH * x + log_miss * (met_in[k, y] - x)
                    seen_with[k, y] = 0
                listed[k] = False
            course = _best_course(scores)
            for y in range(first, last + 1):
                changes += home[i, y] != named[course[y - first]]
                home[i, y] = named[course[y - first]]
            for e in encounters:
                y, alone = year[e], True
                for row in range(starts[e], starts[e + 1]):
                    if members[row] != i and home[members[row], y] == home[i, y]:
                        alone = False
                        break
                met_in[home[i, y], y] += alone
        if not changes:
            break


@compiled
def _best_course(scores: Floats) -> Integers:
    """Return the column for each row that gives the highest sum, less the cost of switches."""
    for y in range(1, len(scores)):
        switching = scores[y - 1].max() - SHARED_ANIMAL
        for k in range(scores.shape[1]):
            scores[y, k] += max(scores[y - 1, k], switching)
    course = np.full(len(scores), np.argmax(scores[-1]))
    for y in range(len(scores) - 2, -1, -1):
        best, later = np.argmax(scores[y]), course[y + 1]
        course[y] = later if scores[y, later] >= scores[y, best] - SHARED_ANIMAL else best
    return course
